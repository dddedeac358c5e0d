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
from jaxuc.model.solution import FEASIBLE
from jaxuc.model.steps import per_step
from jaxuc.planning.question import Question
from jaxuc.presets.explaining import explain
from jaxuc.runtime.blas import one_blas_thread
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stopping import interruptibly
from jaxuc.runtime.threads import on_this_device

_Result = TypeVar("_Result")


def attended(case: Case, progress: bool, work: Callable[[], _Result]) -> _Result:
    """Do the work so that Ctrl-C ends it, under a progress bar if one is wanted."""
    with watched(0, progress), one_blas_thread() if case.grid else nullcontext():
        return interruptibly(on_this_device(work))


def fit(question: Question, deadline: Deadline, keep: Callable[[Plan], object] | None = None) -> Plan:
    """The commitment of least expected cost that is found in the time. While HiGHS searches, `keep` gets the best."""
    from jaxuc.presets.together import Committed, commit_together

    case, config, scenarios, weights = per_step(question.case), question.config, question.scenarios, question.weights

    def as_plan(found: Committed) -> Plan:
        batch = explain(case, scenarios, found.dispatched, "emo", deadline)
        return _with_advice(case, plan_of(stated_for(question.case, batch), weights, found.lower_bound))

    if config.commitment.method != "milp":
        return as_plan(commit_together(case, scenarios, weights, config, deadline))
    from jaxuc.presets.extensive import close_together

    first = commit_together(case, scenarios, weights, config.changed("commitment", method="priced"), deadline)
    watch = keep and (lambda found: keep(as_plan(found)))
    return as_plan(close_together(case, scenarios, weights, config, deadline, first, watch))


def _with_advice(case: Case, plan: Plan) -> Plan:
    """If it is not feasible, name the penalties that are not set."""
    hard = [name for name, price in vars(case.penalties).items() if np.isinf(price).any()]
    if plan.status == FEASIBLE or not hard:
        return plan
    flags = " or ".join(f"--{name}-penalty" for name in hard)
    advice = f"A shortage or surplus needs a penalty: set {flags} (in Python, case.with_penalties)."
    return replace(plan, message=f"{plan.message} {advice}")
