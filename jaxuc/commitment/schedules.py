"""Each unit's cheapest legal schedule at given hourly costs: the self-schedule of `pricing`, with a hard minimum."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import previous
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import stops_next
from jaxuc.model.timing import Timing

Hourly = Float[np.ndarray, "hour *lane"]
_NONE = -1


class HourCosts(NamedTuple):
    """What an hour on costs more than an hour off, by its place in its run."""

    middle: Hourly
    first: Hourly
    last: Hourly
    single: Hourly


def places_in_runs(
    on: Bool[np.ndarray, "*batch hour unit"], fleet: Fleet
) -> list[Bool[np.ndarray, "*batch hour unit"]]:
    """Which hours hold each place in a run, in the order of `HourCosts`. No run stops at the horizon's end.

    The hour before a failure is not a last one either, since it is free of the limits on a stop.
    """
    begins, ends = on & ~previous(on, fleet.initially_on), np.zeros_like(on)
    ends[..., :-1, :] = stops_next(fleet, on)
    return [on & ~begins & ~ends, begins & ~ends, ~begins & ends, begins & ends]


class Program(NamedTuple):
    """The least cost of each way to reach an hour. A lane is one unit in one scenario.

    `start[k]` is the cost up to a start in hour k, and `stop[k]` up to a stop, which falls in the first hour off. A run
    from hour j to hour k adds to the cost `entered[j] - start[j] + leave[k]`, or `single[j]` if it lasts one hour.
    `endings` has the whole cost for a last stop in each hour, a last start in each hour, no stop, and no start.
    """

    start: Hourly
    stop: Hourly
    entered: Hourly
    leave: Hourly
    single: Hourly
    endings: Float[np.ndarray, "ending *lane"]


def solve_program(timing: Timing, costs: HourCosts) -> Program:
    """Run forwards through the hours. The costs are by hour, scenario and unit."""
    hours, longest = len(costs.middle), len(timing.gap)
    precision = costs.middle.dtype
    summed = np.zeros((hours + 1, *costs.middle.shape[1:]), precision)
    for hour, cost in enumerate(costs.middle):  # faster than cumsum along a first axis
        np.add(summed[hour], cost, out=summed[hour + 1])
    enter, leave = costs.first - summed[1:], summed[:-1] + costs.last
    single = np.where(timing.min_up > 1, np.inf, costs.single)
    if waivers := timing.waivers:
        drops_next = waivers.may_drop[1:, None]
        leave = np.where(drops_next, summed[1:], leave)
        single = np.where(drops_next, costs.first, np.where(waivers.is_fresh[:-1, None], costs.single, single))
    start, stop, entered = (np.full(leave.shape, np.inf, precision) for _ in range(3))
    ripe, rested, running = np.full((3, *leave.shape[1:]), np.inf, precision)
    unit, shortest, gap = np.arange(len(timing.min_up)), np.maximum(timing.min_up, 2), timing.gap[:, None]
    length = np.arange(longest, 0, -1)[:, None]
    start[0], stop[0] = timing.first_start[0], timing.first_stop[0]
    entered[0] = start[0] + enter[0]
    for hour in range(1, hours):
        # A run that began `shortest` hours ago may now end. An index before hour 1 finds this hour's row, still empty.
        began = np.where(shortest <= hour, hour - shortest, hour)
        np.minimum(ripe, entered[began, :, unit].T, out=ripe)
        may_end = ripe
        if waivers:
            if hour > 1:
                np.minimum(running, entered[hour - 2], out=running)
                np.minimum(ripe, entered[hour - 2], out=ripe, where=waivers.is_fresh[hour - 2])
            may_end = np.where(waivers.may_drop[hour], running, ripe)
            gap = np.where(length >= waivers.since_failure[hour], waivers.gap, timing.gap)[:, None]
        ended = np.minimum(may_end, timing.first_stop[hour]) + leave[hour - 1]
        np.minimum(ended, start[hour - 1] + single[hour - 1], out=stop[hour])
        if hour >= longest:
            np.minimum(rested, stop[hour - longest], out=rested)
        recent = min(hour, longest - 1)
        restarted = (stop[hour - recent : hour] + gap[longest - recent :]).min(0)
        np.minimum(np.minimum(restarted, rested + gap[0]), timing.first_start[hour], out=start[hour])
        np.add(start[hour], enter[hour], out=entered[hour])
    throughout = [timing.busy + summed[-1], np.broadcast_to(timing.idle, ripe.shape)]
    endings = np.concatenate([stop + timing.last_stop[:-1, None], entered + summed[-1], throughout])
    return Program(start, stop, entered, leave, single, endings)


def trace_back(
    timing: Timing, program: Program, scenario: Int[np.ndarray, " lane"], unit: Int[np.ndarray, " lane"]
) -> Bool[np.ndarray, "hour lane"]:
    """The cheapest schedules of these lanes, found from their ends backwards, a run at a time."""
    chosen = Program(*(values[:, scenario, unit] for values in program))
    hours, ending = len(chosen.start), chosen.endings.argmin(0)
    hour = np.arange(hours)[:, None]
    stop = np.where(ending < hours, ending, _NONE)
    start = np.where((ending >= hours) & (ending <= 2 * hours), (ending - hours) % hours, _NONE)
    on = (start != _NONE) & (hour >= start)
    while (stop > 0).any() or (start > 0).any():
        lanes = np.flatnonzero(start > 0)
        stop[lanes] = _stop_before(timing, chosen, lanes, unit[lanes], start[lanes])
        lanes, start = np.flatnonzero(stop > 0), np.full(len(unit), _NONE)
        start[lanes] = _start_before(timing, chosen, lanes, unit[lanes], stop[lanes])
        on[:, lanes] |= (hour >= start[lanes]) & (hour < stop[lanes])
        stop[:] = _NONE
    return on


def _stop_before(
    timing: Timing, program: Program, lanes: np.ndarray, unit: np.ndarray, start: Int[np.ndarray, " lane"]
) -> Int[np.ndarray, " lane"]:
    """The stop that each start follows, or none if it is the unit's first."""
    hours_off, longest = start - np.arange(len(program.stop))[:, None], len(timing.gap)
    row = np.clip(longest - hours_off, 0, longest - 1)
    starting = timing.gap[row, unit]
    if waivers := timing.waivers:
        starting = np.where(hours_off >= waivers.since_failure[start, unit], waivers.gap[row, unit], starting)
    cost = np.where(hours_off > 0, program.stop[:, lanes] + starting, np.inf)
    return np.where(cost.min(0) < timing.first_start[start, unit], cost.argmin(0), _NONE)


def _start_before(
    timing: Timing, program: Program, lanes: np.ndarray, unit: np.ndarray, stop: Int[np.ndarray, " lane"]
) -> Int[np.ndarray, " lane"]:
    """The hour in which each run began: 0 too for one that was under way before the horizon."""
    length, last = stop - np.arange(len(program.stop))[:, None], (stop - 1, lanes)
    is_ripe = length >= np.maximum(timing.min_up[unit], 2)
    if waivers := timing.waivers:
        is_ripe |= (length >= 2) & (waivers.is_fresh[:-1, unit] | waivers.may_drop[stop, unit])
    cost = np.where(is_ripe, program.entered[:, lanes] + program.leave[last], np.inf)
    cost[stop - 1, np.arange(len(lanes))] = program.start[last] + program.single[last]
    return np.where(cost.min(0) < timing.first_stop[stop, unit] + program.leave[last], cost.argmin(0), 0)
