"""One primal-dual step with Mehrotra's corrector: `linearise`, find the `direction`, and `move`.

Money is counted in typical prices.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxuc.alhn.coupled import newton
from jaxuc.alhn.coupled.barrier import Bounds, Point
from jaxuc.alhn.coupled.fusion import stored
from jaxuc.alhn.coupled.network import CoupledNetwork, Equations, Limits, Neurons, constraints, earnings, split
from jaxuc.alhn.hourly.neurons import Scalar

USABLE_ERROR = 30
"""The `error` is 1 at the goal. If rounding stops the loop first, one up to this still counts as converged."""

_GAP_PER_WEIGHT = 1e-10  # the goal for the gap, as a share of the cost: rounding grows with the number of bounds
_GAP_RANGE = 1e-8, 1e-6  # so the cost is right to between six and eight figures
_DEAR = 10  # typical prices. A free neuron that costs more, such as shed load, does not count in the finer goal.
_FINEST = 1e-4  # of the goal: rounding leaves no hope of a smaller gap
_LEAST_SLACK = 1e-9  # MW. μ is slack·toll, so the highest price times this is about the least μ that rounding allows.
_AIM = 0.3  # of the goal: the least gap to aim for, so that a step that falls a little short still ends the loop
_GAP_PER_VIOLATION = 10  # typical prices per MW. A gap that closes before the constraints are met makes S singular.
_CENTRING_POWER = 3  # Mehrotra's: μ falls by the cube of the share of the gap that the predictor would leave

# MW that a limit yields within a step, for each typical price of change in its toll. The next step takes that back.
# Under a shortfall's price a limit is otherwise so stiff that the rounding of its MW swamps every ordinary price.
_YIELD = 1e-10

_TO_BOUNDARY = 0.995  # a safe step goes at most this share of the way to a bound
_BOLDNESS = 4  # a bold step is so many times the safe one, whose length is set by a few bounds among thousands
_LEAST_BOLD_STEP = 0.3  # so that one bound cannot stall it
_PRICE_ROOM = 1.5  # times the dearest cost, which no row's price passes at rest: that least step moves none by more
_TINY = 1e-36  # near the least float32, and keeps an idle bound from giving 0/0


class Linearised(NamedTuple):
    """What a step needs to know about its point."""

    unmet: Equations  # required − A·v
    overshoot: Limits  # G·v + slack − limit
    violation: Float[Array, ""]  # the largest of those two, in MW
    marginal: Neurons  # the slope of the cost
    inverse_slack: Bounds  # zero where idle
    gain: Neurons  # the MW that a neuron moves for each unit of force
    factors: newton.Factors
    gap: Float[Array, ""]  # Σ slack·toll
    total_weight: Float[Array, ""]  # so μ = gap / total_weight
    goal: Float[Array, ""]  # the gap at which the cost is right
    finer: Float[Array, ""]  # the share of that at which the prices are too. Below 1 only if dear MW swell the cost.
    attainable: Float[Array, ""]  # the least share of the goal that rounding allows at these prices


class Direction(NamedTuple):
    """A change of point, and the shares of it that keep every slack, and every toll, positive.

    The tolls' changes follow from the rest, by `_toll_change`.
    """

    rise: Neurons  # the change in output
    freed: Limits  # the change in the limits' slack
    price: Equations
    aim: Bounds
    primal_length: Float[Array, ""]
    dual_length: Float[Array, ""]

    @property
    def slack(self) -> Bounds:
        """The change in each slack."""
        return Bounds(lower=self.rise, upper=-self.rise, limit=self.freed)


def _sum(values: Array) -> Float[Array, ""]:
    return stored(values.astype(jnp.float32)).sum().astype(float)


def _least(values: Array) -> Float[Array, ""]:
    return stored(values.astype(jnp.float32)).min().astype(float)


def sum_over_bounds(values: Bounds) -> Float[Array, ""]:
    """The sum, to about six figures."""
    return _sum(values.lower + values.upper) + _sum(values.limit)


def linearise(network: CoupledNetwork, weight: Bounds, total_weight: Scalar, point: Point) -> Linearised:
    """The residuals at this point, and its factorised Newton system."""
    slack, toll, outputs = point.slack, point.toll, point.outputs
    supplied, used = constraints(network, outputs)
    unmet = network.required - supplied
    overshoot = jnp.where(network.binding, used + slack.limit - network.limit, 0)
    marginal = network.cost + 2 * network.curvature * outputs

    inverse = jax.tree.map(lambda share, distance: jnp.where(share > 0, 1 / distance, 0), weight, slack).lightened()
    stiffness = jax.tree.map(jnp.multiply, toll, inverse)
    gain = jnp.where(weight.lower > 0, 1 / (2 * network.curvature + stiffness.lower + stiffness.upper), 0)

    cost_scale = _sum(jnp.abs(marginal) * outputs) + 1  # not zero, even if all output is free
    dear = split(network, jnp.where(marginal > _DEAR, marginal * outputs, 0)).free
    goal = jnp.clip(total_weight * _GAP_PER_WEIGHT, *_GAP_RANGE) * cost_scale
    attainable = jnp.minimum(_LEAST_SLACK * jnp.abs(point.price).max() * total_weight / goal, 1)
    return Linearised(
        unmet=unmet,
        overshoot=overshoot,
        violation=jnp.maximum(jnp.abs(unmet).max(), -_least(-jnp.abs(overshoot))),
        marginal=marginal,
        inverse_slack=inverse,
        gain=gain,
        factors=newton.factorise(network, gain, stiffness.limit / (1 + _YIELD * stiffness.limit)),
        gap=sum_over_bounds(jax.tree.map(jnp.multiply, slack, toll)),
        total_weight=jnp.asarray(total_weight),
        goal=goal,
        finer=jnp.maximum(1 - _sum(dear) / cost_scale, jnp.maximum(attainable, _FINEST)),
        attainable=attainable,
    )


def error(network: CoupledNetwork, point: Point, here: Linearised, tolerance: Scalar) -> Float[Array, ""]:
    """What could still be saved, in goals. Above `USABLE_ERROR` if a constraint is missed by over `tolerance` MW."""

    def unrest() -> Float[Array, ""]:
        slack, toll = point.slack, point.toll
        pull = earnings(network, point.price, toll.limit) - here.marginal + toll.lower - toll.upper
        # A neuron that is not at rest can save its pull over the way to its bound, or over its Newton step if shorter.
        to_bound = jnp.where(pull > 0, slack.upper, slack.lower)
        return _sum(jnp.minimum(jnp.abs(pull) * to_bound, pull**2 * here.gain))

    infeasibility = jnp.where(here.violation <= tolerance, 0, USABLE_ERROR * here.violation / tolerance)
    least = here.gap / here.goal + infeasibility
    return least + jax.lax.cond(least <= USABLE_ERROR, unrest, lambda: jnp.zeros(())) / here.goal


def direction(
    network: CoupledNetwork, weight: Bounds, point: Point, here: Linearised, is_needed: Bool[Array, ""]
) -> Direction:
    """Predict with μ = 0. Then correct, with the μ and the second-order term that the prediction suggests."""
    floor = _AIM * here.goal * here.finer + _GAP_PER_VIOLATION * here.violation
    # Whatever the floor, aim to halve the gap, as far as it can go. There it waits for the constraints to be met.
    least_gap = jnp.maximum(jnp.minimum(here.gap / 2, floor), jnp.minimum(here.gap, _AIM * here.goal * here.attainable))

    def refine(_: Array, carried: tuple[Direction, Array]) -> tuple[Direction, Array]:
        last, mu = carried
        trust = jnp.sqrt(last.primal_length * last.dual_length)  # a predictor cut short makes a poor second-order term

        def aimed_toll(share: Array, toll: Array, slack_change: Array, inverse_slack: Array) -> Array:
            second_order = slack_change * _toll_change(0, toll, slack_change, inverse_slack)
            return (mu.astype(toll.dtype) * share - trust.astype(toll.dtype) * second_order) * inverse_slack

        aim = jax.tree.map(aimed_toll, weight, point.toll, last.slack, here.inverse_slack)
        found = _newton_direction(network, point, here, jax.tree.map(stored, aim))
        left = 1 - (found.primal_length + found.dual_length) / 2  # the gap falls about in step with the length
        return found, jnp.maximum(left**_CENTRING_POWER * here.gap, least_gap) / here.total_weight

    # The predictor is the corrector of no change, so a loop of two turns compiles the solve only once.
    zero, none = jnp.zeros(()), jax.tree.map(jnp.zeros_like, point.toll)
    no_change = Direction(none.lower, none.limit, jnp.zeros_like(point.price), none, zero, zero)
    corrected, _ = jax.lax.fori_loop(0, jnp.where(is_needed, 2, 0), refine, (no_change, zero))
    return corrected


def _toll_change(aim: Array | float, toll: Array, slack_change: Array, inverse_slack: Array) -> Array:
    """What brings slack·toll to slack·aim, to first order."""
    return aim - toll * (1 + slack_change * inverse_slack)


def _newton_direction(network: CoupledNetwork, point: Point, here: Linearised, aim: Bounds) -> Direction:
    """The change that meets the constraints and brings each slack·toll to slack·aim, to first order."""
    stiffness = point.toll.limit * here.inverse_slack.limit
    overshoot, firmness = here.overshoot - _YIELD * (aim.limit - point.toll.limit), 1 / (1 + _YIELD * stiffness)
    limit_tolls = aim.limit + firmness * stiffness * overshoot
    force = earnings(network, point.price, stored(limit_tolls)) - here.marginal + aim.lower - aim.upper
    change = newton.solve(network, here.factors, force, here.unmet)
    freed = stored(jnp.where(network.binding, -firmness * (overshoot + change.limit_sums), 0))
    slack = Bounds(lower=change.outputs, upper=-change.outputs, limit=freed)

    def toll_share(aimed: Array, toll: Array, slack_change: Array, inverse_slack: Array) -> Array:
        return _toll_change(aimed, toll, slack_change, inverse_slack) / (toll + _TINY)

    primal_length = _safe_length(jax.tree.map(jnp.multiply, slack, here.inverse_slack))
    dual_length = _safe_length(jax.tree.map(toll_share, aim, point.toll, slack, here.inverse_slack))
    return Direction(change.outputs, freed, change.price, aim, primal_length, dual_length)


def _safe_length(shares: Bounds) -> Float[Array, ""]:
    """The longest step, up to one, that keeps positive every value that changes by these shares of itself."""
    worst = jnp.minimum(_least(jnp.minimum(shares.lower, shares.upper)), _least(shares.limit))
    return _TO_BOUNDARY / jnp.maximum(-worst, _TO_BOUNDARY)


def move(point: Point, here: Linearised, towards: Direction, bold: Bool[Array, ""], dearest: Scalar) -> Point:
    """Step by the safe lengths, or if `bold` go further and hold back only the few that would cross a bound."""
    safe = jnp.stack([towards.primal_length, towards.dual_length])
    # Until prices have risen to a shortfall's, the direction is wild, and a long step along it must all be undone.
    tame = _PRICE_ROOM * dearest / (jnp.abs(towards.price).max() + _TINY)
    primal, dual = jnp.where(bold, jnp.clip(_BOLDNESS * safe, jnp.minimum(_LEAST_BOLD_STEP, tame), 1), safe)
    # The share of its value that each slack and toll keeps: more, the less the direction can be trusted.
    slack_kept, toll_kept = jnp.maximum(bold * (1 - safe) / _BOLDNESS, 1 - _TO_BOUNDARY)

    def moved_toll(aim: Array, toll: Array, slack_change: Array, inverse_slack: Array) -> Array:
        change = _toll_change(aim, toll, slack_change, inverse_slack)
        return jnp.maximum(toll + dual.astype(toll.dtype) * change, toll_kept.astype(toll.dtype) * toll)

    slack = point.slack
    # One change for both of a neuron's slacks, so that they still sum to its span.
    rise = jnp.clip(primal * towards.rise, (slack_kept - 1) * slack.lower, (1 - slack_kept) * slack.upper)
    spare = jnp.maximum(slack.limit + primal * towards.freed, slack_kept * slack.limit)
    return Point(
        slack=Bounds(lower=slack.lower + rise, upper=slack.upper - rise, limit=spare),
        toll=jax.tree.map(moved_toll, towards.aim, point.toll, towards.slack, here.inverse_slack),
        price=point.price + dual * towards.price,
    )
