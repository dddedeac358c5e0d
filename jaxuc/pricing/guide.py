"""Pricing many scenarios of one case, from work that is done once for it."""

from functools import cached_property
from typing import Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.costs import start_costs
from jaxuc.model.needs import LATER_ROWS
from jaxuc.model.prices import Prices, undecided
from jaxuc.model.system import BALANCE, RESERVE, System
from jaxuc.model.watching import without_reliefs
from jaxuc.pricing.calls import Kernel
from jaxuc.pricing.climb import Plan, Stage, plan_of
from jaxuc.pricing.dual import Multipliers
from jaxuc.pricing.layout import lay_out_part
from jaxuc.pricing.posed import Posed, by_unit
from jaxuc.pricing.pricer import ROUNDED_STAGE, Pricer, anneal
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


class _Piloted(NamedTuple):
    """What the pilots have shown: the dual with all that they needed watched, and the units that may move."""

    posed: Posed
    start: Multipliers
    movable: Int[np.ndarray, " movable"]


class Guide:
    """Made from the case's `own` load, a batch of one. So no scenario's prices depend on any other's."""

    def __init__(self, own: System, guessed: Float[np.ndarray, "hour row"] | None = None) -> None:
        self.own, self._pricer = own, Pricer(own, guessed)
        self._pricer.warm_up(own, _never)
        self.own_prices, self.annealed = self._pricer.anneal(own, _never)

    @cached_property
    def _piloted(self) -> _Piloted:
        posed, start = self.annealed.posed, self.annealed.stages[ROUNDED_STAGE].multipliers
        chances = [self.own_prices.chance]
        for sign in (-1, 1):
            posed, stages = anneal(posed, self._pilot(sign), posed.widened(start), _WHOLE_STAGES, _never, settles=True)
            chances.append(by_unit(stages[-1].chance, posed.column))
        return _Piloted(posed, posed.widened(start), undecided(self.own.fleet, np.concatenate(chances)))

    @cached_property
    def movable(self) -> Int[np.ndarray, " movable"]:
        """The units whose status may differ between scenarios. The others keep their `own_prices`' chances."""
        return self._piloted.movable

    def __call__(self, batch: System, scenarios_per_call: int | Literal["auto"]) -> Prices:
        """Each scenario's prices and bound. On a grid all have the watch that the pilots left."""
        market = self._piloted.posed.market(batch)
        per_call = devices.scenarios_per_call(batch.hours * len(batch.fleet), scenarios_per_call)
        quick = _price_quickly(self._part.groundwork, market, self._plans(batch), per_call=per_call)
        prices = self._prices(batch, quick)
        # The part's dual passes the whole's by what the held units would gain if they were free.
        regret = quick.part.value + self._part.start_costs - quick.bound
        for index in np.flatnonzero(~(regret <= _MOST_REGRET * market.energy)):
            whole = self._price_whole(batch.pick(slice(index, index + 1)))
            if not whole.lower_bound[0] <= prices.lower_bound[index]:
                whole = whole._replace(chance=self._with_settled(whole.chance[..., self.movable]))
                for values, better in zip(prices, whole):
                    if isinstance(values, np.ndarray) and isinstance(better, np.ndarray):
                        values[index] = better[0]
        return prices

    def _prices(self, batch: System, quick: Quick) -> Prices:
        """In currency, and by the system's units. The part has the better levels, since they are smoothed."""
        posed, working, columns = self._piloted.posed, self._part.units, self._part.columns
        level = by_unit(quick.level, posed.column).astype(float)
        level[..., working] = by_unit(quick.part.level, columns)
        chance = self._with_settled(by_unit(quick.part.chance, columns[np.searchsorted(working, self.movable)]))
        return posed.restated(batch, quick.part, quick.part._replace(value=quick.bound), chance, level)

    def _with_settled(
        self, of_movable: Float[np.ndarray, "scenario hour movable"]
    ) -> Float[np.ndarray, "scenario hour unit"]:
        """Every unit's chances."""
        chance = np.repeat(self.own_prices.chance, len(of_movable), 0)
        chance[..., self.movable] = of_movable
        return chance

    @cached_property
    def _part(self) -> _Part:
        (posed, start, _), on = self._piloted, self.own_prices.chance[0] > 0.5
        (part, kept, is_free), column = lay_out_part(posed.system, self.movable, on), posed.column
        # Both have their ramped columns first, in one order. Beyond those, a part's column has no row in the whole's.
        whole_ramped, part_ramped = len(posed.units.ramps.up), len(part.ramps.up)
        tolled = np.append(kept, np.full(part_ramped, whole_ramped))[:part_ramped]
        start = jax.tree.map(lambda values: values[0], start)
        groundwork = jax.device_put(Groundwork(posed.units, in_float32(posed.room.of_units(part)), tolled, start))
        working = np.flatnonzero(np.isin(column, kept))
        held_starts = start_costs(self.own.fleet, on[None])[0] @ ~is_free[column]
        return _Part(groundwork, working, np.searchsorted(kept, column[working]), held_starts / self.own.scale.price)

    def _plans(self, batch: System) -> Plan:
        """A scenario far from the case's own load starts hot."""
        own, its = (without_reliefs(system).left_for_units[0][..., : RESERVE + 1] for system in (self.own, batch))
        is_far = np.array([[np.abs(left - own).sum() > _FAR * np.abs(own).sum()] for left in its])
        return Plan(*(np.where(is_far, far, near) for far, near in zip(plan_of(_FAR_STAGES), plan_of(_NEAR_STAGES))))

    def _price_whole(self, batch: System) -> Prices:
        """One scenario's prices, with no unit held."""
        posed, start, _ = self._piloted
        found = posed.climb(market := posed.market(batch), start, _WHOLE_STAGES)
        return posed.prices(batch, found, posed.prove(market, found.multipliers))

    def _pilot(self, sign: int) -> System:
        """With more load and less from the plants, or the reverse. Stores and flexible loads stay as they are."""
        boxes, rows, network = self.own.boxes, self.own.rows, self.own.network
        is_plant = rows.box_output[BALANCE] > 0
        is_plant[self.own.stores.discharge] = False
        if network:
            is_plant[len(is_plant) - len(network.watch.reliefs) :] = False
        high, more = boxes.high * (1 - sign * _PILOT_BOXES * is_plant), 1 + sign * _PILOT_LOAD
        boxes = boxes._replace(low=np.minimum(boxes.low, high), high=high)
        required = rows.required * more
        if network:  # a line's limit stays as it is
            added = (more - 1) * network.demand[..., None] * (network.grid.buses.shares @ network.bus_rows.T)
            required[..., LATER_ROWS] = (rows.required + added)[..., LATER_ROWS]
            network = network._replace(demand=network.demand * more)
        rows = rows._replace(required=required, most_short=rows.most_short * more)
        return self.own._replace(boxes=boxes, rows=rows, network=network)
