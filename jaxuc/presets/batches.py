"""The steps that the presets share, each on a whole batch and spread over the cores."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.emo.merit_order import commit
from jaxuc.commitment.first import commit_and_repair
from jaxuc.commitment.search.repair import pose_problem
from jaxuc.commitment.search.rescue import rescue
from jaxuc.dispatching.batch import as_dispatch, dispatch_batch
from jaxuc.dispatching.coupled.dispatcher import CoupledDispatcher, dispatch_coupled
from jaxuc.model.attempt import Attempt
from jaxuc.model.case import Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution, join
from jaxuc.model.system import System
from jaxuc.presets.outliers import Core
from jaxuc.runtime.meter import spread_counted
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import core_count

Commitments = Bool[np.ndarray, "scenario hour unit"]

_COMMIT_WIDTH = 80_000  # units times scenarios committed at once: wide, to hide NumPy's overhead in each hour
_DISPATCH_CELLS = 400_000  # unit-hours dispatched and verified at once: narrow, to stay in the cache


def commit_by_merit(core: Core, scenarios: Scenarios, config: Config, repairs: bool = False) -> Commitments:
    """EMO on the core's units, as in the paper or with the `repairs` of `fast`."""

    def committed(part: slice) -> Commitments:
        some = scenarios.pick(part)
        if repairs:
            return commit_and_repair(core.system(some), core.pose(some), config.commitment)
        return commit(core.case.fleet, core.pose(some), config.commitment)

    return committed_in_parts(len(scenarios.demand), len(core.case.fleet), committed)


def committed_in_parts(count: int, units: int, committed: Callable[[slice], Commitments]) -> Commitments:
    """Commit a batch in wide slices, and join them."""
    with stage("commit"):
        return np.concatenate(spread_counted("commit", committed, _slices(count, units, _COMMIT_WIDTH), _length))


def settle(core: Core, scenarios: Scenarios, commitment: Commitments, config: Config) -> Solution:
    """Dispatch and verify these commitments of the core's units."""

    def settled(part: slice) -> Solution:
        some, on = scenarios.pick(part), commitment[part]
        with stage("dispatch"):
            dispatched = dispatch_batch(core.case, core.pose(some), on, config.dispatch)
        with stage("verify"):
            return core.conclude(some, on, dispatched, config)

    return in_parts("dispatch", core, scenarios, settled)


def settle_or_rescue(core: Core, scenarios: Scenarios, commitment: Commitments, config: Config) -> Solution:
    """As `settle`, but mending what fails. Where hours are joined, only a dispatch shows if a commitment can serve."""
    if not core.case.joins_hours:
        return settle(core, scenarios, commitment, config)

    def rescued(system: System, attempt: Attempt) -> Attempt:
        if not attempt.shortfall:
            return attempt
        dispatcher = CoupledDispatcher(config.dispatch, like=(system, attempt.commitment))
        is_brief = system.fleet.failed is not None  # shortfalls are then common, and few can be mended
        return dispatcher.priced(system, rescue(pose_problem(system), attempt, partial(dispatcher, system), is_brief))

    with stage("dispatch"):
        systems = core.system(scenarios)
        first = dispatch_coupled(systems, commitment, config.dispatch)
        attempts = spread_counted("rescue", lambda index: rescued(systems.pick(index), first[index]), range(len(first)))

    def verified(part: slice) -> Solution:
        some, on = scenarios.pick(part), np.stack([attempt.commitment for attempt in attempts[part]])
        with stage("verify"):
            return core.conclude(some, on, as_dispatch(core.case, some, attempts[part]), config)

    return in_parts("verify", core, scenarios, verified)


def in_parts(name: str, core: Core, scenarios: Scenarios, solve: Callable[[slice], Solution]) -> Solution:
    """Solve a batch in slices that fit the cache, and join them."""
    cells = core.case.hours * len(core.case.fleet)
    return join(spread_counted(name, solve, _slices(len(scenarios.demand), cells, _DISPATCH_CELLS), _length))


def _length(part: slice) -> int:
    return part.stop - part.start


def _slices(count: int, cells: int, most: int) -> list[slice]:
    """Equal slices of a batch, of at most `most` cells; where it takes several, a whole number for each core."""
    wanted, cores = math.ceil(count * cells / most), core_count()
    parts = min(count, 1 if wanted == 1 else math.ceil(wanted / cores) * cores)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
