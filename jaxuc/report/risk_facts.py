"""A study's loss of load in words."""

import numpy as np

from jaxuc.model.case import word_for_step
from jaxuc.report.phrases import counted, horizon
from jaxuc.studies.adequacy import Adequacy
from jaxuc.studies.results import Study

_RISKIEST = 10  # steps in the table


def adequacy_scope(study: Study, adequacy: Adequacy) -> str:
    """What the indices are means over, and what they leave out."""
    span = horizon(len(adequacy.risk), study.step_minutes)
    outages = "Units fail at random." if study.has_outages else "No forced outages were sampled."
    lost = f"{adequacy.scenarios_with_loss:,}" if adequacy.scenarios_with_loss else "none"
    words = f"{outages} Load is lost in {lost} of {counted(adequacy.scenarios, 'scenario')} of {span}."
    if left_out := len(study.summary["status"]) - adequacy.scenarios:
        words += f" Another {left_out:,} did not converge, and are left out."
    if not adequacy.scenarios_with_loss:
        words += " The upper ends allow for the worst loss that could have gone unseen."
    return f"{words} Missing reserve is not lost load."


def index_rows(adequacy: Adequacy) -> list[tuple[str, ...]]:
    """A header, then a row for each index."""
    indices = {
        "Loss-of-load hours": adequacy.hours,
        "Loss-of-load days": adequacy.days,
        "Loss-of-load events": adequacy.events,
        "Expected unserved energy, MWh": adequacy.unserved_energy,
    }
    rows = [(name, _figure(x.mean), f"{_figure(x.low)} to {_figure(x.high)}") for name, x in indices.items()]
    return [("Over the horizon", "Mean", _confidence(adequacy)), *rows]


def riskiest_rows(adequacy: Adequacy, minutes: float) -> list[tuple[str, ...]]:
    """A header, then the steps that are likeliest to lose load."""
    steps = np.lexsort((-adequacy.unserved, -adequacy.risk))[: min(_RISKIEST, np.count_nonzero(adequacy.risk))]
    header = word_for_step(minutes).capitalize(), "Chance, %", _confidence(adequacy), "Mean unserved, MW"
    rows: list[tuple[str, ...]] = [header]
    for step in steps:
        risk, low, high = (_figure(100 * x[step]) for x in (adequacy.risk, adequacy.risk_low, adequacy.risk_high))
        rows.append((f"{step + 1:,}", risk, f"{low} to {high}", _figure(adequacy.unserved[step])))
    return rows


def _confidence(adequacy: Adequacy) -> str:
    return f"{100 * adequacy.confidence:g} % confidence"


def _figure(value: float) -> str:
    """Three digits or more, with no exponent."""
    return f"{value:,.0f}" if value >= 100 else np.format_float_positional(value, 3, fractional=False, trim="-")
