"""Maximising a concave function within bounds, by a projected limited-memory BFGS method with a preconditioner.

optax's L-BFGS has neither, and its line search would compile the function several times over.
Here each `step` is one evaluation, whether it tries a new direction or backs off, so the function is compiled once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.pricing.smoothing import Scalar

_MEMORY = 8  # steps whose curvature is remembered
_WINDOW = 6  # evaluations over which progress is judged
_LEAST_BEND = 1e-4  # a fall in slope below this share of the slope itself shows rounding error, not curvature
_LEAST_STRETCH, _FIRST_STRETCH, _MOST_STRETCH = 0.01, 1.7, 3.5
_LEARNING, _MOST_MISJUDGED = 0.17, 4  # the stretch follows this power of a move's ideal length, within this factor
_LEAST_RETRY, _MOST_RETRY = 0.05, 0.5  # the share of a failed move that is tried next

Vector = Float[Array, " variable"]


class Trial(NamedTuple):
    """What an evaluation gives. `newton_move` takes the variables that are free, and gives the preconditioner."""

    value: Scalar
    slope: Vector
    newton_move: Callable[[Bool[Array, " variable"]], Callable[[Vector], Vector]]
    by_products: tuple[Any, ...]


class Problem(NamedTuple):
    """A function, its bounds, and when to stop."""

    evaluate: Callable[[Vector], Trial]
    bounds: Callable[[Vector, Vector], tuple[Vector, Vector]]  # on a move from a point with a slope
    reach: float  # the most that a variable moves in one step, unless it only doubles
    tolerance: Scalar  # the least gain over a window of evaluations that is worth going on for
    most_evaluations: Int[ArrayLike, ""]


class Memory(NamedTuple):
    """A ring of the latest moves, and of the fall in slope along each. Float32 is enough to choose a direction.

    It is the compact form, in which the two-loop recursion is a few products with `unwind`.
    """

    moves: Float[Array, "memory variable"]
    bends: Float[Array, "memory variable"]
    curvatures: Float[Array, " memory"]  # move · bend
    unwind: Float[Array, "memory memory"]  # the inverse of the triangle of (a move) · (a bend that is no older)
    stored: Int[Array, ""]


class State(NamedTuple):
    """The best point so far, with what its evaluation gave. The next to try is `point + move`, within the bounds."""

    point: Vector
    value: Scalar
    slope: Vector
    by_products: tuple[Any, ...]
    move: Vector
    memory: Memory
    stretch: Scalar  # the factor on the preconditioner
    recent: Float[Array, " window"]  # the best value after each of the latest evaluations, oldest first
    evaluations: Int[Array, ""]


def init(point: Vector, by_products: tuple[Any, ...]) -> State:
    """A state whose first step evaluates `point` itself. `by_products` give only shapes."""
    zero, ring, lowest = jnp.zeros_like(point), jnp.zeros((_MEMORY, len(point)), jnp.float32), jnp.float64(-jnp.inf)
    memory = Memory(
        ring, ring, jnp.zeros(_MEMORY, point.dtype), jnp.zeros((_MEMORY, _MEMORY), point.dtype), stored=jnp.int32(0)
    )
    return State(
        point,
        lowest,
        zero,
        by_products,
        zero,
        memory,
        jnp.asarray(_FIRST_STRETCH, point.dtype),
        jnp.full(_WINDOW, lowest),
        jnp.int32(0),
    )


def may_move(point: Array, slope: Array, lower: ArrayLike, upper: ArrayLike) -> Bool[Array, "..."]:
    """A variable that the slope presses against its bound takes no part in the next move."""
    return ((point > lower) | (slope > 0)) & ((point < upper) | (slope < 0))


def step(problem: Problem, old: State) -> State:
    """Evaluate one point, learn from it whether or not it is better, and choose the next."""
    point = jnp.clip(old.point + old.move, *problem.bounds(old.point, old.slope))
    trial = problem.evaluate(point)
    move, is_better = point - old.point, trial.value >= old.value
    is_free = may_move(point, trial.slope, *problem.bounds(point, trial.slope))
    promised, left = move @ old.slope, move @ trial.slope
    memory = _remember(old.memory, move, jnp.where(is_free, old.slope - trial.slope, 0), promised)

    # Where the slope along the move would reach zero, as a multiple of the move.
    ideal = jnp.where(promised > 0, promised / jnp.maximum(promised - left, promised / _MOST_MISJUDGED), 1)
    stretch = jnp.clip(
        old.stretch * jnp.maximum(ideal, 1 / _MOST_MISJUDGED) ** _LEARNING, _LEAST_STRETCH, _MOST_STRETCH
    )
    precondition = trial.newton_move(is_free)
    onward = _quasi_newton_move(memory, jnp.where(is_free, trial.slope, 0), lambda slope: stretch * precondition(slope))
    reach = jnp.maximum(problem.reach, jnp.abs(point))
    onward = jnp.where(is_free, jnp.clip(onward, -reach, reach), 0)

    # After a loss, go to the top of the parabola along the move. If bounds turned it downhill, start afresh.
    share = jnp.nan_to_num(promised / (2 * (promised + (old.value - trial.value).astype(point.dtype))))
    retry = jnp.clip(share, _LEAST_RETRY, _MOST_RETRY) * old.move
    is_misled = ~is_better & (promised <= 0)
    memory = memory._replace(unwind=jnp.where(is_misled, 0, memory.unwind))
    new = point, trial.value, trial.slope, trial.by_products, onward
    kept = old.point, old.value, old.slope, old.by_products, jnp.where(is_misled, 0, retry)
    point, value, slope, by_products, move = jax.tree.map(lambda a, b: jnp.where(is_better, a, b), new, kept)
    recent = jnp.append(old.recent[1:], value)
    return State(point, value, slope, by_products, move, memory, stretch, recent, old.evaluations + 1)


def terminate(problem: Problem, state: State) -> Bool[Array, ""]:
    """Whether the evaluations are spent, or the latest gained too little. At first the gain is NaN, which is not."""
    gain = state.value - state.recent[0]
    return (state.evaluations >= problem.most_evaluations) | (gain < problem.tolerance)


def maximise(problem: Problem, state: State) -> State:
    """Step until it is time to terminate."""
    return jax.lax.while_loop(lambda now: ~terminate(problem, now), lambda now: step(problem, now), state)


def _remember(memory: Memory, move: Vector, bend: Vector, promised: Scalar) -> Memory:
    """Write over the oldest row. A pair that shows no curvature gets no weight, and the next one takes its row."""
    row = memory.stored % _MEMORY
    moves = jax.lax.dynamic_update_index_in_dim(memory.moves, move.astype(jnp.float32), row, 0)
    bends = jax.lax.dynamic_update_index_in_dim(memory.bends, bend.astype(jnp.float32), row, 0)
    overlaps, is_row = (moves @ bend.astype(jnp.float32)).astype(move.dtype), jnp.arange(_MEMORY) == row
    curvature = overlaps[row]
    is_useful = curvature > _LEAST_BEND * jnp.abs(promised)
    older = jnp.where(is_row[:, None] | is_row[None], 0, memory.unwind)
    column = jnp.where(is_useful, (is_row - older @ overlaps) / curvature, 0)
    unwind = jnp.where(is_row[None], column[:, None], older)
    return Memory(moves, bends, jnp.where(is_row, curvature, memory.curvatures), unwind, memory.stored + is_useful)


def _quasi_newton_move(memory: Memory, slope: Vector, precondition: Callable[[Vector], Vector]) -> Vector:
    """The slope times the inverse curvature that the memory implies, with `precondition` in all other directions."""

    def times(one: Array, other: Array) -> Array:
        return (one.astype(jnp.float32) @ other.astype(jnp.float32)).astype(slope.dtype)

    shares = memory.unwind @ times(memory.moves, slope)
    move = precondition(slope - times(shares, memory.bends))
    return move + times((memory.curvatures * shares - times(memory.bends, move)) @ memory.unwind, memory.moves)
