"""Laying out the stores as neurons and level equations, and reading them back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.alhn.coupled.stores import CHARGE, DISCHARGE, LEVEL, LOST, MADE, SPILL, StoreBlocks
from jaxuc.model.stores import ByStore, Stores
from jaxuc.model.system import BALANCE, System

_ROOM = 2  # a limit is cut to so many times what is in reach: were it to bind, it would take a share of the water value
_MISS_MARGIN = 4  # a MWh made or lost costs so many times the shortfall that it could spare
_LEAST_KEPT = 0.01  # over the horizon, as far as that cost allows for losses


class StoreReading(NamedTuple):
    """`missed` is the MW of rate that would make up for what a level equation lacks, or if negative has too much."""

    level: ByStore
    spill: ByStore
    missed: Float[np.ndarray, " hour"]


def can_net(system: System) -> Bool[np.ndarray, "hour store"]:
    """Where taking the same MW off both rates changes no level and adds no cost."""
    stores, cost = system.stores, system.boxes.cost
    is_lossless = np.isclose(stores.gain, stores.drain, rtol=1e-12, atol=0)
    return is_lossless & (cost[:, stores.charge] + cost[:, stores.discharge] >= 0)


def within_reach(system: System) -> System:
    """With vast rates cut to what the levels allow, and vast levels to what the rates do. No optimum is lost."""
    stores, low, high = system.stores, system.boxes.low, system.boxes.high.copy()
    if not stores.size:
        return system
    lowest, highest = (stores.kept * _before(stores, level) for level in (stores.low, stores.high))
    # Where both rates may run, one need offset no more than the least of the other.
    is_one_way = stores.exclusive | can_net(system)
    least_in = stores.gain * np.maximum(low[:, stores.charge], stores.charge_min)
    least_out = stores.drain * np.maximum(low[:, stores.discharge], stores.discharge_min)
    for box, factor, energy in (
        (stores.charge, stores.gain, stores.high - lowest),
        (stores.discharge, stores.drain, highest - stores.low),
    ):
        most = _ROOM * (np.maximum(energy, 0) + np.abs(stores.inflow) + least_in + least_out) / factor + 1
        high[:, box] = np.minimum(high[:, box], np.where(is_one_way, most, np.inf))

    left = stores.initial * stores.kept.cumprod(0)
    rise, fall = (
        np.where(stores.cyclic, np.inf, _ROOM * (moved + np.abs(stores.inflow)).cumsum(0) + 1)
        for moved in (stores.gain * high[:, stores.charge], stores.drain * high[:, stores.discharge])
    )
    floor, ceiling = (np.clip(level, stores.low, stores.high) for level in (left - fall, left + rise))
    return system._replace(boxes=system.boxes._replace(high=high), stores=stores._replace(low=floor, high=ceiling))


def _before(stores: Stores, level: ByStore) -> ByStore:
    return np.vstack([np.where(stores.cyclic, level[-1], stores.initial), level[:-1]])


class StoreLayout:
    """The stores' neurons, each counted from its least, and what their level equations then require."""

    def __init__(self, system: System, shortfall_price: Float[np.ndarray, " row"]) -> None:
        stores, boxes = system.stores, system.boxes
        self._stores, self._rates = stores, np.stack([stores.charge, stores.discharge])
        low, high, cost = (values[:, self._rates].swapaxes(0, 1) for values in boxes)
        flowed = stores.gain * low[CHARGE] - stores.drain * low[DISCHARGE] + stores.inflow
        self.required = stores.low - stores.kept * _before(stores, stores.low) - flowed

        one, kept = np.ones(stores.kept.shape), stores.kept.copy()
        kept[0] *= stores.cyclic
        self._kept, self._fills = kept, np.stack([stores.gain, -stores.drain, -one, one, -one])
        self._rate_rows = system.rows.box_output[:, self._rates].swapaxes(0, 1)

        rates, spill, level = high - low, np.maximum(stores.inflow, 0), stores.high - stores.low
        # With every other neuron at zero, a miss of what is required meets the equation.
        missed = _ROOM * np.abs(self.required) + 1
        worth = shortfall_price[BALANCE] / np.minimum(stores.gain, stores.drain).min(0)
        dear = one * _MISS_MARGIN * worth / np.maximum(stores.kept.prod(0), _LEAST_KEPT)
        self.span = np.stack([*rates, spill, missed, missed, level])
        self.cost = np.stack([*cost, stores.spill_cost, dear, dear, stores.holding_cost])

    def blocks(self, placed: Callable[[np.ndarray], np.ndarray]) -> StoreBlocks:
        """`placed` turns coefficients in the system's rows into those in the network's."""
        on_host: dict = dict(fills=self._fills, kept=self._kept, rate_rows=np.stack([*map(placed, self._rate_rows)]))
        return StoreBlocks(**on_host)

    def read(self, outputs: Float[np.ndarray, " neuron"], box_output: Float[np.ndarray, "hour box"]) -> StoreReading:
        """Add the rates among these outputs to `box_output`, and return the rest."""
        parts, stores = outputs.reshape(self.span.shape), self._stores
        box_output[:, self._rates] += parts[:SPILL].swapaxes(0, 1)
        missed = (parts[MADE] - parts[LOST]) / np.minimum(stores.gain, 1)
        return StoreReading(stores.low + parts[LEVEL], parts[SPILL], missed.sum(1))
