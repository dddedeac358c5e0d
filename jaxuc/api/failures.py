"""Scenarios in which units fail, each with its own outages."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.api.rolling import Fixed, roll, window_of
from jaxuc.api.solve import solve_at_once, stated_for
from jaxuc.errors import InputError
from jaxuc.model.case import Case, Scenarios, checked_commitment, pose
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, Solution, join
from jaxuc.model.steps import per_step
from jaxuc.presets.explaining import explain, explained_at_most
from jaxuc.runtime.blas import one_blas_thread
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stopping import interruptibly
from jaxuc.runtime.threads import on_this_device, spread

Failures = Bool[np.ndarray, "scenario hour unit"]


def solve_with_failures(
    case: Case,
    demand: Float[np.ndarray, "scenario hour"] | None,
    renewable_max: Float[np.ndarray, "scenario hour plant"] | None,
    failed: Failures,
    config: Config,
    commitment: Bool[np.ndarray, "hour unit"] | None = None,
) -> Solution:
    """A batch, as `solve` would give it. A `commitment` is dispatched without the units that have `failed`.

    `presets.shedding` says when load is shed.
    """
    if commitment is None and config.commitment.method == "emo" and not config.commitment.repairs:
        raise InputError("the paper preset does not model outages; use fast, guided, refined or exact")
    fixed = None if commitment is None else checked_commitment(case, commitment, batch=False) & ~failed
    posed = pose(case, demand, renewable_max)[0]
    scenarios = Scenarios(*(np.broadcast_to(values, (len(failed), *values.shape[1:])) for values in posed))
    steps = per_step(case)
    is_batched = not steps.joins_hours and (fixed is not None or config.commitment.method == "emo")
    solve_all = _together if is_batched else _one_by_one
    run = on_this_device(lambda: solve_all(steps, scenarios, failed, config, fixed))
    with one_blas_thread() if case.grid else nullcontext():
        solution = stated_for(case, interruptibly(run))
    given = {"demand": demand, "renewable_max": renewable_max}
    overrides = (*(name for name, value in given.items() if value is not None), *solution.overrides)
    return replace(solution, overrides=overrides)


def _together(case: Case, scenarios: Scenarios, failed: Failures, config: Config, fixed: Fixed) -> Solution:
    """All scenarios as one batch. The larger it is, the fewer of its shortfalls are explained."""
    from jaxuc.presets.failing import solve_hourly

    batch = solve_hourly(case, scenarios, failed, config, fixed)
    messages = np.asarray(batch.message).tolist()
    for index in np.flatnonzero(batch.status != FEASIBLE)[: explained_at_most(len(failed))]:
        one = slice(index, index + 1)
        explained = explain(_with_failures(case, failed[index]), scenarios.pick(one), batch[one], "emo", Deadline(None))
        messages[index] = np.asarray(explained.message).item()
    return replace(batch, message=np.array(messages))


def _one_by_one(case: Case, scenarios: Scenarios, failed: Failures, config: Config, fixed: Fixed) -> Solution:
    """Each scenario as a case of its own, with the whole time limit."""
    window, method = window_of(case, config), config.commitment.method if fixed is None else "emo"

    def solved(index: int) -> Solution:
        own, one = _with_failures(case, failed[index]), scenarios.pick(slice(index, index + 1))
        deadline, on = Deadline(config.commitment.time_limit), None if fixed is None else fixed[index, None]
        if window is None:
            found = _load_first(own, one, config, deadline, on, intact=case)
        else:
            found = roll(own, one, config, window, deadline, _load_first, on)
        return explain(own, one, found, method, deadline)

    return join(spread(solved, range(len(failed))))


def _load_first(
    case: Case, scenario: Scenarios, config: Config, deadline: Deadline, fixed: Fixed, intact: Case | None = None
) -> Solution:
    """One scenario or window, solved and then dispatched by the rules of shedding. `intact` has no failures."""
    from jaxuc.presets.shedding import never_shedding, with_load_first

    is_fast = fixed is None and config.commitment.method == "emo"
    found = solve_at_once(never_shedding(case) if is_fast else case, scenario, config, deadline, fixed, intact)
    return with_load_first(case, scenario, found, config, may_commit=is_fast)


def _with_failures(case: Case, failed: Bool[np.ndarray, "hour unit"]) -> Case:
    return replace(case, fleet=replace(case.fleet, failed=failed))
