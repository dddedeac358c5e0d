"""The `refined` preset: from the `fast` schedule and the dual's prices to a cheaper schedule with a bound."""

import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from jaxuc.commitment.search.improve import improve
from jaxuc.commitment.search.repair import pose_problem
from jaxuc.commitment.search.rescue import Commitment, is_hopeless, tighten
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.commitment.sweep.trials import is_small, sweep
from jaxuc.dispatching.coupled.dispatcher import RampedDispatcher
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import Config
from jaxuc.model.core import Core, core_of
from jaxuc.model.costs import cost_floor
from jaxuc.model.fleet import Fleet
from jaxuc.model.solution import FEASIBLE, Attempt, Solution, join
from jaxuc.presets.fast import concluded, schedule, schedule_on
from jaxuc.presets.progress import for_scenario, offer
from jaxuc.pricing.pricer import Pricer, Prices
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import spread
from jaxuc.verify.status import cheaper, with_bound

_SEARCH_CELLS = 12_000  # unit-hours that one scenario's searches may cover in all
_SEARCHES = 3, 12  # the fewest and the most
_FRESH_UNITS = 40  # a new start rounds at least about so many units afresh
_REPEATS = 5  # the search ends once it has come to its best cost so many times
_CLOSE_ENOUGH = 7e-4  # or once the gap is this small
_LEAST_GAIN = 1e-5  # the share of the cost that counts as progress
# Two small searches would only fight over the interpreter. Taking turns leaves a core for pricing.
_SMALL_SEARCHES = threading.Lock()


