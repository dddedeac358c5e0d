"""The state-dependent step rule behind the `fast` preset."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PyTree

from jaxuc.alhn.coupled.hopfield import chords
from jaxuc.alhn.either import AnyNetwork, neurons_of
from jaxuc.alhn.hourly.flow import Flow
from jaxuc.alhn.hourly.neurons import Network, State, gain, total
from jaxuc.alhn.steps.supply import SupplyTable, read_price, tabulate

_EAGER_STEPS = 12  # after these, the price waits for the neurons and bisects on every third step
_BEND = 6.0  # the most by which σU at rest can lie past its asymptote


class _Bracket(NamedTuple):
    below: Float[Array, " hour"]
    above: Float[Array, " hour"]
    reach: Float[Array, " hour"]
    steps: Int[Array, ""]


class NewtonSteps(NamedTuple):
    """Eqs. (17)-(18) with steps read from the state. It has nothing to tune.

    Each neuron takes α = 1/(1 + 2c·g′), a Newton step on (15), with Halley's correction for the
    sigmoid's bend. Each price takes α_λ = 1/Σ α·g′, a Newton step on (16), kept inside a bracket.
    Step sizes are found in float32 and residuals in float64, so the fixed point is exact.
    The first price is read off the supply curve, in place of (22); networks of one fleet can
    share a `table` of it. Across hours it takes the steps of `coupled.hopfield.chords`.
    """

    table: SupplyTable | None = None

    def init(self, network: AnyNetwork) -> tuple[State, PyTree]:
        """Start near the fixed point."""
        if not isinstance(network := neurons_of(network), Network):
            return chords.init(network)
        table = tabulate(network) if self.table is None else self.table
        price = read_price(network, table)
        below, above, reach = (jnp.full_like(price, x) for x in (table.grid[0], table.grid[-1], 5 / network.slope))
        return State(_near_rest(network, price), price), _Bracket(below, above, reach, jnp.asarray(0))

    def update(self, network: AnyNetwork, state: State, flow: Flow, memory: PyTree) -> tuple[State, PyTree]:
        """Move prices and neurons together."""
        if not isinstance(network := neurons_of(network), Network):
            return chords.update(network, state, flow, memory)
        level, slope = _single(flow.activation), _single(network.slope)
        steepness = gain(_single(network.span), slope, level)
        stiffness = 2 * _single(network.c)[None] * steepness
        response = steepness / (1 + stiffness)
        needed = flow.imbalance - total(response * _single(flow.residual))
        price, memory = _next_price(state.price, flow, needed / (total(response) + 1e-30), memory)
        pull = flow.residual + (price - state.price)[:, None]
        alpha = _halley(_single(pull) * slope, stiffness, level)
        return State(_confine(network, state.inputs + alpha * pull, price), price), memory


def _single(values: ArrayLike) -> Array:
    return jnp.asarray(values, jnp.float32)


def _halley(
    pull: Float[Array, "hour unit"], stiffness: Float[Array, "hour unit"], level: Float[Array, "hour unit"]
) -> Float[Array, "hour unit"]:
    """α for a residual of `pull`/σ, within a factor of two of Newton's."""
    newton = 1 + stiffness
    return newton / jnp.clip(newton**2 - pull * stiffness * level, newton**2 / 2, 2 * newton**2)


def _next_price(
    price: Float[Array, " hour"], flow: Flow, newton: Float[Array, " hour"], bracket: _Bracket
) -> tuple[Float[Array, " hour"], _Bracket]:
    # Each output is at rest for some price within `unrest` of this one, which keeps the bracket true.
    below = jnp.where(flow.imbalance > 0, jnp.maximum(bracket.below, price - flow.unrest), bracket.below)
    above = jnp.where(flow.imbalance < 0, jnp.minimum(bracket.above, price + flow.unrest), bracket.above)
    move = jnp.clip(newton, -bracket.reach, bracket.reach)
    careful = bracket.steps >= _EAGER_STEPS
    trusted = (price + move >= below) & (price + move <= above) & ~(careful & (bracket.steps % 3 == 0))
    move = jnp.where(trusted, move, (below + above) / 2 - price)
    wait = careful & (flow.unrest > 0.1 * jnp.abs(move))
    reach = jnp.where(jnp.abs(newton) > bracket.reach, jnp.minimum(3 * bracket.reach, above - below), bracket.reach)
    return jnp.where(wait, price, price + move), _Bracket(below, above, reach, bracket.steps + 1)


def _centred(
    network: Network, price: Float[Array, " hour"]
) -> tuple[Float[Array, "hour unit"], Float[Array, "hour unit"]]:
    """q and h such that a neuron rests where U + h·tanh σU = q."""
    half = network.c[None] * network.span
    return price[:, None] - network.b[None] - 2 * network.c[None] * network.low - half, half


def _confine(
    network: Network, inputs: Float[Array, "hour unit"], price: Float[Array, " hour"]
) -> Float[Array, "hour unit"]:
    """Keep inputs on the side of zero where they rest, and near their asymptote, so that Newton cannot cycle."""
    q, h = _centred(network, price)
    side, least = jnp.where(q < 0, -1.0, 1.0), jnp.maximum(jnp.abs(q) - h, 0)
    return side * jnp.clip(side * inputs, least, least + _BEND / network.slope)


def _near_rest(network: Network, price: Float[Array, " hour"]) -> Float[Array, "hour unit"]:
    """Inputs for these prices: the nearer asymptote, then two of Halley's steps."""
    q, h = (_single(network.slope * x) for x in _centred(network, price))
    size = jnp.abs(q)
    scaled = jnp.maximum(size / (1 + h), size - h)
    for _ in range(2):
        level = jnp.tanh(scaled)
        pull = size - scaled - h * level
        scaled += pull * _halley(pull, h * (1 - level * level), level)
    return jnp.copysign(scaled, q).astype(price.dtype) / network.slope
