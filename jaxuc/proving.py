"""The `exact` preset: HiGHS, started from the `refined` schedule."""

import math
from dataclasses import replace

import numpy as np

from jaxuc.deadline import Deadline
from jaxuc.exact.search import search
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, SHORTFALL, Solution, join
from jaxuc.outcome import UNPROVEN, cheaper, with_bound
from jaxuc.refining import refine
from jaxuc.scheduling import schedule
from jaxuc.stages import stage
from jaxuc.threads import spread


def prove(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Close each scenario's gap as far as the config asks and the time allows. ALHN dispatches what HiGHS commits."""
    refined, count = refine(case, scenarios, config, deadline), len(scenarios.demand)

    def closed(index: int) -> Solution:
        part = slice(index, index + 1)
        best, summary, seconds = refined[part], refined[index], deadline.share(count - index).left
        proven = summary.status == SHORTFALL and UNPROVEN not in summary.message
        if proven or np.all(np.asarray(summary.gap) <= config.commitment.gap):
            return best
        start = (summary.commitment, summary.power) if summary.status == FEASIBLE else None
        verdict, bound = "HiGHS found no schedule in the time allowed, and no proof that there is none.", -math.inf
        if seconds > 0:
            with stage("milp"):
                limit = None if math.isinf(seconds) else seconds
                found = search(case, scenarios.pick(index), gap=config.commitment.gap, time_limit=limit, start=start)
            if found.commitment is not None:
                best = cheaper(best, schedule(case, scenarios.pick(part), config, found.commitment[None]))
            if found.infeasible:
                verdict = "A shortfall is proven: HiGHS showed that no schedule meets every constraint."
            else:
                bound = found.lower_bound
        best = replace(best, message=np.char.replace(best.message, UNPROVEN, verdict))
        return with_bound(best, max(bound, float(np.asarray(summary.lower_bound))))

    return join(spread(closed, range(count)))
