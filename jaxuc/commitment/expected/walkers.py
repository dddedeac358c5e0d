"""Many commitments, or *walkers*, that descend at once on an estimate of the expected cost."""

from collections.abc import Callable
from copy import copy

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.descent.responding import single
from jaxuc.commitment.expected.estimate import CACHED, Estimate
from jaxuc.commitment.legal import breaks_hidden_rules, has_hidden_rules, make_legal, tolls_on_hidden_rules
from jaxuc.commitment.schedules import HourCosts, places_in_runs, solve_program, trace_back
from jaxuc.model.costs import start_costs
from jaxuc.model.timing import timing_of

_ROUNDS = 40  # a cap on time
_PROPOSALS, _PER_HOURS = 16, 48  # units of a walker that propose in a round, for each so many hours
_LEAST_GAIN = 1e-5  # of one move, in hours of the largest unit at a typical price
_BARRED = 1e8  # in the same: more than any shortage can make up for

Lanes = Int[np.ndarray, " lane"]
Schedules = Bool[np.ndarray, "lane hour"]


class Walkers:
    """Each is a schedule for the movable units. `seen` collects those passed through, with hourly and start costs."""

    def __init__(self, estimate: Estimate, on: Bool[np.ndarray, "walker hour movable"]) -> None:
        self.estimate, self.on, scale = estimate, on.copy(), estimate.market.system.scale
        self.stance = estimate.stances(on)
        self.value, self.starts = estimate.values(self.stance), start_costs(estimate.fleet, on)
        self.seen: dict[bytes, tuple[Float[np.ndarray, " hour"], float]] = {}
        self.least_gain = _LEAST_GAIN * scale.price * scale.size
        self._timing, self._allowance = timing_of(estimate.fleet, estimate.hours), np.inf
        self._tolls = (
            _BARRED * scale.price * scale.size * np.stack(tolls_on_hidden_rules(estimate.fleet, estimate.hours))
        )
        self._tolls *= has_hidden_rules(estimate.fleet)
        # What an hour would cost, beyond what it does, with a unit off and then in each place of a run.
        self._rises = np.zeros((len(estimate.places) + 1, *on.shape))
        self._is_stale = np.ones(on.shape[:2], bool)

    @property
    def hourly(self) -> Float[np.ndarray, "walker hour"]:
        """Expected costs, without starts."""
        return self.estimate.cost(self.value)

    @property
    def cost(self) -> Float[np.ndarray, " walker"]:
        """Expected costs."""
        return self.hourly.sum(1) + self.starts.sum(1)

    def pick(self, which: Int[np.ndarray, " chosen"]) -> "Walkers":
        """Copies of these walkers, which add to the same `seen`."""
        if len(which) > len(self.on):
            self._refresh(np.unique(which))
        some = copy(self)
        some.on, some.stance, some.starts = self.on[which], self.stance[which], self.starts[which]
        some.value, some._rises = self.value.take(which, 1), self._rises.take(which, 1)
        some._is_stale = self._is_stale[which]
        return some

    def move(self, walker: Lanes, column: Lanes, schedule: Schedules) -> None:
        """Give these units these schedules, whatever that costs."""
        stance, net = self.estimate.lanes(column, schedule), self.estimate.net
        lane, hour = np.nonzero(stance != self.stance[walker, :, column])
        old = self.stance[walker[lane], hour, column[lane]]
        more = net.take(stance[lane, hour], 1).astype(float) - net.take(old, 1)
        np.add.at(np.moveaxis(self.value, 0, 2), (walker[lane], hour), more.swapaxes(0, 1))
        self._record(walker, column, schedule, stance)

    def note(self, walkers: Int[np.ndarray, " chosen"]) -> None:
        """Add these to `seen`."""
        hourly, starts = self.estimate.cost(self.value.take(walkers, 1)), self.starts[walkers].sum(1)
        self.seen.update(zip((on.tobytes() for on in self.on[walkers]), zip(hourly, starts)))

    def descend(
        self,
        expired: Callable[[], bool],
        allowance: float = np.inf,
        held: Bool[np.ndarray, "walker movable"] | None = None,
    ) -> None:
        """Until no unit gains by any other schedule, except those `held`. `allowance` is as in `Estimate.cost`."""
        self._is_stale |= allowance != self._allowance
        self._allowance, live = allowance, np.arange(len(self.on))
        may_move = np.ones(self.starts.shape, bool) if held is None else ~held
        for _ in range(_ROUNDS):
            if not live.size or expired():
                break
            live = self._take_gainful(*self._propose(live, may_move[live]))
            self.note(live)

    def _record(self, walker: Lanes, column: Lanes, schedule: Schedules, stance: Int[np.ndarray, "lane hour"]) -> None:
        np.logical_or.at(self._is_stale, walker, stance != self.stance[walker, :, column])
        self.on[walker, :, column], self.stance[walker, :, column] = schedule, stance
        self.starts[walker, column] = start_costs(self.estimate.fleet.take(column), schedule.T[None])[0]

    def _refresh(self, live: Int[np.ndarray, " live"]) -> None:
        estimate, (row, hours) = self.estimate, np.nonzero(self._is_stale[live])
        size = max(CACHED // (self.value[:, 0, 0].size * self.on.shape[-1]), 1)
        for first in range(0, len(row), size):
            walker, hour = live[row[first : first + size]], hours[first : first + size]
            value = self.value[:, walker, hour]
            value = single(value - value.max(0))
            without = value[:, :, None] - estimate.net.take(self.stance[walker, hour], 1)
            rises = [estimate.cost(without, self._allowance)]
            for place in estimate.places:
                changed = estimate.net.take(place[hour], 1)
                rises.append(estimate.cost(np.add(changed, without, out=changed), self._allowance))
            self._rises[:, walker, hour] = rises - estimate.cost(value, self._allowance)[:, None]
        self._is_stale[live] = False

    def _propose(
        self, live: Int[np.ndarray, " live"], may_move: Bool[np.ndarray, "live movable"]
    ) -> tuple[Lanes, Lanes, Schedules]:
        """The best schedules of the units that promise most: one dynamic program on the mean over the scenarios."""
        self._refresh(live)
        fleet, on, rises = self.estimate.fleet, self.on[live], self._rises[:, live]
        off, places = rises[0] * on, places_in_runs(on, fleet)
        # An hour that keeps its place in its run stays as it is, though a ramp may hold it below the table.
        costs = np.where(places, 0, rises[1:]) - off + self._tolls[:, None]
        program = solve_program(self._timing, HourCosts(*np.ascontiguousarray(costs.swapaxes(1, 2))))
        present = (on * self._tolls[0] - off).sum(1) + self.starts[live]
        gain = np.where(may_move, present - program.endings.min(0), 0)
        ranked = np.argsort(-gain, 1, kind="stable")[:, : _PROPOSALS * max(self.estimate.hours // _PER_HOURS, 1)]
        row, rank = np.nonzero(np.take_along_axis(gain, ranked, 1) > self.least_gain)
        column = ranked[row, rank]
        schedule, is_legal = trace_back(self._timing, program, row, column), np.ones(len(row), bool)
        if row.size and has_hidden_rules(fleet):  # the program does not see all strain
            make_legal(fleet.take(column), schedule[None], schedule[None])
            is_legal = ~breaks_hidden_rules(fleet.take(column), schedule)
        kept = is_legal & (on[row, :, column] != schedule.T).any(1)
        return live[row[kept]], column[kept], schedule.T[kept]

    def _take_gainful(self, walker: Lanes, column: Lanes, schedule: Schedules) -> Int[np.ndarray, " moved"]:
        """Work the proposals out in full, and take each walker's best until none gains. Returns who has moved."""
        if not walker.size:
            return walker
        estimate, stance = self.estimate, self.estimate.lanes(column, schedule)
        lane, hour = np.nonzero(stance != self.stance[walker, :, column])
        more = estimate.net.take(stance[lane, hour], 1).astype(float)
        more -= estimate.net.take(self.stance[walker[lane], hour, column[lane]], 1)
        starting = start_costs(estimate.fleet.take(column), schedule.T[None])[0] - self.starts[walker, column]
        value, cell = self.value.reshape(len(more), -1, more.shape[-1]), walker[lane] * estimate.hours + hour
        rises, stale, taken = np.zeros(len(lane)), np.arange(len(lane)), np.zeros(len(walker), bool)
        while True:
            now = value.take(cell[stale], 1)
            moved = now + more.take(stale, 1)
            rises[stale] = estimate.cost(moved, self._allowance) - estimate.cost(now, self._allowance)
            change = np.where(taken, np.inf, np.bincount(lane, rises, len(walker)) + starting)
            ranked = np.flatnonzero(change < -self.least_gain)
            if not ranked.size:
                break
            best = ranked[np.lexsort((change[ranked], walker[ranked]))]
            best = best[np.unique(walker[best], return_index=True)[1]]
            taken[best], entries = True, np.flatnonzero(np.isin(lane, best))
            value[:, cell[entries]] += more[:, entries]
            stale = np.flatnonzero(np.isin(cell, cell[entries]) & ~taken[lane])
        if taken.any():
            self._record(walker[taken], column[taken], schedule[taken], stance[taken])
        return np.unique(walker[taken])
