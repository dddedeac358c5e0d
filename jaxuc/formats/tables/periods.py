"""Times that are spread over several columns, or given as the numbers of a day's hours or periods."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError
from jaxuc.formats.tables import time_headers as headers
from jaxuc.formats.tables.clock import Clock
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.stamp_columns import distinct, read_counts
from jaxuc.formats.text.stamps import DAY, HOUR, MINUTE, day_number
from jaxuc.formats.text.values import shown

_PERIODS_A_DAY = (24, 48, 96, 144, 288, 1440)
_PARTS_OF_AN_HOUR = (2, 4, 6, 12)
_SHORTEST_DAY, _LONGEST_DAY = 23, 25  # hours, where the clocks change


def calendar_days(calendar: Sequence[Column]) -> list[Clock]:
    """The days that columns of years, months and days give, if any. With no year they are in order, but not dated."""
    named = {" ".join(headers.words(column.header)): column for column in calendar}
    numbered = {name: column for name, column in named.items() if column.cells[0].isdigit()}
    if not {"month", "day"} <= numbered.keys():
        days = [column for name, column in named.items() if name == "weekday" or "day" in name.split()]
        return [Clock((x,), DAY * np.cumsum(np.diff(distinct(x.cells)[1], prepend=0) != 0.0) * 1.0) for x in days[:1]]
    month_day = read_counts(numbered["month"].cells) * 100 + read_counts(numbered["day"].cells)
    if "year" in numbered:
        year = read_counts(numbered["year"].cells)
    else:  # any year will do that has a leap day just if the table has
        year = 2020 + (229 not in month_day) + np.cumsum(np.diff(month_day, prepend=0) == 101 - 1231)
    dates, index = np.unique(np.nan_to_num(year * 10_000 + month_day), return_inverse=True)
    numbers = [day_number(f"{x // 10_000}-{x // 100 % 100}-{x % 100}", "ymd") for x in map(int, dates)]
    columns = tuple(numbered[name] for name in ("year", "month", "day") if name in numbered)
    return [Clock(columns, np.array(numbers, float)[index] * DAY, dated="year" in numbered)]


def time_of_day(times: Sequence[Clock], counters: Sequence[Clock], day: Clock | None) -> Clock | None:
    """The clock that these give on each row's `day`. None if they give none, or only count the rows."""
    if times:
        time: Clock | None = min(times, key=lambda x: (x.offset is None, bool(x.ending)))
    else:
        time = _from_counters(counters, day)
    if time is None or day is None:
        return time
    # Some files end a date with 00:00, for 24:00.
    is_late = (time.seconds[1:] == 0) & (time.seconds[:-1] > DAY / 2) & (np.diff(day.seconds) == 0)
    if is_late.any() and (np.diff(time.seconds) > 0).mean() > 0.5:
        time = time._replace(seconds=time.seconds + DAY * np.append(False, is_late), ending=True)
    return time._replace(
        columns=day.columns + time.columns,
        seconds=day.seconds + time.seconds,
        dated=day.dated,
        offset=day.offset if time.offset is None else time.offset,
        midnight=None if time.midnight is None else day.seconds,
    )


def by_position(day: Clock, counters: Sequence[Clock]) -> Clock:
    """For days whose rows are not numbered within them. The first day and the last may be cut short."""
    if len(day.columns) == 1 and day.dated and not counters:
        return day
    for counter in counters:
        _check_by_one(counter)
    starts = _runs(day.seconds)
    _check_runs(day.columns[-1], starts)
    sizes = np.diff(starts, append=len(day.seconds))
    periods = _periods_a_day(sizes.max())
    if not periods or (periods > 24 and (sizes.max() % periods or any(map(_counts_hours, counters)))):
        place = day.place(starts[sizes.argmax()])
        raise InputError(f"{place}: one day has {sizes.max()} rows, but rows must be hourly")
    position = np.arange(len(day.seconds)) - np.repeat(starts, sizes)
    if len(sizes) > 1:
        position[: sizes[0]] += max(periods - sizes[0], 0)
    seconds = day.seconds + position * DAY / periods
    # Days of 23 and 25 rows need no zone here, since no hour has a label to skip or repeat.
    counts_rows = periods == 24 and bool((np.diff(day.seconds[starts]) == DAY).all())
    return day._replace(seconds=seconds, midnight=day.seconds, ending=False, may_turn=False, counts_rows=counts_rows)


def check_long_periods(column: Column) -> None:
    """A week, a month or a year must last for a day's rows at least."""
    _check_runs(column, _runs(distinct(column.cells)[1]))


