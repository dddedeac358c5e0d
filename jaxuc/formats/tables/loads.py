"""Reading load scenarios."""

import os
import warnings
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import tell
from jaxuc.formats.arrays import read_npy
from jaxuc.formats.options import PLAIN_LOAD, LoadOptions
from jaxuc.formats.tables.column_loads import frame_load, read_parquet
from jaxuc.formats.tables.load_keywords import checked_options, refuse_options
from jaxuc.formats.tables.load_layout import arrange
from jaxuc.formats.tables.load_measures import is_bare_shape
from jaxuc.formats.tables.load_parts import Parts, find_parts
from jaxuc.formats.tables.long_table import read_long
from jaxuc.formats.tables.sheets import Sheet, is_pandas, is_workbook, read_rows
from jaxuc.formats.tables.table import Row, columns, read_delimited, split_rows
from jaxuc.formats.tables.timed import Timed
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import read_numbers
from jaxuc.formats.text.values import shown
from jaxuc.model.aliases import PathLike
from jaxuc.model.checks import checked_megawatts
from jaxuc.model.foreign import DataFrame, Series

PARQUET = (".parquet", ".pq")


def read_load(
    path: PathLike | DataFrame | Series,
    *,
    column: str | Sequence[str] = (),
    sum_columns: bool = False,
    timezone: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    resample: bool = False,
    peak: float | None = None,
    days_as_scenarios: bool = False,
    step_minutes: float | Literal["auto"] | None = None,
) -> Float[np.ndarray, "*scenario hour"]:
    """MW by hour, from a CSV, Excel, Parquet or .npy file, or from a DataFrame or Series.

    One load gives (T,) and several scenarios give (S, T). A header, titles, footers and time columns are optional.

    `column` picks columns by name or pattern, and `sum_columns` adds them up. `timezone` is the place whose clocks
    the times follow, as in "Europe/Berlin", and `start` and `end` pick a span. `resample` averages finer steps to
    hours. `peak` is the MW that shares of the peak refer to. `days_as_scenarios` makes a scenario of each day.
    `step_minutes` gives steps of that length in place of hours, and "auto" keeps those of the table's time stamps.
    """
    if not isinstance(path, str | os.PathLike) and not is_pandas(path):
        raise InputError(f"the load is {shown(path)}, but must be a file's path, a DataFrame or a Series")
    options = checked_options(
        column=column,
        sum_columns=sum_columns,
        timezone=timezone,
        start=start,
        end=end,
        resample=resample,
        peak=peak,
        days_as_scenarios=days_as_scenarios,
        step_minutes=step_minutes,
    )
    return as_load(path, options)


def as_load(demand: Any, options: LoadOptions = PLAIN_LOAD) -> Any:
    """A caller's demand, read first if it is a file or a pandas object. Arrays and None pass through."""
    return timed_load(demand, options).values


def timed_load(demand: Any, options: LoadOptions) -> Timed:
    """The same, with its steps."""
    if is_pandas(demand):
        with located("demand"):
            return frame_load(demand, "demand", options)
    if not isinstance(demand, str | os.PathLike | Sheet):
        return _untimed(demand, options, "none was given with --load" if demand is None else "the load is an array")
    tell("File", str(demand if isinstance(demand, Sheet) else Path(demand)))
    if isinstance(demand, Sheet):
        with located(str(demand)):
            return _from_table(demand, options)
    with located(path := Path(demand)):
        if path.suffix.lower() in PARQUET:
            return frame_load(read_parquet(path), path, options)
        return _from_npy(path, options) if path.suffix.lower() == ".npy" else _from_table(path, options)


def _untimed(values: Any, options: LoadOptions, reason: str) -> Timed:
    refuse_options(options, reason)
    if options.own_peak and values is not None:
        load = checked_megawatts(values, "demand", ("hour",), batch=True)
        values = load * options.own_peak if is_bare_shape(load, options) else load
    return Timed(values, float(options.step_minutes or 60))


def _from_npy(path: Path, options: LoadOptions) -> Timed:
    array = read_npy(path)
    if array.dtype.kind not in "iuf":
        raise InputError(f"holds values of type {array.dtype}, but must hold real numbers")
    load = checked_megawatts(array, "load", ("hour",), batch=True)
    return _untimed(load, options, "a .npy file has no headers or times")


def _from_table(path: Path | Sheet, options: LoadOptions) -> Timed:
    parts, found, delimiter = read_columns(path)
    header = parts.header
    _tell_parts(parts)

    def read(whole: Sequence[Column], used: Int[np.ndarray, " row"]) -> Float[np.ndarray, "column row"]:
        chosen = [column.take(used) for column in whole]
        if delimiter == ",":
            _refuse_split_numbers(chosen, header)
        values = read_numbers(chosen, delimiter)
        for index, row in np.argwhere(~np.isfinite(values) | ((values < 0) & (not options.buses)))[:1]:
            column = chosen[index]
            raise InputError(f"{column.place(row)}: {shown(column.cells[row])} is not a finite MW value of 0 or more")
        return values

    load = arrange(found, read, path, options, parts.captions())
    if options.buses:  # a bus may give power, so only now can a value below zero be judged
        checked_megawatts(load.values, "load", ("hour",), batch=True)
    if parts.footer:
        warnings.warn(f"{path}: left out the footer, {_quoted(parts.footer)}", InputWarning, stacklevel=2)
    if len(found) == 1:
        above = [row.line for row in (*parts.titles, header) if row is not None]
        _warn_of_blanks(path, [*sorted(above)[-1:], *found[0].lines])
    return load


def read_columns(path: Path | Sheet) -> tuple[Parts, list[Column], str]:
    """A table's parts, its columns and its separator."""
    if isinstance(path, Sheet) or is_workbook(path):
        rows, delimiter = path.read() if isinstance(path, Sheet) else read_rows(path, "load")
    else:
        text, delimiter = read_delimited(path, comments=True)
        if long := read_long(text, delimiter):
            return *long, delimiter
        rows = list(split_rows(text, delimiter))
    parts = find_parts(rows)
    return parts, columns(parts.header, parts.body), delimiter


def _tell_parts(parts: Parts) -> None:
    tell("Header", f"line {parts.header.line}" if parts.header else "none")
    for name, rows in (("titles", parts.titles), ("footer", parts.footer)):
        if rows:
            tell("Left out", f"the {name}, {_quoted(rows)}")


def _quoted(rows: list[Row]) -> str:
    """Some rows, by their lines and their first words."""
    opening = shown(next(filter(None, rows[0].cells)))
    lines = f"line {rows[0].line}" if len(rows) == 1 else f"lines {rows[0].line} to {rows[-1].line}"
    return f"{lines} ({opening}{'…' * (len(rows) > 1)})"


def _warn_of_blanks(path: Path | Sheet, lines: list[int]) -> None:
    """In a lone column a missing value looks like an empty row, unless the rows are evenly spaced."""
    steps = np.diff(lines)
    if steps.size and np.ptp(steps):
        message = f"{path}: line {lines[steps.argmax()] + 1} has no value and was skipped"
        warnings.warn(f"{message}; check that no hour is missing", InputWarning, stacklevel=2)


def _refuse_split_numbers(scenarios: Sequence[Column], header: Row | None) -> None:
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
