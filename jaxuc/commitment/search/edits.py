"""The legal small changes to each unit's schedule, and a first screening of them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.emo.timing import FOREVER, hours_ahead
from jaxuc.commitment.search.market import Market
from jaxuc.model.costs import previous, start_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import Envelope, eligible, envelope, first_hour_level, forced, last_hour_level
from jaxuc.model.needs import offers
from jaxuc.model.responses import net_cost

_EXTRA_HOURS = np.array([0, 1, 2, 4, 7, 12])  # how far a new run or gap may exceed its minimum
_TWINS = 3  # how many identical units with one schedule are edited at a time


class Edits(NamedTuple):
    """Each flips a unit's status from hour `first` up to `stop`, and in hour `also` unless that is −1."""

    unit: Int[np.ndarray, " edit"]
    first: Int[np.ndarray, " edit"]
    stop: Int[np.ndarray, " edit"]
    also: Int[np.ndarray, " edit"]
    start_cost: Float[np.ndarray, " edit"]

    def pick(self, which: np.ndarray) -> "Edits":
        """The edits at a NumPy index."""
        return Edits(*(values[which] for values in self))

    def schedules(self, on: Bool[np.ndarray, "hour unit"]) -> Bool[np.ndarray, "hour edit"]:
        """The edited unit's schedule after each edit."""
        hour = np.arange(len(on))[:, None]
        return on[:, self.unit] ^ ((hour >= self.first) & (hour < self.stop) | (hour == self.also))


def _representatives(fleet: Fleet, on: Bool[np.ndarray, "hour unit"]) -> Int[np.ndarray, " chosen"]:
    """The units that can change, without the surplus of identical ones."""
    key = fleet.kinds + np.einsum("tn,t->n", on, np.sin(np.arange(1, len(on) + 1.0) ** 2))
    return np.flatnonzero((rank_within(key) < _TWINS) & ~fleet.must_run & (fleet.p_max > 0))


def rank_within(group: np.ndarray) -> Int[np.ndarray, " item"]:
    """For each item, how many earlier items are in its group."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), int)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def legal_edits(
    fleet: Fleet, on: Bool[np.ndarray, "hour unit"], among: Bool[np.ndarray, " unit"] | None = None
) -> Edits:
    """Flip the head, the tail, the whole or an inner part of a run or gap, or shift a run or gap by an hour."""
    units = _representatives(fleet, on)
    units = units if among is None else units[among[units]]
    hours, column, status = len(on), np.arange(len(units)), on[:, units]
    hour, history = np.arange(hours)[:, None], np.abs(fleet.initial_status[units])
    # For each hour: the stretch of equal status around it, and the lengths of the stretches either side.
    changed = status != previous(status, fleet.initially_on[units])
    begin = np.maximum.accumulate(np.where(changed, hour, -history), axis=0)
    end = hour + hours_ahead(status)
    head, tail = np.maximum(begin, 0), np.minimum(end, hours)
    before = np.where(begin > 0, begin - begin[head - 1, column], history)
    after = end[np.minimum(end, hours - 1), column] - end
    own = np.where(status, fleet.min_up[units], fleet.min_down[units])
    other = np.where(status, fleet.min_down[units], fleet.min_up[units])
    must_on, must_off = forced(fleet, hours)
    free = ~must_on[:, units]

    def starting(unit: Int[np.ndarray, " edit"], gap: Int[np.ndarray, " edit"]) -> Float[np.ndarray, " edit"]:
        return start_cost(fleet, unit, gap) * ((gap > 0) & (gap < FOREVER // 2))

    inner = hour + other + _EXTRA_HOURS[:, None, None]
    splits = free & (hour - begin >= own)
    heads = np.flatnonzero((hour + 1 < tail) & (end - hour > own) & free[head, column] & (hour + 1 + before >= other))
    tails = np.flatnonzero(splits | (free & (hour == begin)))
    inners = np.flatnonzero(splits & (hour > head) & (inner < tail) & (end - inner >= own))
    cell = np.concatenate([heads, tails, inners % status.size])
    first = np.concatenate([head.ravel()[heads], cell[len(heads) :] // len(units)])
    stop = np.concatenate([heads // len(units) + 1, tail.ravel()[tails], inner.ravel()[inners]])
    unit, is_on = units[cell % len(units)], status.ravel()[cell]
    left, right = first - begin.ravel()[cell], np.where(stop < hours, end.ravel()[cell] - stop, -1)
    joined = before.ravel()[cell] * (left == 0), after.ravel()[cell] * (right == 0)
    flipped = np.where(stop < hours, stop - first + joined[0] + joined[1], FOREVER)
    gaps = np.where(is_on, [*joined, flipped], [left, right, (end - begin).ravel()[cell]])
    cost = (starting(unit, gaps[0]) + starting(unit, gaps[1]) - starting(unit, gaps[2])) * np.where(is_on, -1, 1)
    legal = ((left == 0) | (left >= own.ravel()[cell])) & (flipped >= other.ravel()[cell])
    flips = Edits(unit, first, stop, np.full(len(unit), -1), cost).pick(legal)

    whole = changed & (end < hours)
    later = np.nonzero(whole & free & (after > other))
    earlier = np.nonzero(whole & (hour > 0) & (before > other) & previous(free, np.zeros(len(units), bool)))
    first, also = np.concatenate([later[0], earlier[0] - 1]), np.concatenate([end[later], end[earlier] - 1])
    shifts = Edits(units[np.concatenate([later[1], earlier[1]])], first, first + 1, also, np.zeros(len(first)))
    edits = Edits(*map(np.concatenate, zip(flips, shifts)))
    if not (fleet.never_stops | fleet.initially_on & must_off[0]).any():
        return edits
    allowed, endless = ~must_off[edits.first, edits.unit], np.flatnonzero(fleet.never_stops[edits.unit])
    edited = edits.pick(endless).schedules(on)
    allowed[endless] &= ~(edited[:-1] & ~edited[1:]).any(0)
    return edits.pick(allowed)


class Modes(NamedTuple):
    """The change to an hour if a unit were off, in a run's first hour, in its last, or free of both limits."""

    fuel: Float[np.ndarray, "mode hour unit"]
    offers: Float[np.ndarray, "4 mode hour unit"]


