"""A grid with nothing to commit. One dispatch solves it, and that dispatch's own multipliers prove the bound."""

import numpy as np

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.limits import forced
from jaxuc.model.solution import Solution, join
from jaxuc.model.watching import watching
from jaxuc.presets.grids import Judge
from jaxuc.presets.outliers import whole_of
from jaxuc.pricing.posed import Posed
from jaxuc.runtime.meter import spread_counted
from jaxuc.runtime.stages import stage
from jaxuc.verify.status import with_bound


def is_given(case: Case) -> bool:
    """Whether the case has a grid, and no unit's status is a choice."""
    return case.grid is not None and bool(
        (np.logical_or(*forced(case.fleet, case.hours)) | ~case.fleet.switchable).all()
    )


def dispatch_given(case: Case, scenarios: Scenarios, config: Config) -> Solution:
    """A dispatch gives no tolls on ramps, so where those bind the bound is true but loose."""
    core, on = whole_of(case), forced(case.fleet, case.hours)[0]

    def solved(index: int) -> Solution:
        batch = scenarios.pick(slice(index, index + 1))
        judge, system = Judge(core, batch, config), core.system(batch)
        tried = judge(system.pick(0), on)
        with stage("price"):  # before loose prices are settled, since one-sided ones need not prove much together
            watched = watching(system, tried.attempt.watch)
            bound = Posed(watched).bound_at(watched, tried.attempt.price, tried.attempt.water_value)
        return with_bound(judge.priced(system.pick(0), tried), bound)

    return join(spread_counted("dispatch", solved, range(len(scenarios.demand))))
