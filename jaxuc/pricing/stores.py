"""The stores' best response. A water value prices each level's equation, so rates, spill and level are all boxes.

Each store counts its level in the MWh that an hour at 1 MW moves, so a water value is near the price of energy.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxuc.model.stores import Stores
from jaxuc.model.system import System
from jaxuc.pricing.boxes import PricedBoxes, lay_out_boxes, margin_of, term_of
from jaxuc.pricing.rows import Term
from jaxuc.pricing.smoothing import Hinge, Scalar, centred_hinge, nearness, total

ByStore = Float[Array, "hour store"]
_Given = Float[np.ndarray, "*scenario hour store"]

_COLDEST_LEVEL = 1e-3  # a share of the temperature: float32 tells water values no closer apart
_RIDGE = 0.01  # of a store's size: some curvature where nothing is near the margin, and less at a price of scarcity
_LEAST_MW = 1e-6  # keeps a divisor above zero


class PricedStores(NamedTuple):
    """level = carried · level before + Σ fills · rate + given − spill. Costs are in typical prices."""

    rates: PricedBoxes  # every store's charge, then every store's discharge
    fills: Float[np.ndarray, "*scenario hour rate"]
    carried: _Given  # in hour 1 from the last hour, and so zero unless the store is cyclic
    given: _Given  # the inflow, and in hour 1 what is kept of the initial level
    most_spill: _Given
    spill_cost: _Given
    low: _Given
    room: _Given  # of the level, above `low`
    holding_cost: _Given
    size: Float[np.ndarray, "*scenario 1 store"]  # the most that its level moves in an hour
    has_choice: Bool[np.ndarray, "*scenario hour store"]  # between charging and discharging
    warmth: _Given | ByStore  # the factor on the temperature


class WaterBends(NamedTuple):
    """The curvature to expect of the stores, apart from that in the rows' prices alone."""

    own: ByStore  # in one water value, from the rates and the spill
    level: ByStore  # in a level's margin, which is the next water value times what is carried, less this one
    tie: Float[Array, "hour row store"]  # between a price and a water value


class StoresResponse(NamedTuple):
    """What the stores do at some prices and water values."""

    term: Term
    overdrawn: ByStore  # by how much the level is above what its equation gives: the slope in the water value
    output: Float[Array, "hour rate"]
    bends: WaterBends


def level_unit(stores: Stores) -> Float[np.ndarray, " store"]:
    """The MWh that count as one."""
    return np.sqrt(stores.gain * stores.drain).mean(0)


def lay_out_stores(system: System) -> PricedStores | None:
    """Every array has the system's scenario axis, if it has one."""
    stores, price = system.stores, system.scale.price
    if not stores.size:
        return None
    rates, unit = lay_out_boxes(system, np.append(stores.charge, stores.discharge)), level_unit(stores)
    carried, given = stores.kept.copy(), stores.inflow / unit
    carried[0] *= stores.cyclic
    given[0] += stores.kept[0] * stores.initial / unit
    fills = np.hstack([stores.gain / unit, -stores.drain / unit])
    # A store's rates are the same in every scenario.
    least, most = (values.reshape(-1, *fills.shape)[0] for values in (rates.low, rates.high))
    most_in, most_out = np.hsplit(np.abs(fills) * most, 2)
    low, high = _within_reach(
        stores.low / unit, stores.high / unit, carried, given + most_in, given - stores.inflow / unit - most_out
    )
    shared = (
        *(fills, carried, given, stores.inflow / unit, stores.spill_cost * unit / price),
        *(low, high - low, stores.holding_cost * unit / price),
        np.maximum(most_in + stores.inflow / unit, most_out).max(0, keepdims=True) + _LEAST_MW,
        stores.exclusive & (sum(np.hsplit(least, 2)) == 0) & (most_in > 0) & (most_out > 0),
        np.ones(carried.shape),
    )
    return PricedStores(rates, *(np.broadcast_to(values, rates.low.shape[:-2] + values.shape) for values in shared))


