"""Each unit's own rules, eqs. (3)-(5): its ramps, the limits on the ends of a run, and where it is held on or off."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import previous
from jaxuc.model.fleet import TOLERANCE_MW, Fleet, Segments

SLACK_MW = 0.4 * TOLERANCE_MW  # an initial power may come from a dispatch, and carry its error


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
    too_high = np.logical_and.accumulate(before - hour * down > stops_from + SLACK_MW)
    too_low = (fleet.last_floor > 0) & (before + hour * up < fleet.last_floor - SLACK_MW)
    owed = np.where(fleet.initially_on, fleet.min_up, fleet.min_down) * ~fleet.excused - np.abs(fleet.initial_status)
    held_on = (hour < owed) | too_high | too_low | fleet.held_on & (hour == 0)
    # Such a unit's one chance to stop is in hour 1, from a known initial power below its limits.
    held_on |= fleet.never_stops & (held_on[:1] | np.isnan(before))
    out_of_reach = (before + up < fleet.lowest[0] - SLACK_MW) | (before - down > fleet.highest[0] + SLACK_MW)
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
