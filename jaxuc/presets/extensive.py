"""One commitment under the `exact` preset: HiGHS on the extensive form, started from the one that prices lead to."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float

from jaxuc.exact.stores import modes_for
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, Solution, relative_gap
from jaxuc.model.stores import Modes
from jaxuc.model.system import system_of
from jaxuc.presets.exact import settle_in_modes
from jaxuc.presets.outliers import whole_of
from jaxuc.presets.supervising import supervised_search
from jaxuc.presets.together import Committed
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stages import stage
from jaxuc.verify.status import PROVEN, TIMED_OUT, UNPROVEN

_NO_COMMITMENT = f"{PROVEN} HiGHS showed that no one commitment serves every scenario."


def close_together(
    case: Case,
    scenarios: Scenarios,
    weights: Float[np.ndarray, " scenario"],
    config: Config,
    deadline: Deadline,
    first: Committed,
) -> Committed:
    """Close the gap of `first` as far as the config asks and the time allows. ALHN dispatches what HiGHS commits."""

    def rank(batch: Solution) -> tuple[int, float]:
        return int(np.sum(batch.status != FEASIBLE)), float(weights @ batch.total_cost)

    best, gap = first.dispatched, config.commitment.gap
    failing, cost = rank(best)
    if not failing and np.isfinite(first.lower_bound) and relative_gap(cost, first.lower_bound) <= gap:
        return first
    system, network = system_of(case, scenarios), whole_of(case).system(scenarios).network
    start: dict = {"limits": network.watch.limits} if network else {}
    if not failing:
        start["start"] = first.commitment, best.power
    if not failing and network:
        start["start_flow"] = best.flow[..., : len(network.grid.lines.names)]
    if not failing and system.stores.size:
        rates = np.stack([best.storage_charge, best.storage_power + best.storage_charge], axis=1)
        each = [modes_for(system.pick(index), own) for index, own in enumerate(rates)]
        start["start_modes"] = Modes(*np.stack(each, axis=1))
    with stage("milp"):
        found = supervised_search(system, gap=gap, seconds=deadline.left, weights=weights, **start)
    if found.commitment is None:
        verdict = _NO_COMMITMENT if found.infeasible else TIMED_OUT
        best = replace(best, message=np.char.replace(best.message, UNPROVEN, verdict))
    elif failing or found.modes is not None or not np.array_equal(found.commitment, first.commitment):
        on = np.broadcast_to(found.commitment, best.commitment.shape)
        best = min(best, settle_in_modes(case, scenarios, on, found.modes, config), key=rank)
    return Committed(best.commitment[0], best, float(np.fmax(first.lower_bound, found.lower_bound)))
