"""Climbing the smoothed dual with a projected limited-memory BFGS method.

optax's L-BFGS has no bounds, and its line search would compile the dual several times over.
Here the search is part of the one loop, so the dual is compiled once.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.pricing.dual import Load, Multipliers, cut_to, dual, levels
from jaxuc.pricing.relaxation import Relaxation

_MEMORY = 8
_WINDOW = 8  # evaluations over which progress is judged
_REACH = 2.0  # the most that a multiplier moves in one step, in typical prices, unless it only doubles
_PATIENCE = 2e-4
Vector = Float[Array, " multiplier"]


class Climbed(NamedTuple):
    """The best multipliers found, the dual's value there, and each unit's probability of being on and level."""

    multipliers: Multipliers
    value: Float[Array, ""]
    on: Float[Array, "hour unit"]
    level: Float[Array, "hour unit"]


class _Best(NamedTuple):
    point: Vector
    value: Float[Array, ""]
    slope: Vector
    on: Float[Array, "hour unit"]


class _Carry(NamedTuple):
    best: _Best
    direction: Vector
    moves: Float[Array, "memory multiplier"]
    bends: Float[Array, "memory multiplier"]
    weights: Float[Array, " memory"]
    stretch: Float[Array, ""]
    stored: Int[Array, ""]
    recent: Float[Array, " window"]
    evaluations: Int[Array, ""]


def _direction(carry: _Carry, slope: Vector) -> Vector:
    """The two-loop recursion."""
    order = (carry.stored - 1 - jnp.arange(_MEMORY)) % _MEMORY

    def unwind(vector: Vector, row: Array) -> tuple[Vector, Array]:
        share = carry.weights[row] * (carry.moves[row] @ vector)
        return vector - share * carry.bends[row], share

    def rewind(vector: Vector, pair: tuple[Array, Array]) -> tuple[Vector, None]:
        row, share = pair
        return vector + (share - carry.weights[row] * (carry.bends[row] @ vector)) * carry.moves[row], None

    vector, shares = jax.lax.scan(unwind, slope, order)
    return jax.lax.scan(rewind, carry.stretch * vector, (order, shares), reverse=True)[0]


def climb(
    relaxation: Relaxation,
    load: Load,
    start: Multipliers,
    temperature: Float[ArrayLike, ""],
    evaluations: Int[ArrayLike, ""],
) -> Climbed:
    """Climb for at most so many evaluations, or until a few in a row gain little beside what the temperature costs."""
    relaxation = cut_to(relaxation, load.ample)
    heat, mass = jnp.asarray(temperature), relaxation.size * relaxation.copies
    tolerance = _PATIENCE * heat * jnp.abs(jnp.asarray(load.most_thermal)).sum()
    # Curvature grows with the MW that a multiplier moves, and falls with the temperature.
    system = jnp.full_like(start.energy, mass.sum() / 8)
    scale, unravel = ravel_pytree(
        Multipliers(
            system,
            system,
            jnp.broadcast_to(jnp.maximum(mass, relaxation.size)[: start.tolls.shape[2]], start.tolls.shape),
        )
    )
    scale = jnp.sqrt(heat / scale)
    lower = jnp.where(jnp.arange(len(scale)) < len(system), -jnp.inf, 0.0)
    evaluate = jax.value_and_grad(lambda point: dual(relaxation, load, unravel(point * scale), heat), has_aux=True)

    def unfinished(carry: _Carry) -> Bool[Array, ""]:
        return (carry.evaluations < evaluations) & ~(carry.best.value - carry.recent[0] < tolerance)

    def advance(carry: _Carry) -> _Carry:
        old, point = carry.best, jnp.maximum(carry.best.point + carry.direction, lower)
        (value, on), slope = evaluate(point)
        move, better = point - old.point, value > old.value
        best = jax.tree.map(lambda new, kept: jnp.where(better, new, kept), _Best(point, value, slope, on), old)
        free = (best.point > lower) | (best.slope > 0)
        bend = jnp.where(free, old.slope - slope, 0)
        curvature, promised = move @ bend, move @ old.slope
        useful = curvature > 1e-8 * jnp.sqrt((move @ move) * (bend @ bend))
        row = carry.stored % _MEMORY
        carry = carry._replace(
            moves=carry.moves.at[row].set(move),
            bends=carry.bends.at[row].set(bend),
            weights=carry.weights.at[row].set(jnp.where(useful, 1 / curvature, 0)),
            stretch=jnp.where(
                useful,
                jnp.minimum(curvature / (bend @ bend), 10 * carry.stretch),
                carry.stretch * jnp.where(better, 2, 0.5),
            ),
            stored=carry.stored + useful,
        )
        slope = jnp.where(free, best.slope, 0)
        direction = jnp.where(free, _direction(carry, slope), 0)
        # After a failed step, go back to the top of the parabola through it, or take the gradient if it led nowhere.
        back = jnp.clip(jnp.nan_to_num(promised / (2 * (promised + old.value - value))), 0.05, 0.5)
        retry = jnp.where(promised > 0, back * move, carry.stretch * slope)
        stride = jnp.abs(direction * scale) / jnp.maximum(_REACH, jnp.abs(best.point * scale))
        direction = jnp.where(better, direction / jnp.maximum(stride.max(), 1), retry)
        recent = jnp.append(carry.recent[1:], best.value)
        return carry._replace(best=best, direction=direction, recent=recent, evaluations=carry.evaluations + 1)

    point, memory = ravel_pytree(start)[0] / scale, jnp.zeros((_MEMORY, len(scale)))
    first = _Best(point, jnp.asarray(-jnp.inf), jnp.zeros_like(point), jnp.zeros((len(system), len(mass))))
    zero, recent = jnp.asarray(0), jnp.full(_WINDOW, -jnp.inf)
    last = jax.lax.while_loop(
        unfinished,
        advance,
        _Carry(first, 0 * point, memory, memory, jnp.zeros(_MEMORY), jnp.asarray(0.5), zero, recent, zero),
    )
    multipliers = unravel(last.best.point * scale)
    return Climbed(multipliers, last.best.value, last.best.on, levels(relaxation, multipliers, heat))
