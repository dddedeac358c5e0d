"""The `exact` preset: HiGHS, started from the `refined` schedule."""

from dataclasses import replace

import numpy as np

from jaxuc.dispatching.batch import as_dispatch
from jaxuc.dispatching.coupled.dispatcher import dispatch_coupled
from jaxuc.exact.search import Found
from jaxuc.exact.stores import modes_for
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.network import Limit
from jaxuc.model.solution import FEASIBLE, Solution, join
from jaxuc.model.stores import Modes, in_modes
from jaxuc.model.system import system_of
from jaxuc.presets import refined as refining
from jaxuc.presets.batches import Commitments, settle
from jaxuc.presets.explaining import is_refuted
from jaxuc.presets.outliers import whole_of
from jaxuc.presets.progress import for_scenario, is_heard, offer
from jaxuc.presets.supervising import supervised_search
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.meter import spread_counted
from jaxuc.runtime.stages import stage
from jaxuc.verify.status import PROVEN_BY_HIGHS, TIMED_OUT, UNPROVEN, cheaper, conclude, with_bound


def run(case: Case, scenarios: Scenarios, config: Config, deadline: Deadline) -> Solution:
    """Close each scenario's gap as far as the config asks and the time allows. ALHN dispatches what HiGHS commits."""
    refined, count = refining.run(case, scenarios, config, deadline), len(scenarios.demand)

    def closed(index: int) -> Solution:
        part = slice(index, index + 1)
        with for_scenario(index):
            return offer(_close(case, scenarios.pick(part), refined[part], config, deadline.share(count - index).left))

    return join(spread_counted("HiGHS", closed, range(count)))


def _close(case: Case, batch: Scenarios, refined: Solution, config: Config, seconds: float) -> Solution:
    """Hand one scenario to HiGHS, unless it is settled. `batch` and `refined` are batches of one."""
    one, scenario, gap = refined[0], batch.pick(0), config.commitment.gap
    is_feasible = one.status == FEASIBLE
    if np.all(np.asarray(one.gap) <= gap) or (not is_feasible and is_refuted(case, scenario, one)):
        return refined
    system, start, modes = system_of(case, scenario), None, None
    if is_feasible:
        start = one.commitment, one.power
    if is_feasible and system.stores.size:
        modes = modes_for(system, np.stack([one.storage_charge, one.storage_power + one.storage_charge]))
    limits: tuple[Limit, ...] = ()
    flow = None
    if network := whole_of(case).system(scenario).network:
        limits, flow = network.watch.limits, one.flow[:, : len(network.grid.lines.names)] if is_feasible else None
    latest, latest_modes = refined, modes  # what was dispatched last

    def verified(found: Found) -> Solution:
        nonlocal latest, latest_modes
        choices = (found.commitment, latest.commitment[0]), (found.modes, latest_modes)
        if found.commitment is not None and not all(np.array_equal(*pair) for pair in choices):  # type: ignore[arg-type]
            latest, latest_modes = (
                settle_in_modes(case, batch, found.commitment[None], found.modes, config),
                found.modes,
            )
        return with_bound(cheaper(refined, latest), float(np.fmax(found.lower_bound, np.asarray(one.lower_bound))))

    with stage("milp"):
        watch = (lambda found: offer(verified(found))) if is_heard() else None
        found = supervised_search(
            system,
            gap=gap,
            seconds=seconds,
            start=start,
            start_modes=modes,
            start_flow=flow,
            limits=limits,
            watch=watch,
        )
    best = verified(found)
    if found.commitment is not None:
        return best
    verdict = PROVEN_BY_HIGHS if found.infeasible else TIMED_OUT
    return replace(best, message=np.char.replace(best.message, UNPROVEN, verdict))


def settle_in_modes(case: Case, batch: Scenarios, on: Commitments, modes: Modes | None, config: Config) -> Solution:
    """The cheaper of a commitment's dispatch with the modes that ALHN picks for the stores, and with HiGHS's."""
    free, system = settle(whole_of(case), batch, on, config), whole_of(case).system(batch)
    if modes is None:
        return free
    held = in_modes(system.boxes, system.stores, modes)
    if all(map(np.array_equal, held, system.boxes)):
        return free
    with stage("dispatch"):
        attempts = dispatch_coupled(system._replace(boxes=held), on, config.dispatch)
    return cheaper(free, conclude(case, batch, on, as_dispatch(case, batch, attempts), config))
