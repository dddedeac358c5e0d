"""The `fast` preset: EMO, repaired until it can be dispatched."""

from functools import partial

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.search.repair import pose_problem, repair_batch
from jaxuc.commitment.search.rescue import rescue
from jaxuc.dispatching.batch import as_dispatch
from jaxuc.dispatching.coupled.dispatcher import CoupledDispatcher
from jaxuc.model.attempt import Attempt
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets.batches import commit_by_merit, in_parts, settle
from jaxuc.presets.outliers import Core
from jaxuc.presets.waking import core_first
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import spread


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Commit, repair, dispatch and verify. No deadline ends it, so that every preset has a result."""
    return core_first(case, scenarios, config, _schedule)


def _schedule(core: Core, scenarios: Scenarios, config: Config) -> Solution:
    commitment = commit_by_merit(core, scenarios, config, mend=repair_batch)
    if not core.case.fleet.has_ramps:
        return settle(core, scenarios, commitment, config)
    return in_parts(core, scenarios, lambda part: _rescued(core, scenarios.pick(part), commitment[part], config))


def _rescued(
    core: Core, scenarios: Scenarios, commitment: Bool[np.ndarray, "scenario hour unit"], config: Config
) -> Solution:
    """With ramps, only a dispatch shows whether a commitment can serve. So repair and dispatch take turns."""
    systems = core.system(scenarios)

    def attempt(index: int) -> Attempt:
        system, on = systems.pick(index), commitment[index]
        dispatcher = CoupledDispatcher(config.dispatch, like=(system, on))
        return dispatcher.priced(system, rescue(pose_problem(system), on, partial(dispatcher, system)))

    with stage("dispatch"):
        attempts = spread(attempt, range(len(commitment)))
    with stage("verify"):
        on = np.stack([found.commitment for found in attempts])
        return core.conclude(scenarios, on, as_dispatch(attempts, scenarios), config)
