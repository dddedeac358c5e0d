"""Minimum up and down times: section 3.2, step 1."""

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.clock import Clock, hours_ahead
from jaxuc.model.fleet import Fleet


def repair_timing(fleet: Fleet, on: Bool[np.ndarray, "hour scenario unit"]) -> None:
    """Bank the hills and fill the valleys: stay on until min_up is met, and through a gap shorter than min_down."""
    ahead, clock = hours_ahead(on), Clock(fleet, on.shape[1:])
    min_up, min_down = fleet.min_up.astype(np.int32), fleet.min_down.astype(np.int32)
    for now, gap in zip(on, ahead):
        now |= clock.was_on & ((clock.age < min_up) | (gap < min_down))
        min_up[fleet.never_stops] = np.iinfo(np.int32).max  # from hour 2 on
        clock.tick(now)
