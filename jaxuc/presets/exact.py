"""The `exact` preset: HiGHS, started from the `refined` schedule."""

from dataclasses import replace

import numpy as np

from jaxuc.exact.search import Found
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, Solution, join
from jaxuc.model.system import system_of
from jaxuc.presets import refined as refining
from jaxuc.presets.batches import settle
from jaxuc.presets.explaining import is_refuted
from jaxuc.presets.outliers import whole_of
from jaxuc.presets.progress import for_scenario, is_heard, offer
from jaxuc.presets.supervising import supervised_search
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.meter import spread_counted
from jaxuc.runtime.stages import stage
from jaxuc.verify.status import PROVEN_BY_HIGHS, TIMED_OUT, UNPROVEN, cheaper, with_bound


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Close each scenario's gap as far as the config asks and the time allows. ALHN dispatches what HiGHS commits."""
    refined, count = refining.run(case, scenarios, config, deadline), len(scenarios.demand)

    def closed(index: int) -> Solution:
        part = slice(index, index + 1)
        with for_scenario(index):
            return offer(_close(case, scenarios.pick(part), refined[part], config, deadline.share(count - index).left))

    return join(spread_counted("HiGHS", closed, range(count)))


def _close(case: Case, batch: Scenarios, refined: Solution, config: Config, seconds: float) -> Solution:
    """Hand one scenario to HiGHS, unless it is settled. `batch` and `refined` are batches of one."""
    one, scenario, gap = refined[0], batch.pick(0), config.commitment.gap
    is_feasible = one.status == FEASIBLE
    if np.all(np.asarray(one.gap) <= gap) or (not is_feasible and is_refuted(case, scenario, one)):
        return refined
    latest = refined  # the last commitment that was dispatched

    def verified(found: Found) -> Solution:
        nonlocal latest
        if found.commitment is not None and not np.array_equal(found.commitment, latest.commitment[0]):
            latest = settle(whole_of(case), batch, found.commitment[None], config)
        return with_bound(cheaper(refined, latest), float(np.fmax(found.lower_bound, np.asarray(one.lower_bound))))

    with stage("milp"):
        start = (one.commitment, one.power) if is_feasible else None
        watch = (lambda found: offer(verified(found))) if is_heard() else None
        found = supervised_search(system_of(case, scenario), gap=gap, seconds=seconds, start=start, watch=watch)
    best = verified(found)
    if found.commitment is not None:
        return best
    verdict = PROVEN_BY_HIGHS if found.infeasible else TIMED_OUT
    return replace(best, message=np.char.replace(best.message, UNPROVEN, verdict))
