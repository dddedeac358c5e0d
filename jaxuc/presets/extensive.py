"""One commitment under the `exact` preset: HiGHS on the extensive form, started from the one that prices lead to."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.exact.search import Found
from jaxuc.exact.stores import modes_for
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, Solution, relative_gap
from jaxuc.model.stores import Modes
from jaxuc.model.system import System, system_of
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
    watch: Callable[[Committed], object] | None = None,
) -> Committed:
    """Close the gap of `first` as far as the config asks and the time allows. ALHN dispatches what HiGHS commits.

    `watch` is told of `first`, and of each better commitment.
    """

    def rank(batch: Solution) -> tuple[int, float]:
        return int(np.sum(batch.status != FEASIBLE)), float(weights @ batch.total_cost)

    best, gap, system = first.dispatched, config.commitment.gap, system_of(case, scenarios)
    failing, cost = rank(best)
    if not failing and np.isfinite(first.lower_bound) and relative_gap(cost, first.lower_bound) <= gap:
        return first
    start = {} if failing else _start_from(system, best)
    tried: tuple = first.commitment, start.get("start_modes")  # what was dispatched last

    def verified(found: Found) -> Committed:
        nonlocal best, tried
        choice: tuple = found.commitment, found.modes
        if found.commitment is not None and not all(map(np.array_equal, choice, tried)):
            on, tried = np.broadcast_to(found.commitment, best.commitment.shape), choice
            best = min(best, settle_in_modes(case, scenarios, on, found.modes, config), key=rank)
        return Committed(best.commitment[0], best, float(np.fmax(first.lower_bound, found.lower_bound)))

    if network := whole_of(case).system(scenarios).network:
        start["limits"] = network.watch.limits
    if watch:
        watch(first)
    with stage("milp"):
        relay = None if watch is None else lambda found: watch(verified(found))
        found = supervised_search(system, gap=gap, seconds=deadline.left, weights=weights, watch=relay, **start)
    if found.commitment is None:
        verdict = _NO_COMMITMENT if found.infeasible else TIMED_OUT
        best = replace(best, message=np.char.replace(best.message, UNPROVEN, verdict))
    return verified(found)


def _start_from(system: System, batch: Solution) -> dict[str, Any]:
    """The search's arguments for a feasible batch on one commitment."""
    start: dict[str, Any] = {"start": (batch.commitment[0], batch.power)}
    if system.network:
        start["start_flow"] = batch.flow[..., : len(system.network.grid.lines.names)]
    if system.stores.size:
        rates = np.stack([batch.storage_charge, batch.storage_power + batch.storage_charge], axis=1)
        each = [modes_for(system.pick(index), own) for index, own in enumerate(rates)]
        start["start_modes"] = Modes(*np.stack(each, axis=1))
    return start
