"""The verifier: every constraint and the cost, from the schedule alone. Only it calls a schedule feasible."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.costs import Switches, fuel_cost, previous, start_cost, switches
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import end_floor, initial_level, output_cap

_Schedules = Float[np.ndarray, "scenario hour unit"]
_Commitments = Bool[np.ndarray, "scenario hour unit"]


class Verdict(NamedTuple):
    """The verifier's findings. `faults` has a line for each broken constraint; MW within tolerance count as zero."""

    feasible: Bool[np.ndarray, " scenario"]
    total_cost: Float[np.ndarray, " scenario"]
    fuel_cost: Float[np.ndarray, " scenario"]
    start_cost: Float[np.ndarray, " scenario"]
    starts: Int[np.ndarray, " scenario"]
    unserved: Float[np.ndarray, "scenario hour"]
    surplus: Float[np.ndarray, "scenario hour"]
    missing_reserve: Float[np.ndarray, "scenario hour"]
    held_reserve: Float[np.ndarray, "scenario hour"]
    faults: list[list[str]]


def verify(
    case: Case,
    scenarios: Scenarios,
    commitment: _Commitments,
    power: _Schedules,
    renewable_power: Float[np.ndarray, "scenario hour plant"],
) -> Verdict:
    """Judge a batch of schedules. A value that is not a number breaks every test that it enters."""
    fleet, count = case.fleet, len(power)
    faults: list[list[str]] = [[] for _ in range(count)]
    changes = switches(fleet, commitment)
    _check_timing(fleet, commitment, changes, faults)
    with np.errstate(invalid="ignore", over="ignore"):
        spare = output_cap(fleet, commitment)
        spare -= power
        level = commitment * fleet.p_min
        np.subtract(power, level, out=level)
        rise = level - previous(level, initial_level(fleet)) if fleet.has_ramps else None
        for what, margin in _margins(fleet, commitment, level, spare, rise):
            _note(faults, fleet.names, what, margin)
        plants = case.renewables.names
        _note(faults, plants, "above its limit", scenarios.renewable_max - renewable_power)
        _note(faults, plants, "below p_min", renewable_power - scenarios.renewable_min)
        held = _held_reserve(case, commitment, power, spare, rise)
        lack = scenarios.demand - np.einsum("stn->st", power) - renewable_power.sum(-1)
        fuel = np.einsum("stn,stn->s", fuel_cost(fleet, power), commitment)
    gaps = {"unserved load": lack, "surplus": -lack, "missing reserve": scenarios.reserve - held}
    for what, gap in gaps.items():
        gap[gap <= TOLERANCE_MW] = 0
        for scenario, hour in np.argwhere(gap != 0).tolist():
            faults[scenario].append(f"hour {hour + 1}: {what} of {gap[scenario, hour]:.4f} MW")
    scenario, unit, after = (values[changes.is_start] for values in (changes.scenario, changes.unit, changes.after))
    starting = np.bincount(scenario, start_cost(fleet, unit, after), count).astype(float)
    feasible = np.array([not found for found in faults])
    starts = np.bincount(scenario, minlength=count)
    unserved, surplus, missing = gaps.values()
    return Verdict(feasible, fuel + starting, fuel, starting, starts, unserved, surplus, missing, held, faults)


def _check_timing(fleet: Fleet, commitment: _Commitments, changes: Switches, faults: list[list[str]]) -> None:
    """Minimum up and down times (5), and must-run."""
    least = np.where(changes.is_start, fleet.min_down[changes.unit], fleet.min_up[changes.unit])
    for scenario, unit, hour, is_start, after in zip(*(values[changes.after < least] for values in changes)):
        rule = "min_down" if is_start else "min_up"
        faults[scenario].append(f"{fleet.names[unit]}, hour {hour + 1}: {rule} broken after {after} h")
    unknown_stop = (fleet.never_stops & np.isnan(fleet.initial_power))[changes.unit] & ~changes.is_start
    for scenario, unit, hour, *_ in zip(*(values[unknown_stop] for values in changes)):
        faults[scenario].append(f"{fleet.names[unit]}, hour {hour + 1}: stops, though shutdown_limit is below p_min")
    if fleet.must_run.any():
        for scenario, hour, unit in np.argwhere(fleet.must_run & ~commitment):
            faults[scenario].append(f"{fleet.names[unit]}, hour {hour + 1}: must_run broken")


def _margins(
    fleet: Fleet, commitment: _Commitments, level: _Schedules, spare: _Schedules, rise: _Schedules | None
) -> Iterator[tuple[str, _Schedules]]:
    """Each limit on output, as MW to spare. `level` is output above p_min, and `rise` its change."""
    yield "below p_min", level
    yield "above its limit", spare
    if rise is not None:
        rise = np.nan_to_num(rise)  # without an initial power, hour 1 is free
        if fleet.has_free_ends:
            rise *= ~fleet.free_ends | (commitment == previous(commitment, fleet.initially_on))
            yield "too low for a run's first or last hour", level - end_floor(fleet, commitment)
            stops = fleet.initially_on & ~commitment[:, :1] & (fleet.last_floor > 0)
            yield "too low to stop", np.nan_to_num(initial_level(fleet) - fleet.last_floor) * stops
        yield "ramp_up broken", fleet.ramp_up - rise
        yield "ramp_down broken", fleet.ramp_down + rise
    if (fleet.initial_power > fleet.shutdown_limit).any():
        yield "shutdown_limit broken", np.nan_to_num(fleet.shutdown_limit - fleet.initial_power) * ~commitment[:, :1]


def _note(faults: list[list[str]], names: tuple[str, ...], what: str, margin: _Schedules) -> None:
    if margin.min(initial=0) >= -TOLERANCE_MW:
        return
    for scenario, hour, unit in np.argwhere(~(margin >= -TOLERANCE_MW)):
        faults[scenario].append(f"{names[unit]}, hour {hour + 1}: {what} by {-margin[scenario, hour, unit]:.4f} MW")


def _held_reserve(
    case: Case, commitment: _Commitments, power: _Schedules, spare: _Schedules, rise: _Schedules | None
) -> Float[np.ndarray, "scenario hour"]:
    """Reserve under eq. (3), eq. (23) or PGLib-UC's rule."""
    fleet, held = case.fleet, spare
    if case.reserve_rule != "deliverable" and fleet.has_run_limits:
        held = commitment * fleet.p_max - power
    elif fleet.has_run_limits and not fleet.shutdown_caps_reserve.all():
        held = output_cap(fleet, commitment, with_reserve=True) - power
    if case.reserve_rule == "ramp" and rise is not None:
        held = np.fmin(held, fleet.ramp_up)
    if case.reserve_rule == "deliverable" and rise is not None:
        starts_free = fleet.free_ends & ~previous(commitment, fleet.initially_on)
        held = np.fmin(held, np.where(starts_free, np.inf, fleet.ramp_up - rise))
    holders = commitment if fleet.holds_reserve.all() else commitment & fleet.holds_reserve
    return np.einsum("stn,stn->st", np.maximum(held, 0), holders)
