"""Minimum up and down times: section 3.2, step 1."""

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.clock import FOREVER, Clock, hour_first, hours_ahead
from jaxuc.model.fleet import Fleet


def repair_timing(fleet: Fleet, on: Bool[np.ndarray, "hour scenario unit"]) -> None:
    """Bank the hills and fill the valleys: stay on until min_up is met, and through a gap shorter than min_down.

    A unit is off while it has `failed`, and a run or a gap that touches a failure may be of any length.
    """
    failed = None if fleet.failed is None else hour_first(fleet.failed)
    if failed is not None:
        on &= ~failed
    ahead, clock = hours_ahead(on), Clock(fleet, on.shape[1:])
    if failed is not None:
        ahead[failed | (hours_ahead(failed) < ahead)] = FOREVER
    min_up, min_down = fleet.min_up.astype(np.int32), fleet.min_down.astype(np.int32)
    clock.age[:, fleet.excused] = FOREVER
    for hour, (now, gap) in enumerate(zip(on, ahead)):
        now |= clock.was_on & ((clock.age < min_up) | (gap < min_down))
        min_up[fleet.never_stops] = np.iinfo(np.int32).max  # from hour 2 on
        if failed is not None:
            now &= ~failed[hour]
        clock.tick(now)
        if failed is not None and hour:
            np.copyto(clock.age, FOREVER, where=failed[hour - 1])
