"""Schedules for a spreadsheet, as CSV and Excel. Users' text stays text in both."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from jaxuc.errors import printable
from jaxuc.formats.limits import SHEET_COLUMNS, SHEET_ROWS, check_count
from jaxuc.formats.text.documents import FORMAT_VERSION
from jaxuc.model.solution import BY_HOUR, Solution
from jaxuc.runtime.extras import optional

_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@])")  # some locales split a line at semicolons, quoted or not
_SUMMARY = ("status", "total_cost", "fuel_cost", "start_cost", "lower_bound", "gap", "starts", "message")


def check_workbook(rows: int, names: int) -> None:
    """Raise if a workbook cannot be written."""
    optional("openpyxl", "excel")
    check_count(rows + 1, SHEET_ROWS, "rows in a sheet")
    check_count(names + 2, SHEET_COLUMNS, "columns in a sheet")


def write_csv(solution: Solution, file: BinaryIO) -> None:
    """A row for each scenario, hour and unit or renewable. Notes, if any, stand in the first row."""
    names = [_inert(name) for name in (*solution.unit_names, *solution.renewable_names)]
    notes = [_inert(". ".join(solution.notes))] if solution.notes else []
    text = io.TextIOWrapper(file, "utf-8" if "".join(names + notes).isascii() else "utf-8-sig", newline="")
    writer, plants = csv.writer(text), [""] * len(solution.renewable_names)
    writer.writerow(
        ["scenario", "hour", "name", "on", "power", "price", "status", "format_version", *["notes"] * len(notes)]
    )
    for index, one in _scenarios(solution):
        hourly = zip(one.commitment.astype(int), np.hstack([one.power, one.renewable_power]), one.price.tolist())
        for hour, (on, power, price) in enumerate(hourly, 1):
            for entry in zip(names, on.tolist() + plants, power.tolist()):
                writer.writerow([index, hour, *entry, price, one.status, FORMAT_VERSION, *notes])
                notes = [""] * len(notes)
    text.detach()


def write_xlsx(solution: Solution, file: BinaryIO) -> None:
    """Sheets of power, commitment and system figures by scenario and hour, a summary, and the notes."""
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

    def by_hour(*fields: str) -> Iterator[list[Any]]:
        for index, one in _scenarios(solution):
            values = np.column_stack([getattr(one, field) * 1 for field in fields]).tolist()
            yield from ([index, hour, *row] for hour, row in enumerate(values, 1))

    index = ("scenario", "hour")
    add("power", (*index, *solution.unit_names, *solution.renewable_names), by_hour("power", "renewable_power"))
    add("commitment", (*index, *solution.unit_names), by_hour("commitment"))
    add("system", (*index, *BY_HOUR), by_hour(*BY_HOUR))
    totals = ([number, *(getattr(one, name) for name in _SUMMARY)] for number, one in _scenarios(solution))
    add("summary", ("scenario", *_SUMMARY), totals)
    add("about", ("key", "value"), [("format_version", FORMAT_VERSION), *(("note", note) for note in solution.notes)])
    book.save(file)


def _scenarios(solution: Solution) -> Iterator[tuple[int, Solution]]:
    return enumerate(map(solution.__getitem__, range(len(solution.power))) if solution.is_batch else [solution])


def _inert(text: str) -> str:
    """With an apostrophe before anything that a spreadsheet would run as a formula."""
    return _FORMULA.sub(r"\1'", printable(text))
