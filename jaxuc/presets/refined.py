"""The `refined` preset: from the `fast` schedule and the dual's prices to a cheaper schedule with a bound."""

import math
from functools import partial

from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, Solution, join
from jaxuc.presets import fast, paper
from jaxuc.presets.descents import Search, is_close
from jaxuc.presets.outliers import Core, core_of, whole_of
from jaxuc.presets.progress import for_scenario, offer
from jaxuc.presets.waking import with_idle_units
from jaxuc.pricing.pricer import Pricer, Prices
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import side_by_side, spread
from jaxuc.verify.status import cheaper

_PRICING_SHARE = 0.7  # of a scenario's time limit, so that some is left for a search


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Solve as `fast` does, then price and search each scenario, keeping only what the verifier finds cheaper."""
    count, lanes, core = len(scenarios.demand), scenarios_per_call(case.hours * len(case.fleet)), core_of(case)
    own = core.system(pose(case)[0])
    pricer, merit_order = Pricer(own), fast if config.commitment.repairs else paper

    def share(begin: int) -> Deadline:
        return deadline.share(math.ceil((count - begin) / lanes))

    def priced(begin: int) -> list[Prices]:
        with stage("price"):
            if begin == 0:
                pricer.warm_up(own, deadline)
            group = core.system(scenarios.pick(slice(begin, begin + lanes)))
            return pricer(group, Deadline(_PRICING_SHARE * share(begin).left))

    # Side by side, so that their compilations overlap.
    first, opening = side_by_side(lambda: offer(merit_order.run(case, scenarios, config, deadline)), partial(priced, 0))

    def searched(begin: int) -> list[Solution]:
        until, found = share(begin), []
        for index, prices in enumerate(priced(begin) if begin else opening, begin):
            one = slice(index, index + 1)
            with for_scenario(index):
                found.append(refine(core, scenarios.pick(one), first[one], prices, config, until))
        return found

    return join([solution for group in spread(searched, range(0, count, lanes)) for solution in group])


def refine(core: Core, batch: Scenarios, best: Solution, prices: Prices, config: Config, expired: Deadline) -> Solution:
    """Search one scenario from the core's `prices`. The outliers come in only if they show that they could matter."""
    if not core.resting.size:
        search = Search(core, batch, prices, config, expired)
        return search.sweep(search.run(best))
    saved = float(core.most_saved(batch, *prices.proof[:, None])[0])
    prices = prices._replace(lower_bound=prices.lower_bound + core.resting_cost - saved)
    search, whole = Search(core, batch, prices, config, expired), whole_of(core.whole)
    best = with_idle_units(core, batch, search.run(best), config)
    if is_close(best) or expired():
        return best
    if best.status == FEASIBLE and saved < search.enough and not core.is_woken(best):
        # Prices do not see a unit that saves a start by giving a few MW, but one more descent does.
        widened = prices._replace(chance=core.widened(prices.chance, 0.0), level=core.widened(prices.level, 0.0))
        search = Search(whole, batch, widened, config, expired)
        found = search.descend(best.commitment[0])
        if cheaper(best, found) is best or not core.is_woken(found):
            return search.sweep(best)
        best = found
    search = Search(whole, batch, _priced_alone(whole, batch, prices.lower_bound, expired), config, expired)
    return search.sweep(search.run(best))


def _priced_alone(core: Core, batch: Scenarios, known_bound: float, expired: Deadline) -> Prices:
    """One scenario's prices, from a cold start."""
    with stage("price"):
        system = core.system(batch)
        pricer = Pricer(system)
        pricer.warm_up(system, expired)
        (prices,) = pricer(system, expired)
    return prices._replace(lower_bound=max(prices.lower_bound, known_bound))
