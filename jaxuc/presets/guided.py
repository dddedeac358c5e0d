"""The `guided` preset: a quick pass over every scenario, and `refined` for those whose gap stays wide."""

import numpy as np

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets import refined
from jaxuc.presets.outliers import whole_of
from jaxuc.presets.progress import listening, offer
from jaxuc.presets.steering import steer
from jaxuc.runtime.deadline import Deadline
from jaxuc.verify.status import best_of, with_bound


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Every scenario has its quick pass before any has more, so a time limit falls on all alike."""
    first = steer(case, scenarios, config, deadline)
    first = offer(with_bound(first, np.nan) if first.lower_bound is None else first)
    # A load beyond the whole fleet is a proven shortfall, which no effort will mend.
    wide = np.flatnonzero(~(np.asarray(first.gap) <= config.commitment.gap) & whole_of(case).suffices(scenarios))
    if not wide.size or deadline():
        return first
    with listening(None):
        again = refined.improve_on(case, scenarios.pick(wide), lambda: first[wide], config, deadline)
    return best_of((np.arange(len(scenarios.demand)), first), (wide, again))
