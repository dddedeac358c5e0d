"""Telling a table's time columns from its data, and checking that they run hour by hour."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import DATE_ORDERS, is_stamp, read_stamp
from jaxuc.formats.text.values import shown

_CALENDAR = {"year", "month", "day", "weekday", "week"}
_SECONDS = {**dict.fromkeys(("minute", "minutes", "min"), 60), **dict.fromkeys(("seconds", "sec", "s"), 1)}
_TIME_WORDS = {
    *("time", "hour", "hours", "hr", "h", "t", "he", "date", "datetime", "timestamp", "timestep", "stamp", "step"),
    *("period", "interval", "snapshot", "snapshots", "index", "idx", "row", "utc", "unnamed", "minute", "minutes"),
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
    return bool(words & (_TIME_WORDS | _CALENDAR)) and words <= _TIME_WORDS | _CALENDAR | _QUALIFIERS | _SECONDS.keys()


def is_time(cell: str) -> bool:
    """Whether the cell is a date, a time of day or a numbered hour."""
    return bool(_COUNT.fullmatch(cell)) or is_stamp(cell)


def without_time(columns: Sequence[Column], last: Sequence[Column] = ()) -> list[Column]:
    """The columns that hold data, once the others are found to advance by one hour a row.

    `last` holds the table's last column, where that is not among `columns`.
    """
    timed: list[Column] = []
    data: list[Column] = []
    for column in columns:
        leading = not data and column.number != (last or columns)[-1].number
        (timed if _tells_time(column, leading) else data).append(column)
    calendar = [column for column in timed if _is_calendar(column.header) and not _holds_stamps(column)]
    timed = [column for column in timed if column not in calendar]
    stamped = [column for column in timed if _holds_stamps(column)]
    dates = [column for column in stamped if len(timed) > 1 and all(map(_is_midnight, set(column.cells)))]
    for column in timed:
        if column in dates:
            _check_stamps(column, daily=True)
        elif column in stamped:
            _check_stamps(column, daily=False)
        elif not (_seconds_in(column.header) == 60 and len(timed) > 1 and len(set(column.cells)) == 1):
            _check_hourly(column, _steps(_counted_seconds(column), wraps=True))
    for column in (*calendar, *dates):
        _check_days(column)
    if joined := _joined_date(calendar):
        _check_stamps(joined, daily=True)
    return data


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", header.lower()) if not re.search(r"[a-zA-Z][ _]?\d", header) else []


def _is_calendar(header: str) -> bool:
    return is_time_header(header) and not _TIME_WORDS.intersection(_words(header))


def _seconds_in(header: str) -> int:
    """What one step of a counter under this header stands for."""
    return next((_SECONDS[word] for word in _words(header) if word in _SECONDS), _HOUR)


def _holds_stamps(column: Column) -> bool:
    first = column.cells[0]
    return is_stamp(first) and (not is_number(first) or len(first) >= 8)


def _is_midnight(cell: str) -> bool:
    """A date alone, or at 00:00 as a spreadsheet gives it."""
    return not any(stamp[1] for order in DATE_ORDERS if (stamp := read_stamp(cell, order)))


def _joined_date(calendar: Sequence[Column]) -> Column | None:
    """Columns of numbered years, months and days, as one of dates."""
    parts = {" ".join(_words(column.header)): column for column in calendar if all(map(str.isdigit, column.cells))}
    if not {"month", "day"} <= parts.keys():
        return None
    days = [f"{int(month)}-{int(day)}" for month, day in zip(parts["month"].cells, parts["day"].cells)]
    years = 2020 + ("2-29" not in days) + np.cumsum([0, *(pair == ("12-31", "1-1") for pair in pairwise(days))])
    cells = (f"{year}-{day}" for year, day in zip(parts["year"].cells if "year" in parts else years, days))
    return parts["day"]._replace(cells=tuple(cells))


def _check_days(column: Column) -> None:
    """A day, or a longer period, must last for a day's rows. The first and the last may be cut short."""
    changes = [row for row, (earlier, later) in enumerate(pairwise(column.cells), 1) if earlier != later]
    for begin, end in pairwise(changes):
        if end - begin < 23:
            rows = f"{end - begin} row{'s' * (end - begin > 1)}"
            raise InputError(f"{column.place(begin)}: {shown(column.cells[begin])} has {rows}, but rows must be hourly")
    if _holds_stamps(column) or _words(column.header) in (["day"], ["weekday"]):
        for begin, end in pairwise([0, *changes, len(column.cells)]):
            if end - begin > 25:
                raise InputError(f"{column.place(begin)}: one day has {end - begin} rows, but rows must be hourly")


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
    if all(re.fullmatch(r"[012]\d00", cell) for cell in column.cells):  # 0100, 0200...
        return np.array(numbers) / 100 * _HOUR
    return np.array(numbers) * (1e-3 if numbers[0] > 1e11 else 1 if numbers[0] > 1e8 else _seconds_in(column.header))


def _check_stamps(column: Column, daily: bool) -> None:
    """Pass if any order of day, month and year gives hourly steps. A `daily` column may stay on each date."""
    readings = []
    unread = 0
    for order in DATE_ORDERS:
        seconds = _stamp_seconds(column, order)
        if len(seconds) < len(column.cells):
            unread = max(unread, len(seconds))
        elif not daily:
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
