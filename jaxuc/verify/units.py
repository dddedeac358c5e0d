"""The thermal units' rules, for a case that is counted `per_step`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case
from jaxuc.model.costs import Switches, previous
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import end_floor, initial_level, output_cap
from jaxuc.verify.resources import Margin

Schedules = Float[np.ndarray, "scenario hour unit"]
Commitments = Bool[np.ndarray, "scenario hour unit"]


class Outputs(NamedTuple):
    """The MW above p_min and below the cap, and the `rise` into each hour, which is None if no ramp can bind."""

    level: Schedules
    spare: Schedules
    rise: Schedules | None


def outputs_above(fleet: Fleet, commitment: Commitments, power: Schedules) -> Outputs:
    """Where p_min varies, a start rises from its own step's, and a stop falls to that of the step before."""
    spare = output_cap(fleet, commitment)
    spare -= power
    level = commitment * fleet.p_min
    np.subtract(power, level, out=level)
    rise = level - previous(level, initial_level(fleet)) if fleet.has_ramps else None
    if rise is not None and fleet.has_varying_limits:
        was_on = previous(commitment, fleet.initially_on)
        rise += (was_on & ~commitment) * previous(fleet.lowest, fleet.lowest[0]) - (commitment & ~was_on) * fleet.lowest
    return Outputs(level, spare, rise)


def status_faults(case: Case, commitment: Commitments, changes: Switches) -> Iterator[tuple[int, int, int, str]]:
    """Minimum up and down times (5), must-run, fixed statuses and outages: scenario, hour, unit and fault."""
    fleet = case.fleet
    least = np.where(changes.is_start, fleet.min_down[changes.unit], fleet.min_up[changes.unit])
    early = Switches(*(values[changes.after < least] for values in changes))
    is_fault = ~_is_excused(fleet, commitment, early)
    for scenario, unit, hour, is_start, after in zip(*(values[is_fault] for values in early)):
        yield scenario, hour, unit, f"{'min_down' if is_start else 'min_up'} broken after {after * case.step_hours:g} h"
    unknown_stop = (fleet.never_stops & np.isnan(fleet.initial_power))[changes.unit] & ~changes.is_start
    if fleet.failed is not None:
        unknown_stop &= ~np.broadcast_to(fleet.failed, commitment.shape)[changes.scenario, changes.hour, changes.unit]
    for scenario, unit, hour, *_ in zip(*(values[unknown_stop] for values in changes)):
        yield scenario, hour, unit, "stops, though shutdown_limit is below p_min"
    fixed = np.full(len(fleet), np.nan) if fleet.fixed_status is None else fleet.fixed_status
    rules = (
        ("must_run broken", fleet.must_run & fleet.available & (fixed != 0), False),
        ("off, though fixed_status is true", (fixed == 1) & fleet.available, False),
        ("on, though fixed_status is false", fixed == 0, True),
        ("on, though p_max is below p_min", fleet.hourly.p_max < fleet.hourly.p_min, True),
        ("on, though it has failed", np.zeros(len(fleet), bool) if fleet.failed is None else fleet.failed, True),
    )
    for fault, applies, wrong_status in rules:
        if applies.any():
            for scenario, hour, unit in np.argwhere(applies & (commitment == wrong_status)):
                yield scenario, hour, unit, fault


def _is_excused(fleet: Fleet, commitment: Commitments, changes: Switches) -> Bool[np.ndarray, " switch"]:
    """Whether the run or the rest that each switch ends owes no minimum time, since it touches a failure."""
    began = changes.hour - changes.after
    is_excused = fleet.excused[changes.unit] & (began < 0)
    if fleet.failed is None or not len(began):
        return is_excused
    # Failed steps are numbered lane by lane, so those in a span of one lane are found by bisection.
    hours, units = commitment.shape[1:]
    failures = np.flatnonzero(np.broadcast_to(fleet.failed, commitment.shape).swapaxes(1, 2))
    lane = (changes.scenario * units + changes.unit) * hours
    first, last = lane + np.maximum(began - 1, 0), lane + changes.hour
    return is_excused | (np.searchsorted(failures, first) < np.searchsorted(failures, last, "right"))


def margins(fleet: Fleet, commitment: Commitments, outputs: Outputs) -> Iterator[Margin]:
    """Each limit on output, as MW to spare."""
    names, (level, spare, rise) = fleet.names, outputs
    works = np.ones((1, len(fleet)), bool) if fleet.failed is None else ~fleet.failed
    stops_at_once = ~commitment[:, :1] & works[..., :1, :]
    yield Margin(names, "below p_min", level - commitment * fleet.lowest if fleet.has_varying_limits else level)
    yield Margin(names, "above its limit", spare)
    if rise is not None:
        rise = np.nan_to_num(rise)  # without an initial power, hour 1 is free
        if fleet.has_free_ends:
            rise *= ~fleet.free_ends | (commitment == previous(commitment, fleet.initially_on))
            yield Margin(names, "too low for a run's first or last hour", level - end_floor(fleet, commitment))
            stops = fleet.initially_on & stops_at_once & (fleet.last_floor > 0)
            yield Margin(names, "too low to stop", np.nan_to_num(initial_level(fleet) - fleet.last_floor) * stops)
        yield Margin(names, "ramp_up broken", fleet.ramp_up - rise)
        yield Margin(names, "ramp_down broken", fleet.ramp_down + (rise if fleet.failed is None else rise * works))
    if (fleet.initial_power > fleet.shutdown_limit).any():
        below_limit = np.nan_to_num(fleet.shutdown_limit - fleet.initial_power)
        yield Margin(names, "shutdown_limit broken", below_limit * stops_at_once)


def held_reserve(
    case: Case, commitment: Commitments, power: Schedules, outputs: Outputs
) -> Float[np.ndarray, "scenario hour"]:
    """Reserve under eq. (3), eq. (23) or PGLib-UC's rule."""
    fleet, (_, held, rise) = case.fleet, outputs
    if case.reserve_rule != "deliverable" and fleet.has_run_limits:
        held = commitment * fleet.hourly.p_max - power
    elif fleet.has_run_limits and not fleet.shutdown_caps_reserve.all():
        held = output_cap(fleet, commitment, with_reserve=True) - power
    if case.reserve_rule == "ramp" and rise is not None:
        held = np.fmin(held, fleet.ramp_up)
    if case.reserve_rule == "deliverable" and rise is not None:
        starts_free = fleet.free_ends & ~previous(commitment, fleet.initially_on)
        held = np.fmin(held, np.where(starts_free, np.inf, fleet.ramp_up - rise))
    holders = commitment if fleet.holds_reserve.all() else commitment & fleet.holds_reserve
    return np.einsum("stn,stn->st", np.maximum(held, 0), holders)
