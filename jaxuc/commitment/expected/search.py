"""Turns of estimating, descending and dispatching, each under another view of what ties the hours."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.expected.estimate import Estimate, Lesson
from jaxuc.commitment.expected.kicks import kicked
from jaxuc.commitment.expected.market import ByRow, Market, View
from jaxuc.commitment.expected.trials import Guide, Shortlist, Trial
from jaxuc.commitment.expected.walkers import Walkers
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.model.network import Watch
from jaxuc.model.prices import undecided
from jaxuc.model.system import System
from jaxuc.model.watching import watching, with_limits

Commitment = Bool[np.ndarray, "hour unit"]

_OFFSETS = (0.3, 0.55, 0.1, 0.8)  # of the first roundings; later ones draw one for each unit
_ALLOWANCES = (0.3, 1.5, 8.0, np.inf)  # a shortage weighs ever more, so that its cheapest cure comes first
_LESSONS = 4  # the latest trials with a shortage, whose prices an estimate takes in
_LEAST_GAIN = 2e-5  # the share of the cost that a commitment must promise
_WORTH_A_TURN = 0.1  # of the gap that is aimed at: a turn that saves less is idle
_MENDING_TURNS = 2 * _LESSONS  # beyond those planned, while the best dispatch falls short
_SOME_FREEDOM = 0.3  # of a store's range: enough to answer a change, while its water value still holds


class _Ties(NamedTuple):
    """How a turn makes its `View`: whether it expects the units' levels, and the stores' freedom."""

    has_levels: bool
    freedom: float


_STRICT = _Ties(has_levels=True, freedom=0.0)
_TIES_IN_TURN = (
    _STRICT,
    _Ties(has_levels=False, freedom=1.0),
    _Ties(has_levels=True, freedom=_SOME_FREEDOM),
    _Ties(has_levels=False, freedom=_SOME_FREEDOM),
)


class Effort(NamedTuple):
    """How many roundings descend, and in each turn how many kicks, rounds of kicks and trials there are at most.

    The search ends after so many `turns`, after `patience` in a row that are idle, or within `gap` of the bound.
    A commitment is tried if its estimate is within a share `doubt` of the best cost.
    """

    roundings: int
    kicks: int
    rounds: int
    trials: int
    turns: int
    patience: int
    doubt: float
    gap: float


class Search:
    """`judge` dispatches and verifies a commitment."""

    def __init__(
        self,
        system: System,
        weights: Float[np.ndarray, " scenario"],
        guide: Guide,
        judge: Callable[[Commitment], Trial],
        effort: Effort,
        expired: Callable[[], bool],
    ) -> None:
        self.system, self.weights, self.guide = system, weights, guide
        self.judge, self.effort, self.expired = judge, effort, expired
        self.trials: dict[bytes, Trial] = {}
        self.rng = np.random.default_rng(0)
        self.movable = undecided(system.fleet, guide.chance[None])
        self.rounded = round_schedules(system.fleet, guide.chance, _OFFSETS[0])
        self._watch(*guide.watches)

    @property
    def best(self) -> Trial:
        """The cheapest trial, of those that are feasible in every scenario if any is."""
        return min(self.trials.values(), key=lambda trial: trial.rank)

    def tried(self, on: Commitment) -> Trial:
        """Its trial, which is made only once."""
        if (name := on.tobytes()) not in self.trials:
            self.trials[name] = self.judge(on)
        return self.trials[name]

    def run(self, known: Sequence[Trial], bound: float) -> Trial:
        """From roundings, and from the trials that are `known` already. The `bound` is NaN if there is none."""
        self.trials.update((trial.on.tobytes(), trial) for trial in known)
        effort, idle, centre = self.effort, 0, self._open([trial.on for trial in known])
        for turn, ties in zip(range(effort.turns + _MENDING_TURNS), cycle(_TIES_IN_TURN)):
            best, enough = self.best, effort.gap * abs(self.best.cost)
            is_done = idle >= effort.patience or turn >= effort.turns or best.cost - bound <= enough
            if self.expired() or not self.movable.size or (is_done and not best.failures):
                break
            centre = self._turn(centre, ties if centre is best else _STRICT)
            has_gained = self.best.rank < (best.failures > 0, best.cost - _WORTH_A_TURN * enough)
            idle = 0 if has_gained else idle + (centre is self.best)
        return self.best

    def _open(self, starts: Sequence[Commitment]) -> Trial:
        """Descend under the guide's view, and try what that gives."""
        if self.trials and self.expired():
            return self.best
        if not self.movable.size:
            return self.tried(self.rounded)
        guide = self._on_rows(self.guide.price, self.guide.watches)
        view = View(self.guide.level, self.guide.plan, _SOME_FREEDOM)
        estimate = Estimate(Market(self.system, self.weights, view), self.rounded, self.movable, guide, guide, [])
        walkers = Walkers(estimate, self._roundings(self.effort.roundings, starts))
        for allowance in _ALLOWANCES:
            walkers.descend(self.expired, allowance)
        found = self._kicked(walkers)
        return self.tried(self._whole(self.rounded, found.on[0]))

    def _estimate_around(self, centre: Trial, ties: _Ties) -> Estimate:
        """With the lessons of the centre, and of the latest trials near it that had a shortage."""
        taught = [trial for trial in self.trials.values() if trial.fines.any() and trial is not centre][-_LESSONS:]
        taught = [trial for trial in (*taught, centre) if self._is_near(trial, centre)]
        self._watch(*(watch for trial in taught for watch in trial.watches))
        lessons = [Lesson(one.on, self._on_rows(one.price, one.watches), one.fines * ties.has_levels) for one in taught]
        level = np.where(centre.on, centre.level, self.guide.level) if ties.has_levels else None
        # The water values of a shortage speak only of its cure.
        plan = centre.plan if ties.has_levels else centre.plan._replace(water_value=self.guide.plan.water_value)
        market = Market(self.system, self.weights, View(level, plan, ties.freedom))
        guide = self._on_rows(self.guide.price, self.guide.watches)
        return Estimate(market, centre.on, self.movable, guide, lessons[-1].price, lessons)

    def _turn(self, centre: Trial, ties: _Ties) -> Trial:
        """Search around a trial. Returns the next centre: the best trial, or one that may be so once it is mended."""
        self._admit(centre.on)
        walkers = Walkers(self._estimate_around(centre, ties), centre.on[None][..., self.movable])
        walkers.note(np.array([0]))
        if centre is self.best and self.effort.doubt:  # its neighbours are worth a trial, even if they seem to lose
            kicked(walkers, self.effort.kicks, self.rng, self.expired)
        walkers.descend(self.expired)
        self._kicked(walkers)
        new = self._try_out(walkers, centre)
        mendable = [trial for trial in new if trial.cost - self.weights @ trial.fines.sum(1) < self._unfined(self.best)]
        if any(trial is self.best for trial in new) or not mendable:
            return self.best
        return min(mendable, key=lambda trial: trial.rank)

    def _unfined(self, trial: Trial) -> float:
        """Its cost, but without the fines if it has failed."""
        return trial.cost - (self.weights @ trial.fines.sum(1) if trial.failures else 0)

    def _try_out(self, walkers: Walkers, centre: Trial) -> list[Trial]:
        near = [trial for trial in self.trials.values() if self._is_near(trial, centre)]
        shortlist, new = Shortlist(walkers, near, centre), list[Trial]()
        for schedules, cost in shortlist.promising():
            best, on = self.best.cost, self._whole(centre.on, schedules)
            if len(new) == self.effort.trials or self.expired():
                break
            if cost > best + (self.effort.doubt - _LEAST_GAIN) * abs(best) and not self.best.failures:
                break
            if on.tobytes() not in self.trials:
                new.append(self.tried(on))
                shortlist.learn(new[-1])
        return new

    def _kicked(self, walkers: Walkers) -> Walkers:
        """The best of these walkers, after rounds of kicks for as long as they gain."""
        best = walkers.pick(walkers.cost.argmin(0, keepdims=True))
        for _ in range(self.effort.rounds):
            before, best = best, kicked(best, self.effort.kicks, self.rng, self.expired)
            if before.cost - best.cost < _LEAST_GAIN * np.abs(best.cost):
                break
        return best

    def _roundings(self, count: int, starts: Sequence[Commitment]) -> Bool[np.ndarray, "walker hour movable"]:
        fleet, chance = self.system.fleet.take(self.movable), self.guide.chance[:, self.movable]
        offset = self.rng.random((count, 1, len(fleet)))
        offset[: len(_OFFSETS)] = np.array(_OFFSETS[:count])[:, None, None]
        rounded = round_schedules(fleet, np.broadcast_to(chance, (count, *chance.shape)), offset)
        return np.stack([*rounded, *(on[:, self.movable] for on in starts if count > len(_OFFSETS))])

    def _admit(self, on: Commitment) -> None:
        """Let more units move if a trial has other schedules for them than the rounding, or if none is feasible."""
        differs = (on != self.rounded).any(0) | (self.best.failures > 0) & self.system.fleet.switchable
        self.movable = np.union1d(self.movable, np.flatnonzero(differs))

    def _is_near(self, trial: Trial, centre: Trial) -> bool:
        return not np.delete(trial.on != centre.on, self.movable, 1).any()

    def _whole(self, on: Commitment, schedules: Bool[np.ndarray, "hour movable"]) -> Commitment:
        whole = on.copy()
        whole[:, self.movable] = schedules
        return whole

    def _watch(self, *watches: Watch) -> None:
        """Add their limits and reliefs to the system's."""
        if network := self.system.network:
            watch = with_limits(network, tuple(limit for watch in watches for limit in watch.limits))
            reliefs = dict.fromkeys(relief for one in (watch, *watches) for relief in one.reliefs)
            self.system = watching(self.system, watch._replace(reliefs=tuple(reliefs)))

    def _on_rows(self, prices: Sequence[Float[np.ndarray, "hour own"]] | ByRow, watches: Sequence[Watch]) -> ByRow:
        """Each scenario's prices for its own watch, on the rows of the system."""
        if not self.system.network:
            return np.asarray(prices)
        limits, placed = self.system.network.watch.limits, np.zeros(self.system.rows.required.shape)
        first = self.system.rows.required.shape[-1] - len(limits)
        row = {limit: index for index, limit in enumerate(limits, first)}
        for into, price, watch in zip(placed, prices, watches):
            into[:, [*range(first), *(row[limit] for limit in watch.limits)]] = price
        return placed
