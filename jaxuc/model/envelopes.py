"""The range that a commitment leaves each unit in each hour: eqs. (23)-(26), carried across a whole run."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.costs import previous
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import SLACK_MW, end_floor, initial_level, output_cap, ramp_limits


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
    if not least.any():  # again only the initial power can hold a level up
        return np.fmax(before - fall, 0), _highest(cap, before, rise, fall)
    return np.fmax(-_highest(-least, -before, fall, rise), 0), _highest(cap, before, rise, fall)


def strain(fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"]) -> Float[np.ndarray, "*batch hour unit"]:
    """The MW by which a unit cannot keep its own limits and ramps under this commitment, whatever its outputs.

    Limits that vary can do that to a commitment that keeps all that is `forced` and every minimum time.
    """
    floor, ceiling = _reachable(fleet, on, output_cap(fleet, on) - on * fleet.p_min, *ramp_limits(fleet, on))
    return np.where(floor - ceiling > SLACK_MW, floor - ceiling, 0)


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
