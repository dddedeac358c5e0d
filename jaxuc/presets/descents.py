"""One scenario's search under `refined`: descents from one rounding after another, each dispatched and verified."""

import threading
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.descent.starts import around_stores, descend_from
from jaxuc.commitment.search.improve import improve
from jaxuc.commitment.search.problem import Problem
from jaxuc.commitment.search.repair import pose_problem, repair
from jaxuc.commitment.search.rescue import is_hopeless, tighten
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.commitment.storage.plans import Plan, held, valued
from jaxuc.commitment.sweep.surcharges import Trial
from jaxuc.commitment.sweep.trials import StoreSweep, is_small, is_swept_whole, sweep
from jaxuc.dispatching.batch import as_dispatch
from jaxuc.dispatching.coupled.dispatcher import CoupledDispatcher
from jaxuc.model.attempt import Attempt
from jaxuc.model.boxes import box_outputs_of
from jaxuc.model.case import Scenarios
from jaxuc.model.config import Config
from jaxuc.model.prices import Prices, undecided
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.model.system import System
from jaxuc.presets.batches import settle
from jaxuc.presets.outliers import Core
from jaxuc.presets.progress import offer
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stages import stage
from jaxuc.verify.status import cheaper, with_bound

Commitment = Bool[np.ndarray, "hour unit"]

_SEARCH_CELLS = 12_000  # unit-hours that one scenario's descents may cover in all
_FEWEST_DESCENTS, _MOST_DESCENTS = 3, 12
_FRESH_UNITS, _FRESH_SHARE = 40, 0.25  # a new start rounds about so many units afresh, or this share if that is more
_THRESHOLDS = 0.02, 0.98  # where a fresh rounding may cut a chance: never so far out that certainty is overruled
_REPEATS = 5  # the search ends once it has come to its best cost so many times
_CLOSE_ENOUGH = 7e-4  # or once the gap is this small
BEYOND_DOUBT = 1.5e-4  # a gap so small that not even one slow descent is worth its time
_SHORT_HOURS = 48  # without ramps, a survey pays only over a longer horizon, where it halves a slow descent
_SURVEY_CELLS, _SURVEYED = 90_000, (2, 24)  # movable unit-hours that a survey covers, and its fewest and most starts
_SURVEY_THRESHOLDS = 0.02, 0.7  # lower than those above, as a quick descent drops units more readily than it adds them
_SURVEYED_PER_DISPATCH, _SEEDS = 4, 2  # one start in so many is dispatched, and so many of those are searched on
_WIDE, _MORE_SURVEYS = 6e-3, 2  # a gap this wide may hide a much cheaper schedule, which is worth so many more surveys
_PULL = 0.3  # the share of the way that those move each chance towards the best schedule
_FREEDOMS = 0.0, 0.1, 0.0, 0.3, 0.0, 0.6  # by turn: the share of their range by which stores may leave their plan
_LEAST_GAIN = 1e-5  # the share of the cost that counts as progress
# Two small descents would only fight over the interpreter. Taking turns leaves a core for pricing.
_SMALL_DESCENTS = threading.Lock()


def is_close(best: Solution, gap: float = _CLOSE_ENOUGH) -> bool:
    """Whether the gap is too small to search on."""
    return bool(np.all(np.asarray(best.gap) <= gap))


def rounding(core: Core, prices: Prices, best: Solution | None, rng: np.random.Generator) -> Commitment:
    """The best schedule so far with a random part of the fleet rounded afresh, or without one the plain rounding."""
    fleet = core.case.fleet
    if best is None:
        return round_schedules(fleet, prices.chance[0])
    fresh = round_schedules(fleet, prices.chance[0], rng.uniform(*_THRESHOLDS, len(fleet)))
    chosen = rng.random(len(fleet)) < max(_FRESH_SHARE, _FRESH_UNITS / len(fleet))
    return np.where(chosen, fresh, core.narrowed(best.commitment[0]))


def enough_beside(bound: np.ndarray) -> float:
    """The saving that counts as progress."""
    return _LEAST_GAIN * max(abs(bound.item()), 1e-9)


