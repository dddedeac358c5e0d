"""The `refined` preset: from the `fast` schedule and the dual's prices to a cheaper schedule with a bound."""

import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import numpy as np

from jaxuc.commitment.improve import improve
from jaxuc.commitment.repair import pose_problem
from jaxuc.commitment.rescue import Commitment, is_hopeless, tighten
from jaxuc.commitment.rounding import round_schedules
from jaxuc.commitment.sweep import is_small, sweep
from jaxuc.deadline import Deadline
from jaxuc.dispatching.device import scenarios_per_call
from jaxuc.dispatching.ramped import RampedDispatcher
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import Config
from jaxuc.model.costs import cost_floor
from jaxuc.model.fleet import Fleet
from jaxuc.model.solution import FEASIBLE, Solution, join
from jaxuc.outcome import cheaper, conclude, with_bound
from jaxuc.pricing.pricer import Pricer, Prices
from jaxuc.runtime.progress import for_scenario, offer
from jaxuc.scheduling import schedule
from jaxuc.stages import stage
from jaxuc.threads import spread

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
    pricer, count, lanes = Pricer(case), len(scenarios.demand), scenarios_per_call(case)

    def share(begin: int) -> Deadline:
        return deadline.share(math.ceil((count - begin) / lanes))

    def priced(begin: int) -> list[Prices]:
        with stage("price"):
            if begin == 0:
                pricer.warm_up(pose(case)[0], deadline)
            return pricer(scenarios.pick(slice(begin, begin + lanes)), Deadline(0.7 * share(begin).left))

    tasks: list[Callable] = [lambda: offer(schedule(case, scenarios, config)), partial(priced, 0)]
    first, opening = spread(lambda task: task(), tasks)  # side by side, so that their compilations overlap

    def refined(begin: int) -> list[Solution]:
        until = share(begin)
        prices = priced(begin) if begin else opening
        return [searched(index, guide, until) for index, guide in zip(range(begin, count), prices)]

    def searched(index: int, guide: Prices, until: Deadline) -> Solution:
        part = slice(index, index + 1)
        guide = guide._replace(lower_bound=max(guide.lower_bound, cost_floor(case.fleet, case.hours)))
        with for_scenario(index):
            offer(with_bound(first[part], guide.lower_bound))
            return offer(_search(case, scenarios.pick(part), first[part], guide, config, until))

    return join([solution for group in spread(refined, range(0, count, lanes)) for solution in group])


def _start(fleet: Fleet, prices: Prices, best: Commitment, turn: int, rng: np.random.Generator) -> Commitment:
    """The plain rounding first. Then the best schedule so far, with a random part of the fleet rounded afresh."""
    if turn == 0:
        return round_schedules(fleet, prices.chance)
    fresh = round_schedules(fleet, prices.chance, rng.uniform(0.02, 0.98, len(fleet)))
    return np.where(rng.random(len(fleet)) < max(0.25, _FRESH_UNITS / len(fleet)), fresh, best)


def _search(
    case: Case, batch: Scenarios, best: Solution, prices: Prices, config: Config, expired: Deadline
) -> Solution:
    """Search from one start after another while the gap is wide. `batch` and `best` are batches of one."""
    scenario, fast = batch.pick(0), best.commitment[0]
    posed = pose_problem(case, scenario)
    if is_hopeless(posed):
        return with_bound(best, prices.lower_bound)  # a proven shortfall has no optimum to come near
    ramped = RampedDispatcher(case, config.dispatch, like=(scenario, fast)) if case.fleet.has_ramps else None
    rng, enough, repeats = np.random.default_rng(0), _LEAST_GAIN * max(abs(prices.lower_bound), 1e-9), 0
    problem = pose_problem(case, scenario, prices.level) if ramped else posed
    for turn in range(np.clip(_SEARCH_CELLS // fast.size, *_SEARCHES)):
        if expired():
            break
        with _SMALL_SEARCHES if fast.size < _SEARCH_CELLS else nullcontext(), stage("search"):
            start = fast if turn == _SEARCHES[0] else _start(case.fleet, prices, best.commitment[0], turn, rng)
            on = improve(problem, start, prices.reserve_price, enough, rng, expired)
        if ramped:
            with stage("dispatch"):
                attempt = tighten(posed, ramped(scenario, on), partial(ramped, scenario))
            found = conclude(case, batch, attempt.commitment[None], attempt.dispatch, config)
        else:
            found = schedule(case, batch, config, on[None])
        change = np.sum(found.total_cost - best.total_cost) if np.all(found.status == FEASIBLE) else np.inf
        repeats = 1 if change < -enough else repeats + (change < enough)
        best = offer(with_bound(cheaper(best, found), prices.lower_bound))
        if repeats == _REPEATS or np.all(np.asarray(best.gap) <= _CLOSE_ENOUGH):
            break

    def settle(on: Commitment) -> Solution:
        if ramped:
            return conclude(case, batch, on[None], ramped(scenario, on).dispatch, config)
        return schedule(case, batch, config, on[None])

    best = with_bound(best, prices.lower_bound)
    if is_small(case.fleet, case.hours) and not np.all(np.asarray(best.gap) <= _CLOSE_ENOUGH):
        with stage("search"):
            for found in sweep(posed, best, settle, expired):
                best = offer(with_bound(found, prices.lower_bound))
    return best
