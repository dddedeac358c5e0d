"""Telling a table's time columns from its data, and checking that they run hour by hour."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from jaxuc.formats.numerals import is_number
from jaxuc.formats.stamps import DATE_ORDERS, is_stamp, read_stamp
from jaxuc.formats.table import Column
from jaxuc.formats.values import shown
from jaxuc.model.errors import InputError

_CALENDAR = {"year", "month", "day", "weekday", "week", "minute"}
_TIME_WORDS = {
    *("time", "hour", "hours", "hr", "h", "t", "he", "date", "datetime", "timestamp", "timestep", "stamp", "step"),
    *("period", "interval", "snapshot", "snapshots", "index", "idx", "row", "utc", "unnamed"),
    *("zeit", "uhrzeit", "stunde", "datum", "heure", "hora", "fecha"),
}
_QUALIFIERS = {"of", "ending", "beginning", "start", "end", "local", "no", "number", "id", "cet", "gmt", "est"}
_LOAD_WORDS = re.compile(r"load|demand|scenario|mw", re.IGNORECASE)
_COUNT = re.compile(r"(?:h|he|hr|hour|t)?[ _]?(\d{1,15})(?:[.,]0*)?", re.IGNORECASE)
_HOUR, _DAY = 3600, 86400
_SLACK_SECONDS = 10  # spreadsheets round their serial times
_SERIAL_DAYS = (20_000, 80_000)  # a spreadsheet's day numbers, from the 1950s to the 2110s


def is_time_header(header: str) -> bool:
    """Whether a header names a time, an hour or a row number."""
    words = set(_words(header))
    return bool(words & (_TIME_WORDS | _CALENDAR)) and words <= _TIME_WORDS | _CALENDAR | _QUALIFIERS


def is_time(cell: str) -> bool:
    """Whether the cell is a date, a time of day or a numbered hour."""
    return bool(_COUNT.fullmatch(cell)) or is_stamp(cell)


def without_time(columns: Sequence[Column]) -> list[Column]:
    """The columns that hold data, once the others are found to advance by one hour a row."""
    timed: list[Column] = []
    data: list[Column] = []
    for column in columns:
        (timed if _tells_time(column, leading=not data and column is not columns[-1]) else data).append(column)
    timed = [column for column in timed if not _is_calendar(column.header)]
    stamped = [column for column in timed if _holds_stamps(column)]
    counters = [column for column in timed if not _holds_stamps(column)]
    dates = [column for column in stamped if not any(map(_has_clock, column.cells))]
    for column in stamped:
        if column not in dates or len(dates) == len(timed):
            _check_stamps(column, None)
        else:
            _check_stamps(column, next(other for other in reversed(timed) if other not in dates))
    for column in counters:
        _check_hourly(column, _steps(_counted_seconds(column), wraps=True))
    return data


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", header.lower()) if not re.search(r"[a-zA-Z][ _]?\d", header) else []


def _is_calendar(header: str) -> bool:
    return is_time_header(header) and not _TIME_WORDS.intersection(_words(header))


def _holds_stamps(column: Column) -> bool:
    first = column.cells[0]
    return is_stamp(first) and (not is_number(first) or len(first) >= 8)


def _has_clock(cell: str) -> bool:
    return any(stamp[1] is not None for order in DATE_ORDERS if (stamp := read_stamp(cell, order)))


def _tells_time(column: Column, leading: bool) -> bool:
    """Known by its header or its cells. Only before the data may a counter have gaps or begin past 1."""
    first = column.cells[0]
    if is_time_header(column.header) or (not is_number(first) and is_time(first)):
        return True
    if _LOAD_WORDS.search(column.header) or not (leading or first in ("0", "1", "0.0", "1.0")):
        return False
    if _are_serial_hours(column) or (_holds_stamps(column) and leading):
        return True
    counts = [int(found[1]) for cell in column.cells if (found := _COUNT.fullmatch(cell))]
    if len(counts) < len(column.cells):
        return False
    if len(counts) == 1:
        return leading and counts[0] <= 1
    by_one = sum(later - earlier == 1 for earlier, later in pairwise(counts))
    if 2 * by_one < len(counts) - 1:
        return False
    if counts[0] > 1 and by_one > 1:
        raise InputError(
            f"{column.place(0)} counts up from {counts[0]}, so it could be hours or MW; head it 'hour' or 'load'"
        )
    return counts[0] <= 1


def _are_serial_hours(column: Column) -> bool:
    try:
        days = np.array([cell.replace(",", ".") for cell in column.cells], dtype=float)
    except ValueError:
        return False
    in_range = len(days) > 1 and ((days > _SERIAL_DAYS[0]) & (days < _SERIAL_DAYS[1])).all()
    return bool(in_range and abs(np.median(np.diff(days)) * _DAY - _HOUR) <= _SLACK_SECONDS)


def _counted_seconds(column: Column) -> Float[np.ndarray, " row"]:
    """Hour numbers, Unix times or a spreadsheet's serial days, as seconds."""
    numbers = []
    for row, cell in enumerate(column.cells):
        if not (found := _COUNT.fullmatch(cell) or re.fullmatch(r"(\d{1,15}[.,]\d+)", cell)):
            raise _not_a_time(column, row)
        numbers.append(float(found[1].replace(",", ".")))
    if _are_serial_hours(column):
        return np.array(numbers) * _DAY
    return np.array(numbers) * (1e-3 if numbers[0] > 1e11 else 1 if numbers[0] > 1e8 else _HOUR)


