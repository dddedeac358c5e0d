"""The loop for the network across hours: a primal-dual interior-point method, with Mehrotra's corrector.

A logarithmic barrier stands in for the Hopfield term. It too makes each output a sigmoid of the
neuron's net earnings, and its weight, which plays the part of 1/σ, is annealed to zero.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.alhn.coupled.network import CoupledNetwork, Neurons, Rows, constraints, earnings, newton_solver
from jaxuc.alhn.hourly.neurons import Scalar
from jaxuc.alhn.precision import require_float64

_GAP = 1e-8, 1e-6  # the duality gap to stop at, as a share of the cost: wider in a larger network
_GAP_PER_BOUND = 1e-10
_USABLE = 30  # if rounding stops the loop first, a gap this much wider still counts as converged
_TO_BOUNDARY = 0.995
_BOLD_ITERATIONS = 45

# One array each for the neurons' lower bounds, their upper bounds and the limits.
Bounds = tuple[Array, ...]


class CoupledResult(NamedTuple):
    """Where the loop stopped. `price` has the multipliers on balance and on reserve.

    `sway` is about how far each would move for a MW's change in the rows. It is large where the price is not unique.
    """

    outputs: Neurons
    price: Rows
    sway: Rows
    iterations: Int[Array, ""]
    converged: Bool[Array, ""]


class _Point(NamedTuple):
    """The distance to each bound, the multiplier on it, and the prices."""

    slack: Bounds
    toll: Bounds
    price: Rows


class _Carry(NamedTuple):
    point: _Point
    best: CoupledResult
    least_error: Float[Array, ""]
    error: Float[Array, ""]
    iterations: Int[Array, ""]


def _total(values: Array) -> Float[Array, ""]:
    return (values @ jnp.ones(values.shape[-1])).sum()


def _weights(network: CoupledNetwork, size: Scalar) -> Bounds:
    """Each barrier's weight: zero if idle, and growing with the MW at stake, so all saturate at about one time."""
    neurons, limits = (jnp.sqrt(jnp.clip(mw / size, 0.01, 10)) for mw in (network.span, network.limit[:1]))
    neurons = jnp.where(network.span > 0, neurons, 0)
    return neurons, neurons, jnp.where(network.binding, limits, 0)


def _start(network: CoupledNetwork, weights: Bounds, size: Scalar, price: Scalar) -> _Point:
    """Every neuron at rest under a heavy barrier, at energy prices that balance each hour."""
    free, barrier = network.span > 0, 5 * price * size
    span, weight = jnp.where(free, network.span, 1.0), jnp.where(free, weights[0], 1.0)
    scarce, no_tolls = jnp.full_like(network.required, price), jnp.zeros_like(network.limit)
    cost = network.cost + network.curvature[None] * span - earnings(network, scarce, no_tolls)
    supplies = earnings(network, jnp.zeros_like(scarce).at[:, 0].set(1), no_tolls)

    def rest(level: Float[Array, " hour"]) -> tuple[Neurons, Neurons]:
        pull = (price * jnp.sinh(level)[:, None] * supplies - cost) * span / (2 * barrier * weight)
        near = span / (1 + jnp.abs(pull) + jnp.sqrt(1 + pull**2))
        return jnp.where(pull < 0, near, span - near), jnp.where(pull < 0, span - near, near)

    def bisect(halvings: Int[Array, ""], level: Float[Array, " hour"]) -> Float[Array, " hour"]:
        short = jnp.where(free, supplies * rest(level)[0], 0) @ jnp.ones(span.shape[1]) < network.required[:, 0]
        return level + jnp.where(short, 2.0, -2.0) * 0.5**halvings

    level = jax.lax.fori_loop(0, 6, bisect, jnp.zeros(len(span)))
    above, below = rest(level)
    used = constraints(network, jnp.where(free, above, 0))[1]
    slack = (above, below, jnp.maximum(network.limit - used, jnp.maximum(network.limit, size) / 2))
    toll = tuple(share / distance * barrier for share, distance in zip(weights, slack))
    return _Point(slack, toll, scarce.at[:, 0].add(price * jnp.sinh(level)))


def _step_length(values: Bounds, changes: Bounds) -> Float[Array, ""]:
    """The longest step, up to one, that keeps every value positive. Single precision is ample, and faster."""
    shrink = [
        -change.astype(jnp.float32) / (value.astype(jnp.float32) + 1e-36) for value, change in zip(values, changes)
    ]
    worst = jnp.maximum(jnp.maximum(shrink[0], shrink[1]).max(), shrink[2].max(initial=0))
    return _TO_BOUNDARY / jnp.maximum(worst.astype(values[0].dtype), _TO_BOUNDARY)


def _move(point: _Point, direction: _Point, lengths: Float[Array, " 2"], bold: Bool[Array, ""]) -> _Point:
    """Step by the safe `lengths`, or if `bold` go further and hold back only the few that would cross a bound."""
    primal, dual = jnp.where(bold, jnp.clip(4 * lengths, 0.3, 1), lengths)
    kept_slack, kept_toll = jnp.maximum(bold * (1 - lengths) / 4, 1 - _TO_BOUNDARY)
    above, below, spare = point.slack
    change = jnp.clip(primal * direction.slack[0], (kept_slack - 1) * above, (1 - kept_slack) * below)
    slack = above + change, below - change, jnp.maximum(spare + primal * direction.slack[2], kept_slack * spare)
    toll = tuple(jnp.maximum(toll + dual * shift, kept_toll * toll) for toll, shift in zip(point.toll, direction.toll))
    return _Point(slack, toll, point.price + dual * direction.price)


