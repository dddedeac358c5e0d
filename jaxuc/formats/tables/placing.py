"""Putting a clock's rows in the order of time, and finding when each begins."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from jaxuc.formats.tables.clock import SLACK_SECONDS, Clock, Seconds, unwrapped, usual_step
from jaxuc.formats.tables.zones import to_local, to_utc
from jaxuc.formats.text.stamps import DAY, HOUR, MINUTE

_WIDEST_OFFSET = 15 * HOUR


class Placed(NamedTuple):
    """The rows whose time can be read, and when each begins."""

    clock: Clock
    rows: Int[np.ndarray, " row"]
    elapsed: Seconds  # on a clock that never changes: UTC, if `is_utc`
    local: Seconds  # on the clock that a span is given in
    step: float
    is_utc: bool
    ending: bool

    def only(self, kept: Int[np.ndarray, " kept"]) -> "Placed":
        """Some of the rows."""
        return self._replace(rows=self.rows[kept], elapsed=self.elapsed[kept], local=self.local[kept])


def place(
    clock: Clock, beside: Clock | None, zone: tzinfo | None, step: float | None = None, longest: float = HOUR
) -> Placed:
    """`beside` is the local time of a table that has UTC too. `step` is found from the rows unless it is given."""
    rows = np.flatnonzero(~np.isnan(clock.seconds))
    if not rows.size:
        raise clock.unreadable(0)
    steps = np.diff(clock.seconds[rows])
    backwards, forwards = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    if clock.may_turn and backwards > forwards and (clock.dated or backwards > 1):  # 23:00, 00:00 is no step back
        rows = rows[::-1]
    written = _rounded(clock.seconds[rows])
    if not clock.dated and (clock.midnight is None or not clock.midnight.any()):
        written = unwrapped(written)
    step = step or usual_step(written, longest)
    ending = clock.ending
    if ending is None:
        ending = _fill_days_as_ends(beside.seconds[rows] if beside else written, step)
    local = written - step * ending
    if clock.may_turn and clock.dated and (order := _days_turned(local)) is not None:
        rows, local = rows[order], local[order]
    elapsed = local
    if clock.offset is not None:
        elapsed = local - clock.offset[rows]
    elif zone and clock.dated:
        elapsed = _localized(clock, rows, local, step * ending, step, zone)
    elif clock.counts_rows:
        elapsed = local[0] + step * np.arange(len(rows))
    if zone and clock.dated:
        local = to_local(elapsed, zone)
    elif beside:
        shown = _rounded(beside.seconds[rows])
        shown -= step * (ending if beside.ending is None else beside.ending)
        if (np.abs(shown - elapsed) <= _WIDEST_OFFSET).all():
            local = _within_dates(beside, rows, shown)
    elif clock.dated:
        local = _within_dates(clock, rows, local)
    return Placed(clock, rows, elapsed, local, step, clock.dated and (clock.offset is not None or bool(zone)), ending)


def _rounded(seconds: Seconds) -> Seconds:
    """To the minute, if all are about that."""
    whole = np.round(seconds / MINUTE) * MINUTE
    return whole if (np.abs(whole - seconds) <= SLACK_SECONDS).all() and np.ptp(whole) else seconds.copy()


def _fill_days_as_ends(written: Seconds, step: float) -> bool:
    """Whether finer steps run as from 00:15 to 24:00, so that they fill their hours only if each marks an end."""
    first, last = written[0], written[-1]
    return bool(step < HOUR and first % HOUR == step and last % HOUR == 0 and 0 in ((first - step) % DAY, last % DAY))


def _days_turned(local: Seconds) -> Int[np.ndarray, " row"] | None:
    """The order for a file that has its newest day first, but each day's rows forwards."""
    if local[-1] >= local[0]:
        return None
    days = local // DAY
    return np.argsort(days, kind="stable") if (np.diff(days) <= 0).all() else None


def _within_dates(clock: Clock, rows: Int[np.ndarray, " row"], local: Seconds) -> Seconds:
    """The 25th hour of a day belongs to that day."""
    if clock.midnight is None:
        return local
    return np.where(local >= clock.midnight[rows] + DAY, local - HOUR, local)


def _localized(
    clock: Clock, rows: Int[np.ndarray, " row"], local: Seconds, lead: float, step: float, zone: tzinfo
) -> Seconds:
    """UTC, by whichever custom for the days of a clock change leaves the fewest gaps and repeats.

    The label that comes twice may be that of the repeated hour, or the time shown as it ends, which is `lead` later.
    Or the periods are simply counted from midnight, to 23 or 25 hours.
    """
    customs = [to_utc(local, zone)]
    if lead:
        customs.append(to_utc(local + lead, zone) - lead)
    if clock.midnight is not None:
        midnight = clock.midnight[rows]
        # Where the clocks skip midnight, the day begins at 01:00.
        dates, index = np.unique(midnight, return_inverse=True)
        begins = to_utc(dates + HOUR, zone) - HOUR
        begins += np.where(to_local(begins, zone) < dates, HOUR, 0)
        customs.append(begins[index] + local - midnight)
    return min(customs, key=lambda utc: np.count_nonzero(np.diff(utc) != step))
