"""What pricing tells a search."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.case import Selection
from jaxuc.model.costs import merit_index
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import pinned
from jaxuc.model.network import Watch

_DOUBT = 0.01  # a unit is undecided if some chance of it is further than this from certain, or differs by more
_FEWEST_MOVABLE = 96  # prices say little of the small units that fill a gap, so a small fleet moves whole


class Prices(NamedTuple):
    """A proven lower bound, and the dual's guidance: row prices, and each unit's chance of being on and level.

    `proof` has the row prices at which the bound was taken. `level` is MW above p_min in the middle of a run.
    `water_value` is what one more MWh in a store is worth, and `box_output` each box's smoothed response.
    On a grid the row prices and box outputs are those of `watch`, which extends that of the system that was priced:
    `watching(system, prices.watch)` has the same rows.
    """

    lower_bound: Float[np.ndarray, " scenario"]
    proof: Float[np.ndarray, "scenario hour row"]
    row_price: Float[np.ndarray, "scenario hour row"]
    chance: Float[np.ndarray, "scenario hour unit"]
    level: Float[np.ndarray, "scenario hour unit"]
    water_value: Float[np.ndarray, "scenario hour store"]
    box_output: Float[np.ndarray, "scenario hour box"]
    watch: Watch = Watch()

    def pick(self, which: Selection) -> "Prices":
        """The scenarios at a NumPy index."""
        picked: dict = {name: part[which] for name, part in self._asdict().items() if isinstance(part, np.ndarray)}
        return self._replace(**picked)


def undecided(fleet: Fleet, chance: Float[np.ndarray, "scenario hour unit"]) -> Int[np.ndarray, " movable"]:
    """The units whose status these scenarios leave in doubt, and if those are few, the next most doubtful."""
    doubt = np.maximum(np.minimum(chance, 1 - chance), np.ptp(chance, axis=0)).max((0, 1))
    free = np.flatnonzero(fleet.switchable & ~np.logical_or(*pinned(fleet)).all(0))
    is_on = chance.min((0, 1)) > _DOUBT
    ranked = free[np.lexsort((merit_index(fleet)[free], is_on[free], -np.maximum(doubt[free], _DOUBT)))]
    return np.sort(ranked[: max((doubt[free] > _DOUBT).sum(), _FEWEST_MOVABLE)])
