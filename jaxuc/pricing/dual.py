"""The Lagrangian dual: balance, reserve and ramps priced, and every unit left to schedule itself.

At zero temperature its value is a lower bound on the optimum, whatever the multipliers.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxuc.pricing.relaxation import Relaxation
from jaxuc.pricing.schedules import Costs, self_schedule

Hourly = Float[Array, "hour unit"]


class Multipliers(NamedTuple):
    """The price of energy less that of reserve, the price of reserve, and each ramped unit's tolls.

    Tolls are on its rise, on its fall and, under the `ramp` rule, on its reserve. Only `energy` may be negative.
    """

    energy: Float[Array, " hour"]
    reserve: Float[Array, " hour"]
    tolls: Float[Array, "limit hour ramped"]


class Load(NamedTuple):
    """One scenario, as in `Scenarios`, and its `ample_megawatts`."""

    least_thermal: Float[ArrayLike, " hour"]
    most_thermal: Float[ArrayLike, " hour"]
    reserve: Float[ArrayLike, " hour"]
    ample: Float[ArrayLike, ""]


def cut_to(relaxation: Relaxation, ample: Float[ArrayLike, ""]) -> Relaxation:
    """With no unit larger than is ample, or a sliver of a huge one would serve the load at a sliver of its costs."""
    sizes = relaxation.pieces.width, relaxation.top, relaxation.size
    width, top, size = jax.tree.map(lambda megawatts: jnp.minimum(megawatts, ample), sizes)
    return relaxation._replace(pieces=relaxation.pieces._replace(width=width), top=top, size=size)


def _ramp_terms(relaxation: Relaxation, tolls: Array) -> tuple[Hourly, Hourly, Costs]:
    """What the tolls add per MW of output, per MW of reserve, and per hour in each mode.

    They price rise + reserve ≤ up·on − (up − first)·start, and the like for the fall.
    """
    ramps = jax.tree.map(lambda x: jnp.asarray(x)[None], relaxation.ramps)
    opening = (jnp.arange(tolls.shape[1]) == 0)[:, None]
    rise, fall = (jnp.where(opening & ~ramps.known, 0, toll) for toll in tolls[:2])
    held = tolls[2:].sum(0)
    next_rise, next_fall = (jnp.pad(toll[1:], ((0, 1), (0, 0))) for toll in (rise, fall))
    middle = opening * (fall * (ramps.before - ramps.down) - rise * ramps.before)
    middle -= (rise + held) * ramps.up + next_fall * ramps.down
    start, stop = rise * (ramps.up - ramps.first), next_fall * (ramps.down - ramps.last)
    terms = (
        rise - fall - next_rise + next_fall,
        relaxation.ramps.deliverable * rise + held,
        jnp.stack([middle, middle + start, middle + stop, middle + start + stop]),
    )
    unramped = len(relaxation.copies) - tolls.shape[2]
    return jax.tree.map(lambda x: jnp.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, unramped)]), terms)


def _rounded_plus(value: Array, width: Array) -> Array:
    """max(value, 0), with the corner rounded on the negative side and the value at zero kept."""
    inside = jnp.clip(value, -width, 0)
    held = jax.lax.stop_gradient(1 + inside / width)
    return held * value - jax.lax.stop_gradient(inside**2 / (2 * width))


def _respond(relaxation: Relaxation, multipliers: Multipliers, temperature: Array) -> tuple[Costs, Hourly]:
    """At each unit's best output and reserve: its net cost in each mode, and its mid-run level."""
    on_output, on_reserve, on_mode = _ramp_terms(relaxation, multipliers.tolls)
    price = (multipliers.energy + multipliers.reserve)[:, None]
    holding = _rounded_plus(multipliers.reserve[:, None] - on_reserve, temperature) * relaxation.holds_reserve[None]
    unit, slot, width, slope, curvature = relaxation.pieces
    width, slope, curvature = width[:, None], slope[:, None], curvature[:, None] + temperature / (2 * width[:, None])
    margin = (price - on_output - holding).T[unit] - slope + temperature / 2
    amount = jax.lax.stop_gradient(jnp.clip(margin / (2 * curvature), 0, width))

    def by_mode(pieces: Float[Array, "piece hour"]) -> Costs:
        slots = jax.ops.segment_sum(pieces, slot, len(slot) + 1, indices_are_sorted=True)
        return slots[relaxation.slot].transpose(0, 2, 1)

    base = relaxation.base_cost[None] - price * relaxation.p_min[None]
    fixed = base[None] + on_mode - holding[None] * relaxation.top[:, None]
    return by_mode((curvature * amount - margin) * amount) + fixed, by_mode(amount)[0]


def levels(relaxation: Relaxation, multipliers: Multipliers, temperature: Array) -> Hourly:
    """The MW above p_min that each unit would give in the middle of a run."""
    return _respond(relaxation, multipliers, temperature)[1]


def dual(relaxation: Relaxation, load: Load, multipliers: Multipliers, temperature: Array) -> tuple[Array, Hourly]:
    """The smoothed dual's value, which `jax.grad` can differentiate, and each unit's probability of being on.

    `temperature` is a share of the typical price; a unit's own is that times its size.
    """
    costs, _ = _respond(relaxation, multipliers, temperature)
    fixed = jax.lax.stop_gradient(costs)
    value, chance = self_schedule(relaxation.timing, fixed, temperature * relaxation.size)
    value += (chance * (costs - fixed)).sum((0, 1))  # adds zero, with the soft minimum's gradient
    price = multipliers.energy + multipliers.reserve
    renewables = (jnp.asarray(load.most_thermal) - load.least_thermal) * _rounded_plus(price, temperature)
    system = price * load.most_thermal - renewables + multipliers.reserve * load.reserve
    return system.sum() + value @ relaxation.copies, chance.sum(0)
