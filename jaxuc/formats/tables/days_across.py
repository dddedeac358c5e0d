"""A table with a day to a row and its hours across, as the long table that says the same."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.errors import InputError
from jaxuc.formats.account import tell
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.load_columns import NO_VALUE, Kinds, Reader, sort_columns
from jaxuc.formats.tables.load_headers import names_key, words
from jaxuc.formats.tables.time_headers import names_clock
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import DATE_ORDERS, has_clock, is_stamp, read_stamp
from jaxuc.formats.text.values import shown

HOURS_PER_DAY = 24
_STEPS_PER_HOUR = (1, 2, 4, 6, 12)
_MOST_COLUMNS = 2 * HOURS_PER_DAY * max(_STEPS_PER_HOUR)  # a day's steps, with room for what stands beside them
_NUMBERED = re.compile(
    r"(?P<mark>h|he|hb|hr|hh|sp|hour(?:[ _]?(?:ending|beginning))?|period|stunde|heure|hora)?[ _.]?"
    r"(?P<number>\d{1,3}|[012]\d00)"
    r"(?:\.0)?(?P<suffix> ?h| ?- ?\d\d?)?(?P<again> ?(?:[*abx]|\(?dst\)?|\.1))?(?:[ _]?[kmg]wh?| ?[(\[].*[)\]])?",
    re.IGNORECASE,
)
_DAY_WORDS = {"date", "day", "weekday", "datum", "tag", "jour", "fecha"}
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\.?|day[ _]?\d+", re.IGNORECASE)


class Across(NamedTuple):
    """The columns of a day's steps, the number of each within the day from 1, and the other columns."""

    steps: list[Column]
    numbers: list[int]
    per_hour: int
    front: Kinds


def names_hour(header: str) -> bool:
    """Whether a header is an hour's, such as `HE01` or `13:00`. A bare number may be anything."""
    if found := _NUMBERED.fullmatch(header):
        return bool(found["mark"] or found["suffix"])
    return len(header) > 2 and not is_number(header) and any(map(str.isdigit, header)) and has_clock(header)


def find_across(found: Sequence[Column], options: LoadOptions) -> Across | None:
    """The layout, if the headers run through a day and the rows do not."""
    if not HOURS_PER_DAY <= len(found) <= _MOST_COLUMNS:
        return None
    runs = groupby(found, lambda column: bool(_NUMBERED.fullmatch(column.header)) or names_hour(column.header))
    steps = max((list(run) for are_steps, run in runs if are_steps), key=len, default=[])
    taken = {column.number for column in steps}
    steps, per_hour = _in_order(steps), len(steps) // HOURS_PER_DAY
    if per_hour not in _STEPS_PER_HOUR or not (numbers := _numbers([column.header for column in steps], per_hour)):
        return None
    before = [column for column in found if column.number < min(taken)]
    after = [column for column in found if column.number > max(taken)]
    timed, text, beside = sort_columns([*(before or after), steps[0]._replace(cells=())])
    keys = [column for column in beside[:-1] if column.cells and names_key(column.header)]
    unused = [column for column in beside[:-1] if column not in keys] + (after if before else [])
    front = Kinds(timed, [*text, *keys], unused)
    if len(steps[0].lines) > 1:
        are_days = names_hour(steps[0].header) or options.days_as_scenarios or _names_rows(front)
        if not are_days or any(map(_tells_hours, front.timed)):
            return None  # numbered scenarios, which happen to be 24
    return Across(steps, numbers, per_hour, front)


def unstack(across: Across, read: Reader, options: LoadOptions) -> tuple[Kinds, Reader]:
    """A row for each day and step, and the reader of its one column of load."""
    steps, per_hour = across.steps, across.per_hour
    is_used = _steps_used(across, read, options)
    day, step = np.nonzero(is_used)
    lines = np.asarray(steps[0].lines)[day].tolist()
    dates = [column for column in across.front.timed if _tells_day(column)]
    text = [column for column in across.front.text if not _WEEKDAY.fullmatch(column.cells[0])]
    if options.days_as_scenarios and options.start is options.end is None:
        for row in np.flatnonzero(is_used.sum(axis=1) != HOURS_PER_DAY * per_hour)[:1]:
            raise InputError(f"line {steps[0].lines[row]}: this day is not 24 hours long, so it cannot be a scenario")
        if not (text and (_repeats(dates) or options.column or options.sum_columns)):  # days need not be in sequence
            dates, text = [], []
    header, labels = _step_labels(across, is_regular=bool(is_used.all()) and len(steps) == HOURS_PER_DAY * per_hour)
    clock = Column(steps[0].number, header, tuple(np.array(labels, object)[step]), lines)
    measure = re.search(r"[kmg]wh?|[(\[].*[)\]]", steps[0].header, re.IGNORECASE)
    load = Column(steps[1].number, measure[0] if measure else "", (), lines)

    def read_steps(_: Sequence[Column], rows: Int[np.ndarray, " row"]) -> Float[np.ndarray, "1 row"]:
        wanted = np.zeros_like(is_used)
        wanted[day[rows], step[rows]] = True
        values = np.full(wanted.shape, np.nan)
        patterns, pattern_of = np.unique(wanted, axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):  # days that want the same steps are read as one block
            days, places = np.flatnonzero(pattern_of == index), np.flatnonzero(pattern)
            if places.size:
                values[np.ix_(days, places)] = read([steps[at] for at in places], days).T
        return values[None, day[rows], step[rows]]

    tell("Layout", f"a day to a row, from {shown(steps[0].header)} to {shown(steps[-1].header)}")
    return Kinds([*(x.take(day) for x in dates), clock], [x.take(day) for x in text], [load]), read_steps


