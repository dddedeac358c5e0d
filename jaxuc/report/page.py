"""The HTML page. Every piece of text in it passes through `_text` or through Matplotlib's SVG writer."""

import html
import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from jaxuc.errors import printable
from jaxuc.formats.text.documents import FORMAT_VERSION
from jaxuc.model.solution import FEASIBLE
from jaxuc.report.charts import draw
from jaxuc.report.facts import Fact, schedule_facts, spread_facts, unit_rows
from jaxuc.report.phrases import counted
from jaxuc.report.subject import Subject

_OF_SPREAD = ("cost_distribution", "on_probability")
_OPEN_ROWS = 40
_HEAD = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="format_version" content="{FORMAT_VERSION}">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1d2733; background: #fff; max-width: 1000px; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }}
h1 {{ font-size: 1.6em }}
dl {{ display: flex; flex-wrap: wrap; gap: .6em }}
dl div {{ background: #f1f4f8; border-radius: 6px; padding: .5em .9em }}
dt {{ color: #55616e; font-size: .85em }}
dd {{ margin: 0; font-size: 1.1em; font-weight: 600 }}
p {{ padding: .5em .9em; border-left: 4px solid #e08a1e; background: #fdf5e9 }}
p.fault {{ border-color: #c8322b; background: #fbeceb }}
figure {{ margin: 1.2em 0; overflow-x: auto; break-inside: avoid }}
svg {{ width: 100%; min-width: 640px; height: auto }}
summary {{ cursor: pointer; font-weight: 600 }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; margin-top: .6em }}
th, td {{ padding: .15em .9em; text-align: right; border-bottom: 1px solid #e9eef3 }}
th {{ position: sticky; top: 0; background: #fff }}
th:first-child, td:first-child {{ text-align: left }}
</style>"""


def render(subject: Subject) -> str:
    """The whole page."""
    kind = "Schedule" if subject.spread is None else "Scenarios"
    title = f"{kind}: {counted(len(subject.unit_names), 'unit')}, {counted(subject.hours, 'hour')}"
    parts = (_HEAD, f"<title>jaxuc. {title}</title>\n</head>\n<body>\n<h1>{title}</h1>", *_body(subject))
    return "\n".join(parts) + "\n</body>\n</html>\n"


def _body(subject: Subject) -> Iterator[str]:
    drawn = draw(subject)
    yield from (f"<p>Note: {_text(note)}</p>" for note in subject.notes)
    if subject.spread is not None:
        yield _facts(spread_facts(subject.spread))
        yield from (_figure(name, drawn.pop(name)) for name in _OF_SPREAD)
    if (one := subject.schedule) is not None:
        if subject.scenario is not None:
            yield f"<h2>Scenario {subject.scenario}</h2>"
        if one.status != FEASIBLE:
            yield f'<p class="fault">This is not a feasible schedule. {_text(str(one.message))}</p>'
        yield _facts(schedule_facts(one))
        yield from (_figure(name, figure) for name, figure in drawn.items())
    header, *rows = unit_rows(subject)
    yield f"<details{' open' * (len(rows) <= _OPEN_ROWS)}><summary>Every unit</summary><table>"
    for tag, group in (("th", [header]), ("td", rows)):
        yield from ("<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row) + "</tr>" for row in group)
    yield "</table></details>"


def _text(words: str) -> str:
    return html.escape(printable(words))


def _facts(facts: Iterable[Fact]) -> str:
    return "<dl>" + "".join(f"<div><dt>{_text(name)}</dt><dd>{_text(x)}</dd></div>" for name, x in facts) + "</dl>"


def _figure(name: str, figure: Figure) -> str:
    """Inline SVG whose text is left to the browser, which has glyphs that Matplotlib's font lacks."""
    drawing = io.StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.image_inline": True, "svg.hashsalt": name, "savefig.bbox": "standard"}
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(drawing, format="svg", dpi=200, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = drawing.getvalue()
    return f'<figure id="{name}" aria-label="{name.replace("_", " ")}">{svg[svg.index("<svg") :]}</figure>'
