"""A schedule read as stretches: runs of hours on, and gaps of hours off."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.commitment.clock import hours_ahead
from jaxuc.model.costs import previous
from jaxuc.model.fleet import Fleet


class Stretches(NamedTuple):
    """For each cell, which is one `hour` of one `unit`, the stretch that it lies in."""

    unit: Int[np.ndarray, "*cell"]
    hour: Int[np.ndarray, "*cell"]
    on: Bool[np.ndarray, "*cell"]
    begin: Int[np.ndarray, "*cell"]  # its first hour, which is negative if it began before the horizon
    end: Int[np.ndarray, "*cell"]  # the hour after its last, or beyond `FOREVER` if it reaches the horizon's end
    before: Int[np.ndarray, "*cell"]  # the length of the stretch before it, if it began within the horizon
    after: Int[np.ndarray, "*cell"]  # the length of the stretch after it
    least: Int[np.ndarray, "*cell"]  # its minimum length
    least_other: Int[np.ndarray, "*cell"]  # the minimum length of a stretch of the other status

    def at(self, cells: Int[np.ndarray, " chosen"]) -> "Stretches":
        """The cells at these flat indices."""
        return Stretches(*(values.take(cells) for values in self))


def stretches_of(fleet: Fleet, on: Bool[np.ndarray, "hour unit"], units: Int[np.ndarray, " chosen"]) -> Stretches:
    """The stretches of these units, with cells by hour and chosen unit."""
    status, history = on[:, units], np.abs(fleet.initial_status[units])
    hour, column = np.broadcast_arrays(np.arange(len(on))[:, None], np.arange(len(units)))
    switched = status != previous(status, fleet.initially_on[units])
    begin = np.maximum.accumulate(np.where(switched, hour, -history), axis=0)
    end = hour + hours_ahead(status)
    min_up, min_down = fleet.min_up[units], fleet.min_down[units]
    return Stretches(
        unit=units[column],
        hour=hour,
        on=status,
        begin=begin,
        end=end,
        before=np.where(begin > 0, begin - begin[np.maximum(begin - 1, 0), column], history),
        after=end[np.minimum(end, len(on) - 1), column] - end,
        least=np.where(status, min_up, min_down),
        least_other=np.where(status, min_down, min_up),
    )
