"""Values by step, with what their table says of the steps."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.formats.tables.clock import spelt
from jaxuc.model.checks import checked_megawatts


class Dates(NamedTuple):
    """When each step begins, in seconds since 1970: by the table's own clock and, where that is known, in UTC."""

    local: Float[np.ndarray, " step"]
    utc: Float[np.ndarray, " step"] | None

    def __str__(self) -> str:
        return f"{spelt(self.local[0])} to {spelt(self.local[-1])}"

    def beside(self, other: "Dates") -> tuple[Float[np.ndarray, " step"], Float[np.ndarray, " other"]]:
        """Both tables' times, on the best clock that they share."""
        return (self.local, other.local) if self.utc is None or other.utc is None else (self.utc, other.utc)


class Timed(NamedTuple):
    """`values` end in the axis of steps. They are None where no load is given, and a caller's array is unchecked.

    A load that is given `by_bus` has their sum as its values. Where a table names its `scenarios`, they are in order.
    """

    values: Any
    step_minutes: float = 60
    dates: Dates | None = None
    by_bus: Mapping[str, Float[np.ndarray, " step"]] | None = None
    scenarios: tuple[str, ...] = ()


def first_scenario(load: Any) -> Float[np.ndarray, " step"]:
    """A load's first scenario, or its only one, once all are checked."""
    return np.atleast_2d(checked_megawatts(load, "demand", ("hour",), batch=True))[0]
