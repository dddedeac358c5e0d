"""The network across hours: its data, its linear constraints and its Newton system."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_factor, cho_solve
from jaxtyping import Array, Bool, Float, Int

from jaxuc.alhn.coupled import chain
from jaxuc.alhn.coupled.chain import Hourly, earlier, later

Neurons = Float[Array, "hour neuron"]
Limits = Float[Array, "3 hour unit"]
Rows = Float[Array, "hour 2"]
_RIGID = 1e-30  # the give of a neuron that cannot move


class CoupledNetwork(NamedTuple):
    """Minimise Σ cost·v + curvature·v² over outputs 0 ≤ v ≤ span, with balance, reserve and ramps.

    Neurons come in three groups. The free ones enter the hour's balance and reserve rows with the
    weights `free_rows`. Then come the cost segments of ramped units: `owner` gives each one's unit,
    and `members` each unit's segments, padded with one past the last. Last is each ramped unit's
    reserve. With p a unit's segments summed and r its reserve, the rows must equal `required`, and
    where `binding`, `limit` bounds p + r, the rise in p (plus r if `deliverable`), and the fall in p.
    """

    span: Neurons
    cost: Neurons
    curvature: Float[Array, " neuron"]
    free_rows: Float[Array, "free 2"]
    owner: Int[Array, " segment"]
    members: Int[Array, "rank unit"]
    required: Rows
    limit: Limits
    binding: Bool[Array, "3 hour unit"]
    deliverable: Float[Array, ""]


def split(network: CoupledNetwork, values: Neurons) -> list[Array]:
    """The free neurons, the segments and the reserves."""
    free = len(network.free_rows)
    return jnp.split(values, [free, free + len(network.owner)], axis=1)


def by_unit(network: CoupledNetwork, segments: Float[Array, "hour segment"]) -> Hourly:
    """Sum segments by unit. Gathering whole rows is far faster on a CPU than a scatter."""
    rows = jnp.pad(segments.T, ((0, 1), (0, 0)))
    return sum((rows[rank] for rank in network.members[1:]), rows[network.members[0]]).T


def _rows(network: CoupledNetwork, free: Array, level: Hourly, reserve: Hourly) -> Rows:
    ones = jnp.ones(level.shape[1])
    return free @ network.free_rows + jnp.stack([level @ ones, reserve @ ones], 1)


def _limits(network: CoupledNetwork, level: Hourly, reserve: Hourly) -> Limits:
    rise = level - earlier(level)
    return jnp.stack([level + reserve, rise + network.deliverable * reserve, -rise])


def constraints(network: CoupledNetwork, outputs: Neurons) -> tuple[Rows, Limits]:
    """The left-hand sides of the rows and of the limits."""
    free, segments, reserve = split(network, outputs)
    level = by_unit(network, segments)
    return _rows(network, free, level, reserve), _limits(network, level, reserve)


def earnings(network: CoupledNetwork, price: Rows, tolls: Limits) -> Neurons:
    """What a MW from each neuron earns at these multipliers on the rows and the limits."""
    climb = tolls[1] - tolls[2]
    level = price[:, :1] - tolls[0] - climb + later(climb)
    reserve = price[:, 1:] - tolls[0] - network.deliverable * tolls[1]
    return jnp.concatenate([price @ network.free_rows.T, level[:, network.owner], reserve], 1)


def newton_solver(
    network: CoupledNetwork, gain: Neurons, weight: Limits
) -> tuple[Callable[[Neurons, Rows], tuple[Neurons, Rows, Limits]], Rows]:
    """Factorise the Newton system, in which neurons have this `gain` and limits this stiffness.

    Each unit's segments and reserve are eliminated hour by hour, then its ladder. What is left is
    the Schur complement on the 2T rows. The solver takes the force on each neuron and the rows'
    residual, and returns the change in outputs, in prices and in the limits' left-hand sides.
    Beside it comes each price's sway: how far it would move if every row changed by about one MW.
    """
    free_gain, segment_gain, reserve_gain = split(network, gain)
    level_gain = by_unit(network, segment_gain) + _RIGID
    stiffness, top, rise = 1 / (reserve_gain + _RIGID), weight[0], network.deliverable * weight[1]
    give = 1 / (stiffness + top + rise)
    now, before = -(top + rise) * give, rise * give  # how reserve follows this hour's output, and the last's
    ground = 1 / level_gain + stiffness * top * give + later(top * before)
    ladder = chain.factorise(ground, stiffness * before + (weight[1] - rise) + weight[2])

    hours = len(gain)
    direct = free_gain @ (network.free_rows[:, :, None] * network.free_rows[:, None]).reshape(-1, 4)
    direct = direct.at[:, 3].add(give.sum(1)).reshape(hours, 2, 2)
    schur = (chain.coupling(ladder, now, before) + chain.block_diagonal(direct)).reshape(2 * hours, -1)
    factor = cho_factor(schur + jnp.diag(1e-14 * jnp.diag(schur)), lower=True)

    def units(on_level: Hourly, on_reserve: Hourly) -> tuple[Hourly, Hourly]:
        level = chain.respond(ladder, on_level + now * on_reserve + later(before * on_reserve))
        return level, give * on_reserve + now * level + before * earlier(level)

    def solve(force: Neurons, residual: Rows) -> tuple[Neurons, Rows, Limits]:
        on_free, on_segments, on_reserve = split(network, force)
        on_level = by_unit(network, segment_gain * on_segments) / level_gain
        unpriced = _rows(network, free_gain * on_free, *units(on_level, on_reserve))
        price = cho_solve(factor, (residual - unpriced).ravel()).reshape(hours, 2)
        level, reserve = units(on_level + price[:, :1], on_reserve + price[:, 1:])
        segments = segment_gain * (on_segments + (level / level_gain - on_level)[:, network.owner])
        free = free_gain * (on_free + price @ network.free_rows.T)
        return jnp.concatenate([free, segments, reserve], 1), price, _limits(network, level, reserve)

    # Uneven changes, so that none lies at right angles to a direction in which the prices are free.
    nudge = np.random.default_rng(0).uniform(0.5, 1.5, 2 * hours) * np.resize([1, 1, -1], 2 * hours)
    return solve, jnp.abs(cho_solve(factor, nudge)).reshape(hours, 2)
