"""The `fast` preset: EMO, repaired until it can be dispatched."""

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets.batches import commit_by_merit, settle_or_rescue
from jaxuc.presets.grids import quickly_from
from jaxuc.presets.outliers import Core
from jaxuc.presets.waking import core_first
from jaxuc.runtime.deadline import Deadline


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Commit, repair, dispatch and verify. No deadline ends it, so that every preset has a result."""
    return core_first(case, scenarios, config, _schedule)


def _schedule(core: Core, scenarios: Scenarios, config: Config) -> Solution:
    finish = quickly_from if core.case.grid else settle_or_rescue
    return finish(core, scenarios, commit_by_merit(core, scenarios, config, repairs=True), config)
