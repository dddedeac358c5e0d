"""The compiled kernel that solves many independent hours, a cache-sized tile at a time."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxuc.alhn.hourly.loop import StepRule, run
from jaxuc.alhn.hourly.neurons import Network, total
from jaxuc.alhn.steps.configured import configured_steps
from jaxuc.dispatching.hourly.marginal import balanced, marginal_price
from jaxuc.model.config import DispatchConfig
from jaxuc.runtime.compiling import COMPILER_OPTIONS
from jaxuc.runtime.kernels import KeptJit

_AT_LIMIT_MW = 1e-6  # a demand this near to the most, or the least, that the neurons give leaves them no choice
# One more Newton step is cheap. So its tolerance is cut to this share of the capacity, which keeps a small system's
# cost right to seven figures, but never by more than this factor.
_NEWTON_SHARE, _NEWTON_MOST_CUT = 1e-7, 100


class Neurons(NamedTuple):
    """What all scenarios share. A neuron that is on gives P from `low` to `low + span` MW, at a cost of bP + cP²."""

    low: Float[np.ndarray, " neuron"]
    span: Float[np.ndarray, " neuron"]
    b: Float[np.ndarray, "*hour neuron"]
    c: Float[np.ndarray, "*hour neuron"]


class Tiles(NamedTuple):
    """Hours to solve. `span` is None where each neuron that is on has its full span, and `costs` if all share them."""

    demand: Float[ArrayLike, "tile lane hour"]
    on: Bool[ArrayLike, "tile lane hour neuron"]
    span: Float[ArrayLike, "tile lane hour neuron"] | None
    costs: tuple[Float[ArrayLike, "tile lane hour neuron"], ...] | None = None  # b and c


class Solved(NamedTuple):
    """What `run` gave for each lane of each tile."""

    power: Float[Array, "tile lane hour neuron"]
    price: Float[Array, "tile lane hour"]
    iterations: Int[Array, "tile lane"]
    converged: Bool[Array, "tile lane"]


def _servable(network: Network, pin: bool) -> Network:
    """Cut the demand to what the neurons can give. `pin` fixes them where that leaves no choice.

    Constant steps need it, as they approach a limit ever more slowly.
    """
    least = total(network.low)
    most = least + total(network.span)
    network = network._replace(demand=jnp.clip(network.demand, least, most))
    if not pin:
        return network
    full, empty = (network.demand >= most - _AT_LIMIT_MW)[:, None], (network.demand <= least + _AT_LIMIT_MW)[:, None]
    return network._replace(low=network.low + full * network.span, span=jnp.where(full | empty, 0, network.span))


@partial(KeptJit, name="hourly dispatch", static_argnames="config", compiler_options=COMPILER_OPTIONS)
def solve_tiles(neurons: Neurons, tiles: Tiles, count: Int[ArrayLike, ""], config: DispatchConfig) -> Solved:
    """Solve the first `count` tiles, with `vmap` across each tile's lanes.

    `vmap` runs every lane until the slowest ends, and a large batch leaves the cache, so tiles
    take turns. `count` is traced, so one compilation serves any number of scenarios.
    """
    low, span, b, c = map(jnp.asarray, neurons)
    fleet = Network(jnp.zeros(1), low[None], span[None], b, c, slope=config.sigma, penalty=config.beta)
    shared_rule, tolerance = configured_steps(fleet, config), jnp.asarray(config.tolerance)
    if config.rule == "newton":
        tolerance = jnp.clip(_NEWTON_SHARE * (low + span).sum(), tolerance / _NEWTON_MOST_CUT, tolerance)

    depth, lanes, hours, width = jnp.shape(tiles.on)

    def solve(network: Network, rule: StepRule) -> Solved:
        servable = _servable(network, pin=config.rule != "newton")
        result = run(servable, rule, tolerance, int(config.max_iterations))
        power = jnp.nan_to_num(result.power)
        if config.rule == "newton":
            power = jnp.where(result.converged, balanced(servable, power, 2 * tolerance), power)
        price = jnp.where(result.converged, marginal_price(network, power, 2 * tolerance), jnp.nan_to_num(result.price))
        return Solved(power, price, result.iterations, result.converged)

    def solve_hour(demand: Array, low: Array, span: Array, b: Array, c: Array) -> Solved:
        network = fleet._replace(demand=demand[None], low=low[None], span=span[None], b=b, c=c)
        return solve(network, configured_steps(network, config))

    def solve_lane(lane: Tiles) -> Solved:
        spans = jnp.where(lane.on, fleet.span, 0.0) if lane.span is None else jnp.asarray(lane.span)
        demand, lows = jnp.asarray(lane.demand), jnp.where(lane.on, fleet.low, 0.0)
        if lane.costs is None:
            return solve(fleet._replace(demand=demand, low=lows, span=spans), shared_rule)
        each = jax.vmap(solve_hour)(demand, lows, spans, *map(jnp.asarray, lane.costs))
        return Solved(each.power[:, 0], each.price[:, 0], each.iterations.max(), each.converged.all())

    def solve_tile(index: Int[Array, ""], solved: Solved) -> Solved:
        if lanes == 1:  # `vmap` would copy the state in every iteration, to hold back lanes that are done
            part = jax.tree.map(lambda x: x[None], solve_lane(jax.tree.map(lambda x: x[index, 0], tiles)))
        else:
            part = jax.vmap(solve_lane)(jax.tree.map(lambda x: x[index], tiles))
        return jax.tree.map(lambda whole, new: whole.at[index].set(new), solved, part)

    blank = Solved(
        power=jnp.zeros((depth, lanes, hours, width)),
        price=jnp.zeros((depth, lanes, hours)),
        iterations=jnp.zeros((depth, lanes), int),
        converged=jnp.zeros((depth, lanes), bool),
    )
    return jax.lax.fori_loop(0, count, solve_tile, blank)