def _from_counters(counters: Sequence[Clock], day: Clock | None) -> Clock | None:
    minutes = [x for x in counters if headers.seconds_in(x.columns[0].header) < HOUR]
    others = [x for x in counters if headers.seconds_in(x.columns[0].header) == HOUR]
    others.sort(key=lambda x: (bool(np.isnan(x.seconds).all()), _counts_rows(x), not _counts_hours(x), bool(x.ending)))
    if minutes and (not others or _counts_rows(others[0]) or np.fmax.reduce(minutes[0].seconds) > MINUTE):
        time = minutes[0]._replace(seconds=minutes[0].seconds * headers.seconds_in(minutes[0].columns[0].header))
        return None if day and np.fmax.reduce(time.seconds) > DAY else time
    if not others or (day and _counts_rows(others[0])):
        return None
    main, *rest = others
    repeats = 3 * np.count_nonzero(np.diff(main.seconds) == 0) >= max(len(main.seconds) - 1, 1)
    finer = next((x for x in rest if not _counts_rows(x) and np.ptp(x.seconds) > 0), None) if repeats else None
    if minutes and np.ptp(minutes[0].seconds) != 0:
        hours = main.seconds - (np.fmin.reduce(main.seconds) == 1 and np.fmax.reduce(main.seconds) == 24)
        return Clock(main.columns + minutes[0].columns, hours * HOUR + minutes[0].seconds * MINUTE)
    if finer and (parts := finer.seconds.max() + 1 - finer.seconds.min()) in _PARTS_OF_AN_HOUR:
        if not (hour := _numbered(main, day)):
            return None
        within = (finer.seconds - finer.seconds.min()) * HOUR / parts
        return hour._replace(columns=main.columns + finer.columns, seconds=hour.seconds + within)
    if finer and (period := _numbered(finer, day)) and np.fmax.reduce(period.seconds) < finer.seconds.max() * HOUR / 2:
        return period
    for counter in rest:
        if day is None and _counts_rows(counter):
            _check_by_one(counter)
    return _numbered(main, day)


def _numbered(counter: Clock, day: Clock | None) -> Clock | None:
    """When each numbered hour or period begins. None if the numbers run on from one day to the next."""
    counts, column = counter.seconds, counter.columns[0]
    low, high = np.fmin.reduce(counts), np.fmax.reduce(counts)
    if _are_military_times(counter):
        ends = True if high == 2400 and low > 0 else counter.ending
        return counter._replace(seconds=counts // 100 * HOUR + counts % 100 * MINUTE, ending=ends)
    if (counts % 1 > 0).any():
        return counter._replace(seconds=counts * HOUR)
    is_hour = _counts_hours(counter)
    counts_from_one = low > 0 and (low == 1 or high >= 24 or not is_hour)
    first = int(counts_from_one if counter.ending is None else counter.ending)
    count = high + 1 - first
    restarts = bool((np.diff(counts) < -count / 2).any() or ((np.diff(counts) > count / 2).any() and counts[0] > low))
    periods = headers.fewest_periods(column.header)
    if periods > 24 or (not is_hour and (day or restarts)):
        fitting = _periods_a_day(count)
        if periods > 24 and not day and not restarts and count != fitting:
            fitting = periods  # numbered on through several days
        periods = max(periods, fitting or 0)
    if day:
        runs_on = ((np.diff(day.seconds) > 0) & (np.diff(counts) == 1) & (counts[1:] > 1)).any()
        if runs_on or count > periods * _LONGEST_DAY / 24:
            return None
    seconds = (counts - first) * DAY / periods
    return counter._replace(seconds=seconds, ending=False, midnight=np.zeros(len(counts)))


def _are_military_times(counter: Clock) -> bool:
    """Such as 0030, 0100, 0130, with or without their zeros in front."""
    counts = counter.seconds[~np.isnan(counter.seconds)]
    is_clock = counts.size and 100 <= counts.max() <= 2400 and (counts % 100 < 60).all() and (counts % 5 == 0).all()
    return bool(is_clock)


def _periods_a_day(count: float) -> int | None:
    return next((periods for periods in _PERIODS_A_DAY if count <= periods * _LONGEST_DAY / 24), None)


def _counts_hours(counter: Clock) -> bool:
    header = counter.columns[0].header
    return bool(headers.HOUR_WORDS.intersection(headers.words(header))) and headers.fewest_periods(header) == 24


def _counts_rows(counter: Clock) -> bool:
    """Whether a counter is named as the rows' numbers, or has no name and never begins again."""
    found = headers.words(counter.columns[0].header)
    return bool(headers.ROW_WORDS.intersection(found)) or (not found and bool((np.diff(counter.seconds) > 0).all()))


def _check_by_one(counter: Clock) -> None:
    counts = counter.seconds
    if np.isnan(counts).any():
        raise counter.unreadable(int(np.isnan(counts).argmax()))
    steps = np.diff(counts) * headers.seconds_in(counter.columns[0].header) / HOUR
    if (steps != 1).any():
        row = int((steps != 1).argmax()) + 1
        raise InputError(
            f"{counter.place(row)}: {counter.label(row)} is {steps[row - 1]:.4g} h after {counter.label(row - 1)}; "
            "rows must be hourly, with no gaps or repeats"
        )


def _runs(values: Float[np.ndarray, " row"] | Int[np.ndarray, " row"]) -> Int[np.ndarray, " run"]:
    """The rows where a value differs from the one above."""
    return np.flatnonzero(np.append(True, values[1:] != values[:-1]))


def _check_runs(column: Column, starts: Int[np.ndarray, " run"]) -> None:
    for begin, size in zip(starts[1:].tolist(), np.diff(starts[1:]).tolist()):
        if size < _SHORTEST_DAY:
            rows = f"{size} row{'s' * (size > 1)}"
            raise InputError(f"{column.place(begin)}: {shown(column.cells[begin])} has {rows}, but rows must be hourly")
