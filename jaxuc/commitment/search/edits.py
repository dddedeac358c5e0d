"""The legal small changes to each unit's schedule."""

from __future__ import annotations  # or each call would build the array types of its inner functions anew

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.clock import FOREVER
from jaxuc.commitment.search.problem import Commitment
from jaxuc.commitment.search.stretches import Stretches, stretches_of
from jaxuc.model.costs import previous, start_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced, stops_next
from jaxuc.model.needs import LATER_ROWS
from jaxuc.model.system import System

NO_HOUR = -1
_EXTRA_HOURS = np.array([0, 1, 2, 4, 7, 12])  # how far a new run or gap may exceed its minimum
_TWINS = 3  # how many identical units with one schedule are edited at a time

_Cells = Bool[np.ndarray, "hour chosen"]


class Edits(NamedTuple):
    """Each flips a unit's status from hour `first` up to `stop`, and in hour `also` unless that is `NO_HOUR`.

    `start_cost` is what it adds to the unit's start and stop costs. For a shift it is left at zero.
    """

    unit: Int[np.ndarray, " edit"]
    first: Int[np.ndarray, " edit"]
    stop: Int[np.ndarray, " edit"]
    also: Int[np.ndarray, " edit"]
    start_cost: Float[np.ndarray, " edit"]

    def pick(self, which: np.ndarray) -> "Edits":
        """The edits at a NumPy index."""
        return Edits(*(values[which] for values in self))

    def schedules(self, on: Commitment) -> Bool[np.ndarray, "hour edit"]:
        """The edited unit's schedule after each edit."""
        hour = np.arange(len(on))[:, None]
        return on[:, self.unit] ^ ((hour >= self.first) & (hour < self.stop) | (hour == self.also))


class _Parts(NamedTuple):
    """Hours from `first` up to `stop`, within the stretch of a `cell`."""

    cell: Int[np.ndarray, " part"]
    first: Int[np.ndarray, " part"]
    stop: Int[np.ndarray, " part"]


def legal_edits(system: System, on: Commitment, among: Bool[np.ndarray, " unit"] | None = None) -> Edits:
    """Flip the head, the tail, the whole or an inner part of a run or gap, or shift a run or gap by an hour.

    Whether an edit leaves `strain` shows only once it is worked out in full.
    """
    fleet, units = system.fleet, _representatives(system, on)
    units = units if among is None else units[among[units]]
    cells = stretches_of(fleet, on, units)
    must_on, must_off = forced(fleet, len(on))
    # Unless hours are pinned, the forced ones come first, so an edit that begins in a free hour touches only free ones.
    free = ~must_on[:, units]
    inner = _inner_parts(cells, free, _EXTRA_HOURS * system.steps_per_hour)
    parts = _Parts(*map(np.concatenate, zip(_heads(cells, free), _tails(cells, free), inner)))
    if fleet.failed is not None:
        beside = _beside_failures(cells, fleet.failed[:, units])
        parts = _distinct(_Parts(*map(np.concatenate, zip(parts, beside))), cells)
    edits = Edits(*map(np.concatenate, zip(_flips(fleet, cells, parts), _shifts(cells, free))))
    if fleet.has_pinned_hours:
        edits = edits.pick(~_touches(edits, must_on | must_off))
    # Minimum times already keep off a unit that was off. Only these two kinds of unit need a further look.
    if (fleet.never_stops | fleet.initially_on & must_off[0]).any():
        return edits.pick(~must_off[edits.first, edits.unit] & ~_stops_an_endless_run(fleet, on, edits))
    return edits


