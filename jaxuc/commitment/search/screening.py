"""A rough cost for every edit at once, from a table by hour and unit, and the shortlist that it gives."""

from __future__ import annotations  # or each call would build the array types of its inner functions anew

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.clock import FOREVER
from jaxuc.commitment.search.edits import NO_HOUR, Edits, rank_within
from jaxuc.commitment.search.market import Market
from jaxuc.commitment.search.problem import Commitment, Weights, shortage
from jaxuc.commitment.search.squeeze import ruling_premium
from jaxuc.model.costs import previous
from jaxuc.model.envelopes import Envelope, end_of_run, envelope
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import always_on, first_hour_level, last_hour_level
from jaxuc.model.needs import Need, offers
from jaxuc.model.responses import net_cost

_POOL = 10  # a shortlist is drawn from so many times its size of the cheapest edits
_CROWD_HOURS = 12  # a unit's edits that begin in the same half day are rivals, of which only one will be made
_CROWD = 6  # so many rivals may always be listed

_Table = Float[np.ndarray, "option hour unit"]


class Option(IntEnum):
    """What a unit might be in an hour. A fleet with no limits on a run's ends has only the first two."""

    OFF = 0
    MIDDLE = 1  # of a run, and so free of the limits on its ends
    FIRST = 2
    LAST = 3


class Options(NamedTuple):
    """The change to an hour's net fuel cost, and to its offers, if one unit took each `Option`."""

    fuel: _Table
    offers: Float[np.ndarray, "need option hour unit"]

    def at_prices(self, price: Weights) -> _Table:
        """The change in cost if every MW offered earned its need's price, short or not."""
        return self.fuel - sum(price[need, :, None] * self.offers[need] for need in np.flatnonzero(price.any(1)))

    def weighted_shortage(self, market: Market, weight: Weights) -> _Table:
        """The change in the market's shortages, at these weights."""
        change = np.zeros(self.fuel.shape)
        for slack, reach, offered, price in zip(market.slack, market.problem.reach, self.offers, weight):
            tight = np.flatnonzero(slack < reach)
            level = slack[tight, None]
            change[:, tight] += price[tight, None] * (shortage(level + offered[:, tight]) - shortage(level))
        return change


def options_at(market: Market, price: Float[np.ndarray, " hour"]) -> Options:
    """Value each option at these prices of energy."""
    problem, on = market.problem, market.on
    fleet, zero = problem.fleet, np.zeros(on.shape)
    hour, unit = np.divmod(np.arange(on.size), len(fleet))

    def fuel(bounds: Envelope) -> Float[np.ndarray, "hour unit"]:
        return net_cost(fleet, unit, hour, bounds.floor.ravel(), bounds.ceiling.ravel(), price[None, hour]).reshape(
            on.shape
        )

    running = running_envelopes(fleet, problem.rule, len(on), problem.expected)
    fuels = np.stack([zero, *map(fuel, running)])
    offered = [np.zeros_like(market.offers), *(offers(problem.system, fleet.p_min + zero, each) for each in running)]
    present_fuel = on * (fuel(market.bounds) if len(running) > 1 else fuels[Option.MIDDLE])
    more_fuel, more_offers = fuels - present_fuel, np.stack(offered, 1) - market.offers[:, None]
    if market.premium is not None:
        more_fuel -= ruling_premium(market.premium, market.value)[:, None] * more_offers[Need.WITH_RESERVE]
    return Options(more_fuel, more_offers)


def running_envelopes(
    fleet: Fleet, rule: str, hours: int, expected: Float[np.ndarray, "hour unit"] | None
) -> list[Envelope]:
    """Those of each `Option` in which a unit is on."""
    middle = envelope(fleet, rule, always_on(fleet, (hours, len(fleet))), expected)
    if not (fleet.has_ramps or fleet.has_run_limits):
        return [middle]
    first, last = first_hour_level(fleet), last_hour_level(fleet)
    if fleet.failed is not None:  # a run drops into a failure from any level
        last = np.where(np.pad(fleet.failed[1:], ((0, 1), (0, 0))), np.inf, last)
    ends = (first, first), (last, np.where(fleet.shutdown_caps_reserve, last, np.inf))
    return [middle, *(end_of_run(fleet, rule, middle, level, top) for level, top in ends)]


def estimate(edits: Edits, on: Commitment, change: _Table) -> Float[np.ndarray, " edit"]:
    """Each edit's cost, given what each option would change. It misses ramps past a run's end hours."""
    unit, is_shift = edits.unit, edits.also != NO_HOUR
    flip = np.where(on, change[Option.OFF], change[Option.MIDDLE])
    flips_before = np.vstack([np.zeros(on.shape[1]), flip.cumsum(0)])
    cost = edits.start_cost + flips_before[edits.stop, unit] - flips_before[edits.first, unit]
    cost += flip[edits.also, unit] * is_shift
    if len(change) > Option.FIRST:  # a shift is left as it is: it keeps its run's ends, an hour away
        cost += (_opening(on, change)[edits.first, unit] + _closing(on, change)[edits.stop - 1, unit]) * ~is_shift
    return cost


def _opening(on: Commitment, change: _Table) -> Float[np.ndarray, "hour unit"]:
    """What a flip adds by beginning in each hour.

    Switching off makes an hour on before it a last one. Switching on makes that a middle one, or else starts a run.
    """
    was_on, nothing = previous(on, on[0]), np.zeros(on.shape[1])
    middle = change[Option.MIDDLE]
    switching_off = was_on * previous(change[Option.LAST], nothing)
    switching_on = np.where(was_on, previous(middle, nothing), change[Option.FIRST] - middle)
    return np.where(on, switching_off, switching_on)


def _closing(on: Commitment, change: _Table) -> Float[np.ndarray, "hour unit"]:
    """What a flip adds by ending in each hour: the mirror of `_opening`. No run stops at the horizon's end."""
    will_be_on, middle = on[1:], change[Option.MIDDLE]
    switching_off = will_be_on * change[Option.FIRST, 1:]
    switching_on = np.where(will_be_on, middle[1:], (change[Option.LAST] - middle)[:-1])
    return np.vstack([np.where(on[:-1], switching_off, switching_on), np.zeros(on.shape[1])])


def shortlist(
    edits: Edits, cost: Float[np.ndarray, " edit"], count: int, steps_per_hour: int
) -> Int[np.ndarray, " chosen"]:
    """The `count` cheapest edits, but with no unit crowding out the others."""
    if len(cost) <= count:
        return np.arange(len(cost))
    pool = np.argpartition(cost, min(_POOL * count, len(cost) - 1))[: _POOL * count]
    pool = pool[np.argsort(cost[pool], kind="stable")]
    cheaper_rivals = rank_within(edits.unit[pool] * FOREVER + edits.first[pool] // (_CROWD_HOURS * steps_per_hour))
    # More rivals are let in where the list could not be filled otherwise.
    allowance = max(_CROWD, np.partition(cheaper_rivals, count)[count])
    return pool[cheaper_rivals <= allowance][:count]
