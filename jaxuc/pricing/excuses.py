"""What failures excuse in a self-schedule: runs and rests that are too short, and the limits on a run's last hour."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import start_cost
from jaxuc.model.fleet import Fleet
from jaxuc.pricing.pins import hours_since
from jaxuc.runtime.padding import padded

_FEWEST_HASTY, _HASTY_PART = 16, 16  # room for so many units, or for one in so many: most draws of failures then fit
_YOUNGEST = 2  # hours at which a run may first close, since a run of one hour is counted apart


class ShortRests(NamedTuple):
    """The *hasty* lanes, which have an outage shorter than their min_down, and so may restart before that is over."""

    lane: Int[np.ndarray, " hasty"]
    place: Int[np.ndarray, " lane"]  # among the hasty, or −1
    cost: Float[np.ndarray, "rest hasty"]  # of a rest of 1, 2, ... hours, and infinite from min_down on
    since_failure: Int[np.ndarray, "boundary hasty"]  # a longer rest than this holds a failed hour


class Excuses(NamedTuple):
    """In the lanes of a `Program`. Which hours have failed changes no shape."""

    of_age: Int[np.ndarray, "boundary lane"]  # the age of the opening that is now first old enough to close
    is_cut: Bool[np.ndarray, "boundary lane"]  # the pass meets a failure, so a run of any age may close
    may_be_single: Bool[np.ndarray, "unit hour"]
    may_be_last: Bool[np.ndarray, "unit hour"]  # false before a failure, where a run's last hour is like any other
    short_rests: ShortRests


def excuses_of(fleet: Fleet) -> Excuses | None:
    """With costs in currency. None for a fleet without failures."""
    if (failed := fleet.failed) is None:
        return None
    hours, both_ways = len(failed), np.hstack([failed, failed[::-1]])
    never = np.int32(hours + 2)
    has_failed = np.pad(np.logical_or.accumulate(both_ways), ((1, 0), (0, 0)))
    since_failure = np.where(has_failed, hours_since(failed), never)
    # A run that opens on a repair comes of age at the youngest, and not again at its min_up.
    shortest = np.tile(np.maximum(fleet.min_up, _YOUNGEST), 2)
    of_age = np.where(since_failure == _YOUNGEST, _YOUNGEST, np.where(since_failure == shortest, never, shortest))
    around = np.pad(failed, ((1, 1), (0, 0)))
    return Excuses(
        of_age=of_age.astype(np.int32),
        is_cut=np.pad(both_ways, ((0, 1), (0, 0))),
        may_be_single=((fleet.min_up <= 1) | around[:-2] | around[2:]).T,
        may_be_last=~around[2:].T,
        short_rests=_short_rests(fleet, failed, since_failure),
    )


def _short_rests(
    fleet: Fleet, failed: Bool[np.ndarray, "hour unit"], since_failure: Int[np.ndarray, "boundary lane"]
) -> ShortRests:
    count, outage = len(fleet), hours_since(~failed)[:-1, : len(fleet)]
    units = np.flatnonzero((~failed & (outage > 0) & (outage < fleet.min_down)).any(0))
    chosen = padded(units, _room_for(len(units), count))
    place = np.full((2, count), -1, np.int32)
    place[:, units] = np.arange(len(units)) + np.array([[0], [len(chosen)]])
    rest = 1 + np.arange(np.clip(fleet.min_down.max() - 1, 1, len(failed)))[:, None]
    lane = np.r_[chosen, count + chosen]
    cost = np.where(rest < fleet.min_down[chosen], start_cost(fleet, chosen, rest) + fleet.stop_cost[chosen], np.inf)
    return ShortRests(
        lane=lane.astype(np.int32), place=place.ravel(), cost=np.tile(cost, 2), since_failure=since_failure[:, lane]
    )


def _room_for(hasty: int, units: int) -> int:
    """One of a few sizes, each twice the last, that holds so many of a fleet's units."""
    room = max(units // _HASTY_PART, _FEWEST_HASTY)
    while room < hasty:
        room *= 2
    return min(room, units)
