"""The thermal units at a seam: the state that is carried over it, and the later pins that a window must respect."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from jaxuc.model.failures import since_failure, unfailing
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import pinned
from jaxuc.model.solution import Solution

_ByUnit = Bool[np.ndarray, "hour unit"]


def carried(fleet: Fleet, rule: str, solution: Solution, seam: int, kept: int) -> Fleet:
    """The whole horizon's fleet as it stands at the `seam`, after the `kept` steps of a window's schedule.

    What cannot matter is left out.
    """
    on = solution.commitment[kept - 1]
    differs = solution.commitment[kept - 1 :: -1] != on
    history = np.abs(fleet.initial_status) * (fleet.initially_on == on)
    age = np.where(differs.any(0), differs.argmax(0), kept + history)
    if fleet.failed is not None:
        touches_failure = since_failure(fleet)[seam - 1] < np.minimum(age, kept) + on
        is_excused = touches_failure | fleet.excused & (age > kept)
        fleet = replace(fleet, excused=is_excused & (age < np.where(on, fleet.min_up, fleet.min_down)))
    age = np.minimum(age, np.where(on, fleet.min_up, np.maximum(fleet.min_down, fleet.start_lags[-1])))
    stops_low = fleet.shutdown_limit < fleet.p_max
    power = np.where(
        on & (fleet.ramped | stops_low), np.clip(solution.power[kept - 1], fleet.p_min, fleet.p_max), np.nan
    )
    # A stop at the seam would take back reserve that the hour before it has counted on.
    planned = solution.commitment[min(kept, len(solution.commitment) - 1)]
    held = on & planned & stops_low & fleet.shutdown_caps_reserve & (rule == "deliverable")
    # A stop ramps to the p_min of the step before it, which the next window does not see. So the plan stands.
    bound = on & _ramps_to_varying_limits(fleet)
    if (stops := bound & ~planned).any():
        status = np.full(fleet.lowest.shape, np.nan) if fleet.fixed_status is None else fleet.fixed_status.copy()
        status[seam, stops], power[stops] = 0, np.nan
        fleet = replace(fleet, fixed_status=status)
    return replace(fleet, initial_status=np.where(on, age, -age), initial_power=power, held_on=held | bound & planned)


def _ramps_to_varying_limits(fleet: Fleet) -> Bool[np.ndarray, " unit"]:
    return fleet.ramped & fleet.limits_vary


def with_implied_pins(fleet: Fleet, steps: int) -> Fleet:
    """Also pinned wherever the other status, however long it had lasted, could not meet the later pins.

    A failure is no such pin, since a unit can meet it from any state.
    """
    if not (sound := unfailing(fleet)).has_pinned_hours:
        return fleet
    must_on, must_off = (np.broadcast_to(pins, (steps, len(fleet))) for pins in pinned(sound))
    unit, may_on, may_off = np.arange(len(fleet)), ~must_off, ~must_on
    next_on, next_off = _next(must_on), _next(must_off)
    for step in reversed(range(steps - 1)):
        # The last step of the shortest run, and of the shortest gap, that begins after this one.
        run, gap = (np.minimum(step + least, steps - 1) for least in (fleet.min_up, fleet.min_down))
        may_start = (next_off[step + 1] > run) & may_on[run, unit]
        may_stop = (next_on[step + 1] > gap) & may_off[gap, unit] & ~fleet.never_stops
        may_on[step] &= may_on[step + 1] | may_stop
        may_off[step] &= may_off[step + 1] | may_start
    return replace(fleet, fixed_status=np.where(may_on == may_off, np.nan, may_on))


def _next(marked: _ByUnit) -> np.ndarray:
    """The first marked step from each one on, or the horizon's length."""
    steps = np.where(marked, np.arange(len(marked))[:, None], len(marked))
    return np.minimum.accumulate(steps[::-1])[::-1]


def farthest_to_see(fleet: Fleet, seam: int, steps: int) -> int:
    """The step before which a window may end, and yet leave each unit at the `seam` able to meet its pins and limits.

    Past its minimum time and its ramps a unit is free, and from there `with_implied_pins` speaks for all that follows.
    """
    if not (fleet.has_pinned_hours or fleet.has_varying_limits):
        return seam
    slowest = np.maximum(np.minimum(fleet.ramp_up, fleet.ramp_down), TOLERANCE_MW)
    ramping = np.where(fleet.ramped, np.ceil(fleet.span / slowest), 0)
    reach = np.maximum(fleet.min_up, fleet.min_down) + ramping
    ahead = slice(seam - 1, int(seam + reach.max()))

    def changes(values: np.ndarray) -> np.ndarray:
        return np.diff(np.broadcast_to(values, (steps, len(fleet)))[ahead].astype(float), axis=0)

    newly_pinned = np.any([changes(pins) > 0 for pins in pinned(fleet)], 0)
    narrowed = (changes(fleet.lowest) > 0) | (changes(fleet.highest) < 0)
    after = np.arange(len(narrowed))[:, None]
    matters = (newly_pinned & (after < reach)) | (narrowed & (after < ramping))
    return seam + int(np.max((after + 1) * matters, initial=_ramps_to_varying_limits(fleet).any()))
