"""A batch in which each scenario has its own failures, and nothing joins the hours: `fast`, or a fixed commitment."""

from dataclasses import replace

from jaxuc.commitment.failing import commit_around
from jaxuc.dispatching.hourly.markets import dispatch_hourly
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.model.system import system_of
from jaxuc.presets.batches import Commitments, committed_in_parts, in_parts
from jaxuc.presets.outliers import whole_of
from jaxuc.presets.shedding import load_first, never_shedding, within_penalty
from jaxuc.runtime.stages import stage
from jaxuc.verify.status import conclude


def solve_hourly(
    case: Case, scenarios: Scenarios, failed: Commitments, config: Config, fixed: Commitments | None
) -> Solution:
    """Commit unless that is `fixed`, dispatch with the load first, and verify. `case` itself has no failures."""
    on = _committed(never_shedding(case), scenarios, failed, config) if fixed is None else fixed
    posed = load_first(case, at_any_cost=fixed is None)

    def settled(part: slice) -> Solution:
        some, own = scenarios.pick(part), replace(case, fleet=replace(case.fleet, failed=failed[part]))
        with stage("dispatch"):
            dispatched = dispatch_hourly(posed, some, on[part], config.dispatch, failed[part])
        with stage("verify"):
            return conclude(own, some, on[part], within_penalty(case, dispatched), config)

    return in_parts("dispatch", whole_of(case), scenarios, settled)


def _committed(case: Case, scenarios: Scenarios, failed: Commitments, config: Config) -> Commitments:
    def committed(part: slice) -> Commitments:
        some = scenarios.pick(part)
        return commit_around(system_of(case, some), some, failed[part], config.commitment)

    return committed_in_parts(len(failed), len(case.fleet), committed)
