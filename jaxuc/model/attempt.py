"""A commitment with its dispatch, in terms of blocks and rows: what a search learns from the dispatch."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.network import Watch
from jaxuc.model.system import BALANCE

_OTHER_ROW_WEIGHT = 0.5  # a MW missing from any other row counts for less than a MW out of balance


class Attempt(NamedTuple):
    """One scenario's outputs, and a `price` on each row. `loose` marks the prices that may not be unique.

    `short` is the MW by which a hard row falls below what it requires, and `excess` the MW by which a hard equality
    goes above it. Both are zero within the tolerance. `level` and `spill` are the stores', in MWh, and
    `water_value` is what a MWh more in a store would save, with its modes held.
    """

    commitment: Bool[np.ndarray, "hour unit"]
    power: Float[np.ndarray, "hour unit"]
    box_output: Float[np.ndarray, "hour box"]
    level: Float[np.ndarray, "hour store"]
    spill: Float[np.ndarray, "hour store"]
    price: Float[np.ndarray, "hour row"]
    loose: Bool[np.ndarray, "hour row"]
    short: Float[np.ndarray, "hour row"]
    excess: Float[np.ndarray, "hour row"]
    iterations: int
    converged: bool
    water_value: Float[np.ndarray, "hour store"] = np.zeros((0, 0))
    watch: Watch = Watch()  # on a grid, the rows and boxes above are those of this watch

    @property
    def shortfall(self) -> float:
        """One figure for all that is lacking. Infinite if the dispatch did not converge."""
        missed = (self.short + self.excess).sum(0)
        others = np.delete(missed, BALANCE).sum()
        return float(missed[BALANCE] + _OTHER_ROW_WEIGHT * others) if self.converged else np.inf
