"""Stores in the network: their level equations, and the linear algebra that eliminates them, vectorised over stores.

A store's neurons have no limit but their spans, so they go as free ones do. That leaves K = E·gain·Eᵀ for the
multipliers on its level equations E. K is a ladder like a chain's M, closed into a ring if the store is cyclic.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxuc.alhn.coupled import chain
from jaxuc.alhn.coupled.chain import Chain, RowMatrix
from jaxuc.alhn.coupled.fusion import end_to_end, stored, sweep
from jaxuc.alhn.coupled.rows import RowValues, added, by_hour, earned, gram

ByStore = Float[Array, "hour store"]
Parts = Float[Array, "part hour store"]

CHARGE, DISCHARGE, SPILL, MADE, LOST, LEVEL = range(6)
"""The `part` axis. All before `LEVEL` are flows. MWh are made or lost only where the level is out of reach."""

_MOST_GAIN = 1e14  # the rounding of a force moves a neuron by so many times itself, so a vast store is held to this
_RIGID = 1e-30  # keeps K regular where nothing can move
_RIDGE = 1e-13  # of what the rates add to S's diagonal: more than the rounding in what the levels take off again


class StoreBlocks(NamedTuple):
    """The level equation: Σ fills·flow + kept·(the level an hour before) − level = required.

    The last hour stands before the first, where `kept` is zero unless the store is cyclic.
    """

    fills: Float[Array, "flow hour store"]  # MWh of level for each MW or MWh of a flow
    kept: ByStore
    rate_rows: Float[Array, "rate *hour row store"]  # the rows' coefficients on charge and on discharge


def _rolled(values: ByStore, hours: int) -> ByStore:
    return stored(jnp.roll(stored(values), hours, 0))


def sums(blocks: StoreBlocks, outputs: Parts) -> tuple[RowValues, ByStore]:
    """What these outputs add to the rows, and the left-hand sides of the level equations."""
    outputs = stored(outputs)
    level = outputs[LEVEL]
    flowed = sum(blocks.fills[flow] * outputs[flow] for flow in range(LEVEL))
    rows = added(blocks.rate_rows[CHARGE], outputs[CHARGE]) + added(blocks.rate_rows[DISCHARGE], outputs[DISCHARGE])
    return rows, stored(flowed + blocks.kept * _rolled(level, 1) - level)


def earnings(blocks: StoreBlocks, price: RowValues, water: ByStore) -> Parts:
    """What each neuron earns at these multipliers on the rows and on the level equations."""
    water = stored(water)
    rates = [earned(blocks.rate_rows[rate], price) + blocks.fills[rate] * water for rate in range(SPILL)]
    return end_to_end([*rates, blocks.fills[SPILL:] * water[None], _carrying(blocks, water)]).reshape(-1, *water.shape)


def _carrying(blocks: StoreBlocks, water: ByStore) -> ByStore:
    """What a MWh earns by staying in store until the next hour."""
    return _rolled(blocks.kept * water, -1) - water


class Ring(NamedTuple):
    """A factorised K. The last hour is eliminated last, so that K⁻¹ = the `ladder`'s inverse + echo·echoᵀ.

    The ladder has that hour's multiplier held still, and `echo` is in proportion to how all of them follow it.
    """

    gain: Parts
    ladder: Chain
    echo: ByStore
    joins: Float[Array, "hour row store"]  # C = A·gain·Eᵀ, which joins no two hours


def factorise(blocks: StoreBlocks, gain: Parts) -> Ring:
    """Factorise the K for which wᵀKw = Σ ground·w² + link·(w − kept·w an hour after)², in sums that do not cancel."""
    gain = jnp.minimum(gain, _MOST_GAIN)
    ground = stored(jnp.add(sum(blocks.fills[flow] ** 2 * gain[flow] for flow in range(LEVEL)), _RIGID))
    link, keeps = gain[LEVEL], _rolled(blocks.kept, -1)
    hour = jnp.arange(len(link))[:, None]
    is_last, closing = hour == len(link) - 1, (hour == 0) * (link * keeps)[-1:]

    def eliminate(inherited: Array, this: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        to_ground, onward, share = this
        own = to_ground + inherited
        give = 1 / (own + onward)
        return share**2 * own * onward * give, give

    give = jnp.where(is_last, 0, sweep(eliminate, (ground + closing * keeps[-1:], link, keeps)))
    ladder = Chain(give, passes=link * keeps * give)
    follows = chain.respond(ladder, closing + (hour == len(link) - 2) * link * keeps) + is_last
    pivot = (ground * follows**2 + link * _carrying(blocks, follows) ** 2).sum(0, keepdims=True)
    joins = sum((blocks.fills[rate] * gain[rate])[:, None] * by_hour(blocks.rate_rows[rate]) for rate in range(SPILL))
    return Ring(gain, ladder, follows / jnp.sqrt(pivot), jnp.asarray(joins))


def respond(ring: Ring, force: ByStore) -> ByStore:
    """K⁻¹·force."""
    return chain.respond(ring.ladder, force) + ring.echo * (ring.echo * force).sum(0, keepdims=True)


def coupling(blocks: StoreBlocks, ring: Ring) -> RowMatrix:
    """The stores' part of S, in its lower triangle: what their rates would give as free neurons, less C·K⁻¹·Cᵀ."""
    rates = sum(gram(blocks.rate_rows[rate], ring.gain[rate]) for rate in range(SPILL))
    free = chain.block_diagonal(rates * (1 + _RIDGE * jnp.eye(blocks.rate_rows.shape[-2]))[None])
    echoes = (ring.joins * ring.echo[:, None]).reshape(len(free), -1)
    return free - chain.coupling(ring.ladder, ring.joins, jnp.zeros_like(ring.joins)) - echoes @ echoes.T
