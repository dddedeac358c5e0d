"""A study's loss of load, for the terminal."""

import math
import textwrap
from collections.abc import Iterator

from jaxuc.cli.summary import first_rows
from jaxuc.report.risk_facts import adequacy_scope, index_rows, riskiest_rows
from jaxuc.studies.adequacy import Adequacy
from jaxuc.studies.results import Study

_WIDTH = 80


def adequacy_lines(result: Study, found: Adequacy, precision: float | None) -> Iterator[str]:
    """The means with their intervals, whether the `precision` asked for was reached, and the riskiest steps."""
    yield from ("", *textwrap.wrap(adequacy_scope(result, found), _WIDTH), "")
    rows = index_rows(found)
    widths = [max(map(len, column)) for column in zip(*rows)]
    yield from (f"{name:<{widths[0]}}  {mean:>{widths[1]}}  {interval}" for name, mean, interval in rows)
    if precision is not None:
        reached = f"within {found.precision:.1%}" if math.isfinite(found.precision) else "unknown"
        verdict = "was reached" if found.precision <= precision else "needs more scenarios: raise --sample"
        yield from ("", f"Precision  {reached}; the {100 * precision:g}% asked for {verdict}")
    header, *steps = riskiest_rows(found, result.step_minutes)
    yield from first_rows({heading: [row[place] for row in steps] for place, heading in enumerate(header)})
