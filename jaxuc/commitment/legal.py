"""The legal schedules nearest to given ones, where hours are pinned or limits vary, which no simple rule allows for."""

from functools import partial

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.schedules import HourCosts, places_in_runs, solve_program, trace_back
from jaxuc.model.envelopes import strain
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import forced
from jaxuc.model.timing import timing_of

_ADDING = 0.3  # an hour added counts for so much of an hour dropped, since too many units mostly still serve the load
_BARRED = 1e9  # in hours dropped
_ROUNDS, _GROWTH = 24, 2.0  # a strained hour costs so much more each time


def has_hidden_rules(fleet: Fleet) -> bool:
    """Whether a schedule can keep its minimum times, and what is forced at the horizon's start, and yet be illegal."""
    return fleet.has_pinned_hours or fleet.has_varying_limits


def breaks_hidden_rules(fleet: Fleet, on: Bool[np.ndarray, "*batch hour unit"]) -> Bool[np.ndarray, "*batch unit"]:
    """Whose schedule goes against a forced hour, or leaves `strain`."""
    if not has_hidden_rules(fleet):
        return np.zeros(on[..., 0, :].shape, bool)
    must_on, must_off = forced(fleet, on.shape[-2])
    return np.logical_or.reduce(np.where(on, must_off, must_on) | (strain(fleet, on) > 0), axis=-2)


def tolls_on_hidden_rules(fleet: Fleet, hours: int) -> HourCosts:
    """By hour and unit: 1 for a place in a run that the unit may not take, and −1 for an hour that it may not miss."""
    must_on, must_off = forced(fleet, hours)
    least = fleet.p_min + fleet.lowest - TOLERANCE_MW
    middle = 1.0 * must_off - must_on
    no_start, no_stop = (1.0 * (limit < least) for limit in (fleet.startup_limit, fleet.shutdown_limit))
    return HourCosts(middle, middle + no_start, middle + no_stop, middle + no_start + no_stop)


def nearest_legal(fleet: Fleet, on: Bool[np.ndarray, "scenario hour unit"]) -> Bool[np.ndarray, "scenario hour unit"]:
    """Each unit's legal schedule that differs in the fewest hours, by the descent's dynamic program.

    The program cannot see `strain`, so a place in a run that has it is made dearer until the schedule goes round it.
    """
    count, hours, units = on.shape
    scenario, unit = np.divmod(np.arange(count * units), units)
    wanted, on = on[scenario, :, unit].T, on.copy()
    lanes = fleet.take(unit)
    timing = timing_of(lanes, hours)
    # Only what is allowed counts here, not what it costs.
    timing = timing.mapped(lambda table: np.where(np.isinf(table), table, 0) if table.dtype.kind == "f" else table)
    costs: Float[np.ndarray, "place hour lane"] = _BARRED * np.stack(tolls_on_hidden_rules(lanes, hours))
    costs += np.where(wanted, -1, _ADDING)
    left = np.arange(len(unit))
    for turn in range(_ROUNDS):
        some, tables = lanes.take(left), timing.mapped(partial(np.take, indices=left, axis=-1))
        program = solve_program(tables, HourCosts(*costs[:, :, None, left]))
        schedule = trace_back(tables, program, np.zeros_like(left), np.arange(len(left)))
        on[scenario[left], :, unit[left]] = schedule.T
        strained = strain(some, schedule) > 0
        # An hour that is strained while off follows a stop that came too soon, or precedes a start.
        costs[..., left] += _GROWTH**turn * strained * (np.stack(places_in_runs(schedule, some)) - 1.0 * ~schedule)
        if not (left := left[strained.any(0)]).size:
            break
    return on


def make_legal(fleet: Fleet, on: Bool[np.ndarray, "scenario hour unit"], was: Bool[np.ndarray, "..."]) -> None:
    """Mend, in place, the schedules that the rule for minimum times made from `was` and that break hidden rules."""
    broken = breaks_hidden_rules(fleet, on)
    if (units := np.flatnonzero(broken.any(0))).size:
        mended = nearest_legal(fleet.take(units), was[..., units])
        on[..., units] = np.where(broken[:, None, units], mended, on[..., units])
