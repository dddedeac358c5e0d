"""Scenarios in which units fail, each with its own outages."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.api.solve import solve_steps, stated_for
from jaxuc.errors import InputError
from jaxuc.model.case import Case, Scenarios, checked_commitment, pose
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution, join
from jaxuc.model.steps import per_step
from jaxuc.runtime.blas import one_blas_thread
from jaxuc.runtime.stopping import interruptibly
from jaxuc.runtime.threads import on_this_device, spread

Failures = Bool[np.ndarray, "scenario hour unit"]
Plan = Bool[np.ndarray, "hour unit"]


def solve_with_failures(
    case: Case,
    demand: Float[np.ndarray, "scenario hour"] | None,
    renewable_max: Float[np.ndarray, "scenario hour plant"] | None,
    failed: Failures,
    config: Config,
    commitment: Plan | None = None,
) -> Solution:
    """A batch, as `solve` would give it. A `commitment` is dispatched without the units that have `failed`."""
    if commitment is None and config.commitment.method == "emo" and not config.commitment.repairs:
        raise InputError("the paper preset does not model outages; use fast, guided, refined or exact")
    plan = None if commitment is None else checked_commitment(case, commitment, batch=False)
    posed = pose(case, demand, renewable_max)[0]
    scenarios = Scenarios(*(np.broadcast_to(values, (len(failed), *values.shape[1:])) for values in posed))
    run = on_this_device(lambda: _one_by_one(per_step(case), scenarios, failed, config, plan))
    with one_blas_thread() if case.grid else nullcontext():
        solution = stated_for(case, interruptibly(run))
    given = {"demand": demand, "renewable_max": renewable_max}
    overrides = (*(name for name, value in given.items() if value is not None), *solution.overrides)
    return replace(solution, overrides=overrides)


def _one_by_one(case: Case, scenarios: Scenarios, failed: Failures, config: Config, plan: Plan | None) -> Solution:
    """Each scenario as a case of its own."""

    def solved(index: int) -> Solution:
        own, one = replace(case, fleet=replace(case.fleet, failed=failed[index])), slice(index, index + 1)
        return solve_steps(own, scenarios.pick(one), config, None if plan is None else plan & ~failed[one], case)

    return join(spread(solved, range(len(failed))))
