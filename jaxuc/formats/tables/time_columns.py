"""From a table's time columns to the clocks that they spell: stamps, dates beside periods, or counters."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.tables import time_headers as headers
from jaxuc.formats.tables.clock import SLACK_SECONDS, Clock, Seconds
from jaxuc.formats.tables.periods import by_position, calendar_days, check_long_periods, time_of_day
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamp_columns import distinct, read_counts, read_each, read_stamps
from jaxuc.formats.text.stamps import DATE_ORDERS, DAY, HOUR, ZONE_HOURS, is_range, is_stamp, split_stamp

SAMPLE_ROWS = 500  # enough to tell what a column holds
_SERIAL_DAYS = (20_000, 80_000)  # a spreadsheet's day numbers, from the 1950s to the 2110s
_SERIAL_1970 = 25_569
_UNIX_SECONDS = (1e8, 1e10)  # from 1973 to 2286
_UNIX_TICKS = (1, 1e3, 1e6, 1e9)  # in a second
_SEASONS = [
    *({f"{region}st", f"{region}dt"} for region in ("e", "c", "m", "p", "ae", "nz")),
    *({"gmt", "bst"}, {"cet", "cest"}, {"mez", "mesz"}, {"eet", "eest"}),
]


class _Parts(NamedTuple):
    """A table's time columns by what they hold. Those with dates have a reading for each order that fits."""

    stamps: list[list[Clock]]
    dates: list[list[Clock]]
    times: list[Clock]
    counters: list[Clock]  # `seconds` holds the counts themselves
    calendar: list[Column]


def read_clocks(timed: Sequence[Column]) -> list[list[Clock]]:
    """Each clock that the table has, the most trusted first, in each reading of its dates that fits equally well."""
    parts = _sorted_parts([column for column in timed if not holds_zones(column)])
    clocks = parts.stamps + _composed(parts)
    offset = next((x for x in map(_offsets, filter(holds_zones, timed)) if not np.isnan(x).any()), None)
    clocks = [[x._replace(offset=offset) if x.offset is None and x.dated else x for x in each] for each in clocks]
    return sorted(clocks, key=lambda readings: _doubts(readings[0]))


def holds_stamps(column: Column) -> bool:
    """Whether the cells are dates or times of day. A number must be as long as 20260105, and not a Unix time."""
    first = next(filter(None, column.cells[:SAMPLE_ROWS]), "")
    if not is_number(first):
        return is_stamp(first)
    return len(first) >= 8 and is_stamp(first) and (is_stamp(column.cells[-1]) or not counts_instants(column))


def holds_zones(column: Column) -> bool:
    """Whether a column says which clock the times are in."""
    if headers.names_clock(column.header):
        return True
    # Under another header it takes both seasons, since EST alone could be Estonia.
    return column.cells[0].lower() in ZONE_HOURS and {x.lower() for x in distinct(column.cells)[0]} in _SEASONS


def counts_instants(column: Column) -> bool:
    """Whether the cells are Unix times or a spreadsheet's serial times, and advance as times do."""
    return advance_as_instants(read_counts(column.cells[:SAMPLE_ROWS]))


def advance_as_instants(counts: Float[np.ndarray, " row"]) -> bool:
    """The same, of numbers."""
    if len(counts) < 2 or (seconds := _instants(counts)) is None:
        return False
    steps = np.abs(np.diff(seconds))
    step = np.median(steps)
    if counts[0] < _SERIAL_DAYS[1]:
        return any(abs(step - HOUR / parts) <= SLACK_SECONDS for parts in (1, 2, 4, 6, 12))
    return bool(step >= 1 and DAY % step == 0 and np.mean(steps == step) > 0.5)


def _instants(counts: Float[np.ndarray, " row"]) -> Seconds | None:
    """Seconds since 1970, if the counts are in the range of serial or Unix times."""
    low, high = np.fmin.reduce(counts), np.fmax.reduce(counts)
    if _SERIAL_DAYS[0] < low and high < _SERIAL_DAYS[1]:
        return (counts - _SERIAL_1970) * DAY
    return next((counts / x for x in _UNIX_TICKS if _UNIX_SECONDS[0] < counts[0] / x < _UNIX_SECONDS[1]), None)


