"""Conflicts in the user's words: units by name, rules by their keys in the case, and hours from 1."""

from collections.abc import Iterator, Sequence

import numpy as np
from jaxtyping import Bool

from jaxuc.conflicts.propagation import Possible
from jaxuc.conflicts.rules import UNIT_KEYS, Asked, Rules, all_rules, under
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.costs import previous
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import first_hour_level, initial_level, last_hour_level
from jaxuc.model.solution import Solution

_MOST_NAMED = 6  # hours or units in one list
_HOURS_EXPLAINED = 3  # of a shortfall that is not proven
_AT_LIMIT_MW = 10 * TOLERANCE_MW  # a dispatch comes to rest a little inside its limits


def megawatts(value: float) -> str:
    """A figure to the verifier's precision, with no trailing zeros."""
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def _listed(items: Sequence[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _hours(hours: Sequence[int] | np.ndarray) -> str:
    return f"hour{'s' * (len(hours) > 1)} {_listed([str(hour + 1) for hour in hours])}"


def _names(fleet: Fleet, chosen: Bool[np.ndarray, " unit"], key: str = "") -> str:
    """These units, each with its value of `key` if one is given."""
    units = np.flatnonzero(chosen).tolist()
    return _listed([fleet.names[unit] + (f" ({_setting(fleet, unit, key)})" if key else "") for unit in units])


def _setting(fleet: Fleet, unit: int, key: str) -> str:
    value = getattr(fleet, key)[unit].item()
    return f"{key} {str(value).lower() if isinstance(value, bool) else megawatts(value)}"


def describe_conflict(case: Case, scenario: Scenarios, conflict: Rules) -> str:
    """Rules that cannot all hold, as a clause for each hour and each unit."""
    fleet, asked, hours = case.fleet, Asked.by(scenario), np.flatnonzero(conflict.of_hours.any(0))
    involved = conflict.of_units.any(0)
    if not involved.any():
        ranges = [f"{n} {megawatts(a)} to {megawatts(b)} MW" for n, a, b in zip(fleet.names, fleet.p_min, fleet.p_max)]
        loads = _listed([_load(scenario, conflict, hour) for hour in hours.tolist()])
        return f"{loads}, which no set of units can match between p_min and p_max ({_listed(ranges)})."

    def hourly(rules: Rules) -> Possible:
        loose, wanted = under(rules.without_units(), fleet, asked)
        return Possible(loose, case.reserve_rule, wanted)

    stated, whole, clauses = hourly(conflict), hourly(all_rules(fleet, asked)), []
    for hour in hours[:_MOST_NAMED]:
        effects = []
        if (barred := involved & ~stated.on[hour]).any():
            effects.append(f"{_names(fleet, barred, 'p_min')} must be off")
        if (needed := involved & ~stated.off[hour]).any():
            alike = np.logical_and.accumulate(~whole.off[hour:, needed].any(1))
            effects.append(f"{_names(fleet, needed)} must run in {_hours(hour + np.flatnonzero(alike))}")
        clauses.append(_load(scenario, conflict, hour) + f", so {' and '.join(effects)}" * bool(effects))
    if len(hours) > _MOST_NAMED:
        clauses.append(f"the demand of {_hours(hours[_MOST_NAMED:])}")
    units = np.flatnonzero(involved)
    clauses += [_unit_rules(fleet, unit, conflict.of_units[:, unit]) for unit in units[:_MOST_NAMED]]
    if len(rest := units[_MOST_NAMED:]):
        keys = [key for key, kept in zip(UNIT_KEYS, conflict.of_units[:, rest]) if kept.any()]
        clauses.append(f"the {_listed(keys)} of {_listed([fleet.names[unit] for unit in rest])}")
    return f"these cannot all hold: {'; '.join(clauses)}."


def _load(scenario: Scenarios, conflict: Rules, hour: int) -> str:
    has_least, has_most, has_reserve = conflict.of_hours[:, hour].tolist()
    text = f"in hour {hour + 1} the demand is {'only ' * (has_most and not has_least and not has_reserve)}"
    text += f"{megawatts(scenario.demand[hour])} MW"
    if has_least and (most := scenario.renewable_max[hour].sum()):
        text += f", renewables give at most {megawatts(most)} MW"
    if has_most and (least := scenario.renewable_min[hour].sum()):
        text += f", the renewables' p_min takes {megawatts(least)} MW"
    return text + f" and the reserve is {megawatts(scenario.reserve[hour])} MW" * has_reserve


def _unit_rules(fleet: Fleet, unit: int, kept: Bool[np.ndarray, " key"]) -> str:
    keys = [key for key, is_kept in zip(UNIT_KEYS, kept) if is_kept][::-1]
    context = ["p_min"] if keys == ["must_run"] else ["p_min", "p_max", "initial_status"]
    rules, given = ([_setting(fleet, unit, key) for key in part] for part in (keys, context))
    return f"{fleet.names[unit]} has {_listed(rules)} ({', '.join(given)})"


def describe_holds(fleet: Fleet, found: Solution) -> str:
    """Which rules hold which units back in the first hours where one scenario's schedule falls short."""
    lacks = found.unserved + found.missing_reserve > 0
    sentences = []
    for hour in np.flatnonzero(lacks | (found.surplus > 0))[:_HOURS_EXPLAINED]:
        holds = _holds(fleet, found, hour, wants_less=found.surplus[hour] > 0)
        if held := [f"{_names(fleet, units, key)} {state}" for key, state, units in holds if units.any()]:
            sentences.append(f"In hour {hour + 1} of this schedule: {'; '.join(held)}.")
    return " ".join(sentences)


def _holds(
    fleet: Fleet, found: Solution, hour: int, wants_less: bool
) -> Iterator[tuple[str, str, Bool[np.ndarray, " unit"]]]:
    """A key, what it does, and to which units."""
    statuses = np.vstack([fleet.initially_on, found.commitment])
    on, was_on, stays_on = statuses[hour + 1], statuses[hour], statuses[min(hour + 2, len(statuses) - 1)]
    differs = statuses[hour::-1] != was_on
    age = np.where(differs.any(0), differs.argmax(0), hour + np.abs(fleet.initial_status))
    levels = found.power - found.commitment * fleet.p_min
    level, rise = levels[hour], levels[hour] - previous(levels, initial_level(fleet))[hour]
    next_rise = levels[min(hour + 1, len(levels) - 1)] - level
    if wants_less:
        above = on & (level > _AT_LIMIT_MW)
        yield "must_run", "held on", on & fleet.must_run
        yield "min_up", "held on", on & was_on & (age < fleet.min_up)
        yield (
            "shutdown_limit",
            "held on",
            on & was_on & (fleet.p_min + level - rise > fleet.shutdown_limit + _AT_LIMIT_MW),
        )
        yield "min_down", "slow to return if stopped", on & stays_on & ~fleet.must_run & (fleet.min_down > 1)
        yield "ramp_down", "held up", above & (-rise > fleet.ramp_down - _AT_LIMIT_MW)
        yield "ramp_up", "held up for the next hour", above & (next_rise > fleet.ramp_up - _AT_LIMIT_MW)
        yield "p_min", "at the minimum", on & ~above
        return
    below, cooling = on & (level < fleet.span - _AT_LIMIT_MW), ~on & ~was_on & (age < fleet.min_down)
    too_big = ~on & ~cooling & (fleet.p_min > found.unserved[hour] + levels[hour].sum())
    yield "min_down", "held off", cooling
    yield "p_min", "too large to add", too_big
    yield "min_up", "slow to stop if started", ~on & ~cooling & ~too_big & (fleet.min_up > 1)
    at_first, at_last = (level > limit(fleet) - _AT_LIMIT_MW for limit in (first_hour_level, last_hour_level))
    yield "startup_limit", "held down", below & ~was_on & at_first & (fleet.startup_limit < fleet.p_max)
    yield "shutdown_limit", "held down", below & ~stays_on & at_last & (fleet.shutdown_limit < fleet.p_max)
    yield "ramp_up", "held down", below & (rise > fleet.ramp_up - _AT_LIMIT_MW)
    yield "ramp_down", "held down for the next hour", below & (-next_rise > fleet.ramp_down - _AT_LIMIT_MW)
    yield "holds_reserve", "giving no reserve", on & ~fleet.holds_reserve & (found.missing_reserve[hour] > 0)
    yield "p_max", "at the maximum", on & ~below
