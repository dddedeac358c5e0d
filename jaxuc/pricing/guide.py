"""Pricing many scenarios of one case, from work that is done once for it."""

from functools import cached_property
from typing import Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.costs import start_costs
from jaxuc.model.prices import Prices, undecided
from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.calls import Kernel
from jaxuc.pricing.climb import Plan, Stage, plan_of
from jaxuc.pricing.dual import Market
from jaxuc.pricing.layout import lay_out_part
from jaxuc.pricing.pricer import ROUNDED_STAGE, Pricer, by_unit
from jaxuc.pricing.quick import Groundwork, Quick, in_float32, price_quickly
from jaxuc.runtime import devices

_PILOT_LOAD, _PILOT_BOXES = 0.05, 0.3  # the pilots' shares more and less: about two standard forecast errors
_FAR = 0.05  # a scenario is far if what it leaves for the units differs from the case's own by this share
_NEAR_STAGES = (Stage(0.003, 40, 1.5e-3),)
_FAR_STAGES = Stage(0.04, 30, 3e-3), Stage(0.012, 30, 3e-3), Stage(0.004, 35, 3e-3)
_WHOLE_STAGES = Stage(0.04, 20, 3e-3), Stage(0.012, 20, 3e-3), Stage(0.004, 25, 3e-3)  # with no unit held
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
        market = self._pricer.market(batch)
        per_call = devices.scenarios_per_call(batch.hours * len(batch.fleet), scenarios_per_call)
        quick = _price_quickly(self._part.groundwork, market, self._plans(batch), per_call=per_call)
        prices = self._prices(quick)
        # The part's dual passes the whole's by what the held units would gain if they were free.
        regret = quick.part.value + self._part.start_costs - quick.bound
        for index in np.flatnonzero(~(regret <= _MOST_REGRET * market.energy)):
            whole = self._price_whole(self._pricer.market(batch.pick(slice(index, index + 1))))
            if not whole.lower_bound[0] <= prices.lower_bound[index]:
                whole = whole._replace(chance=self._with_settled(whole.chance[..., self.movable]))
                for values, better in zip(prices, whole):
                    if isinstance(values, np.ndarray):
                        values[index] = better[0]
        return prices

    def _prices(self, quick: Quick) -> Prices:
        """In currency, and by the system's units. The part has the better levels, since they are smoothed."""
        working, columns = self._part.units, self._part.columns
        level = by_unit(quick.level, self._pricer.column).astype(float)
        level[..., working] = by_unit(quick.part.level, columns)
        chance = self._with_settled(by_unit(quick.part.chance, columns[np.searchsorted(working, self.movable)]))
        return self._pricer.restated(quick.part._replace(value=quick.bound), chance, level)

    def _with_settled(
        self, of_movable: Float[np.ndarray, "scenario hour movable"]
    ) -> Float[np.ndarray, "scenario hour unit"]:
        """Every unit's chances."""
        chance = np.repeat(self.own_prices.chance, len(of_movable), 0)
        chance[..., self.movable] = of_movable
        return chance

    @cached_property
    def _part(self) -> _Part:
        column, on = self._pricer.column, self.own_prices.chance[0] > 0.5
        part, kept, is_free = lay_out_part(self.own, self.movable, on)
        # Both have their ramped columns first, in one order. Beyond those, a part's column has no row in the whole's.
        whole_ramped, part_ramped = len(self._pricer.units.ramps.up), len(part.ramps.up)
        tolled = np.append(kept, np.full(part_ramped, whole_ramped))[:part_ramped]
        start = jax.tree.map(lambda values: values[0], self._start)
        groundwork = jax.device_put(Groundwork(self._pricer.units, in_float32(part), tolled, start))
        working = np.flatnonzero(np.isin(column, kept))
        held_starts = start_costs(self.own.fleet, on[None])[0] @ ~is_free[column]
        return _Part(groundwork, working, np.searchsorted(kept, column[working]), held_starts / self.own.scale.price)

    def _plans(self, batch: System) -> Plan:
        """A scenario far from the case's own load starts hot."""
        own, its = self.own.left_for_units[0], batch.left_for_units[0]
        is_far = np.array([[np.abs(left - own).sum() > _FAR * np.abs(own).sum()] for left in its])
        return Plan(*(np.where(is_far, far, near) for far, near in zip(plan_of(_FAR_STAGES), plan_of(_NEAR_STAGES))))

    def _price_whole(self, market: Market) -> Prices:
        """One scenario's prices, with no unit held."""
        found = self._pricer.climb(market, self._start, _WHOLE_STAGES)
        return self._pricer.prices(found, self._pricer.prove(market, found.multipliers))

    def _pilot(self, sign: int) -> System:
        """With more load and less from the plants, or the reverse. Stores and flexible loads stay as they are."""
        boxes, rows = self.own.boxes, self.own.rows
        is_plant = rows.box_output[BALANCE] > 0
        is_plant[self.own.stores.discharge] = False
        high, more = boxes.high * (1 - sign * _PILOT_BOXES * is_plant), 1 + sign * _PILOT_LOAD
        boxes = boxes._replace(low=np.minimum(boxes.low, high), high=high)
        rows = rows._replace(required=rows.required * more, most_short=rows.most_short * more)
        return self.own._replace(boxes=boxes, rows=rows)
