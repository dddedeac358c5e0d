"""An estimate of the dual's curvature that is quick to invert. It shapes the climb's steps, and no result rests on it.

True curvatures differ a thousandfold between hours. The estimate keeps a matrix for each hour's prices, a number for
each toll, and the one strong tie between them: a toll on reserve must follow the price of reserve.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxuc.pricing.dual import Evaluation, Market, Multipliers
from jaxuc.pricing.layout import Units
from jaxuc.pricing.schedules import MIDDLE
from jaxuc.pricing.smoothing import Scalar
from jaxuc.pricing.tolls import ByRamp, Tolls, hour_before
from jaxuc.pricing.units import Hourly, for_every_unit

# These were fitted to the climb's progress on real fleets.
_LEAST_CHANCE = 0.18  # added to a unit's chance of being on, since a step may turn it on
_STATUS_SHARE, _LEAST_DOUBT = 0.65, 3e-4  # a status answers an hour's price less than if hours were independent
_TOLL_RIDGE, _TOLL_STATUS = 0.011, 0.06  # shares of a unit's size that answer a toll by level, and by status
_TOLLED_RESERVE = 0.45  # the share of its reserve that a unit loses to a toll that follows the price
_PRICE_RIDGE = 0.008  # of the mean MW: keeps an hour's matrix invertible where nothing is near the margin
_TINY = 1e-9
_DAMPING = 7.0  # times the slope, so that the estimate alone moves nothing by more than a typical price over this


class Compliance(NamedTuple):
    """The inverse of the curvature, factored. It is zero for a multiplier that is held at its bound."""

    price: Float[Array, "hour row row"]
    tolls: Tolls
    follows: ByRamp  # how far a unit's toll on reserve moves with the price that its reserve gets


def _on_reserve(tolls: Tolls) -> str:
    """The name of the toll that charges reserve, if any does."""
    return "rise" if tolls.reserve is None else "reserve"


def _caution(slope: Float[Array, "*shape"], above_bound: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Curvature that keeps a step short, and that lets a falling multiplier reach its bound but not aim beyond it."""
    return _DAMPING * jnp.abs(slope) + jnp.maximum(-slope, 0) / (above_bound + _TINY)


def compliance_of(
    units: Units, market: Market, where: Multipliers, at: Evaluation, is_free: Multipliers, temperature: Scalar
) -> Compliance:
    """Three things answer a price: a unit's level, its reserve, and whether it is on."""
    response, ramps, ramped = at.units, units.ramps, len(units.ramps.up)
    chance, holds = jnp.clip(response.chance, 0, 1), response.holding.slope
    room = jnp.maximum(units.top[MIDDLE] - response.level, 0)
    running = units.copies * (chance + _LEAST_CHANCE)
    of_level, of_reserve = running * response.level_bend, running * room * response.holding.bend
    of_status = _STATUS_SHARE * units.copies * (chance * (1 - chance) + _LEAST_DOUBT) / (temperature * units.size)

    level, reserve, status, holding = (x[:ramped] for x in (of_level, of_reserve, of_status, holds))
    size = units.size[:ramped]
    floor = _TOLL_RIDGE * size / temperature * (running[:ramped] + _LEAST_CHANCE) + _TOLL_STATUS * status * size**2
    before = hour_before(level + floor)
    own = Tolls(
        rise=before + floor + level * (1 - holding * ramps.reserve_in_rise) ** 2,
        fall=before + floor + level,
        reserve=None if is_free.tolls.reserve is None else floor + level * holding**2,
    )
    own = jax.tree.map(jnp.add, own, jax.tree.map(_caution, at.slope.tolls, where.tolls))
    name = _on_reserve(own)
    tie = reserve * (ramps.reserve_in_rise if name == "rise" else 1)
    whole = own._replace(**{name: getattr(own, name) + tie})
    tolls = jax.tree.map(lambda free, curvature: jnp.where(free, 1 / curvature, 0), is_free.tolls, whole)
    follows = tie * getattr(tolls, name)

    # A unit moves the rows along its two columns of coefficients, so three sums over units give each hour's matrix.
    output, held = units.p_min + response.level, holds * room
    held = held * (1 - _TOLLED_RESERVE * for_every_unit(units, follows))
    of_reserve *= 1 - for_every_unit(units, follows)
    a, b = units.output_in_row[:, :, None], units.reserve_in_row[:, :, None]
    aa, ab, bb = a * a.mT, a * b.mT + b * a.mT, b * b.mT

    def summed(weight: Hourly, pattern: Float[Array, "unit row row"]) -> Float[Array, "row row hour"]:
        return jnp.tensordot(pattern, weight, (0, 0))

    matrix = (
        summed(of_level + of_status * output**2, aa)
        + summed(of_status * output * held - of_level * holds, ab)
        + summed(of_level * holds**2 + of_status * held**2 + of_reserve, bb)
    ).transpose(2, 0, 1) + at.other_bend
    ridge = _PRICE_RIDGE * market.energy / len(matrix) + _TINY
    ridge += _caution(at.slope.price, where.price - market.rows.lowest_price)
    return Compliance(_inverse(matrix, ridge, is_free.price), tolls, follows)


def _inverse(
    matrix: Float[Array, "hour row row"], ridge: Float[Array, "hour row"], is_free: Bool[Array, "hour row"]
) -> Float[Array, "hour row row"]:
    """Of each matrix plus its ridge, among the free rows. They are positive definite, so no rows need swapping."""
    rows = matrix.shape[-1]
    eye, is_kept = np.eye(rows, dtype=bool)[None], is_free[:, :, None] & is_free[:, None]
    matrix = jnp.where(is_kept, matrix, 0) + eye * ridge[:, None]
    for row in range(rows):
        pivot, is_row = matrix[:, row, None, row, None], eye[:, row, :, None]
        column, line = matrix[:, :, row, None], matrix[:, None, row]
        # Gauss–Jordan in place: the pivot's row and column come to hold the inverse's.
        column, line = jnp.where(is_row, -1, column), jnp.where(is_row.mT, 1, line)
        matrix = jnp.where(is_row | is_row.mT, 0, matrix) - column * line / pivot
    return jnp.where(is_kept, matrix, 0)


def newton_move(units: Units, compliance: Compliance, slope: Multipliers) -> Multipliers:
    """The move that would bring this slope to zero, if the estimate were right."""
    name, in_row = _on_reserve(slope.tolls), units.reserve_in_row[: len(compliance.follows)]
    pull = slope.price + (in_row.T @ (compliance.follows * getattr(slope.tolls, name))).T
    price = (compliance.price * pull[:, None]).sum(-1)
    tolls = jax.tree.map(jnp.multiply, compliance.tolls, slope.tolls)
    return Multipliers(price, tolls._replace(**{name: getattr(tolls, name) + compliance.follows * (in_row @ price.T)}))
