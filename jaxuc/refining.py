"""The `refined` preset: from the `fast` schedule and the dual's prices to a cheaper schedule with a bound."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import islice

import numpy as np

from jaxuc.commitment.improve import improve
from jaxuc.commitment.repair import pose_problem
from jaxuc.commitment.rescue import Commitment, tighten
from jaxuc.commitment.rounding import dive, round_schedules
from jaxuc.deadline import Deadline
from jaxuc.dispatching.device import scenarios_per_call
from jaxuc.dispatching.ramped import RampedDispatcher
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import Config
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.limits import needs
from jaxuc.model.solution import FEASIBLE, Solution, join
from jaxuc.outcome import cheaper, conclude, with_bound
from jaxuc.pricing.pricer import Pricer, Prices
from jaxuc.scheduling import schedule
from jaxuc.stages import stage
from jaxuc.threads import spread

_SEARCH_CELLS = 12_000  # unit-hours that one scenario's searches may cover in all
_SEARCHES = 2, 12  # the fewest and the most
_REPEATS = 4  # the search ends once it has come to its best cost so many times
_CLOSE_ENOUGH = 7e-4  # or once the gap is this small
_LEAST_GAIN = 1e-5  # the share of the cost that counts as progress
# Two small searches would only fight over the interpreter. Taking turns leaves a core for pricing.
_SMALL_SEARCHES = threading.Lock()


def refine(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Solve as `fast` does, then price and search each scenario, keeping only what the verifier finds cheaper."""
    pricer, count = Pricer(case), len(scenarios.demand)

    def warm_up() -> None:
        with stage("price"):
            pricer.warm_up(pose(case)[0], deadline)

    tasks: list[Callable] = [partial(schedule, case, scenarios, config), warm_up]
    first = spread(lambda task: task(), tasks)[0]  # side by side, so that their compilations overlap
    lanes = scenarios_per_call(case)

    def refined(begin: int) -> list[Solution]:
        until = deadline.share(math.ceil((count - begin) / lanes))
        with stage("price"):
            prices = pricer(scenarios.pick(slice(begin, begin + lanes)), Deadline(0.7 * until.left))
        parts = (slice(index, index + 1) for index in range(begin, count))
        return [
            _search(pricer, scenarios.pick(part), first[part], guide, config, until)
            for guide, part in zip(prices, parts)
        ]

    return join([solution for group in spread(refined, range(0, count, lanes)) for solution in group])


def _starts(
    pricer: Pricer, batch: Scenarios, prices: Prices, fast: Commitment, expired: Deadline
) -> Iterator[tuple[Commitment, Prices]]:
    """Where searches begin: the rounded chances, a dive, the `fast` schedule, and then other roundings."""
    fleet, rng, dived = pricer.case.fleet, np.random.default_rng(0), prices
    yield round_schedules(fleet, prices.chance), prices

    def reprice(fixed: np.ndarray) -> np.ndarray:
        nonlocal dived
        dived = pricer.reprice(batch, dived, fixed)
        return dived.chance

    dive(fleet, prices.chance, reprice, expired)
    if dived is not prices:
        yield round_schedules(fleet, dived.chance), dived
    yield fast, prices
    while True:
        yield round_schedules(fleet, prices.chance, rng.uniform(0.02, 0.98, len(fleet))), prices


def _search(
    pricer: Pricer, batch: Scenarios, best: Solution, prices: Prices, config: Config, expired: Deadline
) -> Solution:
    """Search from one start after another while the gap is wide. `batch` and `best` are batches of one."""
    case, scenario, fast = pricer.case, batch.pick(0), best.commitment[0]
    if (pose_problem(case, scenario).need < needs(scenario) - TOLERANCE_MW).any():
        return with_bound(best, prices.lower_bound)  # a proven shortfall has no optimum to come near
    ramped = RampedDispatcher(case, config.dispatch, like=(scenario, fast)) if case.fleet.has_ramps else None
    rng, enough, repeats = np.random.default_rng(0), _LEAST_GAIN * max(abs(prices.lower_bound), 1e-9), 0
    for start, guide in islice(
        _starts(pricer, batch, prices, fast, expired), np.clip(_SEARCH_CELLS // fast.size, *_SEARCHES)
    ):
        if expired():
            break
        with _SMALL_SEARCHES if fast.size < _SEARCH_CELLS else nullcontext(), stage("search"):
            problem = pose_problem(case, scenario, guide.level if ramped else None)
            on = improve(problem, start, guide.reserve_price, enough, rng, expired)
        if ramped:
            with stage("dispatch"):
                attempt = tighten(pose_problem(case, scenario), ramped(scenario, on), partial(ramped, scenario))
            found = conclude(case, batch, attempt.commitment[None], attempt.dispatch, config)
        else:
            found = schedule(case, batch, config, on[None])
        change = np.sum(found.total_cost - best.total_cost) if np.all(found.status == FEASIBLE) else np.inf
        repeats = 1 if change < -enough else repeats + (change < enough)
        best = cheaper(best, found)
        if repeats == _REPEATS or np.all(np.asarray(with_bound(best, prices.lower_bound).gap) <= _CLOSE_ENOUGH):
            break
    return with_bound(best, prices.lower_bound)
