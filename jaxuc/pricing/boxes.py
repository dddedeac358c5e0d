"""The boxes' best response to prices: the most where a MW pays, and the least where it does not."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.model.system import System
from jaxuc.pricing.smoothing import rounded_plus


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


def boxes_response(
    boxes: PricedBoxes, price: Float[Array, "hour row"], temperature: Float[Array, ""]
) -> Float[Array, ""]:
    """The boxes' least cost less revenue."""
    margin = price @ boxes.output_in_row - boxes.cost
    return -jnp.sum(margin * boxes.low + rounded_plus(margin, temperature) * (boxes.high - boxes.low))