def _advance(
    network: CoupledNetwork, weights: Bounds, point: _Point, bold: Bool[Array, ""], tolerance: Scalar, floor: Scalar
) -> tuple[_Point, Rows, Float[Array, ""]]:
    """One predictor-corrector step, and the sway and error before it: 1 at the goal, over `_USABLE` if infeasible."""
    (slack, toll, price), free = point, network.span > 0
    outputs = jnp.where(free, slack[0], 0)
    rows, used = constraints(network, outputs)
    unmet, overshoot = network.required - rows, jnp.where(network.binding, used + slack[2] - network.limit, 0)
    marginal = network.cost + 2 * network.curvature[None] * outputs
    inverse = tuple(jnp.where(weight > 0, 1 / distance, 0) for weight, distance in zip(weights, slack))
    gain = jnp.where(free, 1 / (2 * network.curvature[None] + toll[0] * inverse[0] + toll[1] * inverse[1]), 0)
    solve, sway = newton_solver(network, gain, toll[2] * inverse[2])

    def products(first: Bounds, second: Bounds) -> Float[Array, ""]:
        return _total(first[0] * second[0] + first[1] * second[1]) + _total(first[2] * second[2])

    gap, count = products(slack, toll), 2 * _total(weights[0]) + _total(weights[2])
    goal = jnp.clip(count * _GAP_PER_BOUND, *_GAP) * (_total(jnp.abs(marginal) * outputs) + floor)
    infeasible = jnp.maximum(jnp.abs(unmet).max(), jnp.abs(overshoot).max(initial=0))
    # A gap that closes before the constraints are met leaves the Newton system singular.
    least_gap = jnp.minimum(gap / 2, 0.3 * goal + 100 * floor * infeasible)

    def refine(_: Array, carry: tuple[_Point, Array, Array]) -> tuple[_Point, Array, Array]:
        last, target, lengths = carry
        trust = jnp.sqrt(lengths.prod())  # a predictor that was cut short makes a poor second-order term
        aim = [(target * w - trust * a * b) * scale for w, a, b, scale in zip(weights, last.slack, last.toll, inverse)]
        tolls = aim[2] + toll[2] * inverse[2] * overshoot
        change, price_change, use = solve(earnings(network, price, tolls) - marginal + aim[0] - aim[1], unmet)
        change = jnp.where(free, change, 0)
        moves = (change, -change, jnp.where(network.binding, -overshoot - use, 0))
        shifts = tuple(goal - y * (1 + move * scale) for goal, y, move, scale in zip(aim, toll, moves, inverse))
        lengths = jnp.stack([_step_length(slack, moves), _step_length(toll, shifts)])
        # The gap after the predictor falls about in step with its length.
        target = jnp.maximum((1 - lengths.mean()) ** 3 * gap, least_gap) / count
        return _Point(moves, shifts, price_change), target, lengths

    still = jax.tree.map(jnp.zeros_like, point)
    direction, _, lengths = jax.lax.fori_loop(0, 2, refine, (still, jnp.zeros(()), jnp.zeros(2)))

    # What moving each neuron to the bound that its residual favours could still save.
    residual = jnp.where(free, earnings(network, price, toll[2]) - marginal + toll[0] - toll[1], 0)
    unrest = _total(jnp.minimum(jnp.abs(residual) * jnp.where(residual > 0, slack[1], slack[0]), residual**2 * gain))
    error = (gap + unrest) / goal
    return (
        _move(point, direction, lengths, bold),
        sway,
        error + jnp.where(infeasible <= tolerance, 0, _USABLE * infeasible / tolerance),
    )


def run_coupled(
    network: CoupledNetwork, typical_price: Scalar, tolerance: Scalar = 1e-4, max_iterations: Int[ArrayLike, ""] = 200
) -> CoupledResult:
    """Iterate until the constraints hold to `tolerance` MW and the duality gap is closed.

    Bold steps halve the iterations but carry no guarantee, so if they fail the loop starts again
    with safe ones. `typical_price` only sets the scale, so the result is the same in any currency.
    """
    require_float64(network)
    size = jnp.maximum(jnp.abs(network.required[:, 0]).sum() / (network.span > 0).sum(), 1e-3 * network.span.max())
    weights = _weights(network, size)
    start, infinity = _start(network, weights, size, typical_price), jnp.asarray(jnp.inf)

    def attempt(tried: tuple[Int[Array, ""], CoupledResult]) -> tuple[Int[Array, ""], CoupledResult]:
        bold, previous = tried[0] == 0, tried[1]
        most = jnp.where(bold, jnp.minimum(_BOLD_ITERATIONS, max_iterations), max_iterations)

        def unfinished(carry: _Carry) -> Bool[Array, ""]:
            lost = (carry.least_error < _USABLE) & (carry.error > carry.least_error)
            return (carry.error > 1) & ~lost & (carry.iterations < most)  # NaN ends the loop

        def advance(carry: _Carry) -> _Carry:
            point, sway, error = _advance(network, weights, carry.point, bold, tolerance, typical_price)
            found = CoupledResult(carry.point.slack[0], carry.point.price, sway, carry.iterations, error <= _USABLE)
            best = jax.tree.map(lambda new, old: jnp.where(error < carry.least_error, new, old), found, carry.best)
            return _Carry(point, best, jnp.fmin(error, carry.least_error), error, carry.iterations + 1)

        last = jax.lax.while_loop(unfinished, advance, _Carry(start, previous, infinity, infinity, previous.iterations))
        return tried[0] + 1, last.best._replace(iterations=last.iterations)

    nothing = CoupledResult(start.slack[0], start.price, start.price, jnp.asarray(0), jnp.asarray(False))
    _, best = jax.lax.while_loop(lambda tried: (tried[0] < 2) & ~tried[1].converged, attempt, (jnp.asarray(0), nothing))
    return best._replace(outputs=jnp.minimum(best.outputs, network.span))
