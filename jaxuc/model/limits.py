"""What a commitment lets each unit do: eqs. (3)-(5), and (23)-(26) across a whole run."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import previous
from jaxuc.model.fleet import TOLERANCE_MW, Fleet, Segments

_PLAY_MW = 0.4 * TOLERANCE_MW  # an initial power may come from a dispatch, and carry its error


def initial_level(fleet: Fleet) -> Float[np.ndarray, " unit"]:
    """MW above p_min before hour 1: zero for a unit that is off, NaN where unknown."""
    return np.where(fleet.initially_on, fleet.initial_power - fleet.p_min, 0.0)


def first_hour_level(fleet: Fleet) -> Float[np.ndarray, " unit"]:
    """The most MW above p_min in a run's first hour."""
    return np.minimum(fleet.startup_limit - fleet.p_min, np.where(fleet.free_ends, np.inf, fleet.ramp_up))


def last_hour_level(fleet: Fleet) -> Float[np.ndarray, " unit"]:
    """The most MW above p_min in a run's last hour."""
    level = np.clip(fleet.shutdown_limit - fleet.p_min, 0, fleet.span)
    return np.minimum(level, np.where(fleet.free_ends, np.inf, fleet.ramp_down))


def last_hour_top(fleet: Fleet) -> Float[np.ndarray, " unit"]:
    """The most MW above p_min that output plus `deliverable` reserve may reach in a run's last hour."""
    return np.where(fleet.shutdown_caps_reserve, np.clip(fleet.shutdown_limit - fleet.p_min, 0, fleet.span), fleet.span)


def ramp_limits(
    fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"] | None = None
) -> tuple[Float[np.ndarray, "... unit"], Float[np.ndarray, "... unit"]]:
    """The most that output above p_min may rise, and fall, into each hour of a commitment, or else within a run.

    A start ramps from its own step's p_min, and a stop to that of the step before. A failure drops from anywhere.
    """
    up, down = np.minimum(fleet.ramp_up, fleet.widest_move), np.minimum(fleet.ramp_down, fleet.widest_move)
    if on is None or not (fleet.has_free_ends or fleet.has_varying_limits or fleet.failed is not None):
        return up, down
    switched = on != previous(on, fleet.initially_on)
    if fleet.has_varying_limits:
        up, down = up + switched * fleet.lowest, down + switched * previous(fleet.lowest, fleet.lowest[0])
    free = fleet.free_ends & switched
    drops = free if fleet.failed is None else free | fleet.failed
    return np.where(free, fleet.widest_move, up), np.where(drops, fleet.widest_move, down)


