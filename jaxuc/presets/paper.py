"""The `paper` preset: EMO, then ALHN."""

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets.batches import commit_by_merit, settle
from jaxuc.presets.outliers import Core
from jaxuc.presets.waking import core_first
from jaxuc.runtime.deadline import Deadline


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Commit, dispatch and verify. There is no search for the deadline to end."""
    return core_first(case, scenarios, config, _schedule)


def _schedule(core: Core, scenarios: Scenarios, config: Config) -> Solution:
    return settle(core, scenarios, commit_by_merit(core, scenarios, config), config)
