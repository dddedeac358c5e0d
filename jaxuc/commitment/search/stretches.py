"""A schedule read as stretches: runs of hours on, and gaps of hours off."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.commitment.clock import hours_ahead
from jaxuc.model.costs import previous
from jaxuc.model.fleet import Fleet


class Excuses(NamedTuple):
    """Which stretches owe no minimum time: those that hold or border a failed hour, and a first that is `excused`."""

    failures_before: Int[np.ndarray, "boundary unit"]
    excused: Bool[np.ndarray, " unit"]

    def cover(self, unit: np.ndarray | int, begin: np.ndarray | int, end: np.ndarray | int) -> Bool[np.ndarray, "..."]:
        """For stretches from hour `begin` up to `end`, either of which may lie outside the horizon."""
        boundaries, units = self.failures_before.shape
        first, last = (np.minimum(np.maximum(hour, 0), boundaries - 1) * units + unit for hour in (begin - 1, end + 1))
        is_touched = self.failures_before.take(last) > self.failures_before.take(first)
        return is_touched | self.excused[unit] & (begin < 0) if self.excused.any() else is_touched


def excuses_of(fleet: Fleet, hours: int) -> Excuses | None:
    """None if every minimum time holds."""
    if fleet.failed is None and not fleet.excused.any():
        return None
    failed = np.zeros((hours, len(fleet)), bool) if fleet.failed is None else fleet.failed
    return Excuses(np.pad(failed.cumsum(0), ((1, 0), (0, 0))), fleet.excused)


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
    excuses: Excuses | None

    def at(self, cells: Int[np.ndarray, " chosen"]) -> "Stretches":
        """The cells at these flat indices."""
        taken: list = [values.take(cells) for values in self[:-1]]
        return Stretches(*taken, self.excuses)  # type: ignore[call-arg]

    def may_span(self, begin: np.ndarray, end: np.ndarray, least: np.ndarray) -> Bool[np.ndarray, "*cell"]:
        """Whether each cell's unit may have a stretch from `begin` up to `end`, where its minimum is `least`."""
        is_long = end - begin >= least
        return is_long if self.excuses is None else is_long | self.excuses.cover(self.unit, begin, end)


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
        excuses=excuses_of(fleet, len(on)),
    )
