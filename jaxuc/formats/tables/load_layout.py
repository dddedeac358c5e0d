"""From a table's columns to scenarios by hour, whether it came as text, a sheet, Parquet or a frame."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.table import refuse_other_power
from jaxuc.formats.tables.timeline import hours_of, is_time, is_time_header, split_time
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import has_clock
from jaxuc.formats.text.values import shown

Reader = Callable[[Sequence[Column], Int[np.ndarray, " row"]], Float[np.ndarray, "column row"]]
"""Gives the values of some columns in some rows. A column known to hold floats may come with no cells."""

NO_VALUE = re.compile(r"[-+]?(nan|inf|n/?a|null|none)|-+|#(n/a|\w+(/0)?[!?])", re.IGNORECASE)
_LABEL = re.compile(r"scenario[ _]?(id|name)?", re.IGNORECASE)
_HOUR_HEADER = re.compile(r"(h|he|hr|hour)[ _]?\d+", re.IGNORECASE)
_NOT_LOAD = re.compile(r"(reserves?|prices?|temp(erature)?|probability|weight)(\W.*|_mw)?", re.IGNORECASE)


def is_label(header: str) -> bool:
    """Whether a column says which scenario each row belongs to."""
    return bool(_LABEL.fullmatch(header.strip()))


def arrange(
    found: Sequence[Column], read: Reader, source: object, options: LoadOptions, titles: Sequence[str] = ()
) -> Float[np.ndarray, "*scenario hour"]:
    """A column per scenario or, beside a `scenario` column, a row per scenario or per scenario and hour."""
    others = [column for column in found if not is_label(column.header)]
    label = next((column for column in found if is_label(column.header)), None)
    if label is None or all(is_time_header(column.header) for column in others):
        label, others = None, list(found)
    remarks = {column.number: column.header for column in others if _holds_remarks(column)}
    others = [column for column in others if column.number not in remarks]
    for column in others:
        refuse_other_power(column.header, "column")
        if _NOT_LOAD.fullmatch(column.header):
            raise InputError(f"column {shown(column.header)} is not load, but would be read as load; remove it")
    if label is None:
        timed, data = _by_column(others)
        hours = hours_of(timed, len(data[0].lines), options, source)
        load = hours.average(read(data, hours.rows))
    elif len(others) == 1 or any(map(_is_of_time, others)):
        load = _from_long(label, others, read, source, options)
    else:
        with located("with a row per scenario, the headers must be its hours"):
            headers = Column(1, "hour", tuple(column.header for column in others), [1] * len(others))
            hours = hours_of([headers], len(others), options, source)
        load = hours.average(read([others[at] for at in hours.rows], np.arange(len(label.lines))).T)
    for header in remarks.values():
        message = f"{source}: column {shown(header)} holds no numbers, and was left out"
        warnings.warn(message, InputWarning, stacklevel=2)
    return load[0] if len(load) == 1 else load


def _is_of_time(column: Column) -> bool:
    return is_time_header(column.header) or any(not is_number(cell) and is_time(cell) for cell in column.cells[:1])


def _holds_remarks(column: Column) -> bool:
    """Whether a column has a header and words, but not one number."""
    is_text = any(column.cells) and not any(
        NO_VALUE.fullmatch(cell) or any(map(str.isdigit, cell)) for cell in column.cells if cell
    )
    return bool(column.header) and is_text


def _split(found: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """The columns that tell the time, and the others."""
    timed, _ = split_time([column for column in found if column.cells], found[-1:])
    times = {column.number for column in timed}
    if not (data := [column for column in found if column.number not in times]):
        raise InputError("has no column of load")
    return timed, data


def _by_column(found: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    timed, data = _split(found)
    is_timed = len(data[0].lines) > 1 and any(
        column.header.lower() not in ("", "index") or has_clock(column.cells[0])
        for column in found[: len(found) - len(data)]
        if column.cells
    )
    hourly = (_HOUR_HEADER.fullmatch(x.header) or (is_time(x.header) and has_clock(x.header)) for x in data)
    if len(data) > 2 and not is_timed and all(hourly):
        raise InputError(
            f"its headers {shown(data[0].header)} to {shown(data[-1].header)} are hours, but a load has a row per "
            "hour; transpose it, or add a column headed 'scenario'"
        )
    return timed, data


def _from_long(
    label: Column, others: Sequence[Column], read: Reader, source: object, options: LoadOptions
) -> Float[np.ndarray, "scenario hour"]:
    """Scenarios in order of first appearance, each with the hours of the first."""
    if "" in label.cells:
        raise InputError(f"{label.place(label.cells.index(''))}: the scenario is missing")
    rank = {name: index for index, name in enumerate(dict.fromkeys(label.cells))}
    group = np.fromiter(map(rank.__getitem__, label.cells), int)
    if np.ptp(np.bincount(group)):
        raise InputError("its scenarios must each have the same number of hours")
    rows = np.argsort(group, kind="stable").reshape(len(rank), -1)
    lines = [label.lines[row] for row in rows[0]]
    first = [x._replace(cells=x.cells and tuple(x.cells[row] for row in rows[0]), lines=lines) for x in others]
    timed, data = _split(first)
    hours = hours_of(timed, len(lines), options, source)
    if len(data) != 1:
        raise InputError("beside scenario and time it must have exactly one column, the load")
    (load,) = (column for column in others if column.number == data[0].number)
    for column in others:
        if column is not load and ((stamps := np.array(column.cells, object)[rows]) != stamps[0]).any():
            raise InputError(
                f"column {column.header!r} must list the same hours, in the same order, for every scenario"
            )
    return hours.average(read([load], rows[:, hours.rows].ravel()).reshape(len(rank), -1))
