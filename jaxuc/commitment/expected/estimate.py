"""The expected cost of commitments near a given one, hour by hour, from tables that are additive in the units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.descent.responding import single
from jaxuc.commitment.expected.market import ByRow, Market
from jaxuc.commitment.expected.points import points_around
from jaxuc.model.envelopes import Envelope, end_of_run
from jaxuc.model.limits import first_hour_level, last_hour_level, last_hour_top
from jaxuc.model.system import RESERVE

OFF = 0
"""The stance of a unit that is off."""
CACHED = 200_000  # numbers that are worked on at once
_GRAIN = 2.0**14  # envelopes that differ by less than its inverse, in MW, are alike

Stances = Int[np.ndarray, "*batch hour movable"]
Values = Float[np.ndarray, "point *batch scenario"]


class Lesson(NamedTuple):
    """The prices of a dispatch on the commitment `on`, and the `fines` that it paid for shortages."""

    on: Bool[np.ndarray, "hour unit"]
    price: ByRow
    fines: Float[np.ndarray, "scenario hour"]


class Estimate:
    """Only the `movable` units change from `on`, and `fleet` holds those alone.

    A *stance* is one unit's envelope in one hour, and `net` has what each costs, less its revenue, at every point of
    every scenario. A cell's *value* at a point is the sum of its stances' and `fixed`, and its cost the largest value.
    The first point is the dual's `guide`. Each lesson adds one, raised until it shows the shortage that was found.
    """

    def __init__(
        self,
        market: Market,
        on: Bool[np.ndarray, "hour unit"],
        movable: Int[np.ndarray, " movable"],
        guide: ByRow,
        near: ByRow,
        lessons: Sequence[Lesson],
    ) -> None:
        system, self.market, self.movable, self.weights = market.system, market, movable, market.weights
        self.fleet, self.hours = system.fleet.take(movable), system.hours
        running = np.flatnonzero(on.any(0))
        bounds = market.bounds(system.fleet.take(running), on[:, running], running)
        hours, units = np.broadcast_arrays(np.arange(self.hours)[None, :, None], running)
        bids = market.bids(hours, units, bounds)
        bids = bids._replace(output=bids.output * on[:, running], cost=bids.cost * on[:, running])
        ordinary, dear = points_around(market, running, bids, market.limited(near))
        learnt = market.limited(np.stack([guide, near, *(lesson.price for lesson in lessons)]))
        points, self._ordinary = np.vstack([learnt[:1], ordinary, dear, learnt[1:]]), len(ordinary) + 1
        self._reach = np.abs(points[self._ordinary :] - ordinary[0]).max((2, 3))
        columns, self._bus = np.unique(system.rows.unit_output, axis=1, return_inverse=True)
        self._at_bus = np.ascontiguousarray(single(points @ columns).transpose(0, 2, 3, 1))
        self._for_reserve = np.ascontiguousarray(single(points[..., RESERVE]).swapaxes(1, 2))

        self.fixed: Float[np.ndarray, "point hour scenario"] = market.worth(points).swapaxes(1, 2).copy()
        for hour, is_on in enumerate(on[:, running] & ~np.isin(running, movable)):
            if (lane := np.flatnonzero(is_on)).size:
                steady = Envelope(*(bound[:, hour, lane].T for bound in bounds))
                self.fixed[:, hour] += self._net(np.full(len(lane), hour), running[lane], steady).sum(1, dtype=float)
        self.net: Float[np.ndarray, "point stance scenario"] = np.zeros((len(points), 1, len(guide)), np.float32)
        self._known: dict[float, int] = {}
        self._lanes: dict[bytes, Int[np.ndarray, " hour"]] = {}
        self._mix = np.random.default_rng(0).random((len(Envelope._fields) + 1, len(guide) + 1))
        self.places: Int[np.ndarray, "place hour movable"] = self._places()
        for point, lesson in enumerate(lessons, len(points) - len(lessons)):
            self._raise(point, lesson)

    def _raise(self, point: int, lesson: Lesson) -> None:
        """Lift a lesson's point in each cell whose fines the estimate does not yet show."""
        value = self.values(self.stances(lesson.on[None][..., self.movable]))[:, 0]
        unseen = value[1 : self._ordinary].max(0) + lesson.fines.T - value.max(0)
        self.fixed[point] += ((unseen > 0) & (lesson.fines.T > 0)) * (unseen + value.max(0) - value[point])

    def cost(self, value: Values, allowance: float = np.inf) -> Float[np.ndarray, "*batch"]:
        """The mean over the scenarios. A MW short in one of them weighs at most `allowance` typical prices more."""
        if np.isinf(allowance):
            return value.max(0) @ self.weights
        most = allowance * self.market.system.scale.price / self.weights
        share = (most / np.maximum(self._reach, most)).astype(value.dtype)
        plain = value[: self._ordinary].max(0)
        above = (value[self._ordinary :] - plain) * np.expand_dims(share, tuple(range(1, value.ndim - 1)))
        return (plain + above.max(0, initial=0)) @ self.weights

    def values(self, stances: Stances) -> Float[np.ndarray, "point walker hour scenario"]:
        """Of a batch of commitments."""
        value = np.repeat(self.fixed[:, None], len(stances), 1)
        for column in np.flatnonzero(stances.any((0, 1))):
            value += self.net.take(stances[..., column], 1)
        return value

    def stances(self, on: Bool[np.ndarray, "walker hour movable"]) -> Stances:
        """Of a batch of commitments."""
        count, hours, units = on.shape
        lanes = self.lanes(np.tile(np.arange(units), count), on.swapaxes(1, 2).reshape(-1, hours))
        return lanes.reshape(count, units, hours).swapaxes(1, 2).copy()

    def lanes(
        self, column: Int[np.ndarray, " lane"], on: Bool[np.ndarray, "lane hour"]
    ) -> Int[np.ndarray, "lane hour"]:
        """The stances of these schedules of these movable units."""
        names = [row.tobytes() for row in np.column_stack([column, np.packbits(on, axis=1)])]
        new = {name: lane for lane, name in enumerate(names) if name not in self._lanes}
        if new:
            some, schedules = column[list(new.values())], on[list(new.values())].T
            bounds = self.market.bounds(self.fleet.take(some), schedules, self.movable[some])
            self._lanes.update(zip(new, self._stances_of(some, schedules, bounds).T))
        return np.array([self._lanes[name] for name in names], int).reshape(on.shape)

    def _places(self) -> Int[np.ndarray, "place hour movable"]:
        """The stances for each place in a run, as in `HourCosts`, or only for its middle if they are all alike."""
        fleet, on = self.fleet, np.ones((self.hours, len(self.fleet)), bool)
        places = [middle := self.market.bounds(fleet, on, self.movable)]
        if fleet.has_ramps or fleet.has_run_limits:
            first, last, last_top = first_hour_level(fleet), last_hour_level(fleet), last_hour_top(fleet)
            ends = (first, first), (last, last_top), (np.minimum(first, last), np.minimum(first, last_top))
            places += [end_of_run(fleet, self.market.system.reserve_rule, middle, *end) for end in ends]
        return np.stack([self._stances_of(np.arange(len(fleet)), on, bounds) for bounds in places])

    def _stances_of(
        self, column: Int[np.ndarray, " lane"], on: Bool[np.ndarray, "hour lane"], bounds: Envelope
    ) -> Int[np.ndarray, "hour lane"]:
        """Find each by its key, and add those that are new to the table."""
        hour, lane = np.nonzero(on)
        bounds = Envelope(*(bound[:, hour, lane].T for bound in bounds))
        keys = self._keys(hour, column[lane], bounds)
        before, stances = len(self._known) + 1, np.full(on.shape, OFF)
        stances[hour, lane] = [self._known.setdefault(key, len(self._known) + 1) for key in keys.tolist()]
        stance, entry = np.unique(stances[hour, lane], return_index=True)
        points, room, count = self.net.shape
        if len(self._known) >= room:
            grown = np.empty((points, 3 * len(self._known) // 2 + 1, count), np.float32)
            grown[:, :before], self.net = self.net[:, :before], grown
        new, size = entry[stance >= before], max(CACHED // (points * count), 1)
        for first in range(0, len(new), size):
            part = new[first : first + size]
            net = self._net(hour[part], self.movable[column[lane[part]]], Envelope(*(bound[part] for bound in bounds)))
            self.net[:, before + first : before + first + len(part)] = net
        return stances

    def _keys(
        self, hour: Int[np.ndarray, " entry"], column: Int[np.ndarray, " entry"], bounds: Envelope
    ) -> Float[np.ndarray, " entry"]:
        """A random mix of each stance's hour, unit and rounded bounds, which only the same stance shares."""
        *of_bounds, (of_hour, of_column, *_) = self._mix
        keys = of_hour * hour + of_column * column
        for bound, mix in zip(bounds, of_bounds):
            keys += (np.rint(bound * _GRAIN) * mix[: bound.shape[1]]).sum(1) / _GRAIN
        return keys

    def _net(
        self, hour: Int[np.ndarray, " entry"], unit: Int[np.ndarray, " entry"], bounds: Envelope
    ) -> Float[np.ndarray, "point entry scenario"]:
        bids = self.market.bids(hour[:, None], unit[:, None], bounds)
        points, hours, buses, count = self._at_bus.shape
        price = self._at_bus.reshape(points, hours * buses, count).take(hour * buses + self._bus.ravel()[unit], 1)
        return bids.net_cost(price, self._for_reserve.take(hour, 1))
