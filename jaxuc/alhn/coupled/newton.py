"""The Newton system of one step: H·Δv − Aᵀ·Δprice = force and A·Δv = unmet, with H = 1/gain + Gᵀ·stiffness·G.

H joins no two blocks, so each is eliminated on its own. That leaves the Schur complement S = A·H⁻¹·Aᵀ, which has a
line for each row in each hour. The stores' level equations are eliminated with their blocks.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.alhn.coupled import chain, stores
from jaxuc.alhn.coupled.chain import Chain, Hourly, RowMatrix, earlier, later
from jaxuc.alhn.coupled.network import (
    FALL,
    RISE,
    TOP,
    CoupledNetwork,
    Equations,
    Groups,
    Limits,
    Neurons,
    by_segment,
    by_unit,
    limit_sums,
    row_sums,
    rows_and_levels,
    split,
)
from jaxuc.alhn.coupled.rows import RowValues, by_hour, earned, gram
from jaxuc.alhn.coupled.stores import Parts, Ring
from jaxuc.runtime import cholesky

_RIGID = 1e-30  # the gain of a neuron that cannot move: not zero, as it is divided by
_RIDGE = 1e-14  # the share added to S's diagonal, so that rounding cannot make it indefinite


class _Chains(NamedTuple):
    """The ramped units' part of H, factorised.

    With p the change in level, reserve changes by give·(the force on it) + now·p + before·(p an hour before).
    """

    level_gain: Hourly
    give: Hourly
    now: Hourly
    before: Hourly
    ladder: Chain


class Factors(NamedTuple):
    """The factorised system. `schur` is the lower Cholesky factor of S, or of its block for each hour."""

    gain: Groups
    chains: _Chains
    ring: Ring | None
    schur: RowMatrix | Float[Array, "hour row row"]


class Change(NamedTuple):
    """Δv, Δprice and G·Δv. Δv is in single precision: the next step sees its rounding, and mends it."""

    outputs: Neurons
    price: Equations
    limit_sums: Limits


def factorise(network: CoupledNetwork, gain: Neurons, stiffness: Limits) -> Factors:
    """Eliminate the blocks, and factorise what is left."""
    gains = split(network, gain)
    chains = _eliminate_chains(network, gains, stiffness)
    if network.hours_apart is not None:
        return Factors(gains, chains, None, jax.vmap(_factor)(gram(network.free_rows, gains.free)))
    on_reserve = by_hour(network.reserve_rows)
    across_hours = chain.coupling(
        chains.ladder,
        now=by_hour(network.level_rows) + on_reserve * chains.now[:, None],
        before=on_reserve * chains.before[:, None],
    )
    within_hours = gram(network.free_rows, gains.free) + gram(network.reserve_rows, chains.give)
    schur = across_hours + chain.block_diagonal(within_hours)
    ring = None
    if network.stores and gains.stores is not None:
        ring = stores.factorise(network.stores, gains.stores)
        schur += stores.coupling(network.stores, ring)
    return Factors(gains, chains, ring, _factor(schur))


def _factor(schur: cholesky.Matrix) -> cholesky.Matrix:
    return cholesky.factorise(schur + jnp.diag(_RIDGE * jnp.diag(schur)))


def _eliminate_chains(network: CoupledNetwork, gain: Groups, stiffness: Limits) -> _Chains:
    """Reduce each unit's segments and reserve to its level, hour by hour, and factorise the ladder that remains."""
    level_gain = by_unit(network, gain.segments) + _RIGID
    # Three springs pull on reserve: its own bounds, the top (through p), and the rise (through p less the last p).
    own, top, rise = 1 / (gain.reserve + _RIGID), stiffness[TOP], network.deliverable * stiffness[RISE]
    give = 1 / (own + top + rise)
    now, before = -(top + rise) * give, rise * give
    # Taking reserve out joins each pair of them in series, as in a star-mesh transform.
    ground = 1 / level_gain + own * top * give + later(top * before)
    link = own * before + (stiffness[RISE] - rise) + stiffness[FALL]
    return _Chains(level_gain, give, now, before, chain.factorise(ground, link))


def _respond(chains: _Chains, on_level: Hourly, on_reserve: Hourly) -> tuple[Hourly, Hourly]:
    """The change in level and in reserve under these forces."""
    level = chain.respond(chains.ladder, on_level + chains.now * on_reserve + later(chains.before * on_reserve))
    return level, chains.give * on_reserve + chains.now * level + chains.before * earlier(level)


def _price_change(factors: Factors, unmet: RowValues) -> RowValues:
    if factors.schur.ndim > unmet.ndim:
        return jax.vmap(cholesky.solve)(factors.schur, unmet)
    return cholesky.solve(factors.schur, unmet.ravel()).reshape(unmet.shape)


def _changes_with_stores(
    network: CoupledNetwork, factors: Factors, force: Parts | None, unmet: Equations, by_others: RowValues
) -> tuple[RowValues, Equations, Parts]:
    """The change in the rows' prices, in all multipliers, and in the stores' neurons."""
    blocks, ring = network.stores, factors.ring
    assert blocks and ring and force is not None
    (in_rows, in_levels), (to_rows, to_levels) = rows_and_levels(network, unmet), stores.sums(blocks, ring.gain * force)
    unpriced = stores.respond(ring, in_levels - to_levels)
    price = _price_change(factors, in_rows - by_others - to_rows - (ring.joins * unpriced[:, None]).sum(2))
    water = unpriced - stores.respond(ring, (ring.joins * price[..., None]).sum(1))
    return price, jnp.hstack([price, water]), ring.gain * (force + stores.earnings(blocks, price, water))


def solve(network: CoupledNetwork, factors: Factors, force: Neurons, unmet: Equations) -> Change:
    """Let the blocks move at the old prices, find the prices that meet the rows, and let them move at those."""
    gain, chains, on = factors.gain, factors.chains, split(network, force)
    on_level = by_unit(network, gain.segments * on.segments) / chains.level_gain
    unpriced = row_sums(network, gain.free * on.free, *_respond(chains, on_level, on.reserve))
    if network.stores:
        price, multipliers, parts = _changes_with_stores(network, factors, on.stores, unmet, unpriced)
    else:
        price = _price_change(factors, unmet - unpriced)
        multipliers, parts = price, None

    level, reserve = _respond(
        chains, on_level + earned(network.level_rows, price), on.reserve + earned(network.reserve_rows, price)
    )
    # The force on all of a unit's segments that makes them sum to `level`.
    shared = level / chains.level_gain - on_level
    outputs = Groups(
        free=gain.free * (on.free + earned(network.free_rows, price)),
        segments=gain.segments * (on.segments + by_segment(network, shared)),
        reserve=reserve,
        stores=parts,
    )
    single = jax.tree.map(lambda group: group.astype(jnp.float32), outputs)
    return Change(single.joined(), multipliers, limit_sums(network, level, reserve))


def sway(network: CoupledNetwork, factors: Factors) -> RowValues:
    """How each price would move if every row changed by about one MW."""
    # Uneven in size and sign, so that the change is not at right angles to a direction in which the prices are free.
    shape = len(network.required), network.rows
    nudge = np.random.default_rng(0).uniform(0.5, 1.5, shape) * np.resize([1, 1, -1], shape)
    return _price_change(factors, jnp.asarray(nudge))
