"""The Lagrangian dual: rows and ramps are priced, and every block is left to respond by itself.

At zero temperature its value is a lower bound on the optimum, at any multipliers within their ranges.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.boxes import PricedBoxes, boxes_response, lay_out_boxes
from jaxuc.pricing.layout import Units
from jaxuc.pricing.rows import PricedRows, lay_out_rows, rows_worth
from jaxuc.pricing.units import Hourly, Tolls, units_response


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


def dual(
    units: Units, market: Market, multipliers: Multipliers, temperature: Float[Array, ""]
) -> tuple[Float[Array, ""], Hourly]:
    """One scenario's smoothed dual, which `jax.grad` can differentiate, and each unit's chance of being on.

    A new kind of block adds its response here.
    """
    price, tolls = multipliers
    of_units, chance = units_response(units, price, tolls, temperature)
    of_boxes = boxes_response(market.boxes, price, temperature)
    return rows_worth(market.rows, price, temperature) + of_boxes + of_units, chance
