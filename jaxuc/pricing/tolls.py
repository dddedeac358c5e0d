"""Ramps join two hours' outputs, which a schedule's program cannot see. So they are priced too, by tolls."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.pricing.layout import Ramps
from jaxuc.pricing.schedules import Chances

ByRamp = Float[Array, "ramped hour"]


class Tolls(NamedTuple):
    """The multipliers of each ramped unit's own limits, all zero or more. Levels are MW above each hour's p_min."""

    rise: ByRamp  # level − level before (+ deliverable reserve) ≤ up·on − (up − first)·start
    fall: ByRamp  # level before − level ≤ down·(on before) − (down − last)·stop
    reserve: ByRamp | None  # reserve ≤ up·on, under the `ramp` rule alone


class Charges(NamedTuple):
    """What the tolls add to a unit's costs."""

    per_level: ByRamp
    per_reserve: ByRamp
    per_hour_on: ByRamp
    per_first_hour: ByRamp
    per_last_hour: ByRamp


def no_tolls(ramps: Ramps, reserve_rule: str, hours: int) -> Tolls:
    """Every toll at zero."""
    zero = np.zeros((len(ramps.up), hours))
    return Tolls(rise=zero, fall=zero, reserve=zero if reserve_rule == "ramp" else None)  # type: ignore[arg-type]


def hour_before(values: ByRamp) -> ByRamp:
    """Each hour gets the value of the one before it, and hour 1 gets zero."""
    return jnp.pad(values[:, :-1], ((0, 0), (1, 0)))


def _hour_after(values: ByRamp) -> ByRamp:
    return jnp.pad(values[:, 1:], ((0, 0), (0, 1)))


def _within_a_run(ramps: Ramps) -> tuple[ByRamp | np.ndarray, ByRamp | np.ndarray]:
    """How far a level may rise into each hour, and fall out of it. Where p_min rises, that uses up some of the ramp."""
    if ramps.lift is None:
        return ramps.up, ramps.down
    return ramps.up - ramps.lift, ramps.down + _hour_after(jnp.asarray(ramps.lift))


def charges_of(ramps: Ramps, tolls: Tolls) -> Charges:
    """Each toll times its limit's excess, gathered by the hour whose level, reserve or status it multiplies."""
    is_hour_1 = (np.arange(tolls.rise.shape[1]) == 0)[None]
    # With no initial power, no ramp binds into hour 1.
    rise, fall = (jnp.where(is_hour_1 & ~ramps.known, 0, toll) for toll in (tolls.rise, tolls.fall))
    held = 0.0 if tolls.reserve is None else tolls.reserve
    next_rise, next_fall = _hour_after(tolls.rise), _hour_after(tolls.fall)
    # Hour 1's limits hold only if the unit is on then. `Timing` says whether it may stop instead.
    from_initial = jnp.where(is_hour_1, fall * (ramps.before - ramps.down) - rise * ramps.before, 0)
    up, down = _within_a_run(ramps)
    allowed = (rise + held) * up if ramps.lift is None else rise * up + held * ramps.up
    return Charges(
        per_level=rise - fall - next_rise + next_fall,
        per_reserve=ramps.reserve_in_rise * rise + held,
        per_hour_on=from_initial - allowed - next_fall * down,
        per_first_hour=rise * (up - ramps.first),
        per_last_hour=next_fall * (down - ramps.last),
    )


def excess_of(ramps: Ramps, tolls: Tolls, chances: Chances, level: ByRamp, reserve: ByRamp) -> Tolls:
    """The expected MW by which each limit is broken, which is the dual's slope in its toll."""
    is_hour_1 = (np.arange(level.shape[1]) == 0)[None]
    on, first, last, _ = chances
    gain = level - jnp.where(is_hour_1, ramps.before * on, hour_before(level))
    up, down = _within_a_run(ramps)
    may_rise = up * on - (up - ramps.first) * first
    may_fall = jnp.where(is_hour_1, ramps.down * on, hour_before(down * on - (down - ramps.last) * last))
    excess = gain + ramps.reserve_in_rise * reserve - may_rise, -gain - may_fall
    rise, fall = jax.tree.map(lambda mw: jnp.where(is_hour_1 & ~ramps.known, 0, mw), excess)
    return Tolls(rise, fall, reserve=None if tolls.reserve is None else reserve - ramps.up * on)