class Search:
    """Searches among the units of a `core`. Batches and solutions hold one scenario, and speak of the whole case."""

    def __init__(self, core: Core, batch: Scenarios, prices: Prices, config: Config, expired: Deadline) -> None:
        self.core, self.batch, self.prices, self.config, self.expired = core, batch, prices, config, expired
        self.system = core.system(batch).pick(0)
        self.fleet = self.system.fleet
        self.bound = core.whole_bound(batch, prices)
        self.enough = enough_beside(self.bound)
        self.posed = pose_problem(self.system)
        self.dual = Plan(prices.box_output[0], prices.water_value[0])
        self.guided = self._posed_around(held(self.system, self.dual.box_output))
        self._plans: dict[bytes, Plan] = {}  # of the commitments that were dispatched with stores
        self.rng = np.random.default_rng(0)
        self._dispatcher: CoupledDispatcher | None = None

    def run(self, best: Solution) -> Solution:
        """Descend from one start after another while the gap is wide, and return the best, with its bound."""
        if best.lower_bound is not None:
            self.bound = np.fmax(self.bound, best.lower_bound)
        best, repeats = offer(with_bound(best, self.bound)), 0
        if is_hopeless(self.posed):
            return best  # a proven shortfall has no optimum to come near
        given = self.core.narrowed(best.commitment[0])
        if is_swept_whole(self.system):  # the sweep needs only a fair cost to beat
            return best if self.expired() else self._kept(best, self.descend(given, rival=best))
        seeds: list[Commitment] = []
        is_surveyed = self.system.joins_hours or self.system.hours > _SHORT_HOURS
        if is_surveyed and not self.expired():
            best, seeds = self._survey(best, self.prices)
            if is_close(best, BEYOND_DOUBT):
                return best
        turns = np.clip(_SEARCH_CELLS // given.size, _FEWEST_DESCENTS, _MOST_DESCENTS)
        # Over many days a fresh start loses in some what it gains in others, so only a wider gap is worth one.
        close_enough = _CLOSE_ENOUGH * max(self.system.hours / self.system.steps_per_hour / _SHORT_HOURS, 1) ** 0.5
        for turn in range(turns - bool(seeds)):  # a survey takes about a descent's time
            if self.expired():
                break
            # The schedule that was given is a poorer start, so only a search with turns to spare tries it.
            if turn == _FEWEST_DESCENTS or seeds:
                start = given if turn == _FEWEST_DESCENTS else seeds.pop(0)
            else:
                start = rounding(self.core, self.prices, best if turn else None, self.rng)
            found = self.descend(start, rival=best, problem=self._problem_for(best, turn))
            change = np.sum(found.total_cost - best.total_cost) if np.all(found.status == FEASIBLE) else np.inf
            repeats = 1 if change < -self.enough else repeats + (change < self.enough)
            best = self._kept(best, found)
            if repeats == _REPEATS or is_close(best, close_enough):
                break
        return self._survey_near(best) if is_surveyed and not is_small(self.system) else best

    def _survey_near(self, best: Solution) -> Solution:
        """While the gap stays wide, survey the roundings that lie between the chances and the best schedule."""
        for _ in range(_MORE_SURVEYS):
            if np.any(best.status != FEASIBLE) or is_close(best, _WIDE) or self.expired():
                break
            chance = (1 - _PULL) * self.prices.chance + _PULL * self.core.narrowed(best.commitment)
            best, seeds = self._survey(best, self.prices._replace(chance=chance))
            best = self._kept(best, self.descend(seeds[0], rival=best))
        return best

    def _survey(self, best: Solution, prices: Prices) -> tuple[Solution, list[Commitment]]:
        """Quick descents from many roundings at once. Returns the best so far, and the best starts for slow ones.

        With ramps the hourly estimate errs by more than good commitments differ, so a dispatch ranks the likeliest.
        """
        movable = undecided(self.fleet, prices.chance)
        count = int(np.clip(_SURVEY_CELLS // max(self.system.hours * len(movable), 1), *_SURVEYED))
        copies, offset = np.zeros(count, int), self.rng.uniform(*_SURVEY_THRESHOLDS, (count, 1, len(self.fleet)))
        with stage("search"):
            batch, planned = around_stores(self.core.system(self.batch).pick(copies), prices.pick(copies))
            found = descend_from(batch, planned, movable, offset, BEYOND_DOUBT, self.expired)
        _, distinct = np.unique(np.column_stack([found.missing, found.cost]), axis=0, return_index=True)
        judged = []
        for on in found.on[distinct[: max(count // _SURVEYED_PER_DISPATCH, 1)]]:
            judged.append(self._judged(repair(self.posed, on), rival=best))
            best = self._kept(best, judged[-1])
            if self.expired() or is_close(best, BEYOND_DOUBT):
                break
        judged.sort(key=lambda found: (found.status != FEASIBLE, found.total_cost))
        return best, [self.core.narrowed(found.commitment[0]) for found in judged[:_SEEDS]]

    def descend(self, start: Commitment, rival: Solution | None = None, problem: Problem | None = None) -> Solution:
        """Improve by single moves and exchanges, then dispatch and verify."""
        with _SMALL_DESCENTS if start.size < _SEARCH_CELLS else nullcontext(), stage("search"):
            on = improve(problem or self.guided, start, self.prices.row_price[0], self.enough, self.rng, self.expired)
        return self._judged(on, rival)

    def _posed_around(self, hourly: System) -> Problem:
        """The problem of a system without stores, with ramped units near the levels that the dual expects."""
        if self.fleet.has_ramps:
            return pose_problem(hourly, self.prices.level[0])
        return self.posed if hourly is self.system else pose_problem(hourly)

    def _problem_for(self, best: Solution, turn: int) -> Problem:
        """With stores, turns differ in how far those may leave the best schedule's plan."""
        plan = self._plans.get(self.core.narrowed(best.commitment[0]).tobytes())
        if plan is None or np.any(best.status != FEASIBLE):
            return self.guided
        freedom = _FREEDOMS[turn % len(_FREEDOMS)]
        return self._posed_around(valued(self.system, plan, freedom) if freedom else held(self.system, plan.box_output))

    def _judged(self, on: Commitment, rival: Solution | None) -> Solution:
        """Dispatch, mend and verify. Loose prices cost more dispatches, so a loser to `rival` keeps them."""
        if not self.system.joins_hours:
            return settle(self.core, self.batch, on[None], self.config)
        dispatcher = self._dispatcher_for(on)
        dispatch = partial(dispatcher, self.system)
        with stage("dispatch"):
            attempt = tighten(self.posed, dispatch(on), dispatch)
            found = self._verified(attempt)
            if self.system.stores.size:
                self._plans[attempt.commitment.tobytes()] = Plan(attempt.box_output, attempt.water_value)
            if attempt.loose.any() and (rival is None or cheaper(rival, found) is found):
                return self._verified(dispatcher.priced(self.system, attempt))
        return found

    def _kept(self, best: Solution, found: Solution) -> Solution:
        return offer(with_bound(cheaper(best, found), self.bound))

    def sweep(self, best: Solution) -> Solution:
        """The last stage for a small fleet, where a true dispatch is cheap enough to judge many commitments."""
        if not is_small(self.system) or is_close(best) or is_hopeless(self.posed):
            return best

        before = best

        def judged(on: Commitment) -> Trial:
            nonlocal best
            if self.system.joins_hours:
                attempt = self._dispatcher_for(on)(self.system, on)
                found, plan = self._verified(attempt), Plan(attempt.box_output, attempt.water_value)
            else:
                found = settle(self.core, self.batch, on[None], self.config)
                plan = self.dual._replace(box_output=box_outputs_of(self.core.case, found)[0])
            best = self._kept(best, found)
            return Trial(replace(found, commitment=on[None], power=self.core.narrowed(found.power)), plan)

        with stage("search"):  # `judged` keeps the best, for the whole case
            if not self.system.stores.size:
                list(sweep(self.posed, before, judged, self.expired))
            elif not self.expired():
                first = judged(self.core.narrowed(before.commitment[0]))
                StoreSweep(self.posed, self.dual, first, judged, self.expired).run()
        if cheaper(before, best) is before or not self.system.joins_hours:
            return best
        priced = settle(self.core, self.batch, self.core.narrowed(best.commitment), self.config)
        return offer(replace(best, price=priced.price, reserve_price=priced.reserve_price))

    def _dispatcher_for(self, like: Commitment) -> CoupledDispatcher:
        """One dispatcher serves the whole search, so that it rarely compiles twice."""
        if self._dispatcher is None:
            self._dispatcher = CoupledDispatcher(self.config.dispatch, like=(self.system, like))
        return self._dispatcher

    def _verified(self, attempt: Attempt) -> Solution:
        dispatched = as_dispatch(self.core.case, self.batch, [attempt])
        return self.core.conclude(self.batch, attempt.commitment[None], dispatched, self.config)
