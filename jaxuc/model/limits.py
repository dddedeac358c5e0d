"""What a commitment lets each unit do: eqs. (3)-(5), and (23)-(26) across a whole run."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.case import Scenarios
from jaxuc.model.costs import previous
from jaxuc.model.fleet import TOLERANCE_MW, Fleet, Segments

_PLAY_MW = 0.4 * TOLERANCE_MW  # an initial power may come from a dispatch, and carry its error


def initial_level(fleet: Fleet) -> Float[np.ndarray, " unit"]:
    """MW above p_min before hour 1: zero for a unit that is off, NaN where unknown."""
    return np.where(fleet.initially_on, fleet.initial_power - fleet.p_min, 0.0)


def first_hour_level(fleet: Fleet) -> Float[np.ndarray, " unit"]:
    """The most MW above p_min in a run's first hour."""
    return np.minimum(fleet.startup_limit - fleet.p_min, fleet.ramp_up)


def last_hour_level(fleet: Fleet) -> Float[np.ndarray, " unit"]:
    """The most MW above p_min in a run's last hour."""
    return np.minimum(fleet.shutdown_limit - fleet.p_min, fleet.ramp_down)


def forced(fleet: Fleet, hours: int) -> tuple[Bool[np.ndarray, "hour unit"], Bool[np.ndarray, "hour unit"]]:
    """Where a unit must be on, and where off, by must-run, its initial status and its initial power."""
    hour = np.arange(hours)[:, None]
    too_high = initial_level(fleet) - hour * np.minimum(fleet.ramp_down, fleet.span) > last_hour_level(fleet) + _PLAY_MW
    held_on = fleet.initially_on & (
        (hour < fleet.min_up - fleet.initial_status) | too_high | fleet.held_on & (hour == 0)
    )
    return held_on | fleet.must_run, ~fleet.initially_on & (hour < fleet.min_down + fleet.initial_status)


def output_cap(fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"]) -> Float[np.ndarray, "*batch hour unit"]:
    """p_max when on, cut in a run's first and last hour by the start-up and shut-down limits."""
    cap = on * fleet.p_max
    if fleet.has_run_limits:
        np.minimum(cap, fleet.startup_limit, out=cap, where=~previous(on, fleet.initially_on))
        np.minimum(cap[..., :-1, :], fleet.shutdown_limit, out=cap[..., :-1, :], where=~on[..., 1:, :])
    return cap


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
    span = on * fleet.span
    cap = ceiling = output_cap(fleet, on) - on * fleet.p_min if fleet.has_run_limits else span
    floor = np.zeros(on.shape)
    up, down, before = (
        np.minimum(fleet.ramp_up, fleet.span),
        np.minimum(fleet.ramp_down, fleet.span),
        initial_level(fleet),
    )
    if fleet.has_ramps:
        elapsed = np.arange(1, on.shape[-2] + 1)[:, None]
        rise, fall = elapsed * up, elapsed * down
        ceiling = np.fmin(np.minimum.accumulate(cap - rise, axis=-2), before) + rise
        ceiling = np.flip(np.minimum.accumulate(np.flip(ceiling + fall, -2), axis=-2), -2) - fall
        ceiling = np.clip(ceiling, 0, cap)
        floor = np.minimum(np.fmax(before - fall, 0), ceiling)
    reach = ceiling
    if expected is not None:
        reach = np.clip(expected, floor, ceiling)
        ceiling = np.clip(np.fmin(ceiling, previous(reach, before) + up), floor, None)
    if rule == "headroom":
        return Envelope(floor, ceiling, span, span - floor)
    if rule == "ramp":
        top = np.minimum(span, ceiling + up)
        return Envelope(floor, ceiling, top, np.minimum(top - floor, up))
    top = np.maximum(np.fmin(cap, previous(reach, before) + up), ceiling)
    return Envelope(floor, ceiling, top, np.minimum(top - floor, up + down))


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


def offers(base: Float[np.ndarray, "*shape"], bounds: Envelope) -> Float[np.ndarray, "4 *shape"]:
    """What a unit at p_min = `base` adds to each of the four `needs`."""
    return np.stack([base + bounds.ceiling, base + bounds.top, bounds.room, -base - bounds.floor])


def needs(scenarios: Scenarios) -> Float[np.ndarray, "4 *scenario hour"]:
    """What the `offers` must sum to: energy, energy with reserve, reserve, and (negated) room to back down.

    Without ramps a commitment can be dispatched exactly when it meets all four.
    """
    load = scenarios.least_thermal
    return np.stack([load, load + scenarios.reserve, scenarios.reserve, -scenarios.most_thermal])


def offered(
    fleet: Fleet,
    rule: str,
    on: Bool[np.ndarray, "*batch hour unit"],
    expected: Float[np.ndarray, "hour unit"] | None = None,
) -> Float[np.ndarray, "4 *batch hour"]:
    """The `offers` of a whole commitment."""
    if fleet.has_ramps or fleet.has_run_limits:
        return offers(on * fleet.p_min, envelope(fleet, rule, on, expected)).sum(-1)
    base, span = (np.einsum("...n,n->...", on, size) for size in (fleet.p_min, fleet.span))
    return offers(base, Envelope(np.zeros_like(span), span, span, span))


def attainable(
    fleet: Fleet, rule: str, hours: int, expected: Float[np.ndarray, "hour unit"] | None = None
) -> Float[np.ndarray, "4 hour"]:
    """The most that any commitment offers to each need. A need above it is proof of a shortfall."""
    must_on, must_off = forced(fleet, hours)
    most = offered(fleet, rule, ~must_off, expected)
    most[3] = offered(fleet, rule, must_on)[3]
    return most
