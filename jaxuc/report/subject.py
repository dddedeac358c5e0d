"""What a report is about: one schedule, many scenarios, both, or a plan."""

from numbers import Integral
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.values import shown
from jaxuc.model.congestion import by_branch, congested
from jaxuc.model.plan import BY_SCENARIO, Plan
from jaxuc.model.solution import Solution, totals
from jaxuc.studies.adequacy import Adequacy
from jaxuc.studies.results import Study


class Spread(NamedTuple):
    """Many scenarios. `summary` and `congestion` are as a study's, and `study` is None for a batch."""

    summary: dict[str, np.ndarray]
    on_probability: Float[np.ndarray, "hour unit"]
    congestion: dict[str, np.ndarray]
    study: Study | None

    @property
    def adequacy(self) -> Adequacy | None:
        """A study's, if it sampled outages or lost load."""
        if self.study is None or (found := self.study.adequacy) is None or not found.scenarios:
            return None
        return found if self.study.has_outages or found.scenarios_with_loss else None


class Subject(NamedTuple):
    """`scenario` is the place of `schedule` in its batch."""

    unit_names: tuple[str, ...]
    hours: int
    step_minutes: float
    notes: tuple[str, ...]
    schedule: Solution | None = None
    spread: Spread | None = None
    scenario: int | None = None
    plan: Plan | None = None


def subject_of(result: Solution | Study | Plan, scenario: int | None) -> Subject:
    """From a Solution, a Study or a Plan."""
    if not isinstance(result, Solution | Study | Plan):
        raise InputError(f"the result is {shown(result)}, but must be a Solution, a Study or a Plan")
    if scenario is not None and not (isinstance(result, Solution) and result.is_batch):
        raise InputError("a scenario can be chosen only from a batch of solutions")
    if isinstance(result, Plan):
        return Subject(result.unit_names, len(result.commitment), result.step_minutes, result.notes, plan=result)
    if isinstance(result, Study):
        spread = Spread(result.summary, result.on_probability, result.congestion, result)
        return Subject(
            result.unit_names,
            len(result.on_probability),
            result.step_minutes,
            tuple(result.manifest["notes"]),
            spread=spread,
        )
    subject = Subject(result.unit_names, result.demand.shape[-1], result.step_minutes, result.notes, result)
    if not result.is_batch:
        return subject
    scenario, count = scenario or 0, len(result.power)
    if not isinstance(scenario, Integral) or not 0 <= scenario < count:
        raise InputError(f"scenario is {shown(scenario)}, but the batch has scenarios 0 to {count - 1}")
    congestion = by_branch(congested(result), result.branch_names, count) if result.bus_names else {}
    spread = Spread(totals(result), result.commitment.mean(0), congestion, None)
    return subject._replace(schedule=result[scenario], spread=spread, scenario=scenario)


def plan_scenarios(plan: Plan) -> tuple[dict[str, np.ndarray], Float[np.ndarray, " scenario"] | None]:
    """Its figures by scenario, named as in a study's summary; and the probabilities, unless all are the same."""
    summary = {"status": plan.scenario_status, **{total: getattr(plan, name) for name, total in BY_SCENARIO.items()}}
    return summary, plan.probabilities if np.ptp(plan.probabilities) else None


def cost_range(
    costs: Float[np.ndarray, " scenario"], weights: Float[np.ndarray, " scenario"] | None = None
) -> Float[np.ndarray, " 2"]:
    """The 5 % and the 95 % quantile."""
    return np.quantile(costs, (0.05, 0.95), method="linear" if weights is None else "inverted_cdf", weights=weights)