def rank_within(group: np.ndarray) -> Int[np.ndarray, " item"]:
    """For each item, how many earlier items are in its group."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), int)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def _representatives(system: System, on: Commitment) -> Int[np.ndarray, " chosen"]:
    """The units that can change, without the surplus of twins: units alike in kind, schedule and later rows."""
    fleet = system.fleet
    traits = np.vstack([fleet.kinds, np.packbits(on, axis=0), system.rows.unit_output[LATER_ROWS]])
    # Each unit's traits as one string of bytes, which sorts much faster than `np.unique(axis=...)`.
    twins = np.ascontiguousarray(traits.T).view(f"S{traits.itemsize * len(traits)}").ravel()
    return np.flatnonzero((rank_within(twins) < _TWINS) & fleet.switchable)


def _heads(cells: Stretches, free: _Cells) -> _Parts:
    """From a stretch's first hour in the horizon through a cell, leaving enough of the stretch after it."""
    first, stop = np.maximum(cells.begin, 0), cells.hour + 1
    leaves_enough = (stop < np.minimum(cells.end, len(free))) & cells.may_span(stop, cells.end, cells.least)
    # A cheap sieve, where no failure excuses a short stretch. `_flips` has the exact test.
    may_last = (stop + cells.before >= cells.least_other) | (cells.excuses is not None)
    cell = np.flatnonzero(leaves_enough & may_last & np.take_along_axis(free, first, 0))
    return _Parts(cell, first.take(cell), stop.take(cell))


def _tails(cells: Stretches, free: _Cells) -> _Parts:
    """From a cell to its stretch's end, leaving enough of the stretch before it, or nothing."""
    cell = np.flatnonzero(free & (cells.may_span(cells.begin, cells.hour, cells.least) | (cells.hour == cells.begin)))
    return _Parts(cell, cells.hour.take(cell), np.minimum(cells.end.take(cell), len(free)))


def _inner_parts(cells: Stretches, free: _Cells, extra: Int[np.ndarray, " length"]) -> _Parts:
    """A new run or gap from a cell on, in each of a few lengths, leaving enough of the stretch on both sides."""
    leaves_enough = cells.may_span(cells.begin, cells.hour, cells.least)
    cell = np.flatnonzero(free & leaves_enough & (cells.hour > np.maximum(cells.begin, 0)))
    own = cells.at(cell)
    stop = own.hour + own.least_other + extra[:, None]
    length, part = np.nonzero((stop < np.minimum(own.end, len(free))) & own.may_span(stop, own.end, own.least))
    return _Parts(cell[part], own.hour[part], stop[length, part])


def _beside_failures(cells: Stretches, failed: _Cells) -> _Parts:
    """New runs of any length within a gap: from a cell up to the next failure, and from a repair through a cell."""
    hours, after = len(failed), cells.hour + 1
    failure = np.minimum.accumulate(np.where(failed, cells.hour, hours)[::-1])[::-1]
    repair = np.maximum.accumulate(failed * after)
    may_run = ~cells.on & ~failed
    until = np.flatnonzero(may_run & (failure < np.minimum(cells.end, hours)))
    leaves_enough = (after < np.minimum(cells.end, hours)) & cells.may_span(after, cells.end, cells.least)
    since = np.flatnonzero(may_run & (repair > np.maximum(cells.begin, 0)) & leaves_enough)
    first, stop = (
        np.append(cells.hour.take(until), repair.take(since)),
        np.append(failure.take(until), after.take(since)),
    )
    return _Parts(np.append(until, since), first, stop)


def _distinct(parts: _Parts, cells: Stretches) -> _Parts:
    """Each part once."""
    boundaries = len(cells.hour) + 1
    key = (cells.unit.take(parts.cell) * boundaries + parts.first) * boundaries + parts.stop
    kept = np.unique(key, return_index=True)[1]
    return _Parts(*(values[kept] for values in parts))