def _within_reach(
    low: _Given, high: _Given, carried: _Given, most_added: _Given, least_added: _Given
) -> tuple[_Given, _Given]:
    """The limits on the level, cut to what it can reach. That loses no schedule, and tames a huge reservoir."""
    low, high = low.copy(), high.copy()
    for hour in range(len(low)):
        limits = low[hour], high[hour]
        low[hour], high[hour] = (
            np.clip(carried[hour] * level[hour - 1] + added[hour], *limits)
            for level, added in ((low, least_added), (high, most_added))
        )
    return low, high


def warmed(stores: PricedStores | None, water: ByStore | None) -> PricedStores | None:
    """Smoothed in proportion to water values above the typical price, whose corners a climb could not find else."""
    if stores is None or water is None:
        return None
    return stores._replace(warmth=jnp.maximum(jnp.abs(water), 1))


def _by_store(of_rates: Float[Array, "*shape rate"]) -> Float[Array, "*shape store"]:
    charge, discharge = jnp.split(of_rates, 2, -1)
    return charge + discharge


def _rates_used(
    stores: PricedStores, margin: Float[Array, "hour rate"], temperature: Float[Array, "hour rate"]
) -> Hinge:
    """A store with a choice takes the better of its rates, which is the convex hull of its hour."""
    room, has_choice = stores.rates.high - stores.rates.low, jnp.tile(stores.has_choice, 2)
    alone = centred_hinge(margin, temperature)
    gain = alone.value * room
    other = jnp.roll(gain, stores.size.shape[-1], -1)
    # Each rate counts half of the better gain, which is the other's plus what it gains beyond that.
    lead = centred_hinge(gain - other, temperature * jnp.tile(stores.size, 2))
    per_megawatt = 1 / jnp.maximum(room, _LEAST_MW)
    chosen = Hinge(
        value=(other + lead.value) / 2 * per_megawatt,
        slope=alone.slope * lead.slope,
        bend=nearness(margin - other * per_megawatt, temperature),
    )
    return jax.tree.map(lambda one, both: jnp.where(has_choice, one, both), chosen, alone)


def stores_response(
    stores: PricedStores, price: Float[Array, "hour row"], water: ByStore, temperature: Scalar
) -> StoresResponse:
    """The stores' least cost less revenue, less the worth of the water that they gain."""
    margin = margin_of(stores.rates, price) + stores.fills * jnp.tile(water, 2)
    temperature = temperature * stores.warmth
    used = _rates_used(stores, margin, jnp.tile(temperature, 2))
    term, output = term_of(stores.rates, margin, used)
    spilt = centred_hinge(-water - stores.spill_cost, temperature)
    # A level is far more MWh than a rate. It is as much colder, so that its smoothing costs no more.
    share = jnp.clip(stores.size / (stores.room + _LEAST_MW), _COLDEST_LEVEL, 1)
    keeping = jnp.roll(stores.carried * water, -1, 0) - water - stores.holding_cost
    held = centred_hinge(keeping, temperature * share)
    level = stores.low + held.slope * stores.room

    worth = water * stores.given + spilt.value * stores.most_spill + keeping * stores.low + held.value * stores.room
    added = _by_store(stores.fills * output) + stores.given - spilt.slope * stores.most_spill
    bend = used.bend * (stores.rates.high - stores.rates.low) * stores.fills
    ridge = _RIDGE * stores.size / jnp.maximum(jnp.abs(water), 1)
    return StoresResponse(
        term=term._replace(value=term.value - total(worth)),
        overdrawn=level - stores.carried * jnp.roll(level, 1, 0) - added,
        output=output,
        bends=WaterBends(
            own=_by_store(bend * stores.fills) + spilt.bend * stores.most_spill + ridge,
            level=held.bend * stores.room,
            tie=_by_store(bend[:, None] * stores.rates.output_in_row[None]),
        ),
    )
