"""The boxes' best response to prices: the most where a MW pays, and the least where it does not."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float, Int

from jaxuc.model.system import System
from jaxuc.pricing.rows import Term
from jaxuc.pricing.smoothing import FEW_ROWS, Hinge, Scalar, hinge, outer_sum, total

ByBox = Float[Array, "hour box"]


class PricedBoxes(NamedTuple):
    """The system's `Boxes` with their coefficients. Costs are in typical prices."""

    low: Float[np.ndarray, "*scenario hour box"]
    high: Float[np.ndarray, "*scenario hour box"]
    cost: Float[np.ndarray, "*scenario hour box"]
    output_in_row: Float[np.ndarray, "*scenario row box"]


def plain_boxes(system: System) -> Int[np.ndarray, " plain"]:
    """Those that are no store's rates."""
    return np.delete(np.arange(system.boxes.cost.shape[-1]), np.append(system.stores.charge, system.stores.discharge))


def lay_out_boxes(system: System, chosen: Int[np.ndarray, " box"]) -> PricedBoxes:
    """Every array has the system's scenario axis, if it has one."""
    low, high, cost, coefficient = (values.take(chosen, -1) for values in (*system.boxes, system.rows.box_output))
    return PricedBoxes(
        low=low,
        high=high,
        cost=np.broadcast_to(cost / system.scale.price, low.shape),
        output_in_row=np.broadcast_to(coefficient, low.shape[:-2] + coefficient.shape),
    )


def margin_of(boxes: PricedBoxes, price: Float[Array, "hour row"]) -> ByBox:
    """What a MW earns in the rows, less its cost."""
    if price.shape[1] > FEW_ROWS:
        return price @ boxes.output_in_row - boxes.cost
    return (price[:, :, None] * boxes.output_in_row[None]).sum(1) - boxes.cost


def term_of(boxes: PricedBoxes, margin: ByBox, used: Hinge) -> tuple[Term, ByBox]:
    """The cost less revenue of boxes whose room is so `used`, and their outputs."""
    in_row, room = boxes.output_in_row[None], boxes.high - boxes.low
    output = boxes.low + used.slope * room
    value = -total(margin * boxes.low + used.value * room)
    if len(boxes.output_in_row) > FEW_ROWS:
        return Term(value, -output @ boxes.output_in_row.T, outer_sum(boxes.output_in_row, used.bend * room)), output
    bend = (in_row[:, None] * in_row[:, :, None] * (used.bend * room)[:, None, None]).sum(-1)
    return Term(value, -(in_row * output[:, None]).sum(-1), bend), output


def boxes_response(boxes: PricedBoxes, price: Float[Array, "hour row"], temperature: Scalar) -> tuple[Term, ByBox]:
    """The boxes' least cost less revenue, and their outputs."""
    margin = margin_of(boxes, price)
    return term_of(boxes, margin, hinge(margin, temperature))
