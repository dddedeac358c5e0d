"""From probabilities of being on to legal schedules."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.emo.timing import repair_timing
from jaxuc.commitment.legal import make_legal
from jaxuc.commitment.search.edits import rank_within
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced


def round_schedules(
    fleet: Fleet, chance: Float[np.ndarray, "*scenario hour unit"], offset: Float[np.ndarray, "... unit"] | float = 0.5
) -> Bool[np.ndarray, "*scenario hour unit"]:
    """On where the chance passes a threshold, then made legal.

    Identical units would all round the same way, so their thresholds are spread evenly from 0 to 1,
    and it is their count that is rounded. `offset` places each threshold within its share.
    """
    threshold = (rank_within(fleet.kinds) + offset) / np.bincount(fleet.kinds)[fleet.kinds]
    must_on, must_off = forced(fleet, chance.shape[-2])
    on = np.ascontiguousarray(((chance > threshold) | must_on) & ~must_off)
    batch = on.reshape(-1, *on.shape[-2:])
    rounded = batch.copy()
    repair_timing(fleet, batch.swapaxes(0, 1))
    make_legal(fleet, batch, rounded)
    return on
