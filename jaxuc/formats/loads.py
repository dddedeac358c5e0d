"""Reading load scenarios."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.formats.arrays import read_npy
from jaxuc.formats.numerals import is_number, read_numbers
from jaxuc.formats.parquet_loads import frame_load, read_parquet_load
from jaxuc.formats.sheets import is_pandas, read_rows
from jaxuc.formats.table import Column, Row, columns
from jaxuc.formats.timeline import is_time, is_time_header, without_time
from jaxuc.formats.values import shown
from jaxuc.model.case import checked_megawatts
from jaxuc.model.errors import InputError, InputWarning, located

_NO_VALUE = re.compile(r"[-+]?(nan|inf|n/?a|null|none)|-+|#(n/a|\w+(/0)?[!?])", re.IGNORECASE)
_LOOSE_NUMBER = re.compile(r"^\W*\d|(?<![\w.])\d+[.,]\d|\s\d{3}$")
_OTHER_UNIT = re.compile(r"(?<![a-z])[kg]wh?(?![a-z])", re.IGNORECASE)


def read_load(path: str | os.PathLike[str]) -> Float[np.ndarray, "*scenario hour"]:
    """MW from a .npy or Parquet file, or from a CSV or Excel table with a row per hour and a column per scenario.

    One column gives (T,) and several give (S, T). A header, titles and time columns are optional.
    """
    path = Path(path)
    with located(path):
        readers = {".npy": _from_npy, ".parquet": read_parquet_load, ".pq": read_parquet_load}
        return readers.get(path.suffix.lower(), _from_table)(path)


def as_load(demand: Any) -> Any:
    """A caller's demand, read first if it is a file or a pandas object. Arrays and None pass through."""
    if is_pandas(demand):
        with located("demand"):
            return frame_load(demand)
    return read_load(demand) if isinstance(demand, str | os.PathLike) else demand


def _from_npy(path: Path) -> Float[np.ndarray, "*scenario hour"]:
    array = read_npy(path)
    if array.dtype.kind not in "iuf":
        raise InputError(f"holds values of type {array.dtype}, but must hold real numbers")
    return checked_megawatts(array, "load", ("hour",), batch=True)


def _from_table(path: Path) -> Float[np.ndarray, "*scenario hour"]:
    rows, delimiter = read_rows(path, "load")
    start = _first_data_row(rows)
    body = rows[start:]
    header = next((row for row in reversed(rows[:start]) if len(row.cells) > 1), rows[start - 1] if start else None)
    found = columns(header if _heads(header, body) else None, body)
    remarks = [column for column in found if _holds_remarks(column)]
    scenarios = without_time([column for column in found if column not in remarks])
    if not scenarios:
        raise InputError("has times or hour numbers, but no column of load")
    if delimiter == ",":
        _refuse_split_numbers(scenarios, header)
    for column in scenarios:
        if unit := _OTHER_UNIT.search(column.header):
            raise InputError(f"column {shown(column.header)} is in {unit[0]}, but load must be in MW")
    load = read_numbers(scenarios, delimiter)
    for index, row in np.argwhere(~np.isfinite(load) | (load < 0))[:1]:
        column = scenarios[index]
        raise InputError(f"{column.place(row)}: {shown(column.cells[row])} is not a finite MW value of 0 or more")
    for column in remarks:
        _warn(f"{path}: column {shown(column.header)} holds no numbers, and was left out")
    if len(found) == 1:
        _warn_of_blanks(path, [row.line for row in rows[max(start - 1, 0) :]])
    return load[0] if len(load) == 1 else load


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _warn_of_blanks(path: Path, lines: list[int]) -> None:
    """In a lone column a missing value looks like an empty row, unless the rows are evenly spaced."""
    steps = np.diff(lines)
    if steps.size and np.ptp(steps):
        _warn(f"{path}: line {lines[steps.argmax()] + 1} has no value and was skipped; check that no hour is missing")


def _holds_remarks(column: Column) -> bool:
    """Whether a column has a header and words, but not one number."""
    cells = [cell for cell in column.cells if cell]
    is_text = bool(cells) and not any(_NO_VALUE.fullmatch(cell) or any(map(str.isdigit, cell)) for cell in cells)
    return bool(column.header) and is_text


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell) or bool(_NO_VALUE.fullmatch(cell))


def _first_data_row(rows: list[Row]) -> int:
    """The first row that opens with a value or, under a header of its width, holds a number."""
    for index, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        above = rows[index - 1].cells if index else []
        below = rows[index + 1].cells if index + 1 < len(rows) else cells
        if _numbers_the_columns(cells, below) or is_time_header(filled[0]):
            continue
        is_title = len(filled) == 1 and len(below) > len(cells) and not _is_value(below[0])
        are_labels = len(filled) > 1 and all(cell[0].isalpha() and cell[1:].isdigit() for cell in filled)
        if _is_value(filled[0]) and not is_title and not are_labels:
            return index
        if len(above) == len(cells) > 2 and all(map(is_number, cells[1:])):
            return index
        if len(above) == len(cells) == len(below) == 1 and _LOOSE_NUMBER.search(cells[0]) and _is_value(below[0]):
            return index
    raise InputError("has no rows of numbers")


def _numbers_the_columns(cells: list[str], below: list[str]) -> bool:
    """Whether a row is a header of 0, 1, 2… or 1, 2, 3…, or of values after an empty corner."""
    if not cells[0] and below[0]:
        return True
    counted = any(cells == [str(first + place) for place in range(len(cells))] for first in (0, 1))
    return counted and len(cells) > 1 and below[0] != str(int(cells[0]) + 1)


def _heads(row: Row | None, body: list[Row]) -> bool:
    """Whether a row above the data is its header. A lone cell above several columns is a title."""
    return row is not None and (len(row.cells) > 1 or len(body[0].cells) == 1)


def _refuse_split_numbers(scenarios: list[Column], header: Row | None) -> None:
    """Refuse columns that a comma inside the numbers may have made."""
    last = scenarios[-1]
    if last.header or len(scenarios) < 2:
        return
    exceeds_header = header is not None and (len(header.cells) > 1 or len(scenarios) == 2 == last.number)
    digits = all(cell.isdigit() for column in scenarios for cell in column.cells if cell)
    has_short_part = len(scenarios) == 2 and min(max(map(len, column.cells)) for column in scenarios) <= 2
    if (exceeds_header and (digits or scenarios[0].header)) or (digits and (has_short_part or _zero_padded(last))):
        row = next(row for row, cell in enumerate(last.cells) if cell)
        raise InputError(
            f"{last.place(row)}: {shown(last.cells[row])} has no header, and could be a scenario or the rest of a "
            "number with a comma in it; give every column a header, or write numbers without commas"
        )


def _zero_padded(column: Column) -> bool:
    return any(len(cell) > 1 and cell[0] == "0" for cell in column.cells)
