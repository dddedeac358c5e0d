"""Telling a table's time columns from its data, and which rows make up each hour."""

import re
import warnings
from collections.abc import Sequence
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.account import tell
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.clock import Clock, usual_step
from jaxuc.formats.tables.hourly import check_steps, hour_numbers, skips_leap_day, step_name, steps_name
from jaxuc.formats.tables.placing import Placed, place
from jaxuc.formats.tables.span import Span, extent, read_span
from jaxuc.formats.tables.time_columns import SAMPLE_ROWS, counts_instants, holds_stamps, holds_zones, read_clocks
from jaxuc.formats.tables.time_headers import HOUR_WORDS, fewest_periods, is_time_header, seconds_in, words
from jaxuc.formats.tables.timed import Dates
from jaxuc.formats.tables.zones import find_zone
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.stamps import DAY, HOUR, MINUTE, is_stamp
from jaxuc.model.checks import checked_step

_LOAD_WORDS = re.compile(r"load|demand|scenario|mw", re.IGNORECASE)
_COUNT = re.compile(r"(?:h|he|hr|hour|t)?[ _]?(\d{1,15})(?:[.,]0*|(?<=\b02)x)?", re.IGNORECASE)
_MOST_PERIODS = 100  # quarter-hours in the longest day


class Hours(NamedTuple):
    """The rows that are used, in the order of time, and the step of the result that each belongs to."""

    rows: Int[np.ndarray, " used"]
    hour: Int[np.ndarray, " used"]
    step: float = HOUR  # seconds
    dates: Dates | None = None

    def average(self, values: Float[np.ndarray, "column used"]) -> Float[np.ndarray, "column hour"]:
        """Each step's mean, given the values in `rows`."""
        first = np.flatnonzero(np.diff(self.hour, prepend=-1))
        return np.add.reduceat(values, first, axis=1) / np.diff(first, append=len(self.hour))


def is_time(cell: str) -> bool:
    """Whether the cell is a date, a time of day or a numbered hour."""
    return bool(_COUNT.fullmatch(cell)) or is_stamp(cell)


def split_time(columns: Sequence[Column], last: Sequence[Column] = ()) -> tuple[list[Column], list[Column]]:
    """The columns that tell the time, and the others. `last` holds the table's last column, if `columns` do not."""
    timed: list[Column] = []
    data: list[Column] = []
    for column in columns:
        leading = not data and column.number != (last or columns)[-1].number
        (timed if len(column.cells) and _tells_time(column, leading) else data).append(column)
    return timed, data


def hours_of(timed: Sequence[Column], row_count: int, options: LoadOptions, source: object) -> Hours:
    """Which of a table's rows make up each step, by its time columns. It may have none."""
    zone = None if options.timezone is None else find_zone(options.timezone)
    span, clocks, wanted = read_span(options), read_clocks(timed), _wanted_step(options)
    if span and not (clocks and clocks[0][0].dated):
        raise span.undated(row_count)
    if not clocks:
        return _untimed(np.arange(row_count), wanted)
    readings, *others = clocks
    if wanted != HOUR and (rows := _only_numbered(readings[0])) is not None:
        return _untimed(rows, wanted)
    beside = next((x for x, *_ in others if x.dated and _is_local(x) and not _is_local(readings[0])), None)
    refusals = []
    for clock in readings:  # several, if all dates could as well be day first as month first
        try:
            placed = _used_rows(clock, beside, zone, span, wanted)
            step = wanted or checked_step(placed.step / MINUTE) * MINUTE
            if len(placed.rows) == 1 == row_count:  # a lone row shows no step
                placed = placed._replace(step=step)
            check_steps(placed, step, options.resample, options.timezone)
            numbers = hour_numbers(placed, step)
        except InputError as error:
            refusals.append(error)
            continue
        _report(placed, step, beside, options, source)
        firsts = slice(None, None, round(step / placed.step))
        dates = Dates(placed.local[firsts], placed.elapsed[firsts] if placed.is_utc else None)
        return Hours(placed.rows, numbers, step, dates if clock.dated else None)
    raise refusals[0]


def _wanted_step(options: LoadOptions) -> float | None:
    """In seconds, or None if the table's own is wanted."""
    if options.step_minutes != "auto":
        return HOUR if options.step_minutes is None else checked_step(options.step_minutes) * MINUTE
    if options.resample:
        raise InputError("--step-minutes auto keeps the table's steps, but --resample averages them; give the minutes")
    return None


def _untimed(rows: Int[np.ndarray, " row"], step: float | None) -> Hours:
    if step is None:
        raise InputError("has no time stamps for --step-minutes auto to go by; give the number of minutes")
    tell("Time", f"no column tells it, so each row is {'an hour' if step == HOUR else 'a step'}")
    tell("Span", f"{len(rows) * step / HOUR:g} hours")
    tell("Step", step_name(step))
    return Hours(rows, np.arange(len(rows)), step)


