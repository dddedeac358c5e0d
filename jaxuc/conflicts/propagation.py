"""Proof that no schedule exists, by striking out what no schedule can do until some unit or hour has nothing left.

Every step keeps all true schedules, so a contradiction is a proof. Finding none proves nothing.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.conflicts.rules import Asked
from jaxuc.model.costs import previous
from jaxuc.model.failures import failed_in, since_failure
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import pinned
from jaxuc.model.needs import Need

_MOST_ROUNDS = 60  # a round carries a consequence an hour further, and few conflicts span days
_MOST_RANGES = 256  # beyond so many separate ranges of total output, the search for a gap gives up

_Flags = Bool[np.ndarray, "hour unit"]
_Megawatts = Float[np.ndarray, "hour unit"]
_Hours = Int[np.ndarray, "*hour unit"]


class _Owed(NamedTuple):
    """The fewest hours of the run or the rest that a switch in each hour ends, and of the one that it begins."""

    run_before: _Hours
    rest_before: _Hours
    run_after: _Hours
    rest_after: _Hours


def _owed(fleet: Fleet, failed: _Flags) -> _Owed:
    """A minimum time, or the hours to a failure or an excused state before hour 1 if those are fewer."""
    if fleet.failed is None and not fleet.excused.any():
        return _Owed(fleet.min_up, fleet.min_down, fleet.min_up, fleet.min_down)
    hour, since, never = np.arange(len(failed))[:, None], since_failure(fleet), np.iinfo(np.int32).max
    until = np.minimum.accumulate(np.where(failed, hour, never)[::-1])[::-1] - hour
    # To have lasted `hour + 1` hours, a state must be the one from before hour 1.
    from_before = np.where(fleet.excused, hour + 1, never)
    return _Owed(
        run_before=np.minimum(np.minimum(fleet.min_up, since - 1), from_before),
        rest_before=np.minimum(np.minimum(fleet.min_down, since), from_before),
        run_after=np.where(since == 1, 1, np.minimum(fleet.min_up, until)),
        rest_after=np.minimum(fleet.min_down, until),
    )


class Possible:
    """Whether each unit may be on and may be off in each hour, and its output from `low` to `high` if it is on."""

    def __init__(self, fleet: Fleet, rule: str, asked: Asked) -> None:
        self._fleet, self._rule, self._asked = fleet, rule, asked
        self._up, self._down = (np.where(fleet.ramped, ramp, np.inf) for ramp in (fleet.ramp_up, fleet.ramp_down))
        rise, fall = (np.where(fleet.free_ends, np.inf, ramp) for ramp in (self._up, self._down))
        every, (pinned_on, pinned_off) = np.ones((len(asked.least), len(fleet)), bool), pinned(fleet)
        self.on, self.off = every & ~pinned_off, every & ~pinned_on
        self.low, self.high = every * (fleet.p_min + fleet.lowest), every * (fleet.p_min + fleet.highest)
        self._top = self._p_max = self.high  # the most output plus reserve
        # The range of output in a run's first hour, and in its last, which is the hour before its stop.
        self._first = fleet.p_min + fleet.first_floor, np.minimum(fleet.startup_limit, self.low + rise)
        last_low = np.where(fleet.last_floor > 0, fleet.p_min + fleet.last_floor, -np.inf)
        last_high = np.minimum(fleet.shutdown_limit, previous(self.low, self.low[0]) + fall)
        self._failed = failed = every & failed_in(fleet)
        self._last = np.where(failed, -np.inf, last_low), np.where(failed, np.inf, last_high)
        self._owed = _owed(fleet, failed)
        self.rounds = 0
        self.is_refuted = self._narrow()

    def _narrow(self) -> bool:
        while self.rounds < _MOST_ROUNDS:
            self.rounds += 1
            on, off, low, high = self.on, self.off, self.low, self.high
            self._follow_runs()
            if not self._share_hours() or not (self.on | self.off).all():
                return True
            moved = self.on & (self.low - low + high - self.high > TOLERANCE_MW)
            if not (moved | (on != self.on) | (off != self.off)).any():
                break
        return False

    def _follow_runs(self) -> None:
        """Keep only what can follow from the hour before, and lead to the hour after."""
        fleet, owed, on, off, low, high = self._fleet, self._owed, self.on, self.off, self.low, self.high
        was_on, was_off = previous(on, fleet.initially_on), previous(off, ~fleet.initially_on)
        unknown = np.isnan(fleet.initial_power)
        was_low = previous(low, np.where(unknown, -np.inf, fleet.initial_power))
        was_high = previous(high, np.where(unknown, np.inf, fleet.initial_power))

        # The four ways into an hour: to start, to stop, to stay on and to stay off.
        rested = _hours_before(off, np.maximum(-fleet.initial_status, 0)) >= owed.rest_before
        served = _hours_before(on, np.maximum(fleet.initial_status, 0)) >= owed.run_before
        start_range, stop_range = _within(low, high, *self._first), _within(was_low, was_high, *self._last)
        rise_range = _within(low, high, was_low - self._down, was_high + self._up)
        fall_range = _within(was_low, was_high, low - self._up, high + self._down)
        starts = was_off & on & rested & _lasts(on, owed.run_after) & _is_open(*start_range)
        stops = was_on & off & served & _lasts(off, owed.rest_after) & _is_open(*stop_range)
        runs, rests = was_on & on & _is_open(*rise_range), was_off & off

        self.on, self.off = (starts | runs) & _after(runs | stops, True), (stops | rests) & _after(rests | starts, True)
        into = _either(starts, start_range, runs, rise_range)
        out_low, out_high = _either(stops, stop_range, runs, fall_range)
        new_low, new_high = _within(*into, _after(out_low, -np.inf), _after(out_high, np.inf))
        self.low, self.high = np.where(self.on, new_low, low), np.where(self.on, new_high, high)

        if self._rule == "deliverable":
            top = np.maximum(np.where(starts, self._first[1], -np.inf), np.where(runs, was_high + self._up, -np.inf))
            must_stop = ~_after(runs | self._failed, True) & fleet.shutdown_caps_reserve
            top = np.where(must_stop, np.minimum(top, fleet.shutdown_limit), top)
        else:
            top = self.high + (self._up if self._rule == "ramp" else np.inf)
        self._top = np.minimum(top, self._p_max)

    def offers(self) -> Float[np.ndarray, "need hour unit"]:
        """The most that each unit adds to each `Need`. One that is off adds nothing, which may be its best."""
        holds = self._fleet.holds_reserve
        top = np.where(holds, np.maximum(self._top, self.high), self.high)
        room = np.clip(top - self.low, 0, self._up if self._rule == "ramp" else None) * holds
        if_on = self.on * np.stack([self.high, top, room, -self.low])
        return np.where(self.off, np.maximum(if_on, 0), if_on)

    def _share_hours(self) -> bool:
        """Hold each unit to what the others leave for it. False if an hour cannot be served."""
        offers = self.offers()
        spare = offers.sum(-1) - self._asked.needs
        left = offers - spare[..., None]  # of each need, when the other units offer their most
        self.off = self.off & (left.max(0) <= TOLERANCE_MW)
        self.low, self.high = _within(self.low, self.high, left[Need.ENERGY], -left[Need.BACK_DOWN])
        self.on = self.on & _is_open(self.low, self.high)
        self.low = np.minimum(self.low, self.high)  # a range that is open only by the tolerance must not widen its gap
        return bool(spare.min() >= -TOLERANCE_MW)

    def has_gap(self, hours: Iterable[int]) -> bool:
        """Whether the load of one of these hours falls between the ranges of every set of units."""
        return any(self._has_gap(hour) for hour in hours)

    def _has_gap(self, hour: int) -> bool:
        least, most = self._asked.least[hour] - TOLERANCE_MW, self._asked.most[hour] + TOLERANCE_MW
        ranges = np.column_stack([self.low[hour], self.high[hour]])
        totals, free = ranges[~self.off[hour]].sum(0, keepdims=True), ranges[self.on[hour] & self.off[hour]]
        for added in free[np.argsort(free[:, 0])]:
            totals = _merged(np.vstack([totals, totals + added]))
            if len(totals) > _MOST_RANGES or ((totals[:, 0] <= most) & (totals[:, 1] >= least)).any():
                return False
        return not ((totals[:, 0] <= most) & (totals[:, 1] >= least)).any()


def _merged(ranges: Float[np.ndarray, "range 2"]) -> Float[np.ndarray, "fewer 2"]:
    low, high = ranges[np.argsort(ranges[:, 0])].T
    high = np.maximum.accumulate(high)
    apart = low[1:] > high[:-1]
    return np.column_stack([low[np.r_[True, apart]], high[np.r_[apart, True]]])


def _after(values: np.ndarray, last: float) -> np.ndarray:
    return np.concatenate([values[1:], np.full_like(values[:1], last)])


def _hours_before(may: _Flags, history: Int[np.ndarray, " unit"]) -> Int[np.ndarray, "hour unit"]:
    """For how many hours in a row a state may have held when each hour begins."""
    hour = np.arange(len(may))[:, None]
    since = np.maximum.accumulate(np.where(may, -history, hour + 1))
    return hour - previous(since, -history)


def _lasts(may: _Flags, hours: _Hours) -> _Flags:
    """Whether a state may hold for so many hours from each hour on, or to the horizon's end."""
    hour = np.arange(len(may))[:, None]
    until = np.minimum.accumulate(np.where(may, np.inf, hour)[::-1])[::-1]
    return until - hour >= hours


def _within(low: _Megawatts, high: _Megawatts, least: np.ndarray, most: np.ndarray) -> tuple[_Megawatts, _Megawatts]:
    return np.maximum(low, least), np.minimum(high, most)


def _is_open(low: _Megawatts, high: _Megawatts) -> _Flags:
    return low <= high + TOLERANCE_MW


def _either(
    may_one: _Flags, one: tuple[_Megawatts, _Megawatts], may_other: _Flags, other: tuple[_Megawatts, _Megawatts]
) -> tuple[_Megawatts, _Megawatts]:
    """The least range that covers those of two ranges that are possible."""
    low = np.minimum(np.where(may_one, one[0], np.inf), np.where(may_other, other[0], np.inf))
    return low, np.maximum(np.where(may_one, one[1], -np.inf), np.where(may_other, other[1], -np.inf))
