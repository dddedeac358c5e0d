"""The tables that a self-schedule is found from.

The program runs forwards and backwards side by side, so that one loop is compiled. A `lane` is a unit in one direction.
Forwards, a start *opens* a run and a stop *closes* it. Backwards, the reverse.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.fleet import Fleet
from jaxuc.model.timing import timing_of
from jaxuc.pricing.excuses import Excuses, excuses_of
from jaxuc.pricing.pins import Pins, pins_of
from jaxuc.runtime.padding import round_up

NEVER = 1e15
"""The cost of what is not allowed. It is finite, so that two such costs have a difference."""

_WARM_STEP = 2  # the `warm` axis is padded to a multiple of this


class Program(NamedTuple):
    """A fleet's `Timing` in both directions, with NEVER for infinity."""

    first_open: Float[np.ndarray, "boundary lane"]  # opening a run with none before it
    first_close: Float[np.ndarray, "boundary lane"]  # closing a run that was open when the pass began
    min_up: Int[np.ndarray, " lane"]
    min_down: Int[np.ndarray, " lane"]
    warm_start: Float[np.ndarray, "warm lane"]  # after resting ..., 2, 1, 0 hours more than `min_down`
    cold_start: Float[np.ndarray, " lane"]  # after any longer rest
    idle: Float[np.ndarray, " unit"]
    busy: Float[np.ndarray, " unit"]
    initially_on: Bool[np.ndarray, " unit"]
    pins: Pins | None
    excuses: Excuses | None


def program_of(fleet: Fleet, hours: int, price: float) -> Program:
    """With costs in multiples of `price`. Rests count from each unit's shortest, so few of them differ in cost."""
    timing, pins, excuses = timing_of(fleet, hours), pins_of(fleet, hours), excuses_of(fleet)
    by_rest = timing.gap[::-1]
    shortest, unit = np.isfinite(by_rest).argmax(0), np.arange(len(timing.idle))
    cold_from = ((by_rest != by_rest[-1]) * np.arange(1, len(by_rest) + 1)[:, None]).max(0)
    longer = np.arange(round_up(max(int((cold_from - shortest).max()), 1), _WARM_STEP))[::-1, None]
    # A run that lasts to the horizon's end may have begun at any time before it.
    to_the_end = np.zeros_like(timing.last_stop)
    to_the_end[0] = np.inf

    def scaled(*costs: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "..."]:
        return np.minimum(np.concatenate(costs, -1) / price, NEVER)

    warm = by_rest[np.minimum(shortest + longer, len(by_rest) - 1), unit]
    first_close = scaled(timing.first_stop, to_the_end)
    if pins is not None:
        first_close[pins.longest_run < np.arange(hours + 1)[:, None]] = NEVER
    if excuses is not None:
        excuses = excuses._replace(short_rests=excuses.short_rests._replace(cost=scaled(excuses.short_rests.cost)))
    return Program(
        first_open=scaled(timing.first_start, timing.last_stop[::-1]),
        first_close=first_close,
        min_up=np.tile(timing.min_up, 2).astype(np.int32),
        min_down=np.tile(shortest + 1, 2).astype(np.int32),
        warm_start=scaled(warm, warm),
        cold_start=scaled(by_rest[-1], by_rest[-1]),
        idle=scaled(timing.idle),
        busy=scaled(timing.busy),
        initially_on=timing.initially_on,
        pins=pins,
        excuses=excuses,
    )