def modes(market: Market, price: Float[np.ndarray, " hour"]) -> Modes:
    """Value each mode at these prices. A fleet without limits on a run's ends has only off and free."""
    fleet, on = market.problem.fleet, market.on
    limited = fleet.has_ramps or fleet.has_run_limits
    hour, unit = np.divmod(np.arange(on.size), len(fleet))
    zero, rule = np.zeros(on.shape), market.problem.rule

    def fuel(bounds: Envelope) -> Float[np.ndarray, "hour unit"]:
        return net_cost(fleet, unit, bounds.floor.ravel(), bounds.ceiling.ravel(), price[None, hour]).reshape(on.shape)

    free = envelope(fleet, rule, np.ones_like(on), market.problem.expected)
    options = [free]
    ends = (last_hour_level(fleet), fleet.shutdown_caps_reserve), (first_hour_level(fleet), True)
    for level, caps_reserve in ends if limited else ():
        top = np.where(caps_reserve & (rule == "deliverable"), np.minimum(level, free.top), free.top)
        bounds = Envelope(zero, np.minimum(level, free.ceiling), top, np.minimum(top, free.room))
        options.insert(0, eligible(fleet, bounds))
    fuels = np.stack([zero, *map(fuel, options)])
    offered = np.stack(
        [0 * market.offers, *(offers(market.problem.system, fleet.p_min + zero, bounds) for bounds in options)], 1
    )
    return Modes(fuels - on * (fuel(market.bounds) if limited else fuels[-1]), offered - market.offers[:, None])


def estimate(
    edits: Edits, on: Bool[np.ndarray, "hour unit"], change: Float[np.ndarray, "mode hour unit"]
) -> np.ndarray:
    """Each edit's cost, given what each of the `modes` would change. It misses ramps past a run's end hours."""
    unit, first, stop, also = edits[:4]
    flip = np.where(on, change[0], change[-1])
    summed = np.vstack([np.zeros(on.shape[1]), flip.cumsum(0)])
    cost = edits.start_cost + summed[stop, unit] - summed[first, unit] + flip[also, unit] * (also >= 0)
    if len(change) > 2:
        _, starting, stopping, free = change
        was_on, stays_on = previous(on, on[0]), np.vstack([on[1:], on[-1]])
        entry = np.where(was_on, previous(free, 0 * free[0]), starting - free)
        entry = np.where(on, was_on * previous(stopping, 0 * free[0]), entry)
        leave = np.where(stays_on, np.roll(free, -1, 0), stopping - free)
        leave = np.where(on, stays_on * np.roll(starting, -1, 0), leave)
        leave[-1] = 0
        cost += (entry[first, unit] + leave[stop - 1, unit]) * (also < 0)
    return cost


def shortlist(edits: Edits, cost: Float[np.ndarray, " edit"], count: int) -> Int[np.ndarray, " chosen"]:
    """The `count` cheapest edits, but with no unit crowding out the others."""
    if len(cost) <= count:
        return np.arange(len(cost))
    pool = np.argpartition(cost, min(10 * count, len(cost) - 1))[: 10 * count]
    pool = pool[np.argsort(cost[pool], kind="stable")]
    rank = rank_within(edits.unit[pool] * FOREVER + edits.first[pool] // 12)
    allowance = max(6, np.partition(rank, count)[count])
    return pool[rank <= allowance][:count]
