"""The boxes' best response to prices: the most where a MW pays, and the least where it does not."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from jaxuc.model.system import System
from jaxuc.pricing.rows import Term
from jaxuc.pricing.smoothing import Scalar, hinge, total


class PricedBoxes(NamedTuple):
    """The system's `Boxes` with their coefficients. Costs are in typical prices."""

    low: Float[np.ndarray, "*scenario hour box"]
    high: Float[np.ndarray, "*scenario hour box"]
    cost: Float[np.ndarray, "*scenario hour box"]
    output_in_row: Float[np.ndarray, "*scenario row box"]


def lay_out_boxes(system: System) -> PricedBoxes:
    """Every array has the system's scenario axis, if it has one."""
    boxes, coefficient = system.boxes, system.rows.box_output
    return PricedBoxes(
        low=boxes.low,
        high=boxes.high,
        cost=np.broadcast_to(boxes.cost / system.scale.price, boxes.low.shape),
        output_in_row=np.broadcast_to(coefficient, boxes.low.shape[:-2] + coefficient.shape),
    )


def boxes_response(boxes: PricedBoxes, price: Float[Array, "hour row"], temperature: Scalar) -> Term:
    """The boxes' least cost less revenue."""
    in_row, room = boxes.output_in_row[None], boxes.high - boxes.low
    margin = (price[:, :, None] * in_row).sum(1) - boxes.cost
    used = hinge(margin, temperature)
    return Term(
        value=-total(margin * boxes.low + used.value * room),
        slope=-(in_row * (boxes.low + used.slope * room)[:, None]).sum(-1),
        bend=(in_row[:, None] * in_row[:, :, None] * (used.bend * room)[:, None, None]).sum(-1),
    )
