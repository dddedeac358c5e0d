"""A study's loss of load, for the terminal."""

import math
from collections.abc import Iterator

import numpy as np

from jaxuc.cli.summary import first_rows
from jaxuc.model.case import word_for_step
from jaxuc.report.phrases import counted
from jaxuc.studies.adequacy import Adequacy, Estimate

_DIGITS = 4


def adequacy_lines(found: Adequacy, scenarios: int, minutes: float, precision: float | None) -> Iterator[str]:
    """The means with their intervals, whether the `precision` asked for was reached, and the riskiest steps."""
    left_out = scenarios - found.scenarios
    seen = f"in {found.scenarios_with_loss:,} of {counted(found.scenarios, 'scenario')}"
    yield ""
    yield f"Loss of load {seen}" + f", leaving out {left_out:,} that did not converge" * bool(left_out)
    yield f"Hours      {_with_interval(found.hours, ' h')}"
    yield f"Days       {_with_interval(found.days)}"
    yield f"Events     {_with_interval(found.events)}"
    yield f"Energy     {_with_interval(found.unserved_energy, ' MWh')}"
    if not found.scenarios_with_loss:
        yield f"The chance of a loss over the horizon may still be up to {_figure(100 * found.probability.high)} %."
    if precision is not None:
        reached = f"within {found.precision:.1%}" if math.isfinite(found.precision) else "unknown"
        verdict = "was reached" if found.precision <= precision else "needs more scenarios: raise --sample"
        yield f"Precision  {reached}; the {100 * precision:g}% asked for {verdict}"
    riskiest = np.lexsort((-found.unserved, -found.risk))[: np.count_nonzero(found.risk > 0)]
    yield from first_rows(
        {
            f"Riskiest {word_for_step(minutes)}s": [str(step + 1) for step in riskiest],
            "Chance of loss": [f"{_figure(100 * found.risk[step])}%" for step in riskiest],
            "Mean MW lost": [_figure(found.unserved[step]) for step in riskiest],
        }
    )


def _with_interval(estimate: Estimate, measure: str = "") -> str:
    mean, low, high = map(_figure, estimate[:3])
    return f"{mean}{measure} on average (95 % confidence: {low} to {high})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 ** (_DIGITS - 1) else f"{value:.{_DIGITS}g}"
