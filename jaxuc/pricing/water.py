"""The water values' part of a Newton move. Like the rest of `curvature`, it only shapes the climb's steps.

A level ties a store's water value to the next hour's, which makes a ring of equations for each store. The rates tie
all the rings to the prices, and a few steps of conjugate gradients account for that.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.pricing.indexing import rows_at
from jaxuc.pricing.stores import ByStore, PricedStores, WaterBends

_STEPS = 4  # of conjugate gradients
_LEAST_PIVOT = 1e-3  # of the diagonal
_TINY = 1e-30  # keeps a divisor above zero

ByRow = Float[Array, "hour row"]
Sum = Callable[[ByStore], Float[Array, ""]]


def _ring_solver(diagonal: ByStore, ahead: ByStore) -> Callable[[ByStore], ByStore]:
    """For a symmetric matrix with −`ahead` between each hour and the next, by parallel cyclic reduction.

    Each round ties an hour to those twice as far off. Once that is right round the ring, they stand for itself.
    """
    hours = len(diagonal)
    hour, strides = np.arange(hours, dtype=np.int32), 2 ** np.arange(hours.bit_length(), dtype=np.int32)[:, None]
    neighbours = (hour - strides) % hours, (hour + strides) % hours

    def reduced(matrix: tuple, pair: tuple) -> tuple[tuple, tuple]:
        (diagonal, ahead), (earlier, later) = matrix, pair
        behind = rows_at(ahead, earlier)
        back, forth = behind / rows_at(diagonal, earlier), ahead / rows_at(diagonal, later)
        return (diagonal - back * behind - forth * ahead, forth * rows_at(ahead, later)), (back, forth)

    (diagonal, ahead), shares = jax.lax.scan(reduced, (diagonal, ahead), neighbours)
    pivot = jnp.maximum(diagonal - 2 * ahead, _LEAST_PIVOT * diagonal)

    def gathered(side: ByStore, round_: tuple) -> tuple[ByStore, None]:
        (earlier, later), (back, forth) = round_
        return side + back * rows_at(side, earlier) + forth * rows_at(side, later), None

    return lambda side: jax.lax.scan(gathered, side, (neighbours, shares))[0] / pivot


def water_move(
    stores: PricedStores,
    bends: WaterBends,
    price_move: Callable[[ByRow], ByRow],
    pull: ByRow,
    slope: ByStore,
    summed: Sum,
) -> tuple[ByRow, ByStore]:
    """The move of the prices and of the water values. `price_move` answers a `pull` with the water values held.

    Products are `summed` over all the water values that `price_move` ties together.
    """
    # A level may be stiffer than the rates by more than float32 can tell.
    own, level, carried = (x.astype(jnp.float64) for x in (bends.own, bends.level, stores.carried))
    solve = _ring_solver(own + level + carried**2 * jnp.roll(level, 1, 0), level * jnp.roll(carried, -1, 0))

    def on_prices(water: ByStore) -> ByRow:
        return (bends.tie * water[:, None]).sum(-1)

    def on_water(pull: ByRow) -> ByStore:
        return (bends.tie * price_move(pull)[:, :, None]).sum(1)

    def step(_: Array, state: tuple) -> tuple:
        """`in_rings` is the rings' matrix times `way`, which follows from how `way` is made."""
        water, left, way, in_rings, old_size = state
        alone = solve(left.astype(jnp.float64)).astype(left.dtype)
        size = summed(left * alone)
        turn = size / (old_size + _TINY)
        way, in_rings = alone + turn * way, left + turn * in_rings
        bent = in_rings - on_water(on_prices(way))
        curvature = summed(way * bent)
        length = jnp.where(curvature > 0, size / curvature, 0)
        return water + length * way, left - length * bent, way, in_rings, size

    zero = jnp.zeros_like(slope)
    water = jax.lax.fori_loop(
        0, _STEPS, step, (zero, slope - on_water(pull), zero, zero, jnp.full((), jnp.inf, zero.dtype))
    )[0]
    return price_move(pull - on_prices(water)), water
