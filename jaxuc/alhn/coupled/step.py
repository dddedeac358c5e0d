"""One primal-dual step with Mehrotra's corrector: `linearise`, find the `direction`, and `move`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxuc.alhn.coupled import newton
from jaxuc.alhn.coupled.barrier import Bounds, Point
from jaxuc.alhn.coupled.network import CoupledNetwork, Limits, Neurons, RowValues, constraints, earnings
from jaxuc.alhn.hourly.neurons import Scalar, total

USABLE_ERROR = 30
"""The `error` is 1 at the goal. If rounding stops the loop first, one up to this still counts as converged."""

_GAP_PER_WEIGHT = 1e-10  # the goal for the gap, as a share of the cost: rounding grows with the number of bounds
_GAP_RANGE = 1e-8, 1e-6  # so the cost is right to between six and eight figures
_AIM = 0.3  # of the goal: the least gap to aim for, so that a step that falls a little short still ends the loop
_GAP_PER_VIOLATION = 100  # typical prices per MW. A gap that closes before the constraints are met makes S singular.
_CENTRING_POWER = 3  # Mehrotra's: μ falls by the cube of the share of the gap that the predictor would leave

_TO_BOUNDARY = 0.995  # a safe step goes at most this share of the way to a bound
_BOLDNESS = 4  # a bold step is so many times the safe one, whose length is set by a few bounds among thousands
_LEAST_BOLD_STEP = 0.3  # so that one bound cannot stall it
_TINY = 1e-36  # near the least float32, and keeps an idle bound from giving 0/0


class Linearised(NamedTuple):
    """What a step needs to know about its point."""

    unmet: RowValues  # required − A·v
    overshoot: Limits  # G·v + slack − limit
    violation: Float[Array, ""]  # the largest of those two, in MW
    marginal: Neurons  # the slope of the cost
    inverse_slack: Bounds  # zero where idle
    gain: Neurons  # the MW that a neuron moves for each unit of force
    factors: newton.Factors
    gap: Float[Array, ""]  # Σ slack·toll
    total_weight: Float[Array, ""]  # so μ = gap / total_weight
    goal: Float[Array, ""]  # the gap to stop at


class Direction(NamedTuple):
    """A change of point, and the share of it that keeps every slack, and every toll, positive."""

    change: Point
    primal_length: Float[Array, ""]
    dual_length: Float[Array, ""]


def _sum(values: Array) -> Float[Array, ""]:
    return total(values).sum()


def _sum_over_bounds(values: Bounds) -> Float[Array, ""]:
    return _sum(values.lower + values.upper) + _sum(values.limit)


def linearise(network: CoupledNetwork, weight: Bounds, point: Point, typical_price: Scalar) -> Linearised:
    """The residuals at this point, and its factorised Newton system."""
    slack, toll, moves = point.slack, point.toll, network.span > 0
    outputs = jnp.where(moves, point.outputs, 0)
    supplied, used = constraints(network, outputs)
    unmet = network.required - supplied
    overshoot = jnp.where(network.binding, used + slack.limit - network.limit, 0)
    marginal = network.cost + 2 * network.curvature[None] * outputs

    inverse_slack = jax.tree.map(lambda share, distance: jnp.where(share > 0, 1 / distance, 0), weight, slack)
    stiffness = jax.tree.map(jnp.multiply, toll, inverse_slack)
    gain = jnp.where(moves, 1 / (2 * network.curvature[None] + stiffness.lower + stiffness.upper), 0)

    total_weight = _sum_over_bounds(weight)
    cost_scale = _sum(jnp.abs(marginal) * outputs) + typical_price  # not zero, even if all output is free
    return Linearised(
        unmet=unmet,
        overshoot=overshoot,
        violation=jnp.maximum(jnp.abs(unmet).max(), jnp.abs(overshoot).max(initial=0)),
        marginal=marginal,
        inverse_slack=inverse_slack,
        gain=gain,
        factors=newton.factorise(network, gain, stiffness.limit),
        gap=_sum_over_bounds(jax.tree.map(jnp.multiply, slack, toll)),
        total_weight=total_weight,
        goal=jnp.clip(total_weight * _GAP_PER_WEIGHT, *_GAP_RANGE) * cost_scale,
    )


def error(network: CoupledNetwork, point: Point, here: Linearised, tolerance: Scalar) -> Float[Array, ""]:
    """What could still be saved, in goals. Above `USABLE_ERROR` if a constraint is missed by over `tolerance` MW."""
    slack, toll = point.slack, point.toll
    pull = earnings(network, point.price, toll.limit) - here.marginal + toll.lower - toll.upper
    pull = jnp.where(network.span > 0, pull, 0)
    # A neuron that is not at rest can save its pull over the way to its bound, or over its Newton step if shorter.
    to_bound = jnp.where(pull > 0, slack.upper, slack.lower)
    unrest = _sum(jnp.minimum(jnp.abs(pull) * to_bound, pull**2 * here.gain))
    infeasibility = jnp.where(here.violation <= tolerance, 0, USABLE_ERROR * here.violation / tolerance)
    return (here.gap + unrest) / here.goal + infeasibility


def direction(
    network: CoupledNetwork, weight: Bounds, point: Point, here: Linearised, typical_price: Scalar
) -> Direction:
    """Predict with μ = 0. Then correct, with the μ and the second-order term that the prediction suggests."""
    floor = _AIM * here.goal + _GAP_PER_VIOLATION * typical_price * here.violation
    least_gap = jnp.minimum(here.gap / 2, floor)  # whatever the floor, aim to halve the gap

    def refine(_: Array, carried: tuple[Direction, Array]) -> tuple[Direction, Array]:
        last, mu = carried
        trust = jnp.sqrt(last.primal_length * last.dual_length)  # a predictor cut short makes a poor second-order term

        def aimed_toll(share: Array, slack_change: Array, toll_change: Array, inverse_slack: Array) -> Array:
            return (mu * share - trust * slack_change * toll_change) * inverse_slack

        aim = jax.tree.map(aimed_toll, weight, last.change.slack, last.change.toll, here.inverse_slack)
        found = _newton_direction(network, point, here, aim)
        left = 1 - (found.primal_length + found.dual_length) / 2  # the gap falls about in step with the length
        return found, jnp.maximum(left**_CENTRING_POWER * here.gap, least_gap) / here.total_weight

    # The predictor is the corrector of no change, so a loop of two turns compiles the solve only once.
    zero = jnp.zeros(())
    no_change = Direction(jax.tree.map(jnp.zeros_like, point), zero, zero)
    corrected, _ = jax.lax.fori_loop(0, 2, refine, (no_change, zero))
    return corrected


def _newton_direction(network: CoupledNetwork, point: Point, here: Linearised, aim: Bounds) -> Direction:
    """The change that meets the constraints and brings each slack·toll to slack·aim, to first order."""
    limit_tolls = aim.limit + point.toll.limit * here.inverse_slack.limit * here.overshoot
    force = earnings(network, point.price, limit_tolls) - here.marginal + aim.lower - aim.upper
    change = newton.solve(network, here.factors, force, here.unmet)
    rise = jnp.where(network.span > 0, change.outputs, 0)
    slack = Bounds(lower=rise, upper=-rise, limit=jnp.where(network.binding, -here.overshoot - change.limit_sums, 0))

    def toll_change(aimed: Array, toll: Array, slack_change: Array, inverse_slack: Array) -> Array:
        return aimed - toll * (1 + slack_change * inverse_slack)

    toll = jax.tree.map(toll_change, aim, point.toll, slack, here.inverse_slack)
    return Direction(Point(slack, toll, change.price), _safe_length(point.slack, slack), _safe_length(point.toll, toll))


def _safe_length(values: Bounds, changes: Bounds) -> Float[Array, ""]:
    """The longest step, up to one, that keeps every value positive. Single precision is ample, and faster."""

    def share_lost(value: Array, change: Array) -> Array:
        return -change.astype(jnp.float32) / (value.astype(jnp.float32) + _TINY)

    lost = jax.tree.map(share_lost, values, changes)
    worst = jnp.maximum(jnp.maximum(lost.lower, lost.upper).max(), lost.limit.max(initial=0))
    return _TO_BOUNDARY / jnp.maximum(worst.astype(values.lower.dtype), _TO_BOUNDARY)


def move(point: Point, towards: Direction, bold: Bool[Array, ""]) -> Point:
    """Step by the safe lengths, or if `bold` go further and hold back only the few that would cross a bound."""
    safe = jnp.stack([towards.primal_length, towards.dual_length])
    primal, dual = jnp.where(bold, jnp.clip(_BOLDNESS * safe, _LEAST_BOLD_STEP, 1), safe)
    # The share of its value that each slack and toll keeps: more, the less the direction can be trusted.
    slack_kept, toll_kept = jnp.maximum(bold * (1 - safe) / _BOLDNESS, 1 - _TO_BOUNDARY)

    slack, change = point.slack, towards.change
    # One change for both of a neuron's slacks, so that they still sum to its span.
    rise = jnp.clip(primal * change.outputs, (slack_kept - 1) * slack.lower, (1 - slack_kept) * slack.upper)
    spare = jnp.maximum(slack.limit + primal * change.slack.limit, slack_kept * slack.limit)
    return Point(
        slack=Bounds(lower=slack.lower + rise, upper=slack.upper - rise, limit=spare),
        toll=jax.tree.map(lambda toll, by: jnp.maximum(toll + dual * by, toll_kept * toll), point.toll, change.toll),
        price=point.price + dual * change.price,
    )
