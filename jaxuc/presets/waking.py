"""Bringing a case's outliers in, for the scenarios in which they could matter."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.presets.batches import settle
from jaxuc.presets.outliers import Core, core_of, whole_of
from jaxuc.verify.status import best_of


def core_first(
    case: Case, scenarios: Scenarios, config: Config, solve: Callable[[Core, Scenarios, Config], Solution]
) -> Solution:
    """Solve on the core, and again with every unit where that is not feasible or its prices would wake an outlier."""
    core, whole = core_of(case), whole_of(case)
    if not core.resting.size or not (served := np.flatnonzero(core.suffices(scenarios))).size:
        return solve(whole, scenarios, config)
    resting = solve(core, scenarios.pick(served), config)
    is_settled = (resting.status == FEASIBLE) & ~_is_tempting(core, scenarios.pick(served), resting)
    others = np.delete(np.arange(len(scenarios.demand)), served[is_settled])
    if not others.size:
        return resting
    resting = with_idle_units(core, scenarios.pick(served), resting, config)
    return best_of((others, solve(whole, scenarios.pick(others), config)), (served, resting))


def with_idle_units(core: Core, scenarios: Scenarios, resting: Solution, config: Config) -> Solution:
    """The core's schedules, dispatched afresh where a unit that is on but idle would undercut their prices."""
    if not core.has_idle_units or not (tempting := np.flatnonzero(_is_tempting(core, scenarios, resting))).size:
        return resting
    again = settle(whole_of(core.whole), scenarios.pick(tempting), resting.commitment[tempting], config)
    return best_of((np.arange(len(scenarios.demand)), resting), (tempting, again))


def _is_tempting(core: Core, scenarios: Scenarios, resting: Solution) -> Bool[np.ndarray, " scenario"]:
    bus_price = resting.bus_price if core.whole.grid else resting.price[..., None]
    return core.most_saved(scenarios, bus_price, resting.reserve_price) > 0
