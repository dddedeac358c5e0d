"""The `paper` preset: EMO, then ALHN."""

from jaxuc.errors import InputError
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets.batches import commit_by_merit, settle
from jaxuc.presets.outliers import Core
from jaxuc.presets.waking import core_first
from jaxuc.runtime.deadline import Deadline


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Commit, dispatch and verify. There is no search for the deadline to end."""
    if lacking := beyond_the_paper(case):
        raise InputError(f"the paper preset does not model {', '.join(lacking)}; use fast, guided, refined or exact")
    return core_first(case, scenarios, config, _schedule)


def beyond_the_paper(case: Case) -> list[str]:
    """What the case has that EMO alone would commit blindly, or against its rules."""
    fleet = case.fleet
    has = {
        "a grid": case.grid,
        "storage": case.storage.names,
        "flexible loads": case.flexible_loads.names,
        "renewables with a cost": case.renewables.cost.any(),
        "limits by step": fleet.has_varying_limits,
        "costs by step": fleet.has_varying_costs,
        "fixed_status or outages": fleet.has_pinned_hours,
        "stop_cost": fleet.stop_cost.any(),
        "negative output": (fleet.p_min < 0).any(),
    }
    return [name for name, is_there in has.items() if is_there]


def _schedule(core: Core, scenarios: Scenarios, config: Config) -> Solution:
    return settle(core, scenarios, commit_by_merit(core, scenarios, config), config)
