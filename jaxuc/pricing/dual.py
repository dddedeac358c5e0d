"""The Lagrangian dual: rows and ramps are priced, and every block is left to respond by itself.

At zero temperature its value is a lower bound on the optimum, at any multipliers within their ranges.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.boxes import PricedBoxes, boxes_response, lay_out_boxes
from jaxuc.pricing.layout import Units
from jaxuc.pricing.rows import PricedRows, lay_out_rows, rows_worth
from jaxuc.pricing.smoothing import FROZEN, Scalar
from jaxuc.pricing.tolls import Tolls
from jaxuc.pricing.units import Hourly, Response, cut_to, least_cost, units_response


class Multipliers(NamedTuple):
    """The dual's variables, in typical prices."""

    price: Float[Array, "hour row"]
    tolls: Tolls


class Market(NamedTuple):
    """All that the dual reads apart from the units. It differs between scenarios, and the units do not."""

    rows: PricedRows
    boxes: PricedBoxes
    ample: Float[np.ndarray, "*scenario"]  # the MW that `units.cut_to` takes
    energy: Float[np.ndarray, "*scenario"]  # the most MWh that the units may give: the scale of the dual's value


def lay_out_market(system: System, attainable: Float[np.ndarray, "need hour"]) -> Market:
    """Every array has the system's scenario axis, if it has one."""
    rows = lay_out_rows(system, attainable)
    most_left = system.left_for_units[1] + (rows.most - system.rows.required)
    return Market(rows, lay_out_boxes(system), system.ample, energy=np.abs(most_left[..., BALANCE]).sum(-1))


class Evaluation(NamedTuple):
    """The dual's value, its gradient, and what `curvature` reads."""

    value: Scalar
    slope: Multipliers  # the MW by which each row is short, and each ramp is exceeded
    units: Response
    other_bend: Float[Array, "hour row row"]


def dual(units: Units, market: Market, multipliers: Multipliers, temperature: Scalar) -> Evaluation:
    """One scenario's smoothed dual. A new kind of block adds its response here."""
    price, tolls = multipliers
    rows, boxes = rows_worth(market.rows, price, temperature), boxes_response(market.boxes, price, temperature)
    response = units_response(units, price, tolls, temperature)
    return Evaluation(
        value=rows.value + boxes.value + response.value,
        slope=Multipliers(rows.slope + boxes.slope - response.supplied, response.excess),
        units=response,
        other_bend=rows.bend + boxes.bend,
    )


def hard_dual(units: Units, market: Market, multipliers: Multipliers) -> tuple[Scalar, Hourly]:
    """The lower bound that these multipliers prove, with none of a gradient's work, and the units' levels."""
    price, frozen = multipliers.price, jnp.asarray(FROZEN)
    of_units, level = least_cost(cut_to(units, market.ample), *multipliers)
    of_rows, of_boxes = rows_worth(market.rows, price, frozen), boxes_response(market.boxes, price, frozen)
    return of_rows.value + of_boxes.value + of_units, level
