"""A UnitCommitment.jl generator, as a unit or a renewable of jaxuc's case format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.formats.limits import MAX_POINTS, check_count
from jaxuc.formats.unmodelled import Findings
from jaxuc.formats.values import as_flag, as_list, as_series, checked_record, shown
from jaxuc.model.errors import InputError, unknown

_LIMITS = {
    "Ramp up limit (MW)": "ramp_up",
    "Ramp down limit (MW)": "ramp_down",
    "Startup limit (MW)": "startup_limit",
    "Shutdown limit (MW)": "shutdown_limit",
}
_COPIED = {
    "Minimum uptime (h)": "min_up",
    "Minimum downtime (h)": "min_down",
    "Initial status (h)": "initial_status",
    "Initial power (MW)": "initial_power",
    **_LIMITS,
}
_CURVE = ("Production cost curve (MW)", "Production cost curve ($)")
_STARTS = ("Startup delays (h)", "Startup costs ($)")
_UNMODELLED = {
    "Maximum daily energy (MWh)": "daily energy limits",
    "Maximum daily starts": "daily start limits",
    "Shutdown cost ($)": "shut-down costs",
}
_MUST_RUN, _STATUS = "Must run?", "Commitment status"
_PROVIDES, _ELIGIBLE = "Provides spinning reserves?", "Reserve eligibility"
_THERMAL = ("Type", *_COPIED, *_STARTS, *_UNMODELLED, _MUST_RUN, _STATUS)
_LEAST, _MOST, _COST = "Minimum power (MW)", "Maximum power (MW)", "Cost ($/MW)"
_NO_RESERVE = "units that are not eligible for the reserve"


def restate_generator(
    name: str, generator: Any, hours: int, reserves: set[str], is_old: bool, findings: Findings
) -> tuple[str, dict[str, Any]]:
    """The case's key that it belongs under, and its entry. `reserves` are those that ask for any MW."""
    kind = str(generator.get("Type", "Thermal")).lower() if isinstance(generator, Mapping) else "thermal"
    if kind == "profiled":
        return _profiled(
            name, checked_record(generator, ("Bus", "Type", _MOST, _COST), (_LEAST,)), hours, reserves, findings
        )
    if kind != "thermal":
        raise unknown("Type", generator["Type"], ("Thermal", "Profiled"))
    given = checked_record(generator, ("Bus", *_CURVE), (*_THERMAL, _PROVIDES if is_old else _ELIGIBLE))
    for key, feature in _UNMODELLED.items():
        if key in given:
            findings.add(feature, name)
    if is_old:
        provides = [as_flag(flag, _PROVIDES) for flag in _by_hour(given.get(_PROVIDES, True))]
        holds, holds_none = all(provides), not any(provides)
    else:
        eligible = set(map(str, as_list(given.get(_ELIGIBLE, []), _ELIGIBLE)))
        holds, holds_none = reserves <= eligible, not reserves & eligible
    points = _zipped(given, _CURVE)
    power, cost = (
        np.array([as_series(value, f"{key}, point {place}", hours, signed=True) for place, value in enumerate(side, 1)])
        for key, side in zip(_CURVE, zip(*points))
    )
    starts = _zipped({_STARTS[0]: [1], _STARTS[1]: [0], **given}, _STARTS)
    must_run, varies = _must_run(name, given, findings), np.ptp(power, axis=1).any() or np.ptp(cost, axis=1).any()
    is_free = not cost.any() and not any(price for _, price in starts) and not given.keys() & _LIMITS
    if is_free and (must_run or not power[0].any()) and (holds_none or (varies and not reserves)):
        return "renewables", {"name": name, "p_min": power[0], "p_max": power[-1]}
    if varies:
        findings.add("cost curves that vary by hour", name)
    elif reserves and not holds and power[0, 0] < power[-1, 0]:
        findings.add(_NO_RESERVE, name)
    return "units", {
        **{"name": name, "p_min": power[0, 0], "p_max": power[-1, 0], "must_run": must_run},
        **{"cost_curve": np.column_stack([power[:, 0], cost[:, 0]]), "start_costs": starts},
        **{ours: given[theirs] for theirs, ours in _COPIED.items() if theirs in given},
    }


def _profiled(
    name: str, given: Mapping[str, Any], hours: int, reserves: set[str], findings: Findings
) -> tuple[str, dict[str, Any]]:
    least, most, cost = (as_series(given.get(key, 0), key, hours, signed=True) for key in (_LEAST, _MOST, _COST))
    if not cost.any():
        return "renewables", {"name": name, "p_min": least, "p_max": most}
    if np.ptp([least, most, cost], axis=1).any():
        findings.add("profiled generators that have a cost and vary by hour", name)
    elif reserves and least[0] < most[0]:
        findings.add(_NO_RESERVE, name)
    limits = {"p_min": least[0], "p_max": most[0]}
    return "units", {"name": name, **limits, "b": cost[0], "must_run": True, "initial_status": 1}


def _by_hour(value: Any) -> list[Any]:
    return value if isinstance(value, list) and value else [value]


def _must_run(name: str, given: Mapping[str, Any], findings: Findings) -> bool:
    flags = {as_flag(flag, _MUST_RUN) for flag in _by_hour(given.get(_MUST_RUN, False))}
    fixed = {flag if flag is None else as_flag(flag, _STATUS) for flag in _by_hour(given.get(_STATUS))}
    if len(flags) > 1 or fixed not in ({None}, {True}):
        findings.add(f"a status fixed by hour, in {shown(_MUST_RUN)} or {shown(_STATUS)}", name)
    return flags == {True} or fixed == {True}


def _zipped(given: Mapping[str, Any], keys: tuple[str, str]) -> list[tuple[Any, Any]]:
    first, second = (as_list(given[key], key) for key in keys)
    if len(first) != len(second) or not first:
        raise InputError(f"{keys[0]} has {len(first)} values and {keys[1]} has {len(second)}, but they must pair up")
    check_count(len(first), MAX_POINTS, f"values in {keys[0]}")
    return list(zip(first, second))
