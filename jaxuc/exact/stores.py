"""The stores' levels, and the binary variables that choose their modes."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.exact.program import ABSENT, Columns, Program
from jaxuc.model.costs import previous
from jaxuc.model.stores import ByStore, Modes, Stores
from jaxuc.model.system import System

Rates = Float[np.ndarray, "2 hour store"]
"""MW of charge, then of discharge."""


class StoreColumns(NamedTuple):
    """`rates` are the boxes' columns, and `in_use` is absent wherever a mode needs no choice."""

    level: Columns
    spill: Columns
    rates: Int[np.ndarray, "2 hour store"]
    in_use: Int[np.ndarray, "2 hour store"]


def add_stores(program: Program, system: System, boxes: Int[np.ndarray, "hour box"]) -> StoreColumns:
    """Join each store's two boxes by its level, and keep them to a mode."""
    stores, every = system.stores, np.ones(system.stores.low.shape, bool)
    level = program.columns(every, stores.high, low=stores.low, cost=stores.holding_cost)
    spill = program.columns(stores.inflow > 0, stores.inflow, cost=stores.spill_cost)
    charge, discharge = rates = stores.rates(boxes)
    before = previous(level, np.where(stores.cyclic, level[-1], ABSENT))
    carried = stores.kept * stores.initial * (before == ABSENT)
    terms = [(1, level), (-stores.kept, before), (-stores.gain, charge), (stores.drain, discharge), (1, spill)]
    program.rows(every, terms, low=stores.inflow + carried, high=stores.inflow + carried)

    # With one rate at rest, the other alone must fit the level. That bars most overlap from the relaxation too.
    clashes, (emptiest, fullest) = _clashes(system), (_kept_of(stores, limit) for limit in (stores.low, stores.high))
    ceiling = np.maximum(stores.high - np.minimum(stores.inflow, 0), fullest)
    floor = np.minimum(stores.low - np.maximum(stores.inflow, 0), emptiest)
    program.rows(clashes, [(stores.kept, before), (stores.gain, charge)], high=ceiling - carried)
    program.rows(clashes, [(stores.kept, before), (-stores.drain, discharge)], low=floor - carried)
    fits = np.where(stores.exclusive, [(ceiling - emptiest) / stores.gain, (fullest - floor) / stores.drain], np.inf)

    least, most = stores.least, stores.rates(system.boxes.high)
    is_chosen = clashes | (least > 0) & (most > 0)
    in_use = program.columns(is_chosen, 1, integer=True)
    program.rows(is_chosen, [(1, rates), (-np.minimum(most, fits), in_use)], high=0)
    program.rows(is_chosen & (least > 0), [(1, rates), (-least, in_use)], low=0)
    # A rate with no minimum loses nothing by counting as in use whenever the other is not.
    program.rows(clashes, [(1, in_use)], low=(least == 0).any(0), high=1)
    return StoreColumns(level, spill, rates, in_use)


def modes_for(system: System, rates: Rates) -> Modes:
    """The widest modes that allow these rates, once any overlap of an exclusive store's two is netted out."""
    stores, least = system.stores, system.stores.least
    charging, discharging = ((least == 0) | (rates > least / 2)) & (stores.rates(system.boxes.high) > 0)
    charging &= ~(stores.exclusive & discharging & (rates[1] >= rates[0]))
    return Modes(charging, discharging & ~(stores.exclusive & charging))


def _clashes(system: System) -> Bool[np.ndarray, "hour store"]:
    """Where an exclusive store could gain by using both rates. Elsewhere, netting them changes nothing that matters."""
    stores = system.stores
    low, high, cost = (stores.rates(values) for values in system.boxes)
    has_floor = (np.maximum(low, stores.least) > 0).any(0)
    may_gain = (stores.gain != stores.drain) | (cost.sum(0) < 0) | has_floor
    return stores.exclusive & (high > 0).all(0) & may_gain


def _kept_of(stores: Stores, limit: ByStore) -> ByStore:
    """What each hour keeps of the level before it, if that is at this limit, which may be infinite."""
    return stores.kept * np.where(
        stores.kept > 0, previous(limit, np.where(stores.cyclic, limit[-1], stores.initial)), 0
    )
