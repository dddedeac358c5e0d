"""Picking the rows from `--from` to `--to`."""

from datetime import date
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxuc.errors import InputError
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.clock import spelt
from jaxuc.formats.tables.placing import Placed
from jaxuc.formats.text.stamps import DATE_ORDERS, DAY, HOUR, day_number, split_stamp
from jaxuc.formats.text.values import shown

_FROM, _TO = "--from (in Python start=)", "--to (in Python end=)"


class _Bound(NamedTuple):
    """The day or the hour that a flag names."""

    said: str
    begins: float
    length: float = 0
    offset: float = nan


class Span(NamedTuple):
    """Its first and its last day or hour. One that is not given is infinitely far."""

    first: _Bound
    last: _Bound

    def undated(self, row_count: int) -> InputError:
        """The error for a table that has no dates to pick by."""
        said = self.first.said or self.last.said
        return InputError(f"{said} needs dates with their year, but the table's {row_count} rows have none")

    def in_steps(self, step: float) -> "Span":
        """For a result in steps of so many seconds, where a time of day names the step that it begins."""
        return self._replace(last=self.last._replace(length=step)) if self.last.length == HOUR else self

    def pick(self, placed: Placed) -> Int[np.ndarray, " kept"]:
        """The positions of the rows that begin within the span."""
        after_first, after_last = (_since(bound, placed) for bound in self)
        kept = np.flatnonzero((after_first >= 0) & (after_last < self.last.length))
        if not kept.size:
            raise _outside(" and ".join(bound.said for bound in self if bound.said), placed)
        return kept

    def check_covered(self, placed: Placed, kept: Int[np.ndarray, " kept"]) -> None:
        """Refuse a span that the rows do not fill to both ends."""
        first, last = kept[0], kept[-1]
        early = _since(self.first, placed)[first]
        late = self.last.length - _since(self.last, placed)[last] - placed.step
        # Where the next row out follows with no gap, what seems to be missing is an hour that the clocks skip.
        follows = np.append(False, np.append(np.diff(placed.elapsed) == placed.step, False))
        if self.first.said and early >= placed.step and not follows[first]:
            raise _outside(self.first.said, placed)
        if self.last.said and late > 0 and not follows[last + 1]:
            raise _outside(self.last.said, placed)
        for bound, miss in ((self.first, early), (self.last, late)):
            if bound.said and bound.begins % HOUR and miss:
                raise InputError(f"{bound.said} is not the beginning of one of the table's steps")


def read_span(options: LoadOptions) -> Span | None:
    """The span that is asked for, if any. A time of day names the hour that it begins."""
    if options.start is None and options.end is None:
        return None
    first = _Bound("", -inf) if options.start is None else _bound(options.start, _FROM)
    last = _Bound("", inf) if options.end is None else _bound(options.end, _TO)
    if first.begins >= last.begins + last.length and isnan(first.offset) and isnan(last.offset):
        raise InputError(f"{first.said} is after {last.said}")
    return Span(first, last)


def moment(text: str, what: str) -> tuple[float, float]:
    """When a local date or time begins, and how long it lasts: a day, or no time at all."""
    bound = _bound(text, what)
    if not isnan(bound.offset):
        raise InputError(f"{bound.said} has an offset; write it in the load's local time")
    return bound.begins, DAY if bound.length == DAY else 0


def extent(placed: Placed) -> str:
    """From the first row's beginning to the last one's end."""
    return f"{spelt(placed.local.min())} to {spelt(placed.local.max() + placed.step)}"


def _bound(value: str | date, flag: str) -> _Bound:
    text = str(value).strip()
    stamp, said = split_stamp(text), f"{flag} {shown(text)}"
    days = {day_number(stamp.day, order) for order in DATE_ORDERS}
    found = [day for day in days if day is not None]
    if len(found) != 1:
        cause = "could be several dates" if found else "is not a date"
        raise InputError(f"{said} {cause}; write it as 2026-01-05 or '2026-01-05 13:00'")
    if isnan(stamp.seconds):
        return _Bound(said, found[0] * DAY, DAY)
    return _Bound(said, found[0] * DAY + stamp.seconds, HOUR, stamp.offset)


def _since(bound: _Bound, placed: Placed) -> np.ndarray:
    """The seconds from a bound's beginning to each row's."""
    if isnan(bound.offset):
        return placed.local - bound.begins
    if not placed.is_utc:
        raise InputError(f"{bound.said} has an offset, but the table has none; give --timezone (in Python timezone=)")
    return placed.elapsed - (bound.begins - bound.offset)


def _outside(said: str, placed: Placed) -> InputError:
    has_gaps = (np.diff(placed.elapsed) > placed.step).any()
    advice = "" if placed.is_utc else "; if its clocks change, give --timezone (in Python timezone=)"
    gaps = f", with gaps{advice}" if has_gaps else ""
    return InputError(f"the table lacks hours that are asked for by {said}: it runs from {extent(placed)}{gaps}")