def stops_next(fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"]) -> Bool[np.ndarray, "*batch hour-1 unit"]:
    """The last hour of each run that ends by choice, and not by a failure or with the horizon."""
    ends = on[..., :-1, :] & ~on[..., 1:, :]
    return ends if fleet.failed is None else ends & ~fleet.failed[..., 1:, :]


def always_on(fleet: Fleet, shape: tuple[int, ...]) -> Bool[np.ndarray, "*batch hour unit"]:
    """The commitment that only failures break."""
    return np.ones(shape, bool) if fleet.failed is None else np.broadcast_to(~fleet.failed, shape)


def forced(fleet: Fleet, hours: int) -> tuple[Bool[np.ndarray, "hour unit"], Bool[np.ndarray, "hour unit"]]:
    """Where a unit must be on, and where off: by its state before hour 1, by must-run, and where it is `pinned`."""
    must_on, must_off = _forced_from_before(fleet, hours)
    if not fleet.has_pinned_hours:
        return must_on | fleet.must_run, must_off
    pinned_on, pinned_off = pinned(fleet)
    return must_on | pinned_on, must_off | pinned_off


def pinned(fleet: Fleet) -> tuple[Bool[np.ndarray, "#hour unit"], Bool[np.ndarray, "#hour unit"]]:
    """Where the case itself holds a unit on, and where off. Must-run gives way to an outage and to `fixed_status`."""
    status = np.full((1, len(fleet)), np.nan) if fleet.fixed_status is None else fleet.fixed_status
    off = ~fleet.available | (status == 0)
    return (fleet.must_run | (status == 1)) & ~off, off


def _forced_from_before(
    fleet: Fleet, hours: int
) -> tuple[Bool[np.ndarray, "hour unit"], Bool[np.ndarray, "hour unit"]]:
    hour = np.arange(hours)[:, None]
    before, (up, down) = initial_level(fleet), ramp_limits(fleet)
    ramps_from = np.where(fleet.free_ends, np.inf, fleet.ramp_down + previous(fleet.lowest, fleet.lowest[0]))
    stops_from = np.minimum(fleet.shutdown_limit - fleet.p_min, ramps_from)
    too_high = np.logical_and.accumulate(before - hour * down > stops_from + _PLAY_MW)
    too_low = (fleet.last_floor > 0) & (before + hour * up < fleet.last_floor - _PLAY_MW)
    owed = np.where(fleet.initially_on, fleet.min_up, fleet.min_down) * ~fleet.excused - np.abs(fleet.initial_status)
    held_on = (hour < owed) | too_high | too_low | fleet.held_on & (hour == 0)
    # Such a unit's one chance to stop is in hour 1, from a known initial power below its limits.
    held_on |= fleet.never_stops & (held_on[:1] | np.isnan(before))
    out_of_reach = (before + up < fleet.lowest[0] - _PLAY_MW) | (before - down > fleet.highest[0] + _PLAY_MW)
    hours_off = np.where(fleet.initially_on, fleet.min_down * out_of_reach, owed)
    must_on, must_off = held_on & fleet.initially_on, hour < hours_off
    if fleet.failed is None:
        return must_on, must_off
    has_not_failed = ~np.logical_or.accumulate(fleet.failed, axis=-2)
    return must_on & has_not_failed, must_off & has_not_failed


def output_cap(
    fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"], with_reserve: bool = False
) -> Float[np.ndarray, "*batch hour unit"]:
    """p_max when on, cut in a run's first and last hour by the start-up and shut-down limits.

    `with_reserve` gives the cap on output plus `deliverable` reserve.
    """
    cap = on * (fleet.p_min + fleet.highest if fleet.has_varying_limits else fleet.p_max)
    if fleet.has_run_limits:
        last = fleet.p_min + last_hour_top(fleet) if with_reserve else fleet.shutdown_limit
        np.minimum(cap, fleet.startup_limit, out=cap, where=on & ~previous(on, fleet.initially_on))
        np.minimum(cap[..., :-1, :], last, out=cap[..., :-1, :], where=stops_next(fleet, on))
    return cap


def end_floor(fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"]) -> Float[np.ndarray, "*batch hour unit"]:
    """The least MW above p_min: zero, except in the first and last hour of a run with `free_ends`."""
    floor = (on & ~previous(on, fleet.initially_on)) * fleet.first_floor
    np.maximum(floor[..., :-1, :], fleet.last_floor, out=floor[..., :-1, :], where=stops_next(fleet, on))
    return floor


class Envelope(NamedTuple):
    """Bounds in MW above p_min that hold whatever the other hours' outputs are. All zero when off.

    Output lies from `floor` to `ceiling`. Output plus reserve is at most `top`, and reserve at most `room`.
    """

    floor: Float[np.ndarray, "*batch hour unit"]
    ceiling: Float[np.ndarray, "*batch hour unit"]
    top: Float[np.ndarray, "*batch hour unit"]
    room: Float[np.ndarray, "*batch hour unit"]


def envelope(
    fleet: Fleet,
    rule: str,
    on: Bool[np.ndarray, "*batch hour unit"],
    expected: Float[np.ndarray, "hour unit"] | None = None,
) -> Envelope:
    """Carry the ramps forward from each start, and back from each stop.

    With `expected` levels, an hour is held within a ramp of the level expected an hour before.
    That is no longer a bound, but it is what the unit offers without being moved at a cost.
    """
    units, restricted = fleet.restricted
    if restricted is fleet:
        return _ramped_envelope(fleet, rule, on, expected)
    span = on * fleet.span
    bounds = Envelope(np.zeros(on.shape), span, span.copy(), span * fleet.holds_reserve)
    some = _ramped_envelope(
        restricted, rule, on.take(units, -1), None if expected is None else expected.take(units, -1)
    )
    for whole, part in zip(bounds, some):
        whole[..., units] = part
    return bounds


def _ramped_envelope(
    fleet: Fleet, rule: str, on: Bool[np.ndarray, "*batch hour unit"], expected: Float[np.ndarray, "hour unit"] | None
) -> Envelope:
    span, before, (up, down) = on * fleet.highest, initial_level(fleet), ramp_limits(fleet, on)
    cap = output_cap(fleet, on) - on * fleet.p_min if fleet.has_run_limits else span
    floor, ceiling = _reachable(fleet, on, cap, up, down)
    if fleet.has_ramps or fleet.has_varying_limits:
        ceiling = np.clip(ceiling, 0, cap)
        floor = np.minimum(floor, ceiling)
    reach = ceiling
    if expected is not None:
        reach = np.clip(expected, floor, ceiling)
        ceiling = np.clip(np.fmin(ceiling, previous(reach, before) + up), floor, None)
    if rule == "headroom":
        top, room = span, span - floor
    elif rule == "ramp":
        up = ramp_limits(fleet)[0]
        top = np.minimum(span, ceiling + up)
        room = np.minimum(top - floor, up)
    else:
        if fleet.has_run_limits and not fleet.shutdown_caps_reserve.all():
            cap = output_cap(fleet, on, with_reserve=True) - on * fleet.p_min
        top = np.maximum(np.fmin(cap, previous(reach, before) + up), ceiling)
        room = np.minimum(top - floor, up + down)
    return eligible(fleet, Envelope(floor, ceiling, top, room))


def _reachable(
    fleet: Fleet,
    on: Bool[np.ndarray, "*batch hour unit"],
    cap: Float[np.ndarray, "*batch hour unit"],
    up: Float[np.ndarray, "... unit"],
    down: Float[np.ndarray, "... unit"],
) -> tuple[Float[np.ndarray, "*batch hour unit"], Float[np.ndarray, "*batch hour unit"]]:
    """The lowest and the highest level that the unit's own rules leave. They cross where those conflict."""
    least = on * fleet.lowest if fleet.has_varying_limits else np.zeros(on.shape)
    if not fleet.has_ramps:
        return least, cap
    before, elapsed = initial_level(fleet), np.arange(1, on.shape[-2] + 1)[:, None]
    if up.ndim == 1:  # the ramps are the same in every hour, and only the initial power can hold a level up
        return np.fmax(before - elapsed * down, least), _highest(cap, before, elapsed * up, elapsed * down)
    rise, fall, least = up.cumsum(-2), down.cumsum(-2), np.maximum(least, end_floor(fleet, on))
    return np.fmax(-_highest(-least, -before, fall, rise), 0), _highest(cap, before, rise, fall)


def strain(fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"]) -> Float[np.ndarray, "*batch hour unit"]:
    """The MW by which a unit cannot keep its own limits and ramps under this commitment, whatever its outputs.

    Limits that vary can do that to a commitment that keeps all that is `forced` and every minimum time.
    """
    floor, ceiling = _reachable(fleet, on, output_cap(fleet, on) - on * fleet.p_min, *ramp_limits(fleet, on))
    return np.where(floor - ceiling > _PLAY_MW, floor - ceiling, 0)


def end_of_run(
    fleet: Fleet, rule: str, middle: Envelope, level: Float[np.ndarray, " unit"], top: Float[np.ndarray, " unit"]
) -> Envelope:
    """The envelope of a run's `middle`, cut to the `level`, and the `top` with reserve, that one of its ends allows."""
    floor = np.zeros_like(middle.top)
    if fleet.has_varying_limits:  # a run then ramps from and to its own step's p_min
        floor += fleet.lowest
        level, top = np.maximum(level, floor), np.maximum(top, floor)
    top = np.minimum(top, middle.top) if rule == "deliverable" else middle.top
    ceiling, room = np.minimum(level, middle.ceiling), np.minimum(top, middle.room)
    return eligible(fleet, Envelope(floor=floor, ceiling=ceiling, top=top, room=room))


def eligible(fleet: Fleet, bounds: Envelope) -> Envelope:
    """These bounds, with no reserve on the units that hold none."""
    if fleet.holds_reserve.all():
        return bounds
    top = np.where(fleet.holds_reserve, bounds.top, bounds.ceiling)
    return bounds._replace(top=top, room=bounds.room * fleet.holds_reserve)


def _highest(
    cap: Float[np.ndarray, "*batch hour unit"],
    before: Float[np.ndarray, " unit"],
    rise: Float[np.ndarray, "... hour unit"],
    fall: Float[np.ndarray, "... hour unit"],
) -> Float[np.ndarray, "*batch hour unit"]:
    """The highest path from `before` that stays under `cap`. `rise` and `fall` are running sums of its ramps."""
    forward = np.fmin(np.minimum.accumulate(cap - rise, axis=-2), before) + rise
    return np.flip(np.minimum.accumulate(np.flip(forward + fall, -2), axis=-2), -2) - fall


def usable_span(
    segments: Segments,
    rank: Int[np.ndarray, "..."] | int,
    unit: Int[np.ndarray, "..."],
    floor: Float[np.ndarray, "*shape"],
    ceiling: Float[np.ndarray, "*shape"],
) -> tuple[Float[np.ndarray, "*shape"], Float[np.ndarray, "*shape"]]:
    """The MW of each cost segment that lie below its unit's `floor`, and between that and its `ceiling`."""
    offset, width = segments.offset[rank, unit], segments.width[rank, unit]
    skipped = np.clip(floor - offset, 0, width)
    return skipped, np.clip(ceiling - offset, 0, width) - skipped
