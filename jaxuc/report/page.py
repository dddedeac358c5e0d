"""The HTML page, from the template page.html. Jinja2 escapes its text, and Matplotlib's SVG writer the figures'."""

import io
import warnings
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.figure import Figure

from jaxuc.errors import printable
from jaxuc.formats.text.documents import FORMAT_VERSION
from jaxuc.model.solution import FEASIBLE
from jaxuc.report.charts import draw
from jaxuc.report.facts import grid_tables, load_rows, schedule_facts, spread_facts, store_rows, unit_rows
from jaxuc.report.phrases import counted, horizon, shortages
from jaxuc.report.plan_facts import plan_facts, verdict, worth_rows
from jaxuc.report.risk_facts import adequacy_scope, index_rows, riskiest_rows
from jaxuc.report.subject import Subject

_OF_SPREAD = ("cost_distribution", "on_probability", "congestion_probability")
_DPI, _MAP_DPI = 200, 130  # of what is drawn as pixels; a large map compresses badly
_OPEN_ROWS = 40  # a table longer than about a screen starts folded


def render(subject: Subject) -> str:
    """The whole page."""
    templates = Environment(
        loader=PackageLoader("jaxuc", "report"),
        autoescape=True,
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    kind = "Plan" if subject.plan is not None else "Schedule" if subject.spread is None else "Scenarios"
    tables = {**grid_tables(subject), "Every unit": list(unit_rows(subject))}
    if (one := subject.schedule) is not None:
        tables |= {"Every store": list(store_rows(one)), "Every flexible load": list(load_rows(one))}
    return templates.get_template("page.html").render(
        subject=subject,
        title=f"{kind}: {counted(len(subject.unit_names), 'unit')}, {horizon(subject.hours, subject.step_minutes)}",
        format_version=FORMAT_VERSION,
        feasible=FEASIBLE,
        priced_shortage=lambda one: shortages(vars(one), one.step_minutes),
        schedule_facts=schedule_facts,
        spread_facts=spread_facts,
        adequacy=subject.spread and subject.spread.adequacy,
        riskiest_rows=riskiest_rows,
        adequacy_scope=adequacy_scope,
        index_rows=index_rows,
        plan_facts=plan_facts,
        verdict=verdict,
        worth_rows=worth_rows,
        drawings={name: _svg(name, figure) for name, figure in draw(subject).items()},
        of_spread=_OF_SPREAD,
        tables={title: rows for title, rows in tables.items() if rows[1:]},
        open_rows=_OPEN_ROWS,
    )


def _shown(value: object) -> str:
    """What the template prints for a value. Escaping HTML leaves control characters, so they are spelled out first."""
    return value if isinstance(value, Markup) else printable(str(value))


def _svg(name: str, figure: Figure) -> Markup:
    """Inline SVG whose text is left to the browser, which has glyphs that Matplotlib's font lacks."""
    drawing = io.StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.image_inline": True, "svg.hashsalt": name, "savefig.bbox": "standard"}
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        dpi = _MAP_DPI if name == "map" else _DPI
        figure.savefig(drawing, format="svg", dpi=dpi, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = drawing.getvalue()
    return Markup(svg[svg.index("<svg") :])
