"""The `paper` and `fast` presets: EMO, repair and dispatch for a batch of scenarios."""

from functools import partial

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.emo.merit_order import commit
from jaxuc.commitment.search.repair import pose_problem, repair_batch
from jaxuc.commitment.search.rescue import rescue
from jaxuc.dispatching.coupled.dispatcher import RampedDispatcher, dispatch_ramped
from jaxuc.dispatching.hourly.markets import dispatch_hourly
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config, DispatchConfig
from jaxuc.model.core import Core, core_of
from jaxuc.model.solution import FEASIBLE, Attempt, Dispatch, Solution, join
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import core_count, spread
from jaxuc.verify.status import conclude

Commitments = Bool[np.ndarray, "scenario hour unit"]

_COMMIT_WIDTH = 80_000  # units times scenarios committed at once: wide, to hide NumPy's overhead in each hour
_DISPATCH_CELLS = 400_000  # unit-hours dispatched and verified at once: narrow, to stay in the cache


def dispatch_batch(case: Case, scenarios: Scenarios, on: Commitments, config: DispatchConfig) -> Dispatch:
    """Hour by hour if no ramp can bind, else across hours."""
    return (dispatch_ramped if case.fleet.has_ramps else dispatch_hourly)(case, scenarios, on, config)


def schedule(case: Case, scenarios: Scenarios, config: Config, fixed: Commitments | None = None) -> Solution:
    """Commit, unless the commitment is `fixed`; then dispatch and verify. Outliers rest wherever they can."""
    core = core_of(case) if fixed is None else None
    if core is None or not (rows := np.flatnonzero(core.suffices(scenarios))).size:
        return schedule_on(case, scenarios, config, fixed)
    served = scenarios.pick(rows)
    resting = schedule_on(case, served, config, core=core)
    tempting = core.most_saved(served, resting.price, resting.reserve_price) > 0
    settled = (resting.status == FEASIBLE) & ~tempting
    others = np.setdiff1d(np.arange(len(scenarios.demand)), rows[settled])
    if not others.size:
        return resting
    found = join([resting, schedule_on(case, scenarios.pick(others), config)])
    # Each scenario takes its first result in this order: feasible before not, then the cheaper, then the whole fleet's.
    scenario = np.concatenate([rows, others])
    cost = np.where(found.status == FEASIBLE, found.total_cost, np.inf)
    order = np.lexsort((np.arange(len(scenario)) < len(rows), cost, scenario))
    return found[order[np.unique(scenario[order], return_index=True)[1]]]


def concluded(
    case: Case, core: Core | None, scenarios: Scenarios, on: Commitments, dispatched: Dispatch, config: Config
) -> Solution:
    """Verify on the whole case a schedule of its `core`, or without one of the case itself."""
    if core is not None:
        on, dispatched = core.commitment(on), core.dispatch(dispatched)
    return conclude(case, scenarios, on, dispatched, config)


def schedule_on(
    whole: Case, asked: Scenarios, config: Config, fixed: Commitments | None = None, core: Core | None = None
) -> Solution:
    """As `schedule`, on the units of the `core` if one is given, and otherwise on them all."""
    case, scenarios = (core.case, core.pose(asked)) if core else (whole, asked)
    count, cells = len(scenarios.demand), case.hours * len(case.fleet)
    repairs = fixed is None and config.commitment.repair and config.commitment.min_up_down

    def committed(part: slice) -> Commitments:
        on = commit(case.fleet, scenarios.pick(part), config.commitment)
        if repairs:
            repair_batch(case, scenarios.pick(part), on)
        return on

    def settled(part: slice) -> Solution:
        chunk, on = scenarios.pick(part), commitment[part]
        with stage("dispatch"):
            if repairs and case.fleet.has_ramps:
                attempts = spread(lambda i: _rescued(case, chunk.pick(i), on[i], config.dispatch), range(len(on)))
                on, dispatched = np.stack([a.commitment for a in attempts]), join([a.dispatch for a in attempts])
            else:
                dispatched = dispatch_batch(case, chunk, on, config.dispatch)
        with stage("verify"):
            return concluded(whole, core, asked.pick(part), on, dispatched, config)

    with stage("commit"):
        parts = _slices(count, len(case.fleet), _COMMIT_WIDTH)
        commitment = np.concatenate(spread(committed, parts)) if fixed is None else fixed
    return join(spread(settled, _slices(count, cells, _DISPATCH_CELLS)))


def _rescued(case: Case, scenario: Scenarios, on: Bool[np.ndarray, "hour unit"], config: DispatchConfig) -> Attempt:
    dispatcher = RampedDispatcher(case, config, like=(scenario, on))
    return dispatcher.priced(scenario, rescue(pose_problem(case, scenario), on, partial(dispatcher, scenario)))


def _slices(count: int, cells: int, most: int) -> list[slice]:
    """Equal slices of a batch, of at most `most` cells; where it takes several, a whole number for each core."""
    wanted, cores = -(-count * cells // most), core_count()
    parts = min(count, 1 if wanted == 1 else -(-wanted // cores) * cores)
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
