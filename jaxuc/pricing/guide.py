"""Pricing many scenarios of one case, from work that is done once for it."""

from functools import cached_property
from typing import Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import Int

from jaxuc.model.costs import start_costs
from jaxuc.model.prices import Prices, undecided
from jaxuc.model.system import System
from jaxuc.pricing.calls import Kernel
from jaxuc.pricing.climb import Plan, Stage, plan_of
from jaxuc.pricing.dual import Market
from jaxuc.pricing.layout import lay_out_part
from jaxuc.pricing.pricer import ROUNDED_STAGE, Pricer
from jaxuc.pricing.quick import Groundwork, in_float32, price_quickly
from jaxuc.runtime import devices

_PILOT_LOAD, _PILOT_BOXES = 0.05, 0.3  # the pilots' shares more and less: about two standard forecast errors
_WHOLE_STAGES = Stage(0.03, 15, 1e-3), Stage(0.01, 15, 1e-3), Stage(0.003, 25, 1e-3)
_NEAR_STAGES = (Stage(0.003, 25, 1e-3),)
_FAR_STAGES = Stage(0.03, 20, 1e-3), Stage(0.01, 20, 1e-3), Stage(0.003, 20, 1e-3)
_FAR = 0.05
_MOST_REGRET = 2e-3  # typical prices per MWh: what the held units may gain by other schedules before they are let go

_price_quickly = Kernel(price_quickly)


def _never() -> bool:
    return False


class _Part(NamedTuple):
    """The units that a scenario's climb works on."""

    groundwork: Groundwork
    units: Int[np.ndarray, " working"]  # the system's units that are in it
    columns: Int[np.ndarray, " working"]  # and the column of each
    start_costs: float  # of the held schedules, in typical prices, which its dual leaves out


class Guide:
    """Made from the case's `own` load, a batch of one. So no scenario's prices depend on any other's."""

    def __init__(self, own: System) -> None:
        self.own, self._pricer = own, Pricer(own)
        self._pricer.warm_up(own, _never)
        self.own_prices, stages = self._pricer.anneal(own, _never)
        self._start = stages[ROUNDED_STAGE].multipliers

    @cached_property
    def movable(self) -> Int[np.ndarray, " movable"]:
        """The units whose status may differ between scenarios. The others keep their `own_prices`' chances."""
        pilots = [self._price_whole(self._pricer.market(self._pilot(sign))).chance for sign in (-1, 1)]
        return undecided(self.own.fleet, np.concatenate([self.own_prices.chance, *pilots]))

    def __call__(self, batch: System, scenarios_per_call: int | Literal["auto"]) -> Prices:
        """Each scenario's prices and bound."""
        market, part, typical = self._pricer.market(batch), self._part, self._pricer.typical_price
        per_call = devices.scenarios_per_call(batch.hours * len(batch.fleet), scenarios_per_call)
        quick = _price_quickly(part.groundwork, market, self._plans(batch), per_call=per_call)
        chance = np.repeat(self.own_prices.chance, len(batch.ample), 0)
        level = np.asarray(quick.level).swapaxes(1, 2).take(self._pricer.column, -1).astype(float)
        movable_columns = part.columns[np.searchsorted(part.units, self.movable)]
        chance[..., self.movable] = np.asarray(quick.part.chance)[:, movable_columns].swapaxes(1, 2)
        level[..., part.units] = np.asarray(quick.part.level)[:, part.columns].swapaxes(1, 2)
        price = np.asarray(quick.price) * typical
        prices = Prices(np.asarray(quick.bound) * typical, price, price.copy(), chance, level)

        regret = quick.part.value + part.start_costs - quick.bound
        self.debug = regret / market.energy, quick.part.evaluations
        for index in np.flatnonzero(~(regret <= _MOST_REGRET * market.energy)):
            whole = self._price_whole(jax.tree.map(lambda values, index=index: values[index, None], market))
            if not whole.lower_bound[0] <= prices.lower_bound[index]:
                whole.chance[..., self._settled] = self.own_prices.chance[..., self._settled]
                for values, better in zip(prices, whole):
                    values[index] = better[0]
        return prices

    @property
    def _settled(self) -> Int[np.ndarray, " settled"]:
        return np.delete(np.arange(len(self.own.fleet)), self.movable)

    @cached_property
    def _part(self) -> _Part:
        column, on = self._pricer.column, self.own_prices.chance[0] > 0.5
        units, kept = lay_out_part(self.own, np.isin(np.arange(len(column)), self.movable), on)
        whole, ramped = self._pricer.units, len(units.ramps.up)
        tolled = np.full(ramped, len(whole.ramps.up))
        tolled[: len(kept)] = np.minimum(kept[:ramped], len(whole.ramps.up))
        start = jax.tree.map(lambda values: values[0], self._start)
        working = np.flatnonzero(np.isin(column, kept))
        groundwork = jax.device_put(Groundwork(whole, in_float32(units), tolled, start))
        held_starts = start_costs(self.own.fleet, on[None])[0] @ ~np.isin(column, column[self.movable])
        return _Part(groundwork, working, np.searchsorted(kept, column[working]), held_starts / self.own.scale.price)

    def _plans(self, batch: System) -> Plan:
        """A scenario far from the case's own load starts hot."""
        own, its = self.own.left_for_units[0], batch.left_for_units[0]
        distance = np.abs(its - own).sum((1, 2)) / (np.abs(own).sum() + 1e-9)
        self.distance = distance
        is_far = (distance > _FAR)[:, None]
        return Plan(*(np.where(is_far, far, near) for far, near in zip(plan_of(_FAR_STAGES), plan_of(_NEAR_STAGES))))

    def _price_whole(self, market: Market) -> Prices:
        """One scenario's prices, with no unit held."""
        found = self._pricer.climb(market, self._start, _WHOLE_STAGES)
        return self._pricer.prices(found, self._pricer.prove(market, found.multipliers))

    def _pilot(self, sign: int) -> System:
        boxes, rows = self.own.boxes, self.own.rows
        high = boxes.high * (1 - sign * _PILOT_BOXES)
        boxes = boxes._replace(low=np.minimum(boxes.low, high), high=high)
        return self.own._replace(boxes=boxes, rows=rows._replace(required=rows.required * (1 + sign * _PILOT_LOAD)))
