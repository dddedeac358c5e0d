"""The few sizes to which a `Layout` is padded, so that commitments and fleets share compilations."""

import math
from typing import NamedTuple

from jaxuc.model.system import System
from jaxuc.runtime.padding import round_up

STEPS = 16
"""A layout has room for a whole number of sixteenths of the fleet's neurons, so few shapes are compiled."""

# Leaving out a group's idle neurons is not worth another compilation if it has at most so many neuron-hours,
# or at most this share of all neurons.
_SMALL_GROUP, _MINOR_SHARE = 8_000, 1 / 8


class Sizes(NamedTuple):
    """How many free segments, segments of ramped units, and ramped units."""

    free: int
    chained: int
    units: int


_MULTIPLES = Sizes(free=32, chained=32, units=16)  # so that fleets of about one size share a compilation
_POOL_SHARE = 1 / 12  # pool neurons for each of the fleet's segments: they cost little, and few prices miss them
_FEWEST_RELIEFS, _RELIEF_GROWTH = 96, 4  # a grid's layout has room for so many, or so many times more, and so on


class Sizing(NamedTuple):
    """The sizes that a fleet's layouts may have. `totals` count all its neurons that are outside the pool."""

    totals: Sizes
    pool_width: int
    hours: int

    @property
    def _kept_whole(self) -> float:
        return max(_MINOR_SHARE * sum(self.totals), _SMALL_GROUP / self.hours)

    def steps_for(self, used: Sizes) -> int:
        """The fewest `STEPS` that have room for these neurons."""
        shares = [count / total for count, total in zip(used, self.totals) if total > self._kept_whole]
        return max(math.ceil(STEPS * max(shares, default=0)), 1)

    def sizes(self, steps: int) -> Sizes:
        """Padded, and with the pool among the free neurons."""
        free, chained, units = (
            total if total <= self._kept_whole else math.ceil(total * steps / STEPS) for total in self.totals
        )
        # The last chained segment is always idle, for `members` to point to.
        return Sizes(*map(round_up, (self.pool_width + free, chained + 1, max(units, 1)), _MULTIPLES))


def pool_width(segments: int) -> int:
    """The pool's neurons, for a fleet with so many segments."""
    return round_up(math.ceil(_POOL_SHARE * segments), _MULTIPLES.free)


def box_width(system: System, boxes: int) -> int:
    """On a grid the boxes are padded too, as the reliefs among them grow in number."""
    if system.network is None:
        return boxes
    room, reliefs = _FEWEST_RELIEFS, len(system.network.watch.reliefs)
    while room < reliefs:
        room *= _RELIEF_GROWTH
    return round_up(boxes - reliefs, _MULTIPLES.free) + room
