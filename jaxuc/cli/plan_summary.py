"""A plan as a few lines of text."""

import math
from collections.abc import Iterator

import numpy as np

from jaxuc.cli.picture import picture
from jaxuc.model.plan import BASES, Plan, Worth
from jaxuc.model.solution import FEASIBLE
from jaxuc.report.phrases import counted, energy, horizon, money, percent, status_counts

_SHORTAGES = {"unserved": "Unserved", "surplus": "Surplus", "missing_reserve": "No reserve", "overload": "Overload"}
_LABEL, _FIGURE = 15, 20  # the columns' widths


def summarise_plan(plan: Plan, unmeasured: str = "") -> Iterator[str]:
    """Its cost and bound, its worth or else why that is `unmeasured`, and the on/off picture."""
    (hours, units), count = plan.commitment.shape, len(plan.probabilities)
    yield f"{counted(units, 'unit')}, {horizon(hours, plan.step_minutes)}, {counted(count, 'scenario')}"
    yield from (f"Note: {note}" for note in plan.notes)
    short = {words: getattr(plan, f"scenario_{name}") for name, words in _SHORTAGES.items()}
    lines = {"Status": status_counts(plan.scenario_status, np.any(list(short.values()), axis=0))}
    lines["Expected cost"] = money(plan.expected_cost)
    if plan.lower_bound is not None and plan.gap is not None:
        lines["Bound"] = f"{money(plan.lower_bound)} (gap {percent(plan.gap)})"
    lines |= {words: f"{energy(plan.probabilities @ each)} on average" for words, each in short.items() if each.any()}
    if plan.worth is None and unmeasured:
        lines["Worth"] = unmeasured
    yield from (f"{label:<{_LABEL}}{text}" for label, text in lines.items())
    if plan.status != FEASIBLE:
        yield plan.message
    if plan.worth:
        yield from ("", *_worth(plan.worth))
    yield from ("", *picture(plan.commitment, plan.unit_names, plan.step_minutes))


def _worth(worth: Worth) -> Iterator[str]:
    sides = worth.plan, worth.forecast
    yield f"On {worth.scenarios:,} {BASES[worth.basis]}:"
    rows = {"": ["this plan", "the forecast's own"]}
    if not math.isnan(worth.saving):
        rows["Expected cost"] = [money(side.cost) for side in sides]
    for name, words in _SHORTAGES.items():
        if any(means := [getattr(side, name) for side in sides]):
            rows[words] = list(map(energy, means))
    if breaks := any(side.infeasible for side in sides):
        rows["Not feasible"] = [counted(side.infeasible, "scenario") for side in sides]
    for label, figures in rows.items():
        yield f"{label:<{_LABEL}}" + "".join(figure.rjust(_FIGURE) for figure in figures)
    if math.isnan(worth.saving):
        yield "No scenario is feasible under both, so their costs cannot be compared."
        return
    remarks = [f"{worth.saving / abs(worth.forecast.cost):.2%}"] if worth.forecast.cost else []
    if not math.isnan(worth.low):
        remarks.append(f"95 % confidence: {money(worth.low)} to {money(worth.high)}")
    yield f"{'Saving':<{_LABEL}}{money(worth.saving)}" + f" ({'; '.join(remarks)})" * bool(remarks)
    if breaks:
        yield "The costs and the saving are over the scenarios that are feasible under both."
