"""A plan in words: its headline values, and what it is worth."""

from collections.abc import Iterator

import numpy as np

from jaxuc.model.plan import BASES, Outcome, Plan, Worth
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, is_short
from jaxuc.report.phrases import SHORTAGES, counted, energy, money, percent, status_counts
from jaxuc.report.subject import cost_range, plan_scenarios

_SHORTAGES = SHORTAGES | {"overload": "overload"}


def plan_facts(plan: Plan) -> Iterator[tuple[str, str]]:
    """The statuses, the cost with its gap and spread, and the shortages, on the scenarios that it was fitted to."""
    summary, weights = plan_scenarios(plan)
    yield counted(len(plan.probabilities), "scenario"), status_counts(plan.scenario_status, is_short(summary))
    yield "Expected cost", money(plan.expected_cost)
    if plan.lower_bound is not None and plan.gap is not None:
        yield from (("Lower bound", money(plan.lower_bound)), ("Gap", percent(plan.gap)))
    elif plan.status == FEASIBLE:
        yield from (("Lower bound", "none proven"), ("Gap", "unknown"))
    if (plan.scenario_status == NOT_CONVERGED).any():
        return
    yield "5 % to 95 % of costs", " to ".join(map(money, cost_range(plan.scenario_cost, weights)))
    yield "Chance of a shortage", f"{plan.probabilities @ is_short(summary):.1%}"
    for name, words in _SHORTAGES.items():
        if mean := plan.probabilities @ getattr(plan, f"scenario_{name}"):
            yield f"Mean {words}", energy(mean)


def verdict(worth: Worth) -> str:
    """A sentence or two on the saving, which claim no more than its interval does."""
    where = f"On {worth.scenarios:,} {BASES[worth.basis]},"
    if not np.isfinite(worth.saving):
        return f"{where} no saving can be stated, since the two commitments serve no scenario in common."
    does = "saves {} against" if worth.saving >= 0 else "costs {} more than"
    words = f"{where} the plan {does.format(money(abs(worth.saving)))} the forecast's own commitment, on average."
    if not np.isfinite([worth.low, worth.high]).all():
        words += " They are too few for a confidence interval."
    elif worth.low < worth.high:
        words += f" With 95 % confidence, the saving is {money(worth.low)} to {money(worth.high)}"
        words += ", so the difference may be chance." if worth.low <= 0 <= worth.high else "."
    if worth.plan.infeasible or worth.forecast.infeasible:
        words += " The costs cover only the scenarios that both serve."
    return words


def worth_rows(worth: Worth) -> list[tuple[str, ...]]:
    """A header, then a row for each figure that either commitment has."""
    sides: tuple[Outcome, ...] = (worth.plan, worth.forecast)
    rows = [("", "The plan", "The forecast's commitment")]
    if np.isfinite(worth.saving):
        rows.append(("Mean cost", money(worth.plan.cost), money(worth.forecast.cost)))
    for name, words in _SHORTAGES.items():
        if any(means := [getattr(side, name) for side in sides]) or name == "unserved":
            rows.append((f"Mean {words}", energy(means[0]), energy(means[1])))
    return [*rows, ("Scenarios that break a hard rule", *(f"{side.infeasible:,}" for side in sides))]
