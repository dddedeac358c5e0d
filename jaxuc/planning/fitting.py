"""The steps of planning that solve: commit for scenarios, and dispatch a commitment. JAX is imported on first use."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import TypeVar

import numpy as np

from jaxuc.api.solve import stated_for
from jaxuc.api.watching import watched
from jaxuc.model.case import Case
from jaxuc.model.plan import Plan, plan_of
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.model.steps import per_step
from jaxuc.planning.question import Question
from jaxuc.presets.explaining import explain
from jaxuc.presets.progress import listening
from jaxuc.runtime.blas import one_blas_thread
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stopping import interruptibly
from jaxuc.runtime.threads import on_this_device

_Result = TypeVar("_Result")


def attended(case: Case, progress: bool, work: Callable[[], _Result]) -> _Result:
    """Do the work so that Ctrl-C ends it, under a progress bar if one is wanted."""
    with watched(0, progress), one_blas_thread() if case.grid else nullcontext():
        return interruptibly(on_this_device(work))


def fit(question: Question, deadline: Deadline, keep: Callable[[Plan], None] | None = None) -> Plan:
    """The commitment of least expected cost that is found in the time. `keep` gets the best so far."""
    from jaxuc.presets.together import commit_together

    case, config, scenarios, weights = per_step(question.case), question.config, question.scenarios, question.weights
    is_exact = config.commitment.method == "milp"

    def as_plan(batch: Solution, bound: float | None) -> Plan:
        return plan_of(stated_for(question.case, batch), weights, bound)

    with listening(None if keep is None else lambda batch, _: keep(as_plan(batch, None))):
        first = config.changed("commitment", method="priced") if is_exact else config
        found = commit_together(case, scenarios, weights, first, deadline)
    if is_exact:
        from jaxuc.presets.extensive import close_together

        watch = None if keep is None else lambda best: keep(as_plan(best.dispatched, best.lower_bound))
        found = close_together(case, scenarios, weights, config, deadline, found, watch)
    return _with_advice(case, as_plan(explain(case, scenarios, found.dispatched, "emo", deadline), found.lower_bound))


def _with_advice(case: Case, plan: Plan) -> Plan:
    """If it is not feasible, name the penalties that are not set."""
    hard = [name for name, price in vars(case.penalties).items() if np.isinf(price).any()]
    if plan.status == FEASIBLE or not hard:
        return plan
    flags = " or ".join(f"--{name}-penalty" for name in hard)
    advice = f"A shortage or surplus needs a penalty: set {flags} (in Python, case.with_penalties)."
    return replace(plan, message=f"{plan.message} {advice}")
