"""The `guided` preset: a quick pass over every scenario, and `refined` for those whose gap stays wide."""

from functools import partial

import numpy as np

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets import refined
from jaxuc.presets.progress import offer
from jaxuc.presets.steering import steer, steer_failing
from jaxuc.runtime.deadline import Deadline
from jaxuc.verify.status import with_bound


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline, intact: Case | None = None) -> Solution:
    """Every scenario has its quick pass before any has more, so a time limit falls on all alike.

    One scenario of a case with failures may start from the prices of the `intact` case, which has none.
    """
    first = (steer if intact is None else partial(steer_failing, intact))(case, scenarios, config, deadline)
    first = offer(with_bound(first, np.nan) if first.lower_bound is None else first)
    is_wide = ~(np.asarray(first.gap) <= config.commitment.gap)
    return refined.improve_where(is_wide, case, scenarios, first, config, deadline)