def refine(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Solve as `fast` does, then price and search each scenario, keeping only what the verifier finds cheaper."""
    count, lanes, core = len(scenarios.demand), scenarios_per_call(case), core_of(case)
    pricer, posed = (Pricer(core.case), core.pose) if core else (Pricer(case), lambda asked: asked)

    def share(begin: int) -> Deadline:
        return deadline.share(math.ceil((count - begin) / lanes))

    def priced(begin: int) -> list[Prices]:
        with stage("price"):
            if begin == 0:
                pricer.warm_up(posed(pose(case)[0]), deadline)
            return pricer(posed(scenarios.pick(slice(begin, begin + lanes))), Deadline(0.7 * share(begin).left))

    tasks: list[Callable] = [lambda: offer(schedule(case, scenarios, config)), partial(priced, 0)]
    first, opening = spread(lambda task: task(), tasks)  # side by side, so that their compilations overlap

    def refined(begin: int) -> list[Solution]:
        until = share(begin)
        prices = priced(begin) if begin else opening
        return [searched(index, guide, until) for index, guide in zip(range(begin, count), prices)]

    def searched(index: int, guide: Prices, until: Deadline) -> Solution:
        part = slice(index, index + 1)
        batch = scenarios.pick(part)
        with for_scenario(index):
            if core is None:
                search = _Search(case, None, batch, guide, config, until)
                return search.swept(search.run(first[part]))
            return _search_core_first(core, batch, first[part], guide, config, until)

    return join([solution for group in spread(refined, range(0, count, lanes)) for solution in group])


def _start(fleet: Fleet, prices: Prices, best: Commitment, turn: int, rng: np.random.Generator) -> Commitment:
    """The plain rounding first. Then the best schedule so far, with a random part of the fleet rounded afresh."""
    if turn == 0:
        return round_schedules(fleet, prices.chance)
    fresh = round_schedules(fleet, prices.chance, rng.uniform(0.02, 0.98, len(fleet)))
    return np.where(rng.random(len(fleet)) < max(0.25, _FRESH_UNITS / len(fleet)), fresh, best)


def _search_core_first(
    core: Core, batch: Scenarios, best: Solution, prices: Prices, config: Config, expired: Deadline
) -> Solution:
    """Search without the outliers, and again with them only if they show that they could matter."""
    case, saved = core.whole, float(core.most_saved(batch, *prices.proof[:, None])[0])
    prices = prices._replace(lower_bound=prices.lower_bound + core.resting_cost - saved)
    search = _Search(case, core, batch, prices, config, expired)
    best = search.run(best)
    if _is_close(best) or expired():
        return best
    if best.status == FEASIBLE and saved < search.enough and not core.is_woken(best.commitment[0], best.power[0]):
        # Prices do not see a unit that saves a start by giving a few MW, but one more descent does.
        widened = prices._replace(chance=core.widened(prices.chance, 0.0), level=core.widened(prices.level, 0.0))
        search = _Search(case, None, batch, widened, config, expired)
        found = search.descend(best.commitment[0])
        if cheaper(best, found) is best or not core.is_woken(found.commitment[0], found.power[0]):
            return search.swept(best)
        best = found
    with stage("price"):
        pricer = Pricer(case)
        pricer.warm_up(batch, expired)
        (whole,) = pricer(batch, expired)
    whole = whole._replace(lower_bound=max(whole.lower_bound, prices.lower_bound))
    search = _Search(case, None, batch, whole, config, expired)
    return search.swept(search.run(best))


def _is_close(best: Solution) -> bool:
    return bool(np.all(np.asarray(best.gap) <= _CLOSE_ENOUGH))


class _Search:
    """One scenario's search, among the units of the `core` if one is given. Batches and solutions hold one scenario."""

    def __init__(
        self, whole: Case, core: Core | None, batch: Scenarios, prices: Prices, config: Config, expired: Deadline
    ) -> None:
        self.whole, self.core, self.batch = whole, core, batch
        self.prices = prices._replace(lower_bound=max(prices.lower_bound, cost_floor(whole.fleet, whole.hours)))
        self.config, self.expired = config, expired
        self.case, self.scenario = (core.case, core.pose(batch).pick(0)) if core else (whole, batch.pick(0))
        self.posed = self.guided = pose_problem(self.case, self.scenario)
        if self.case.fleet.has_ramps:
            self.guided = pose_problem(self.case, self.scenario, prices.level)
        self.rng, self.enough = np.random.default_rng(0), _LEAST_GAIN * max(abs(prices.lower_bound), 1e-9)
        self.dispatcher: RampedDispatcher | None = None

    def run(self, best: Solution) -> Solution:
        """Descend from one start after another while the gap is wide, and return the best, with its bound."""
        best, repeats = offer(with_bound(best, self.prices.lower_bound)), 0
        if is_hopeless(self.posed):
            return best  # a proven shortfall has no optimum to come near
        given = self._commitment(best)
        for turn in range(np.clip(_SEARCH_CELLS // given.size, *_SEARCHES)):
            if self.expired():
                break
            fresh = turn != _SEARCHES[0]
            start = _start(self.case.fleet, self.prices, self._commitment(best), turn, self.rng) if fresh else given
            found = self.descend(start, like=given, beat=best)
            change = np.sum(found.total_cost - best.total_cost) if np.all(found.status == FEASIBLE) else np.inf
            repeats = 1 if change < -self.enough else repeats + (change < self.enough)
            best = offer(with_bound(cheaper(best, found), self.prices.lower_bound))
            if repeats == _REPEATS or _is_close(best):
                break
        return best

    def swept(self, best: Solution) -> Solution:
        """The last stage for a small fleet, where a true dispatch is cheap enough to judge many commitments."""
        if not is_small(self.case.fleet, self.case.hours) or _is_close(best) or is_hopeless(self.posed):
            return best

        def settle(on: Commitment) -> Solution:
            if self.case.fleet.has_ramps:
                return self._verified(self._dispatcher(on)(self.scenario, on))
            return schedule_on(self.whole, self.batch, self.config, on[None])

        before = best
        with stage("search"):
            for found in sweep(self.posed, best, settle, self.expired):
                best = offer(with_bound(found, self.prices.lower_bound))
        if best is before:
            return best
        priced = schedule_on(self.whole, self.batch, self.config, best.commitment)
        return offer(replace(best, price=priced.price, reserve_price=priced.reserve_price))

    def _dispatcher(self, like: Commitment) -> RampedDispatcher:
        if self.dispatcher is None:
            self.dispatcher = RampedDispatcher(self.case, self.config.dispatch, like=(self.scenario, like))
        return self.dispatcher

    def _commitment(self, solution: Solution) -> Commitment:
        return solution.commitment[0] if self.core is None else solution.commitment[0][:, self.core.kept]

    def descend(self, start: Commitment, like: Commitment | None = None, beat: Solution | None = None) -> Solution:
        """Improve, dispatch and verify. Loose prices are settled only if the result wins against `beat`."""
        with _SMALL_SEARCHES if start.size < _SEARCH_CELLS else nullcontext(), stage("search"):
            on = improve(self.guided, start, self.prices.reserve_price, self.enough, self.rng, self.expired)
        if not self.case.fleet.has_ramps:
            return schedule_on(self.whole, self.batch, self.config, on[None], self.core)
        dispatcher = self._dispatcher(start if like is None else like)
        dispatch = partial(dispatcher, self.scenario)
        with stage("dispatch"):
            attempt = tighten(self.posed, dispatch(on), dispatch)
            found = self._verified(attempt)
            if attempt.loose.any() and (beat is None or cheaper(beat, found) is found):
                return self._verified(dispatcher.priced(self.scenario, attempt))
        return found

    def _verified(self, attempt: Attempt) -> Solution:
        return concluded(self.whole, self.core, self.batch, attempt.commitment[None], attempt.dispatch, self.config)
