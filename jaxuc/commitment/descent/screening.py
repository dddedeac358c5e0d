"""A quick estimate of what each unit would change in each hour, from which its best schedule is found.

A unit is valued at one price to a cell, and what it would displace by a parabola. `proposals` then works out
properly whatever is tried.
"""

from __future__ import annotations  # or each call would build the array types of its inner functions anew

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.descent.ledger import ByNeed, Ledger, snapped
from jaxuc.commitment.descent.responding import respond, single
from jaxuc.commitment.descent.supply import CENTRE, INNER
from jaxuc.commitment.schedules import HourCosts, places_in_runs
from jaxuc.commitment.search.squeeze import ruling_premium
from jaxuc.model.envelopes import Envelope, end_of_run, envelope
from jaxuc.model.limits import always_on, first_hour_level, last_hour_level, last_hour_top
from jaxuc.model.needs import Need, offers, reach_of

Table = Float[np.ndarray, "scenario hour movable"]
_FIT_SIZE = 0.4  # the parabola is fitted at this share of the largest unit's size


class Stance(NamedTuple):
    """A unit's net cost and output at its cell's price, and what it offers to each need."""

    net_cost: Table
    output: Table
    offers: Float[np.ndarray, "need scenario hour movable"]


class Screen:
    """Each unit's `Stance` as it is `now`, in the `middle` of a run, and at a run's `ends`, if those differ."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, fleet, rule, shape = ledger, ledger.fleet, ledger.system.reserve_rule, ledger.on.shape
        self.price = ledger.grid[CENTRE].reshape(ledger.count, ledger.hours, 1)
        middle = envelope(fleet, rule, always_on(fleet, shape), ledger.expected)
        middle = Envelope(*map(single, snapped(middle)))
        self.middle, self.ends = self._stance(middle), list[Stance]()
        if fleet.has_ramps or fleet.has_run_limits:
            first, last, last_top = (
                single(limit(fleet)) for limit in (first_hour_level, last_hour_level, last_hour_top)
            )
            ends = (first, first), (last, last_top), (np.minimum(first, last), np.minimum(first, last_top))
            self.ends = [self._stance(end_of_run(fleet, rule, middle, level, top)) for level, top in ends]
        cost, output = respond(fleet, Envelope(*(bound.reshape(shape) for bound in ledger.bounds)), self.price)
        self.now = Stance(cost * ledger.on, output * ledger.on, single(ledger.offers).reshape(-1, *shape))
        self._reach = reach_of(ledger.system)

    def _stance(self, bounds: Envelope) -> Stance:
        ledger = self.ledger
        offered = offers(ledger.system, single(ledger.fleet.p_min), bounds, ledger.movable)
        return Stance(*respond(ledger.fleet, bounds, self.price), single(offered))

    def follow(self, cell: Int[np.ndarray, " entry"], unit: Int[np.ndarray, " entry"]) -> None:
        """Take over what the ledger now holds for these units in these cells."""
        ledger = self.ledger
        at = (*np.divmod(cell, ledger.hours), unit)
        bounds = Envelope(*(bound[cell, unit] for bound in ledger.bounds))
        cost, output = respond(ledger.fleet, bounds, ledger.grid[CENTRE, cell], unit, cell % ledger.hours)
        self.now.net_cost[at], self.now.output[at] = cost * ledger.on[at], output * ledger.on[at]
        self.now.offers[:, *at] = ledger.offers[:, cell, unit]

    def hour_costs(
        self, live: Int[np.ndarray, " live"], weight: ByNeed
    ) -> tuple[HourCosts, Float[np.ndarray, "live movable"]]:
        """For these scenarios: each unit's costs by hour, scenario and unit, and their sum on its present schedule."""
        ledger = self.ledger
        part = slice(None) if len(live) == ledger.count else live

        def by_cell(values: Float[np.ndarray, "*rest cell"]) -> Float[np.ndarray, "*rest live hour 1"]:
            return single(values.reshape(*values.shape[:-1], ledger.count, ledger.hours, 1)[..., part, :, :])

        slope, rising, falling = map(by_cell, self._parabola())
        slack, weights, on, output = by_cell(ledger.slack), by_cell(weight), ledger.on[part], self.now.output[part]
        # What each need would lack without the unit. A need that no one unit can break adds zero, and is left out.
        tight = np.flatnonzero(slack.min((1, 2, 3)) < self._reach)
        lack = {need: self.now.offers[need, part] - slack[need] for need in tight}
        premium = None if ledger.premium is None else by_cell(ruling_premium(ledger.premium, ledger.value))

        def total(stance: Stance | None) -> Table:
            """The unit's net cost in this stance, or if off, with what that would cost the rest of its cell."""
            displaced = output if stance is None else output - stance.output[part]
            cost = (np.where(displaced > 0, rising, falling) * displaced + slope) * displaced
            if premium is not None:
                lost = self.now.offers[Need.WITH_RESERVE, part]
                cost += premium * (lost if stance is None else lost - stance.offers[Need.WITH_RESERVE, part])
            for need in tight:
                short = np.maximum(lack[need] if stance is None else lack[need] - stance.offers[need, part], 0)
                cost += np.multiply(short, weights[need], out=short)
            return cost if stance is None else np.add(cost, stance.net_cost[part], out=cost)

        as_it_is = self.now.net_cost[part] + (weights * np.maximum(-slack, 0)).sum(0)
        off, middle = np.where(on, total(None), as_it_is), total(self.middle)
        places = places_in_runs(on, ledger.fleet)
        totals = [middle, *map(total, self.ends)] if self.ends else [middle] * len(places)
        # An hour that keeps its place in its run stays as it is, though a ramp may hold it below the table.
        costs = [(np.where(place, as_it_is, cost) - off).swapaxes(0, 1) for place, cost in zip(places, totals)]
        return HourCosts(*costs), (as_it_is - off).sum(1, dtype=float)

    def _parabola(self) -> tuple[Float[np.ndarray, " cell"], ...]:
        """What x MW more from the other units cost beyond the cell's price: slope·x + (rising or falling)·x².

        The grid's two ends stand for a shortage, which the needs count, so they are left out.
        """
        ledger, size = self.ledger, _FIT_SIZE * self.ledger.system.scale.size
        step, value = ledger.grid[INNER] - ledger.grid[CENTRE], ledger.value[INNER]
        value = value - value.max(0)
        slope = np.take_along_axis(step, value.argmax(0)[None], 0)[0]
        rising, falling = ((value + (step - slope) * more).max(0) / more**2 for more in (size, -size))
        return slope, rising, falling
