"""Schedules for a spreadsheet, as CSV and Excel. Users' text stays text in both."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np

from jaxuc.errors import printable
from jaxuc.formats.limits import SHEET_COLUMNS, SHEET_ROWS, check_count
from jaxuc.model.axes import BY_HOUR, NUMBERS, OPTIONAL_FIELDS, PENALTIES, PLANT, UNIT, by_name, in_use
from jaxuc.model.case import word_for_step
from jaxuc.model.listing import Listing
from jaxuc.model.solution import Solution
from jaxuc.runtime.extras import optional

_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")  # some locales split a line at semicolons, quoted or not
_SUMMARY = ("status", "total_cost", "fuel_cost", "start_cost", "lower_bound", "gap", "starts", "message")


def check_workbook(rows: int, names: int) -> None:
    """Raise if a workbook cannot be written."""
    optional("openpyxl", "excel")
    check_count(rows + 1, SHEET_ROWS, "rows in a sheet")
    check_count(names + 2, SHEET_COLUMNS, "columns in a sheet")


def write_csv(solution: Solution, file: BinaryIO, version: int) -> None:
    """A row for each scenario, step, resource, bus and branch. Notes, if any, stand in the first row."""
    listing = Listing(solution, with_grid=True)
    names = [_inert(name) for name in listing.names]
    notes = [_inert(". ".join(solution.notes))] if solution.notes else []
    text = io.TextIOWrapper(file, "utf-8" if "".join(names + notes).isascii() else "utf-8-sig", newline="")
    writer, never_off = csv.writer(text), [""] * (len(names) - len(solution.unit_names))
    later = [] if version == 1 else ["kind", *listing.details, "step_minutes"]
    header = ["scenario", word_for_step(solution.step_minutes), "name", "on", "power", "price", "status"]
    writer.writerow([*header, "format_version", *later, *["notes"] * len(notes)])
    for index, one in _scenarios(solution):
        listing = Listing(one, with_grid=True)
        power, *details = (np.where(np.isnan(x), np.array(None), x) for x in (listing.power, *listing.details.values()))
        for step, (on, price) in enumerate(zip(one.commitment.astype(int), one.price.tolist())):
            rows = zip(names, on.tolist() + never_off, power[step])
            for entry, *more in zip(rows, listing.kinds, *(values[step] for values in details)):
                added = [*more, one.step_minutes] if later else []
                writer.writerow([index, step + 1, *entry, price, one.status, version, *added, *notes])
                notes = [""] * len(notes)
    text.detach()


def write_xlsx(solution: Solution, file: BinaryIO, version: int) -> None:
    """Sheets of each schedule and of system figures by scenario and step, a summary, and the notes."""
    openpyxl = optional("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)

    def add(title: str, header: Sequence[str], rows: Any) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, name in enumerate(header, 1):
            sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = min(max(len(name) + 2, 12), 40)

        def cell(value: Any) -> Any:
            if not isinstance(value, str) or not value:
                return value if value not in (None, "") and math.isfinite(value) else None
            text = openpyxl.cell.WriteOnlyCell(sheet, printable(value))
            text.data_type, text.quotePrefix = "s", bool(_FORMULA.match(value))
            return text

        sheet.append([cell(name) for name in header])
        for row in rows:
            sheet.append([cell(value) for value in row])

    def add_by_step(title: str, columns: Mapping[str, np.ndarray]) -> None:
        tables = [np.atleast_2d(values) for values in columns.values()]
        rows = (
            [scenario, step + 1, *(table[scenario, step].item() * 1 for table in tables)]
            for scenario, step in np.ndindex(np.atleast_2d(solution.demand).shape)
        )
        add(title, ("scenario", word_for_step(solution.step_minutes), *columns), rows)

    used = in_use(vars(solution))
    add_by_step("power", by_name(used, "power", UNIT) | by_name(used, "renewable_power", PLANT))
    add_by_step("commitment", by_name(used, "commitment", UNIT))
    for name, (_, axis) in NUMBERS.items():
        if axis and name in OPTIONAL_FIELDS and name in used:
            add_by_step(name, by_name(used, name, axis))
    add_by_step("system", {name: used[name] for name in (*BY_HOUR, *PENALTIES) if name in used})
    summary = (*_SUMMARY, *["penalty_cost"] * (version > 1))
    totals = ([number, *(getattr(one, name) for name in summary)] for number, one in _scenarios(solution))
    add("summary", ("scenario", *summary), totals)
    about = [("format_version", version), *[("step_minutes", solution.step_minutes)] * (version > 1)]
    add("about", ("key", "value"), [*about, *(("note", note) for note in solution.notes)])
    book.save(file)


def _scenarios(solution: Solution) -> Iterator[tuple[int, Solution]]:
    return enumerate(map(solution.__getitem__, range(len(solution.power))) if solution.is_batch else [solution])


def _inert(text: str) -> str:
    """With an apostrophe before anything that a spreadsheet would run as a formula."""
    return _FORMULA.sub(r"\1'", printable(text))
