"""Gathering a grid from the tables beside a table of units: files, frames or its workbook's other sheets."""

from collections import Counter
from typing import Any

from jaxuc.errors import InputError
from jaxuc.formats.components import OF_GRID
from jaxuc.formats.kinds import EVERY_LINE
from jaxuc.formats.options import UnitOptions
from jaxuc.formats.tables.grid.contingencies import named_lines
from jaxuc.formats.tables.grid.entries import read_entries
from jaxuc.formats.tables.resources.entries import Entry
from jaxuc.formats.tables.sheet_names import OF_GRID_SHEETS
from jaxuc.formats.tables.sheets import is_pandas, sheets_beside
from jaxuc.formats.unmodelled import Findings


def read_grid(source: Any, options: UnitOptions, findings: Findings) -> dict[str, Any]:
    """The case's keys for the grid, or nothing. Under a copper plate, only a flag has the sheets read."""
    is_asked = any(getattr(options, kind) for kind in OF_GRID)
    if findings.copper_plate and not is_asked:
        return {}
    sheets = {kind: [] for kind in OF_GRID_SHEETS} if is_pandas(source) else sheets_beside(source, OF_GRID_SHEETS)
    tables = {kind: [*sheets[kind], *getattr(options, kind)] for kind in OF_GRID}
    if not (is_asked or tables["lines"] or (tables["buses"] and tables["links"])):
        return {}
    if not (tables["lines"] or tables["links"] or findings.copper_plate):
        raise InputError("--buses needs --lines or --links (in Python, lines= or links=) to join them")

    def read(kind: str, buses: Any = ()) -> list[Entry]:
        return [entry for table in tables[kind] for entry in read_entries(table, kind, OF_GRID[kind], buses)]

    lines, links = read("lines"), read("links")
    _name_by_ends([*lines, *links])
    ends = dict.fromkeys(branch[end] for branch in (*lines, *links) for end in ("from", "to"))
    buses = read("buses", ends) if tables["buses"] else [{"name": name} for name in ends]
    lost = [line["name"] for line in lines if line.pop("contingency", False)]
    listed = named_lines(sheets["contingencies"], {line["name"] for line in lines})
    contingencies = listed if listed == EVERY_LINE else [*lost, *listed]
    return {"buses": buses, "lines": lines, "links": links, "contingencies": contingencies}


def _name_by_ends(branches: list[Entry]) -> None:
    """A branch with no name gets one such as `north-south`, and a parallel one `north-south (2)`."""
    seen: Counter[str] = Counter()
    for branch in (branch for branch in branches if "name" not in branch):
        seen[name := f"{branch['from']}-{branch['to']}"] += 1
        branch["name"] = name + f" ({seen[name]})" * (seen[name] > 1)
