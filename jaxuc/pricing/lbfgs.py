"""Maximising a concave function within bounds, by a projected limited-memory BFGS method.

optax's L-BFGS has no bounds, and its line search would compile the function several times over.
Here each `step` is one evaluation, whether it tries a new direction or backs off, so the function is compiled once.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

_MEMORY = 8  # steps whose curvature is remembered
_WINDOW = 8  # evaluations over which progress is judged
_LEAST_COSINE = 1e-8  # a move and a bend nearer than this to a right angle show rounding error, not curvature
_FIRST_STRETCH = 0.5  # variables come scaled to a curvature of about 1, and half a Newton step is safe
_MOST_GROWTH = 10  # of the stretch in one step: a flat stretch of the function may end in a sharp bend
_BLIND_FACTOR = 2  # with no curvature seen, the stretch grows so after a gain, and shrinks so after a loss
_LEAST_RETRY, _MOST_RETRY = 0.05, 0.5  # the share of a failed move that is tried next

Vector = Float[Array, " variable"]
Scalar = Float[Array, ""]


class Problem(NamedTuple):
    """`evaluate` gives ((value, by-product), slope) at a point, as `jax.value_and_grad` does with `has_aux`."""

    evaluate: Callable[[Vector], tuple[tuple[Scalar, Array], Vector]]
    lower: Vector
    upper: Vector
    reach: Vector  # the most that a variable moves in one step, unless it only doubles
    tolerance: Scalar  # the least gain over a window of evaluations that is worth going on for
    most_evaluations: Int[ArrayLike, ""]


class Trial(NamedTuple):
    """A point, and what its evaluation gave."""

    point: Vector
    value: Scalar
    slope: Vector
    by_product: Array


class Memory(NamedTuple):
    """A ring of the latest moves, and of the fall in slope along each. A row with no weight counts for nothing."""

    moves: Float[Array, "memory variable"]
    bends: Float[Array, "memory variable"]
    weights: Float[Array, " memory"]  # 1 / (move · bend)
    stretch: Scalar  # the inverse curvature assumed in all other directions
    stored: Int[Array, ""]


class State(NamedTuple):
    """The next point to try is `best.point + move`, brought within the bounds."""

    best: Trial
    move: Vector
    memory: Memory
    recent: Float[Array, " window"]  # the best value after each of the latest evaluations, oldest first
    evaluations: Int[Array, ""]


def init(point: Vector, by_product: Array) -> State:
    """A state whose first step evaluates `point` itself. `by_product` gives only a shape."""
    zero, ring = jnp.zeros_like(point), jnp.zeros((_MEMORY, len(point)))
    return State(
        best=Trial(point, value=jnp.asarray(-jnp.inf), slope=zero, by_product=by_product),
        move=zero,
        memory=Memory(ring, ring, jnp.zeros(_MEMORY), stretch=jnp.asarray(_FIRST_STRETCH), stored=jnp.asarray(0)),
        recent=jnp.full(_WINDOW, -jnp.inf),
        evaluations=jnp.asarray(0),
    )


def step(problem: Problem, state: State) -> State:
    """Evaluate one point, learn from it whether or not it is better, and choose the next."""
    old = state.best
    point = jnp.clip(old.point + state.move, problem.lower, problem.upper)
    (value, by_product), slope = problem.evaluate(point)
    move, is_better = point - old.point, value > old.value
    best = jax.tree.map(lambda new, kept: jnp.where(is_better, new, kept), Trial(point, value, slope, by_product), old)

    # A variable that the slope presses against its bound takes no part in the next move.
    is_free = ((best.point > problem.lower) | (best.slope > 0)) & ((best.point < problem.upper) | (best.slope < 0))
    memory = _remember(state.memory, move, jnp.where(is_free, old.slope - slope, 0), is_better)
    uphill = jnp.where(is_free, best.slope, 0)

    onward = jnp.where(is_free, _newton_move(memory, uphill), 0)
    overreach = jnp.abs(onward) / jnp.maximum(problem.reach, jnp.abs(best.point))
    onward /= jnp.maximum(overreach.max(), 1)
    retry = _retry(move, promised=move @ old.slope, lost=old.value - value, fallback=memory.stretch * uphill)
    return State(
        best=best,
        move=jnp.where(is_better, onward, retry),
        memory=memory,
        recent=jnp.append(state.recent[1:], best.value),
        evaluations=state.evaluations + 1,
    )


def terminate(problem: Problem, state: State) -> Bool[Array, ""]:
    """Whether the evaluations are spent, or the latest gained too little. At first the gain is NaN, which is not."""
    gain = state.best.value - state.recent[0]
    return (state.evaluations >= problem.most_evaluations) | (gain < problem.tolerance)


def maximise(problem: Problem, state: State) -> State:
    """Step until it is time to terminate."""
    return jax.lax.while_loop(lambda now: ~terminate(problem, now), lambda now: step(problem, now), state)


def _remember(memory: Memory, move: Vector, bend: Vector, is_better: Bool[Array, ""]) -> Memory:
    """Write over the oldest row. A pair that shows no curvature gets no weight, and the next one takes its row."""
    curvature = move @ bend
    is_useful = curvature > _LEAST_COSINE * jnp.sqrt((move @ move) * (bend @ bend))
    measured = jnp.minimum(curvature / (bend @ bend), _MOST_GROWTH * memory.stretch)
    guessed = memory.stretch * jnp.where(is_better, _BLIND_FACTOR, 1 / _BLIND_FACTOR)
    row = memory.stored % _MEMORY
    return Memory(
        moves=memory.moves.at[row].set(move),
        bends=memory.bends.at[row].set(bend),
        weights=memory.weights.at[row].set(jnp.where(is_useful, 1 / curvature, 0)),
        stretch=jnp.where(is_useful, measured, guessed),
        stored=memory.stored + is_useful,
    )


def _newton_move(memory: Memory, slope: Vector) -> Vector:
    """The slope times the inverse curvature that the memory implies: the two-loop recursion."""
    newest_first = (memory.stored - 1 - jnp.arange(_MEMORY)) % _MEMORY

    def unwind(vector: Vector, row: Int[Array, ""]) -> tuple[Vector, Scalar]:
        share = memory.weights[row] * (memory.moves[row] @ vector)
        return vector - share * memory.bends[row], share

    def rewind(vector: Vector, pair: tuple[Int[Array, ""], Scalar]) -> tuple[Vector, None]:
        row, share = pair
        return vector + (share - memory.weights[row] * (memory.bends[row] @ vector)) * memory.moves[row], None

    vector, shares = jax.lax.scan(unwind, slope, newest_first)
    return jax.lax.scan(rewind, memory.stretch * vector, (newest_first, shares), reverse=True)[0]


def _retry(move: Vector, promised: Scalar, lost: Scalar, fallback: Vector) -> Vector:
    """After a failed move: to the top of the parabola along it, or `fallback` if the bounds had turned it downhill."""
    share = jnp.nan_to_num(promised / (2 * (promised + lost)))
    return jnp.where(promised > 0, jnp.clip(share, _LEAST_RETRY, _MOST_RETRY) * move, fallback)
