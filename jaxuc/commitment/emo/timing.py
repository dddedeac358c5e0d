"""Minimum up and down times: section 3.2, step 1, and the hour counts of eq. (9)."""

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.model.fleet import Fleet

FOREVER = 10**9
"""The length of a stretch that reaches the horizon's end, where no minimum time applies."""


def hours_ahead(on: Bool[np.ndarray, "hour *rest"]) -> Int[np.ndarray, "hour *rest"]:
    """For how many hours, this one included, each status goes on."""
    ahead = np.empty(on.shape, np.int32)
    ahead[-1] = FOREVER
    for hour in range(len(on) - 2, -1, -1):
        np.multiply(ahead[hour + 1], on[hour] == on[hour + 1], out=ahead[hour])
        ahead[hour] += 1
    return ahead


class Clock:
    """Each unit's status in the hour before, and for how long it had held it."""

    def __init__(self, fleet: Fleet, shape: tuple[int, ...]) -> None:
        self.was_on: Bool[np.ndarray, "*rest unit"] = np.broadcast_to(fleet.initially_on, shape)
        self.age: Int[np.ndarray, "*rest unit"] = np.zeros(shape, np.int32)
        self.age += np.minimum(np.abs(fleet.initial_status), FOREVER)

    def tick(self, on: Bool[np.ndarray, "*rest unit"]) -> None:
        """Pass one hour with these statuses."""
        self.age *= on == self.was_on
        self.age += 1
        self.was_on = on


def repair_timing(fleet: Fleet, on: Bool[np.ndarray, "hour scenario unit"]) -> None:
    """Bank the hills and fill the valleys: stay on until min_up is met, and through a gap shorter than min_down."""
    ahead, clock = hours_ahead(on), Clock(fleet, on.shape[1:])
    min_up, min_down = fleet.min_up.astype(np.int32), fleet.min_down.astype(np.int32)
    for now, gap in zip(on, ahead):
        now |= clock.was_on & ((clock.age < min_up) | (gap < min_down))
        min_up[fleet.never_stops] = np.iinfo(np.int32).max  # from hour 2 on
        clock.tick(now)
