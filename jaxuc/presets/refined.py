"""The `refined` preset: from the `fast` schedule and the dual's prices to a cheaper schedule with a bound."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from jaxtyping import Bool

from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import Config
from jaxuc.model.prices import Prices
from jaxuc.model.solution import FEASIBLE, Solution, join
from jaxuc.presets import fast, paper
from jaxuc.presets.descents import Search, is_close
from jaxuc.presets.given import dispatch_given, is_given
from jaxuc.presets.grid_descents import GridSearch
from jaxuc.presets.outliers import Core, core_of, whole_of
from jaxuc.presets.progress import for_scenario, listening, offer
from jaxuc.presets.steering import steer
from jaxuc.presets.waking import with_idle_units
from jaxuc.pricing.pricer import Pricer
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.meter import counting, spread_counted
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import core_count, side_by_side
from jaxuc.verify.status import best_of, cheaper

_PRICING_SHARE = 0.7  # of a scenario's time limit, so that some is left for a search
_PROVEN = 1e-4  # a gap that a climb could hardly narrow
_AMPLE_SECONDS = 20  # a share of the time that no search is likely to use up


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Find a first schedule for every scenario, then search each, keeping only what the verifier finds cheaper."""
    if is_given(case):
        given = offer(dispatch_given(case, scenarios, config))
        return improve_where(~(np.asarray(given.gap) <= _PROVEN), case, scenarios, given, config, deadline)
    first = fast.run if config.commitment.repairs or paper.beyond_the_paper(case) else paper.run
    if len(scenarios.demand) > core_count() and deadline.share(len(scenarios.demand)).left < _AMPLE_SECONDS:
        first = steer  # the time may not reach every search, so each scenario must start well
    return improve_on(case, scenarios, lambda: first(case, scenarios, config, deadline), config, deadline)


def improve_where(
    is_wide: Bool[np.ndarray, " scenario"],
    case: Case,
    scenarios: Scenarios,
    first: Solution,
    config: Config,
    deadline: Deadline,
) -> Solution:
    """Go on from the `first` results with these scenarios alone."""
    # A load beyond the whole fleet is a proven shortfall, which no effort will mend.
    if (
        not is_wide.any()
        or not (wide := np.flatnonzero(is_wide & whole_of(case).suffices(scenarios))).size
        or deadline()
    ):
        return first
    with listening(None):
        again = improve_on(case, scenarios.pick(wide), lambda: first[wide], config, deadline)
    return best_of((np.arange(len(scenarios.demand)), first), (wide, again))


def improve_on(
    case: Case, scenarios: Scenarios, solve_first: Callable[[], Solution], config: Config, deadline: Deadline
) -> Solution:
    """Price and search each scenario in an even share of the time, from the results of `solve_first`."""
    count, core = len(scenarios.demand), core_of(case)
    lanes = scenarios_per_call(case.hours * len(case.fleet), config.dispatch.scenarios_per_call)
    lanes = 1 if case.grid else lanes  # each scenario grows its own watch
    own = core.system(pose(case)[0])
    pricer = Pricer(own, core.guessed_prices)

    def share(begin: int) -> Deadline:
        return deadline.share(math.ceil((count - begin) / lanes))

    def priced(begin: int) -> Prices:
        with stage("price"):
            if begin == 0:
                pricer.warm_up(own, deadline)
            group = core.system(scenarios.pick(slice(begin, begin + lanes)))
            return pricer(group, Deadline(_PRICING_SHARE * share(begin).left))

    # Side by side, so that their compilations overlap.
    with counting("price"):
        first, opening = side_by_side(lambda: offer(solve_first()), partial(priced, 0))

    def searched(begin: int) -> list[Solution]:
        until, found, group = share(begin), [], first[begin : begin + lanes]
        if deadline() and group.lower_bound is not None:
            return [group]
        prices = priced(begin) if begin else opening
        for lane, index in enumerate(range(begin, min(begin + lanes, count))):
            one, its = slice(index, index + 1), prices.pick(slice(lane, lane + 1))
            with for_scenario(index):
                found.append(refine(core, scenarios.pick(one), first[one], its, config, until))
        return found

    groups = spread_counted("search", searched, range(0, count, lanes), lambda begin: min(lanes, count - begin))
    return join([solution for group in groups for solution in group])


def refine(core: Core, batch: Scenarios, best: Solution, prices: Prices, config: Config, expired: Deadline) -> Solution:
    """Search one scenario from the core's `prices`. The outliers come in only if they show that they could matter."""
    core, search_of = core.watching(prices.watch), GridSearch if core.case.grid else Search
    if not core.resting.size:
        search = search_of(core, batch, prices, config, expired)
        return search.sweep(search.run(best))
    search, whole = search_of(core, batch, prices, config, expired), whole_of(core.whole)
    saved = prices.lower_bound + core.resting_cost - search.bound
    prices = prices._replace(lower_bound=search.bound)
    best = with_idle_units(core, batch, search.sweep(search.run(best)), config)
    if is_close(best) or expired():
        return best
    if best.status == FEASIBLE and saved < search.enough and not core.is_woken(best):
        # Prices do not see a unit that saves a start by giving a few MW, but one more descent does.
        widened = prices._replace(chance=core.widened(prices.chance, 0.0), level=core.widened(prices.level, 0.0))
        search = search_of(whole.watching(prices.watch), batch, widened, config, expired)
        found = search.descend(best.commitment[0])
        if cheaper(best, found) is best or not core.is_woken(found):
            return search.sweep(best)
        best = found
    prices = _priced_alone(whole, batch, expired)
    search = search_of(whole.watching(prices.watch), batch, prices, config, expired)
    return search.sweep(search.run(best))


def _priced_alone(core: Core, batch: Scenarios, expired: Deadline) -> Prices:
    """One scenario's prices, from a cold start."""
    with stage("price"):
        system = core.system(batch)
        pricer = Pricer(system, core.guessed_prices)
        pricer.warm_up(system, expired)
        return pricer(system, expired)