def _in_order(steps: list[Column]) -> list[Column]:
    """Numbered steps by their numbers, since a pivot table may have sorted them as text."""
    counted = {x.number: int(found["number"]) for x in steps if (found := _NUMBERED.fullmatch(x.header))}
    return sorted(steps, key=lambda column: counted[column.number]) if len(counted) == len(steps) else steps


def _numbers(headers: Sequence[str], per_hour: int) -> list[int]:
    """Each step's number, or nothing unless the headers go once through a day, with at most one hour to spare."""
    counted = [_NUMBERED.fullmatch(header) for header in headers]
    if all(counted):
        places = [float(found["number"]) for found in counted if found]
        if places[-1] >= 2300:  # 0100, 0200...
            places = [place / 100 for place in places]
    else:
        stamps = [read_stamp(header, DATE_ORDERS[0]) for header in headers]
        places = [(stamp[1] or 0) * per_hour / 3600 for stamp in stamps if stamp]
        if len(places) == len(headers) and places[-1] == 0:  # the day's end, written 00:00
            places[-1] = HOURS_PER_DAY * per_hour
    count = HOURS_PER_DAY * per_hour
    if len(places) != len(headers) or len(places) not in (count, count + per_hour) or places[0] not in (0, 1):
        return []
    numbers = [place - places[0] + 1 for place in places]
    distinct = list(dict.fromkeys(numbers))
    return list(map(int, numbers)) if distinct == list(range(1, max(len(distinct), count) + 1)) else []


def _tells_hours(column: Column) -> bool:
    """Whether a time column in front tells more than the day. A row number tells nothing."""
    if is_stamp(column.cells[0]) and not is_number(column.cells[0]):
        stamps = (read_stamp(cell, order) for cell in column.cells[:3] for order in DATE_ORDERS)
        return len({stamp[1] or 0 for stamp in stamps if stamp}) > 1
    return not _tells_day(column) and column.header.lower() not in ("", "index") and not names_clock(column.header)


def _tells_day(column: Column) -> bool:
    first = column.cells[0]
    is_date = is_stamp(first) and (len(first) >= len("20260105") or not is_number(first))
    return is_date or bool(words(column.header) & (_DAY_WORDS | {"year", "month", "week"}) - {"hour"})


def _repeats(dates: Sequence[Column]) -> bool:
    """Whether some day has several rows, as when each zone has its own."""
    days = list(zip(*(column.cells for column in dates)))
    return len(set(days)) < len(days)


def _names_rows(front: Kinds) -> bool:
    """Whether the days and the text in front tell each row from the next, which they would not if rows were hours."""
    names = [*filter(_tells_day, front.timed), *front.text]
    rows = range(min(len(names[0].cells) - 1, HOURS_PER_DAY)) if names else ()
    return bool(rows) and all(any(x.cells[row] != x.cells[row + 1] for x in names) for row in rows)


def _steps_used(across: Across, read: Reader, options: LoadOptions) -> Bool[np.ndarray, "day step"]:
    """All but the blanks that a clock change explains. Any other blank stays, to be reported if it is read."""
    count = HOURS_PER_DAY * across.per_hour
    if len(across.steps) == count and not options.timezone:
        return np.ones((len(across.steps[0].lines), count), bool)
    is_filled = np.array([_filled(column, read) for column in across.steps]).T
    numbers = across.numbers
    is_spare = np.array([number > count or number in numbers[:at] for at, number in enumerate(numbers)])
    is_short = is_filled.sum(axis=1, keepdims=True) == count - across.per_hour
    return is_filled | ~(is_spare | is_short)


def _filled(column: Column, read: Reader) -> Bool[np.ndarray, " day"]:
    if not column.cells:
        return ~np.isnan(read([column], np.arange(len(column.lines)))[0])
    return np.array([bool(cell) and not NO_VALUE.fullmatch(cell) for cell in column.cells])


def _step_labels(across: Across, is_regular: bool) -> tuple[str, list[str]]:
    """A time column's header, and its cell for each step."""
    if across.per_hour == 1:
        return "hour ending", list(map(str, across.numbers))
    if not is_regular and len(set(across.numbers)) == len(across.numbers) and not has_clock(across.steps[0].header):
        return "settlement period", list(map(str, across.numbers))
    minutes = [(number - 1) * 60 // across.per_hour for number in across.numbers]
    return "time", [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