def _only_numbered(clock: Clock) -> Int[np.ndarray, " row"] | None:
    """The rows in order, if the clock merely counts them, and so says nothing of their length."""
    column = clock.columns[0]
    if clock.dated or len(clock.columns) > 1 or not is_number(column.cells[0]) or HOUR_WORDS & {*words(column.header)}:
        return None
    if fewest_periods(column.header) > 24 or seconds_in(column.header) != HOUR:
        return None
    _refuse_unreadable(clock, 0, len(clock.seconds))
    placed = place(clock, None, None)
    return placed.rows if (np.diff(placed.elapsed) == HOUR).all() else None


def _is_local(clock: Clock) -> bool:
    return clock.offset is None or bool(clock.offset.any())


def _used_rows(
    clock: Clock, beside: Clock | None, zone: tzinfo | None, span: Span | None, wanted: float | None
) -> Placed:
    longest = DAY if wanted is None else max(wanted, HOUR)
    if span is None:
        _refuse_unreadable(clock, 0, len(clock.seconds))
        return place(clock, beside, zone, longest=longest)
    placed = place(clock, beside, zone, longest=longest)
    kept = span.pick(placed)
    # A file may change its step over the years, so the one that counts is the span's, with the row after it.
    if (step := usual_step(placed.elapsed[kept[0] : kept[-1] + 2], longest)) != placed.step:
        placed = place(clock, beside, zone, step)
    span = span.in_steps(wanted or placed.step)
    kept = span.pick(placed)
    first, last = placed.rows[kept].min(), placed.rows[kept].max()
    for bound, is_on_top in zip(span, (placed.rows[0] <= placed.rows[-1], placed.rows[0] > placed.rows[-1])):
        if not bound.said:  # an open end reaches to the table's edge
            first, last = (0, last) if is_on_top else (first, len(clock.seconds))
    _refuse_unreadable(clock, first, last)
    span.check_covered(placed, kept)
    return placed.only(kept)


def _refuse_unreadable(clock: Clock, first: int, end: int) -> None:
    if (unread := np.isnan(clock.seconds[first:end])).any():
        raise clock.unreadable(first + int(unread.argmax()))


def _report(placed: Placed, step: float, beside: Clock | None, options: LoadOptions, source: object) -> None:
    clock, count = placed.clock, len(placed.rows) * placed.step / HOUR
    notes = [_names(clock)]
    notes += ["the end of each step"] * placed.ending + ["newest first"] * bool(placed.rows[0] > placed.rows[-1])
    tell("Time", ", ".join(notes))
    zone = f" in {options.timezone}" if options.timezone else f" by {_names(beside)}" if beside else ""
    tell("Span", f"{count:.10g} hour{'s' * (count != 1)}" + (f", from {extent(placed)}{zone}" if clock.dated else ""))
    tell("Step", step_name(placed.step) + f", averaged to {steps_name(step)}" * (placed.step < step))
    if skips_leap_day(placed).any():
        warnings.warn(f"{source}: has no 29 February, so 1 March follows the 28th", InputWarning, stacklevel=2)


def _names(clock: Clock) -> str:
    return " + ".join(repr(x.header) if x.header else f"column {x.number}" for x in clock.columns)


def _tells_time(column: Column, leading: bool) -> bool:
    """Known by its header or its cells. Only before the data may a counter have gaps or begin past 1."""
    first, sample = column.cells[0], column.cells[:SAMPLE_ROWS]
    if is_time_header(column.header) or (not is_number(first) and (is_time(first) or holds_zones(column))):
        return True
    is_load = _LOAD_WORDS.search(column.header)
    if len(first) >= 9 and first[:9].isdigit() and (len(sample) > 2 or not is_load) and counts_instants(column):
        return True
    if is_load or not (leading or first in ("0", "1", "0.0", "1.0")):
        return False
    if counts_instants(column) or (holds_stamps(column) and leading):
        return True
    counts = [int(found[1]) for cell in sample if (found := _COUNT.fullmatch(cell))]
    if len(counts) < len(sample):
        return False
    if len(counts) == 1:
        return leading and counts[0] <= 1
    by_one = sum(later - earlier == 1 for earlier, later in pairwise(counts))
    if fewest_periods(column.header) > 24 and max(counts) <= _MOST_PERIODS:  # such as SP, which could be a place
        return 2 * sum(abs(later - earlier) == 1 for earlier, later in pairwise(counts)) >= len(counts) - 1
    if 2 * by_one < len(counts) - 1:
        return False
    if counts[0] > 1 and by_one > 1:
        raise InputError(
            f"{column.place(0)} counts up from {counts[0]}, so it could be hours or MW; head it 'hour' or 'load'"
        )
    return counts[0] <= 1