def _flips(fleet: Fleet, cells: Stretches, parts: _Parts) -> Edits:
    """The flips of these parts that keep the minimum times, with their change in start costs."""
    stretch, first, stop = cells.at(parts.cell), parts.first, parts.stop
    ends_inside = stop < len(cells.hour)
    # What is left of the stretch on each side. Where nothing is, the flipped part joins that neighbour.
    left, right = first - stretch.begin, (stretch.end - stop) * ends_inside
    joined_left, joined_right = stretch.before * (left == 0), stretch.after * (ends_inside & (right == 0))
    flipped = np.where(ends_inside, joined_left + stop - first + joined_right, FOREVER)
    legal = (left == 0) | stretch.may_span(stretch.begin, first, stretch.least)
    legal &= stretch.may_span(first - joined_left, first - joined_left + flipped, stretch.least_other)

    def start_after(gap_if_on: Int[np.ndarray, " part"], gap_if_off: Int[np.ndarray, " part"]) -> np.ndarray:
        gap = np.where(stretch.on, gap_if_on, gap_if_off)
        # No start follows an empty gap, or one that reaches the horizon's end and so lasts about FOREVER.
        return start_cost(fleet, stretch.unit, gap) * ((gap > 0) & (gap < FOREVER // 2))

    # Switching on splits one gap into two, and switching off merges two into one.
    two_gaps = start_after(joined_left, left) + start_after(joined_right, right)
    one_gap = start_after(flipped, stretch.end - stretch.begin)
    cost = np.where(stretch.on, one_gap - two_gaps, two_gaps - one_gap)
    if fleet.stop_cost.any():  # each end of the part makes a switch where some of the stretch is left, or undoes one
        at_first = np.where(stretch.on, left > 0, -1 * (left == 0))
        at_stop = np.where(stretch.on, -1 * (right == 0), right > 0) * ends_inside
        cost += fleet.stop_cost[stretch.unit] * (at_first + at_stop)
    return Edits(stretch.unit, first, stop, np.full(len(first), NO_HOUR), cost).pick(legal)


def _shifts(cells: Stretches, free: _Cells) -> Edits:
    """Move a stretch that lies within the horizon an hour later or earlier, if its neighbour can spare the hour."""
    begin, end = cells.begin, cells.end
    whole = (cells.hour == begin) & (end < len(free))
    fits_later = (cells.after > 1) & cells.may_span(end + 1, end + cells.after, cells.least_other)
    fits_earlier = (cells.before > 1) & cells.may_span(begin - cells.before, begin - 1, cells.least_other)
    if cells.excuses is not None:  # a short run may not move away from the failure that excuses it
        fits_later &= cells.may_span(begin + 1, end + 1, cells.least)
        fits_earlier &= cells.may_span(begin - 1, end - 1, cells.least)
    later = np.flatnonzero(whole & free & fits_later)
    earlier = np.flatnonzero(whole & previous(free, np.array(False)) & fits_earlier)
    cell = np.concatenate([later, earlier])
    # Later flips the stretch's first hour and the one after its last. Earlier flips the hour before each of those.
    back = np.repeat([0, 1], [len(later), len(earlier)])
    first = cells.begin.take(cell) - back
    return Edits(cells.unit.take(cell), first, first + 1, cells.end.take(cell) - back, np.zeros(len(cell)))


def _touches(edits: Edits, cells: Bool[np.ndarray, "hour unit"]) -> Bool[np.ndarray, " edit"]:
    """The edits that flip one of these cells."""
    before = np.pad(cells.cumsum(0), ((1, 0), (0, 0)))
    is_within = before[edits.stop, edits.unit] > before[edits.first, edits.unit]
    return is_within | (edits.also != NO_HOUR) & cells[edits.also, edits.unit]


def _stops_an_endless_run(fleet: Fleet, on: Commitment, edits: Edits) -> Bool[np.ndarray, " edit"]:
    """The edits that would stop a unit that `never_stops`, other than by a failure."""
    stops = fleet.never_stops[edits.unit]
    endless = edits.pick(stops)
    stops[np.flatnonzero(stops)] = stops_next(fleet.take(endless.unit), endless.schedules(on)).any(0)
    return stops
