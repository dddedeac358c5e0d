"""How long each status has lasted, eq. (9), and how long it goes on."""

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


def hour_first(values: Bool[np.ndarray, "*scenario hour unit"]) -> Bool[np.ndarray, "hour #scenario unit"]:
    """In the layout of a loop over the hours, whether or not scenarios share the values."""
    return values[:, None] if values.ndim == 2 else np.ascontiguousarray(values.swapaxes(0, 1))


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
