"""Every resource of a solution along one axis, as a long table lists them."""

from functools import cached_property

import numpy as np
from jaxtyping import Float

from jaxuc.model.axes import AXES, STORE, fields_along
from jaxuc.model.solution import Solution


class Listing:
    """Units, renewables, flexible loads and stores, in that order."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self.names: list[str] = [name for axis in AXES for name in getattr(solution, axis.names)]
        self.kinds = [axis.word for axis in AXES for _ in getattr(solution, axis.names)]

    @cached_property
    def power(self) -> Float[np.ndarray, "*scenario hour resource"]:
        """MW given to the bus, so that a flexible load's is negative and a step's add up to the demand served."""
        solution = self._solution
        taken = 0 - solution.flexible_power  # a plain minus would leave −0.0
        return np.concatenate([solution.power, solution.renewable_power, taken, solution.storage_power], -1)

    @cached_property
    def details(self) -> dict[str, Float[np.ndarray, "*scenario hour resource"]]:
        """The stores' other fields, if there are stores. They are NaN for the other resources."""
        stores = len(self._solution.storage_names)
        others = np.broadcast_to(np.nan, (*self._solution.demand.shape, len(self.names) - stores))
        fields = [name for name in fields_along(STORE) if stores and name != "storage_power"]
        return {name: np.concatenate([others, getattr(self._solution, name)], -1) for name in fields}
