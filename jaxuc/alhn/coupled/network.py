"""The network across hours: its data, and its linear constraints A·v = required and G·v ≤ limit."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxuc.alhn.coupled import stores
from jaxuc.alhn.coupled.chain import Hourly, earlier, later
from jaxuc.alhn.coupled.fusion import end_to_end, stored
from jaxuc.alhn.coupled.rows import Coefficients, RowValues, added, earned
from jaxuc.alhn.coupled.stores import ByStore, Parts, StoreBlocks

Neurons = Float[Array, " neuron"]
Equations = Float[Array, "hour row+store"]
Limits = Float[Array, "limit hour unit"]

TOP, RISE, FALL = range(3)
"""The `limit` axis. With p a chain's level and r its reserve, they bound p + r, the rise in p, and the fall in p."""


class Apart(NamedTuple):
    """Marks a network in which no chain is in use and there is no store. It holds no array, so the compiler sees it."""


class CoupledNetwork(NamedTuple):
    """Minimise Σ cost·v + curvature·v² over outputs 0 ≤ v ≤ span, subject to the rows and the limits.

    The `neuron` axis holds the `Groups` in turn, with all their hours. A free neuron has no rule in time. A chain
    is a ramped unit: its cost segments, whose sum is its level, and one neuron for its reserve. Every row is an
    equality, so a row's shortage and spare are free neurons. The first row is the balance. After the rows
    come the level equations of the `stores`, if there are any.
    """

    span: Neurons
    cost: Neurons
    curvature: Neurons

    required: Equations
    free_rows: Coefficients
    level_rows: Coefficients
    reserve_rows: Coefficients

    owner: Int[Array, " segment"]  # each segment's unit
    members: Int[Array, "rank unit"]  # each unit's segments, padded with the last segment, which is idle
    limit: Limits
    binding: Bool[Array, "limit hour unit"]  # the other limits cannot be reached, and are ignored
    deliverable: Float[Array, ""]  # 1 if reserve counts towards the rise, else 0

    stores: StoreBlocks | None = None
    hours_apart: Apart | None = None

    @property
    def rows(self) -> int:
        """How many there are in each hour."""
        return self.free_rows.shape[-2]


class Groups(NamedTuple):
    """The parts of the `neuron` axis. A segment's hours lie together, as whole lines are fast to gather."""

    free: Float[Array, "hour free"]
    segments: Float[Array, "segment hour"]
    reserve: Hourly
    stores: Parts | None = None

    def joined(self) -> Neurons:
        """The reverse of `split`."""
        return end_to_end([group for group in self if group is not None])


def split(network: CoupledNetwork, values: Neurons) -> Groups:
    """A value for each neuron, by group."""
    hours, free = len(network.required), network.free_rows.shape[-1]
    ends = [hours * free, hours * (free + len(network.owner))]
    if network.stores:
        ends.append(ends[-1] + network.limit[TOP].size)
    first, second, third, *last = jnp.split(values, ends)
    parts = last[0].reshape(-1, *network.stores.kept.shape) if network.stores else None
    return Groups(first.reshape(hours, -1), second.reshape(-1, hours), third.reshape(hours, -1), parts)


def rows_and_levels(network: CoupledNetwork, values: Equations) -> tuple[RowValues, ByStore]:
    """A value for each equation, by kind."""
    return values[:, : network.rows], values[:, network.rows :]


def by_unit(network: CoupledNetwork, segments: Float[Array, "segment hour"]) -> Hourly:
    """Sum segments by unit. On a CPU a gather is far faster than a scatter."""
    table = stored(segments)
    first, *others = (_lines(table, rank) for rank in network.members)
    return stored(stored(sum(others, first)).T)


def by_segment(network: CoupledNetwork, values: Hourly) -> Float[Array, "segment hour"]:
    """Each segment's unit's value."""
    return _lines(stored(stored(values).T), network.owner)


def _lines(table: Float[Array, "line hour"], chosen: Int[Array, " chosen"]) -> Float[Array, "chosen hour"]:
    return table.at[chosen].get(mode="promise_in_bounds", wrap_negative_indices=False)


def row_sums(network: CoupledNetwork, free: Float[Array, "hour free"], level: Hourly, reserve: Hourly) -> RowValues:
    """A·v, the left-hand sides of the rows."""
    return added(network.free_rows, free) + added(network.level_rows, level) + added(network.reserve_rows, reserve)


def limit_sums(network: CoupledNetwork, level: Hourly, reserve: Hourly) -> Limits:
    """G·v, the left-hand sides of the limits."""
    rise = level - earlier(level)
    return end_to_end([level + reserve, rise + network.deliverable * reserve, -rise]).reshape(network.limit.shape)


def constraints(network: CoupledNetwork, outputs: Neurons) -> tuple[Equations, Limits]:
    """A·v and G·v."""
    free, segments, reserve, parts = split(network, outputs)
    level = by_unit(network, segments)
    supplied = row_sums(network, free, level, reserve)
    if network.stores and parts is not None:
        by_stores, levels = stores.sums(network.stores, parts)
        supplied = jnp.hstack([supplied + by_stores, levels])
    return supplied, limit_sums(network, level, reserve)


def earnings(network: CoupledNetwork, price: Equations, tolls: Limits) -> Neurons:
    """Aᵀ·price − Gᵀ·tolls: what a MW from each neuron earns at these multipliers on the equations and limits."""
    parts = None
    if network.stores:
        price, water = rows_and_levels(network, price)
        parts = stores.earnings(network.stores, price, water)
    climb = tolls[RISE] - tolls[FALL]
    # A MW now is a MW less to climb next.
    level = earned(network.level_rows, price) - tolls[TOP] - climb + later(climb)
    reserve = earned(network.reserve_rows, price) - tolls[TOP] - network.deliverable * tolls[RISE]
    return Groups(earned(network.free_rows, price), by_segment(network, level), reserve, parts).joined()
