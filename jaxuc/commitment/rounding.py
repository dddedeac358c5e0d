"""From probabilities of being on to legal schedules."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.edits import rank_within
from jaxuc.commitment.timing import repair_timing
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced


def round_schedules(
    fleet: Fleet, chance: Float[np.ndarray, "hour unit"], offset: Float[np.ndarray, " unit"] | float = 0.5
) -> Bool[np.ndarray, "hour unit"]:
    """On where the chance passes a threshold, then made legal.

    Identical units would all round the same way, so their thresholds are spread evenly from 0 to 1,
    and it is their count that is rounded. `offset` places each threshold within its share.
    """
    threshold = (rank_within(fleet.kinds) + offset) / np.bincount(fleet.kinds)[fleet.kinds]
    must_on, must_off = forced(fleet, len(chance))
    on = ((chance > threshold) | must_on) & ~must_off
    repair_timing(fleet, on[:, None])
    return on


def dive(
    fleet: Fleet,
    chance: Float[np.ndarray, "hour unit"],
    reprice: Callable[[Float[np.ndarray, "hour unit"]], Float[np.ndarray, "hour unit"]],
    expired: Callable[[], bool],
) -> None:
    """Fix the largest quarter of the undecided units to their rounded schedules, re-price, and repeat.

    `reprice` takes 1 where a unit is fixed on, −1 where off and 0 where free, and returns the new
    chances. Identical units are priced as one, so they are left for the rounding of counts.
    """
    fixed, alone = np.zeros(chance.shape), np.bincount(fleet.kinds)[fleet.kinds] == 1
    while not expired():
        doubt = np.minimum(chance, 1 - chance).max(0)
        units = np.flatnonzero((doubt > 0.05) & alone & (fixed[0] == 0))
        if not units.size:
            return
        units = units[np.argsort(-(fleet.p_max * (1 - doubt))[units], kind="stable")][: -(-len(units) // 4)]
        fixed[:, units] = np.where(round_schedules(fleet, chance)[:, units], 1, -1)
        chance = reprice(fixed)