def _check_stamps(column: Column, hours: Column | None) -> None:
    """Pass if any order of day, month and year gives hourly steps. `hours` completes a column of dates."""
    readings = []
    unread = 0
    for order in DATE_ORDERS:
        seconds = _stamp_seconds(column, order)
        if len(seconds) < len(column.cells):
            unread = max(unread, len(seconds))
        elif hours is None:
            readings.append(_steps(seconds, wraps=bool(np.abs(seconds).max() <= 2 * _DAY)))
        else:
            days = np.diff(seconds) / _DAY
            readings.append(np.where((days == 0) | (days == 1), 1.0, 24 * days - 23 * (days > 0)))
    if not readings:
        raise _not_a_time(column, unread)
    _check_hourly(column, min(readings, key=lambda steps: np.abs(steps - 1).sum()))


def _stamp_seconds(column: Column, order: str) -> Float[np.ndarray, " row"]:
    """The stamps as seconds, as far as they can be read in this order."""
    seconds = []
    for cell in column.cells:
        if not (stamp := read_stamp(cell, order)):
            break
        seconds.append((stamp[0] or 0) * _DAY + (stamp[1] or 0))
    return np.array(seconds, dtype=float)


def _steps(seconds: Float[np.ndarray, " row"], wraps: bool) -> Float[np.ndarray, " step"]:
    """Hours from row to row. A time of day that `wraps` may begin again at midnight."""
    steps = np.diff(seconds)
    if wraps:
        steps[(steps < -_DAY / 2) & (seconds[:-1] <= 1.5 * _DAY)] += _DAY
    return steps / _HOUR


def _not_a_time(column: Column, row: int) -> InputError:
    cell = column.cells[row]
    cause = f"{shown(cell)} is not an hour's number or a time like 2026-01-05 13:00" if cell else "the time is missing"
    return InputError(f"{column.place(row)}: {cause}")


def _check_hourly(column: Column, steps: Float[np.ndarray, " step"]) -> None:
    wrong = np.flatnonzero(np.abs(steps - 1) * _HOUR > _SLACK_SECONDS)
    if not wrong.size:
        return
    row, step = wrong[0] + 1, steps[wrong[0]]
    relation = "repeats" if step == 0 else "comes before" if step < 0 else f"is {step:.4g} h after"
    advice = " (at a clock change, give UTC or offsets)" if step in (0, 2) and ":" in column.cells[row] else ""
    raise InputError(
        f"{column.place(row)}: {shown(column.cells[row])} {relation} {shown(column.cells[row - 1])}; "
        f"rows must be hourly, with no gaps or repeats{advice}"
    )
