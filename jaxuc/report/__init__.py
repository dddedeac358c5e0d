"""Figures and the HTML report. Matplotlib and Jinja2 are imported on first use."""

from pathlib import Path

from jaxuc.errors import InputError
from jaxuc.formats.atomic import check_writable, replacing
from jaxuc.model.aliases import PathLike
from jaxuc.model.foreign import Figure
from jaxuc.model.plan import Plan
from jaxuc.model.solution import Solution
from jaxuc.report.subject import subject_of
from jaxuc.studies.results import Study


def figures(result: Solution | Study | Plan, *, scenario: int | None = None) -> dict[str, Figure]:
    """The report's Matplotlib figures, by name, for a `Solution`, a `Study` or a `Plan`.

    One scenario gives generation, commitment, prices, reserve and cost; with stores, storage_power and storage_energy;
    and with a priced shortage, shortages. A study gives cost_distribution and on_probability. A grid adds map,
    bus_prices, congested_lines and congestion_cost to the first set, and congestion_probability to the second, where
    they have something to show. A batch gives both sets, the first for `scenario`, which is 0 by default.

    A study that loses load adds risk, and from a week on risk_by_day. A plan gives commitment, generation and
    cost_distribution; and where it has them, saving and shortages.
    """
    from jaxuc.report.charts import draw

    return draw(subject_of(result, scenario))


def write_report(result: Solution | Study | Plan, path: PathLike, *, scenario: int | None = None) -> None:
    """Write one HTML page with the `figures`. It runs no script and loads nothing."""
    from jaxuc.report.page import render

    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report must end in .html")
    check_writable(path)
    page = render(subject_of(result, scenario))
    with replacing(path) as file:
        file.write(page.encode())
