"""The rows as the dual sees them: what each requires, and the range of its price."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from jaxuc.model.needs import LATER_NEEDS, Need, needs, penalties
from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.smoothing import Scalar, hinge, total

ByRow = Float[np.ndarray, "*scenario hour row"]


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
    penalty = np.broadcast_to(rows.penalty / system.scale.price, least.shape)
    return PricedRows(
        least=least,
        most=most,
        lowest_price=np.where(rows.is_equality, -penalty, 0.0),
        highest_price=penalty,
    )


def rows_worth(rows: PricedRows, price: Float[Array, "hour row"], temperature: Scalar) -> Term:
    """Each price times what its row requires: `least` at a positive price, and `most` at a negative one."""
    positive, room = hinge(price, temperature), rows.most - rows.least
    return Term(
        value=total(price * rows.most - positive.value * room),
        slope=rows.most - positive.slope * room,
        bend=(positive.bend * room)[:, None] * np.eye(price.shape[1], dtype=bool)[None],
    )
