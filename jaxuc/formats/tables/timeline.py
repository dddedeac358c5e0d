"""Telling a table's time columns from its data."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.hourly import DAY, HOUR, SLACK_SECONDS, check_counter, check_days, check_stamps, not_a_time
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import DATE_ORDERS, is_stamp, read_stamp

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
_SERIAL_DAYS = (20_000, 80_000)  # a spreadsheet's day numbers, from the 1950s to the 2110s


class Hours(NamedTuple):
    """The rows that are used, in the order of time, and the hour that each belongs to."""

    rows: Int[np.ndarray, " used"]
    hour: Int[np.ndarray, " used"]

    def average(self, values: Float[np.ndarray, "column used"]) -> Float[np.ndarray, "column hour"]:
        """Each hour's mean, given the values in `rows`."""
        first = np.flatnonzero(np.diff(self.hour, prepend=-1))
        return np.add.reduceat(values, first, axis=1) / np.diff(first, append=len(self.hour))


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
    timed, data = split_time(columns, last)
    _check_hourly(timed)
    return data


def split_time(columns: Sequence[Column], last: Sequence[Column] = ()) -> tuple[list[Column], list[Column]]:
    """The columns that tell the time, and the others. `last` is as for `without_time`."""
    timed: list[Column] = []
    data: list[Column] = []
    for column in columns:
        leading = not data and column.number != (last or columns)[-1].number
        (timed if _tells_time(column, leading) else data).append(column)
    return timed, data


def hours_of(timed: Sequence[Column], row_count: int, options: LoadOptions, source: object) -> Hours:
    """Which of a table's rows make up each hour, by its time columns. It may have none."""
    _check_hourly(timed)
    return Hours(np.arange(row_count), np.arange(row_count))


def _check_hourly(timed: Sequence[Column]) -> None:
    calendar = [column for column in timed if _is_calendar(column.header) and not _holds_stamps(column)]
    timed = [column for column in timed if column not in calendar]
    stamped = [column for column in timed if _holds_stamps(column)]
    dates = [column for column in stamped if len(timed) > 1 and all(map(_is_midnight, set(column.cells)))]
    for column in timed:
        if column in dates:
            check_stamps(column, daily=True)
        elif column in stamped:
            check_stamps(column, daily=False)
        elif not (_seconds_in(column.header) == 60 and len(timed) > 1 and len(set(column.cells)) == 1):
            check_counter(column, _counted_seconds(column))
    for column in (*calendar, *dates):
        check_days(column, names_days=_holds_stamps(column) or _words(column.header) in (["day"], ["weekday"]))
    if joined := _joined_date(calendar):
        check_stamps(joined, daily=True)


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", header.lower()) if not re.search(r"[a-zA-Z][ _]?\d", header) else []


def _is_calendar(header: str) -> bool:
    return is_time_header(header) and not _TIME_WORDS.intersection(_words(header))


def _seconds_in(header: str) -> int:
    """What one step of a counter under this header stands for."""
    return next((_SECONDS[word] for word in _words(header) if word in _SECONDS), HOUR)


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
    return bool(in_range and abs(np.median(np.diff(days)) * DAY - HOUR) <= SLACK_SECONDS)


def _counted_seconds(column: Column) -> Float[np.ndarray, " row"]:
    """Hour numbers, Unix times or a spreadsheet's serial days, as seconds."""
    numbers = []
    for row, cell in enumerate(column.cells):
        if not (found := _COUNT.fullmatch(cell) or re.fullmatch(r"(\d{1,15}[.,]\d+)", cell)):
            raise not_a_time(column, row)
        numbers.append(float(found[1].replace(",", ".")))
    if _are_serial_hours(column):
        return np.array(numbers) * DAY
    if all(re.fullmatch(r"[012]\d00", cell) for cell in column.cells):  # 0100, 0200...
        return np.array(numbers) / 100 * HOUR
    return np.array(numbers) * (1e-3 if numbers[0] > 1e11 else 1 if numbers[0] > 1e8 else _seconds_in(column.header))