def _sorted_parts(timed: Sequence[Column]) -> _Parts:
    parts = _Parts([], [], [], [], [])
    for column in timed:
        if holds_stamps(column):
            readings = _stamp_readings(column)
        elif headers.is_calendar(column.header):
            parts.calendar.append(column)
            continue
        else:
            readings = [_counted(column)]
        clock = readings[0]
        if not clock.dated:
            (parts.times if holds_stamps(column) else parts.counters).append(clock)
        else:
            (parts.stamps if _has_times_of_day(clock.seconds) else parts.dates).append(readings)
    return parts


def _has_times_of_day(seconds: Seconds) -> bool:
    return bool((seconds[:SAMPLE_ROWS] % DAY > 0).any() or (seconds % DAY > 0).any())


def _counted(column: Column) -> Clock:
    counts, ending = read_counts(column.cells), headers.marks_end(column.header)
    if hours := re.fullmatch(r"(\d\d?)\s?[-–]\s?\d\d?", column.cells[0]):  # 00-01, 01-02...
        starts = read_each(column.cells, lambda cell: float(x[1]) if (x := hours.re.fullmatch(cell)) else np.nan)
        return Clock((column,), starts, ending=False)
    seconds = _instants(counts)
    is_serial = counts[0] < _SERIAL_DAYS[1]
    if seconds is None or (is_serial and not counts_instants(column) and "date" not in headers.words(column.header)):
        return Clock((column,), counts, ending=True if column.cells[0].lower().startswith("he") else ending)
    return Clock((column,), seconds, True, _stated(column) if is_serial else np.zeros(len(counts)), ending)


def _stamp_readings(column: Column) -> list[Clock]:
    """The orders of day, month and year that read the most cells and, of those, cover the shortest time."""
    stamps, first = read_stamps(column.cells), column.cells[0]
    offset = _stated(column) if np.isnan(stamps.offset).any() else stamps.offset
    ending = headers.marks_end(column.header)
    if ending is None and ("he" in first.lower() or (stamps.seconds == DAY).any()) and (stamps.seconds != 0).all():
        ending = True
    if is_range(first):
        ending = False
    elif offset is not None and np.ptp(offset[:2]) and not np.ptp((offset + stamps.seconds) % DAY):
        offset, ending = _stated(column), False  # the "offset" of 2026-01-05 00:00-01:00 is the end of the hour
    if not split_stamp(next(filter(None, column.cells))).day:
        has_no_date = np.array([not day for day in stamps.dates])[stamps.date_index]
        return [Clock((column,), np.where(has_no_date, stamps.seconds, np.nan), False, offset, ending)]
    past_midnight = np.nan_to_num(stamps.seconds)
    readings = [stamps.midnights(order) + past_midnight for order in DATE_ORDERS]
    misfits = [(np.isnan(x).sum(), np.fmax.reduce(x) - np.fmin.reduce(x)) for x in readings]
    best = min(misfits)
    return [Clock((column,), x, True, offset, ending) for x, misfit in zip(readings, misfits) if misfit == best]


def _stated(column: Column) -> Seconds | None:
    offset = headers.stated_offset(column.header)
    return None if offset is None else np.full(len(column.cells), float(offset))


def _offset(cell: str) -> float:
    return split_stamp(f"00:00 {cell}").offset


def _offsets(column: Column) -> Seconds:
    return read_each(column.cells, _offset)


def _composed(parts: _Parts) -> list[list[Clock]]:
    """The clock that dates, times of day and counters make up, if there is one. Beside stamps it is optional."""
    try:
        # Of several dates, such as a forecast's issue and its delivery, the rows' own changes most often.
        dates = max(parts.dates, key=lambda readings: np.count_nonzero(np.diff(readings[0].seconds)), default=None)
        days = dates or calendar_days(parts.calendar)
        if days:
            times = [time_of_day(parts.times, parts.counters, day) for day in days]
            if parts.stamps and times[0] is None:
                return []
            return [[time or by_position(day, parts.counters) for day, time in zip(days, times)]]
        if parts.stamps:
            return []
        for column in parts.calendar:
            check_long_periods(column)
        time = time_of_day(parts.times, parts.counters, None)
        return [[time]] if time else []
    except InputError:
        if parts.stamps:
            return []
        raise


def _doubts(clock: Clock) -> tuple[bool, ...]:
    """Best is a dated clock that moves on with each row, is tied to UTC, is one stamp and marks beginnings."""
    stands_still = 2 * np.count_nonzero(np.diff(clock.seconds) == 0) >= len(clock.seconds) - 1
    return not clock.dated, bool(stands_still), clock.offset is None, len(clock.columns) > 1, bool(clock.ending)
