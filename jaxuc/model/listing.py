"""Every resource of a solution along one axis, as a long table lists them."""

from functools import cached_property

import numpy as np
from jaxtyping import Float

from jaxuc.model.axes import AXES, BRANCH, BUS, STORE, fields_along
from jaxuc.model.solution import Solution

_Listed = Float[np.ndarray, "*scenario hour resource"]


class Listing:
    """Units, renewables, flexible loads and stores, in that order. `with_grid` adds the buses and the branches."""

    def __init__(self, solution: Solution, with_grid: bool) -> None:
        self._solution = solution
        self._axes = [
            axis for axis in AXES if getattr(solution, axis.names) and (with_grid or axis not in (BUS, BRANCH))
        ]
        self.names: list[str] = [name for axis in self._axes for name in getattr(solution, axis.names)]
        self.kinds = [axis.word for axis in self._axes for _ in getattr(solution, axis.names)]

    def _placed(self, values: _Listed, first: int) -> _Listed:
        """With NaN for the rest of the listing."""
        listed = np.full((*values.shape[:-1], len(self.names)), np.nan)
        listed[..., first : first + values.shape[-1]] = values
        return listed

    @cached_property
    def power(self) -> _Listed:
        """MW given to the bus, so that a flexible load's is negative and a step's add up to the demand served."""
        solution = self._solution
        taken = 0 - solution.flexible_power  # a plain minus would leave −0.0
        given = np.concatenate([solution.power, solution.renewable_power, taken, solution.storage_power], -1)
        return self._placed(given, 0)

    @cached_property
    def details(self) -> dict[str, _Listed]:
        """The other fields of the stores, buses and branches that are listed."""
        return {
            name: self._placed(getattr(self._solution, name), self.kinds.index(axis.word))
            for axis in self._axes
            for name in fields_along(axis)
            if axis in (STORE, BUS, BRANCH) and name != "storage_power"
        }
