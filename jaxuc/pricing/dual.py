"""The Lagrangian dual: rows, ramps and the stores' levels are priced, and every block is left to respond by itself.

At zero temperature its value is a lower bound on the optimum, at any multipliers within their ranges.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxuc.model.limits import initial_level
from jaxuc.model.system import BALANCE, System
from jaxuc.model.watching import without_reliefs
from jaxuc.pricing.boxes import ByBox, PricedBoxes, boxes_response, lay_out_boxes, plain_boxes
from jaxuc.pricing.layout import Units
from jaxuc.pricing.rows import PricedRows, Term, lay_out_grid_rows, lay_out_rows, less_shortage, rows_worth
from jaxuc.pricing.smoothing import FROZEN, Scalar
from jaxuc.pricing.stores import ByStore, PricedStores, StoresResponse, lay_out_stores, stores_response
from jaxuc.pricing.tolls import Tolls
from jaxuc.pricing.units import Hourly, Response, cut_to, least_cost, units_response


class Multipliers(NamedTuple):
    """The dual's variables, in typical prices."""

    price: Float[Array, "hour row"]
    tolls: Tolls
    water: ByStore | None = None


class Market(NamedTuple):
    """All that the dual reads apart from the units. It differs between scenarios, and the units do not."""

    rows: PricedRows
    boxes: PricedBoxes  # the plain ones
    stores: PricedStores | None
    ample: Float[np.ndarray, "*scenario"]  # the MW that `units.cut_to` takes
    energy: Float[np.ndarray, "*scenario"]  # the most MWh that the units may give: the scale of the dual's value


def lay_out_market(system: System, attainable: Float[np.ndarray, "need hour"] | None) -> Market:
    """Every array has the system's scenario axis, if it has one. A grid has no use for what is `attainable`."""
    rows = lay_out_grid_rows(system) if attainable is None else lay_out_rows(system, attainable)
    most_left = without_reliefs(system).left_for_units[1] + (rows.most - system.rows.required)
    energy = (np.abs(most_left[..., BALANCE]) + np.maximum(-system.fleet.p_min, 0).sum()).sum(-1)
    boxes = lay_out_boxes(system, plain_boxes(system))
    return Market(rows, boxes, lay_out_stores(system), system.ample + _held_up(system), energy)


def _held_up(system: System) -> float:
    """The highest level from which a ramp may have to come down, whatever the load, if surplus is allowed."""
    fleet = system.fleet
    if np.isinf(system.surplus_penalty).all():
        return 0.0
    levels = np.vstack([np.nan_to_num(initial_level(fleet)), fleet.lowest, fleet.first_floor, fleet.last_floor])
    return float(levels.max(initial=0, where=fleet.ramped))


class Evaluation(NamedTuple):
    """The dual's value, its gradient, and what `curvature` reads."""

    value: Scalar
    slope: Multipliers  # the MW by which each row is short, and each ramp is exceeded
    units: Response
    stores: StoresResponse | None
    box_output: ByBox  # of the plain boxes, then of the stores' rates
    other_bend: Float[Array, "hour row row"]


def others_response(
    market: Market, multipliers: Multipliers, temperature: Scalar
) -> tuple[Term, ByBox, StoresResponse | None]:
    """All of the dual but the units' part. A new kind of block adds its response here."""
    price, _, water = multipliers
    boxes, output = boxes_response(market.boxes, price, temperature)
    term = jax.tree.map(jnp.add, rows_worth(market.rows, price, temperature), boxes)
    if market.stores is None or water is None:
        return term, output, None
    stores = stores_response(market.stores, price, water, temperature)
    return jax.tree.map(jnp.add, term, stores.term), jnp.hstack([output, stores.output]), stores


def dual(units: Units, market: Market, multipliers: Multipliers, temperature: Scalar) -> Evaluation:
    """One scenario's smoothed dual."""
    response = units_response(units, multipliers.price, multipliers.tolls, temperature)
    return evaluation_of(response, market, multipliers, temperature)


def evaluation_of(response: Response, market: Market, multipliers: Multipliers, temperature: Scalar) -> Evaluation:
    """The dual, given the units' part."""
    others, box_output, stores = others_response(market, multipliers, temperature)
    short = less_shortage(market.rows, multipliers.price, others.slope - response.supplied)
    return Evaluation(
        value=others.value + response.value,
        slope=Multipliers(short, response.excess, None if stores is None else stores.overdrawn),
        units=response,
        stores=stores,
        box_output=box_output,
        other_bend=others.bend,
    )


def hard_dual(units: Units, market: Market, multipliers: Multipliers) -> tuple[Scalar, Hourly]:
    """The lower bound that these multipliers prove, with none of a gradient's work, and the units' levels."""
    of_units, level = least_cost(cut_to(units, market.ample), multipliers.price, multipliers.tolls)
    return others_response(market, multipliers, jnp.asarray(FROZEN))[0].value + of_units, level
