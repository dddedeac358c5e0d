"""What holds the units back in a schedule that falls short, where no proof says that it must."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool

from jaxuc.conflicts.phrases import listed, names
from jaxuc.model.case import Case
from jaxuc.model.costs import previous
from jaxuc.model.failures import failed_in, since_failure
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import pinned
from jaxuc.model.overloads import loading_of
from jaxuc.model.solution import Solution

_HOURS_EXPLAINED = 3
_AT_LIMIT_MW = 10 * TOLERANCE_MW  # a dispatch comes to rest a little inside its limits
_AT_LIMIT_SHARE = 0.01  # of a line's limit: the room that is worked out exactly


def unpriced(case: Case, found: Solution) -> Bool[np.ndarray, "3 hour"]:
    """Where one scenario's schedule has unserved load, surplus or missing reserve that no penalty allows."""
    prices = case.penalties.unserved, case.penalties.surplus, case.penalties.reserve
    return np.isinf(prices) & (np.stack([found.unserved, found.surplus, found.missing_reserve]) > 0)


def describe_holds(case: Case, found: Solution) -> str:
    """Which rules hold which units, stores and lines back in the first hours where a schedule falls short."""
    missed, sentences = unpriced(case, found), []
    over, full = _tight_branches(case, found)
    for hour in np.flatnonzero(missed.any(0) | over.any(1))[:_HOURS_EXPLAINED].tolist():
        unserved, surplus, _ = missed[:, hour]
        held = [
            f"{listed([found.branch_names[branch] for branch in np.flatnonzero(branches)])} {state}"
            for state, branches in (("overloaded", over[hour]), ("at the limit", full[hour]))
            if branches.any()
        ]
        holds = _holds(case.fleet, found, hour, wants_less=surplus)
        held += [f"{names(case, units, key, hour)} {state}" for key, state, units in holds if units.any()]
        limit, state = (case.storage.energy_max, "full") if surplus else (case.storage.energy_min, "empty")
        stuck = np.flatnonzero(np.abs(found.storage_energy[hour] - limit[hour]) < _AT_LIMIT_MW)
        if stuck.size and (unserved or surplus):
            held.append(f"{listed([case.storage.names[store] for store in stuck])} {state}")
        if held:
            sentences.append(f"In {case.step_word} {hour + 1} of this schedule: {'; '.join(held)}.")
    return " ".join(sentences)


def _tight_branches(case: Case, found: Solution) -> Bool[np.ndarray, "2 hour branch"]:
    """The lines that are over a hard limit; and the other lines and the links that are held by one."""
    if not case.grid:
        return np.zeros((2, case.hours, 0), bool)
    is_hard, links, count = np.isinf(case.grid.lines.penalty), case.grid.links, len(case.grid.lines.names)
    excess, sent = loading_of(case.grid, found.flow[:, :count], _AT_LIMIT_SHARE).excess, found.flow[:, count:]
    is_over, is_full = excess > TOLERANCE_MW, np.abs(sent) > np.maximum(links.p_max, -links.p_min) - _AT_LIMIT_MW
    over = np.hstack([is_hard & is_over, np.zeros_like(is_full)])
    return np.stack([over, np.hstack([is_hard & ~is_over & (excess > -_AT_LIMIT_MW), is_full])])


def _holds(
    fleet: Fleet, found: Solution, hour: int, wants_less: bool
) -> Iterator[tuple[str, str, Bool[np.ndarray, " unit"]]]:
    """A key if its value matters, what it does, and to which units."""
    statuses = np.vstack([fleet.initially_on, found.commitment])
    on, was_on, stays_on = statuses[hour + 1], statuses[hour], statuses[min(hour + 2, len(statuses) - 1)]
    differs = statuses[hour::-1] != was_on
    age = np.where(differs.any(0), differs.argmax(0), hour + np.abs(fleet.initial_status))

    def at(hour: int, *by_step: np.ndarray) -> Iterator[np.ndarray]:
        return (values[min(hour, len(values) - 1)] for values in by_step)

    p_min, p_max, available = at(hour, fleet.p_min + fleet.lowest, fleet.p_min + fleet.highest, fleet.available)
    pinned_on, pinned_off, failed, since = at(hour, *pinned(fleet), failed_in(fleet), since_failure(fleet))
    (drops,) = at(hour + 1, failed_in(fleet))  # a failure puts no limit on the hour before it
    owes = (since > age + was_on) & ~(fleet.excused & (age > hour))
    power, before = found.power[hour], previous(found.power, fleet.initial_power)[hour]
    level, after = power - on * p_min, found.power[min(hour + 1, len(found.power) - 1)]
    rise, next_rise = power - np.where(was_on, before, p_min), np.where(stays_on, after, p_min) - power
    next_rise = np.where(drops, 0, next_rise)
    if wants_less:
        above = on & (level > _AT_LIMIT_MW)
        yield "must_run", "held on", on & pinned_on & fleet.must_run
        yield "", "held on by fixed_status", on & pinned_on & ~fleet.must_run
        yield "min_up", "held on", on & was_on & owes & (age < fleet.min_up)
        yield (
            "shutdown_limit",
            "held on",
            on & was_on & (before > fleet.shutdown_limit + _AT_LIMIT_MW),
        )
        yield "min_down", "slow to return if stopped", on & stays_on & ~pinned_on & (fleet.min_down > 1)
        yield "ramp_down", "held up", above & (-rise > fleet.ramp_down - _AT_LIMIT_MW)
        yield "ramp_up", "held up for the next hour", above & (next_rise > fleet.ramp_up - _AT_LIMIT_MW)
        yield "p_min", "at the minimum", on & ~above
        return
    below, idle = on & (power < p_max - _AT_LIMIT_MW), ~on & ~pinned_off
    cooling = idle & ~was_on & owes & (age < fleet.min_down)
    too_big = idle & ~cooling & (p_min > found.unserved[hour] + level.sum())
    yield "", "out after a failure", failed
    yield "", "in an outage", ~available & ~failed
    yield "", "held off by fixed_status", pinned_off & available
    yield "min_down", "held off", cooling
    yield "p_min", "too large to add", too_big
    yield "min_up", "slow to stop if started", idle & ~cooling & ~too_big & (fleet.min_up > 1)
    at_first, at_last = (power > limit - _AT_LIMIT_MW for limit in (fleet.startup_limit, fleet.shutdown_limit))
    yield "startup_limit", "held down", below & ~was_on & at_first & (fleet.startup_limit < fleet.p_max)
    yield "shutdown_limit", "held down", below & ~(stays_on | drops) & at_last & (fleet.shutdown_limit < fleet.p_max)
    yield "ramp_up", "held down", below & (rise > fleet.ramp_up - _AT_LIMIT_MW)
    yield "ramp_down", "held down for the next hour", below & (-next_rise > fleet.ramp_down - _AT_LIMIT_MW)
    yield "holds_reserve", "giving no reserve", on & ~fleet.holds_reserve & (found.missing_reserve[hour] > 0)
    yield "p_max", "at the maximum", on & ~below
