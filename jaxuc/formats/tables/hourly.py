"""Checking that a column of times advances by one hour a row."""

from itertools import pairwise

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.stamps import DATE_ORDERS, NO_DATE, read_stamps
from jaxuc.formats.text.values import shown

HOUR, DAY = 3600, 86400
SLACK_SECONDS = 10  # spreadsheets round their serial times


def check_counter(column: Column, seconds: Float[np.ndarray, " row"]) -> None:
    """For a column of numbers, which stand for these seconds."""
    _check_hourly(column, _steps(seconds, wraps=True))


def check_stamps(column: Column, daily: bool) -> None:
    """Pass if any order of day, month and year gives hourly steps. A `daily` column may stay on each date."""
    readings = [read_stamps(column.cells, order) for order in DATE_ORDERS]
    whole = [(stamps - NO_DATE) / np.timedelta64(1, "s") for stamps in readings if len(stamps) == len(column.cells)]
    if not whole:
        raise not_a_time(column, max(map(len, readings)))
    steps = map(_date_steps if daily else _stamp_steps, whole)
    _check_hourly(column, min(steps, key=lambda hours: np.abs(hours - 1).sum()))


def check_days(column: Column, names_days: bool) -> None:
    """A day, or a longer period, must last for a day's rows. The first and the last may be cut short."""
    changes = [row for row, (earlier, later) in enumerate(pairwise(column.cells), 1) if earlier != later]
    for begin, end in pairwise(changes):
        if end - begin < 23:
            rows = f"{end - begin} row{'s' * (end - begin > 1)}"
            raise InputError(f"{column.place(begin)}: {shown(column.cells[begin])} has {rows}, but rows must be hourly")
    if names_days:
        for begin, end in pairwise([0, *changes, len(column.cells)]):
            if end - begin > 25:
                raise InputError(f"{column.place(begin)}: one day has {end - begin} rows, but rows must be hourly")


def _stamp_steps(seconds: Float[np.ndarray, " row"]) -> Float[np.ndarray, " step"]:
    has_no_dates = bool(np.abs(seconds).max() <= 2 * DAY)
    return _steps(seconds, wraps=has_no_dates)


def _date_steps(seconds: Float[np.ndarray, " row"]) -> Float[np.ndarray, " step"]:
    """The same date or the next may be an hour on. A later one is at least the hours from 23:00 to its midnight."""
    days = np.diff(seconds) / DAY
    return np.where((days == 0) | (days == 1), 1.0, 24 * days - 23 * (days > 0))


def _steps(seconds: Float[np.ndarray, " row"], wraps: bool) -> Float[np.ndarray, " step"]:
    """Hours from row to row. A time of day that `wraps` may begin again at midnight."""
    steps = np.diff(seconds)
    if wraps:
        steps[(steps < -DAY / 2) & (seconds[:-1] <= 1.5 * DAY)] += DAY
    return steps / HOUR


def not_a_time(column: Column, row: int) -> InputError:
    cell = column.cells[row]
    cause = f"{shown(cell)} is not an hour's number or a time like 2026-01-05 13:00" if cell else "the time is missing"
    return InputError(f"{column.place(row)}: {cause}")


def _check_hourly(column: Column, steps: Float[np.ndarray, " step"]) -> None:
    wrong = np.flatnonzero(np.abs(steps - 1) * HOUR > SLACK_SECONDS)
    if not wrong.size:
        return
    row, step = wrong[0] + 1, steps[wrong[0]]
    relation = "repeats" if step == 0 else "comes before" if step < 0 else f"is {step:.4g} h after"
    advice = " (at a clock change, give UTC or offsets)" if step in (0, 2) and ":" in column.cells[row] else ""
    raise InputError(
        f"{column.place(row)}: {shown(column.cells[row])} {relation} {shown(column.cells[row - 1])}; "
        f"rows must be hourly, with no gaps or repeats{advice}"
    )
