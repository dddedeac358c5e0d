"""The rows as the dual sees them: what each requires, and the range of its price."""

from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxuc.model.needs import LATER_NEEDS, Need, needs, penalties
from jaxuc.model.system import BALANCE, System
from jaxuc.model.watching import network_of
from jaxuc.pricing.smoothing import Scalar, hinge, total

ByRow = Float[np.ndarray, "*scenario hour row"]

DEAREST = 1e9
"""The most typical prices that a multiplier reaches where no easing gives the dual a top, as when a store runs dry."""

_DEAREST_ON_GRID = 1e6  # lower, since opposite prices on a grid's rows cancel, and their sum must keep its digits

Price = TypeVar("Price", np.ndarray, Array)


class Shortage(NamedTuple):
    """A row may fall short by `most` MW at its `penalty`. A higher price earns nothing on those MW."""

    penalty: ByRow
    most: ByRow


class Term(NamedTuple):
    """A part of the dual that depends on the rows' prices alone, its gradient, and the curvature to expect of it."""

    value: Scalar
    slope: Float[Array, "hour row"]
    bend: Float[Array, "hour row row"]


class PricedRows(NamedTuple):
    """Each row's sum must reach `least`, and an equality's must not pass `most`. Prices are in typical prices.

    The two differ only where an equality cannot be met.
    """

    least: ByRow
    most: ByRow
    lowest_price: ByRow
    highest_price: ByRow
    shortage: Shortage | None  # None where no price gains by passing its penalty, which is then the highest
    same_line: Bool[np.ndarray, "*scenario row row"] | None = None  # on a grid: the rows that share a penalty


def lay_out_rows(system: System, attainable: Float[np.ndarray, "need hour"]) -> PricedRows:
    """Hard rows are eased to what is attainable, or the dual would climb without end. That only loosens the bound.

    A row with a penalty needs no easing: missing it is cheaper than any higher price.
    """
    rows = system.rows
    beyond = np.maximum(np.moveaxis(needs(system), 0, -2) - attainable, 0) * np.isinf(penalties(system))
    missed = np.moveaxis(beyond, -2, 0)
    # Reserve must also fit above the output that the eased balance asks for.
    reserve = np.maximum(missed[Need.RESERVE], missed[Need.WITH_RESERVE] - missed[Need.ENERGY])
    short = np.stack([missed[Need.ENERGY], reserve, *missed[LATER_NEEDS]], -1)
    least = rows.required - short
    most = least.copy()
    most[..., BALANCE] = rows.required[..., BALANCE] + missed[Need.BACK_DOWN]
    penalty, excess = (
        np.broadcast_to(x / system.scale.price, least.shape) for x in (rows.penalty, rows.excess_penalty)
    )
    # Only a block that takes power can leave the balance short by more than all its demand.
    has_takers = (rows.box_output[BALANCE] < 0).any() or (system.fleet.p_min < 0).any()
    if not has_takers:
        return PricedRows(least, most, 0 - excess, penalty, None)
    penalty, excess = np.minimum(penalty, DEAREST), np.minimum(excess, DEAREST)
    if np.isinf(rows.penalty[:, BALANCE]).all():
        return PricedRows(least, most, 0 - excess, penalty, None)
    highest = np.where(rows.is_equality & np.isfinite(rows.most_short), DEAREST, penalty)
    return PricedRows(least, most, 0 - excess, highest, Shortage(penalty, np.clip(rows.most_short, 0, DEAREST)))


def lay_out_grid_rows(system: System) -> PricedRows:
    """None is eased, since a relief that is not yet watched may meet it. Its price must rise until it asks for that."""
    rows, limits = system.rows, network_of(system).watch.limits
    penalty, excess = (
        np.broadcast_to(np.minimum(x / system.scale.price, _DEAREST_ON_GRID), rows.required.shape)
        for x in (rows.penalty, rows.excess_penalty)
    )
    line = np.append(-1 - np.arange(len(rows.is_equality) - len(limits)), [limit.line for limit in limits])
    same_line = np.broadcast_to(line == line[:, None], (*rows.required.shape[:-2], len(line), len(line)))
    return PricedRows(rows.required, rows.required, 0 - excess, penalty, None, same_line)


def within_penalties(rows: PricedRows, price: Price) -> Price:
    """With each line's prices scaled down to sum to at most its penalty, beyond which its overload gains vastly."""
    if rows.same_line is None:
        return price
    summed = price @ rows.same_line
    is_over = summed > rows.highest_price
    # It is written for arrays of either kind, and so with no `where`.
    return price * (is_over * rows.highest_price + ~is_over) / (is_over * summed + ~is_over)


def rows_worth(rows: PricedRows, price: Float[Array, "hour row"], temperature: Scalar) -> Term:
    """Each price times what its row requires: `least` at a positive price, and `most` at a negative one."""
    positive, room = hinge(price, temperature), rows.most - rows.least
    worth = price * rows.most - positive.value * room
    if rows.shortage is not None:
        worth -= jnp.maximum(price - rows.shortage.penalty, 0) * rows.shortage.most
    return Term(
        value=total(worth),
        slope=rows.most - positive.slope * room,
        bend=(positive.bend * room)[:, None] * np.eye(price.shape[1], dtype=bool)[None],
    )


def less_shortage(
    rows: PricedRows, price: Float[Array, "hour row"], short: Float[Array, "hour row"]
) -> Float[Array, "hour row"]:
    """The dual's slope, from the MW by which the blocks leave each row short. At a penalty it is the one uphill."""
    if rows.shortage is None:
        return short
    penalty, most = rows.shortage
    return short - jnp.where(price == penalty, jnp.clip(short, 0, most), (price > penalty) * most)


def price_range(
    rows: PricedRows, price: Float[Array, "hour row"], slope: Float[Array, "hour row"]
) -> tuple[ByRow | Array, ByRow | Array]:
    """Where each price may go next. The corner at a penalty is not rounded, so a price stops there on its way past."""
    if rows.shortage is None:
        return rows.lowest_price, rows.highest_price
    penalty = rows.shortage.penalty
    is_past = (price > penalty) | ((price == penalty) & (slope > 0))
    return jnp.where(is_past, penalty, rows.lowest_price), jnp.where(is_past, rows.highest_price, penalty)
