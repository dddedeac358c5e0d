"""A UnitCommitment.jl generator, as a unit or a renewable of jaxuc's case format."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, unknown
from jaxuc.formats.components import FAILURE_KEYS
from jaxuc.formats.limits import MAX_POINTS, check_count
from jaxuc.formats.text.values import as_flag, as_hours, as_list, as_number, as_signed, checked_record, shown
from jaxuc.formats.ucjl.reading import Reading, Series
from jaxuc.formats.ucjl.repairs import Repairs
from jaxuc.formats.ucjl.reserves import ELIGIBLE, PROVIDES, Reserves, eligibility
from jaxuc.formats.ucjl.resources import restate_profiled
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.steps import steps_for

_RAMPS = {"Ramp up limit (MW)": "ramp_up", "Ramp down limit (MW)": "ramp_down"}
_LIMITS = _RAMPS | {"Startup limit (MW)": "startup_limit", "Shutdown limit (MW)": "shutdown_limit"}
_TIMES = {"Minimum uptime (h)": "min_up", "Minimum downtime (h)": "min_down"}
_INITIAL_STATUS, _INITIAL_POWER = "Initial status (h)", "Initial power (MW)"
_CURVE = ("Production cost curve (MW)", "Production cost curve ($)")
_DELAYS, _START_COSTS, _STOP_COST = "Startup delays (h)", "Startup costs ($)", "Shutdown cost ($)"
_UNMODELLED = {"Maximum daily energy (MWh)": "daily energy limits", "Maximum daily starts": "daily start limits"}
_MUST_RUN, _STATUS = "Must run?", "Commitment status"
_THERMAL = (
    *("Type", _INITIAL_STATUS, _INITIAL_POWER, _DELAYS, _START_COSTS, _STOP_COST, _MUST_RUN, _STATUS),
    *_LIMITS,
    *_TIMES,
    *_UNMODELLED,
    *FAILURE_KEYS,
)

Points = Float[np.ndarray, "point hour"]


def restate_generator(name: str, generator: Any, reading: Reading, reserves: Reserves) -> tuple[str, dict[str, Any]]:
    """The case's key that it belongs under, and its entry."""
    stated = generator.get("Type") if isinstance(generator, Mapping) else None
    kind = "thermal" if stated is None else str(stated).lower()
    if kind == "profiled":
        return restate_profiled(name, generator, reading)
    if kind != "thermal":
        raise unknown("Type", generator["Type"], ("Thermal", "Profiled"))
    optional = (*_THERMAL, PROVIDES if reading.is_old else ELIGIBLE)
    return _thermal(name, checked_record(generator, ("Bus", *_CURVE), optional), reading, reserves)


def _thermal(name: str, given: Mapping[str, Any], reading: Reading, reserves: Reserves) -> tuple[str, dict[str, Any]]:
    """A unit, or a renewable where the generator behaves as one."""
    findings, repairs = reading.findings, reading.repairs
    for key, feature in _UNMODELLED.items():
        if key in given:
            findings.add(feature, name)
    power, cost = _curve(given, reading)
    unit = {
        "name": name,
        **_pins(given, reading),
        "start_costs": repairs.starts(name, _starts(given), reading.step_minutes / 60),
        "stop_cost": as_number(given.get(_STOP_COST, 0), _STOP_COST),
        **{ours: as_hours(given.get(theirs, 1), theirs) for theirs, ours in _TIMES.items()},
        **{ours: as_number(given[theirs], theirs) for theirs, ours in _LIMITS.items() if theirs in given},
        **_initial_state(name, given, repairs),
        **{key: given[key] for key in FAILURE_KEYS if key in given},
    }
    eligible = eligibility(given, reserves, reading)
    can_serve = eligible.any() and ((reserves.total > 0) & (power[0] < power[-1])).any()
    # Format 0.2 has no profiled generators. It spells a renewable as a free unit that varies, or that must run.
    is_weather = not can_serve if _varies(power) else unit["must_run"] and not eligible.any()
    if is_weather and not cost.any() and not unit.get("outage_rate") and _may_idle(unit, power):
        return "renewables", _renewable(unit, power, reading)
    if can_serve and not eligible.all():
        findings.add(f"units that may hold one reserve but not another, or only in some {reading.word}s", name)
    if _INITIAL_STATUS not in given:
        raise InputError(f"{_INITIAL_STATUS} is missing")
    return "units", {**_with_output(unit, power, cost, reading), "holds_reserve": eligible.all()}


def _varies(points: Points) -> bool:
    return bool(np.ptp(points, axis=1).any())


def _with_output(unit: Mapping[str, Any], power: Points, cost: Points, reading: Reading) -> dict[str, Any]:
    """The unit with its curve, the limits that the curve sets, and the rules that apply to them."""
    unit, name, repairs = dict(unit), unit["name"], reading.repairs
    varies, highest_min = _varies(power) or _varies(cost), power[0].max()
    unit |= {key: unit[key] * reading.per_hour for key in _RAMPS.values() if key in unit}
    if "startup_limit" in unit:
        unit["startup_limit"] = repairs.startup_limit(name, unit["startup_limit"], highest_min)
    # Any other unit is the same with or without free ends, and stays the unit that earlier releases read.
    if (
        varies
        or unit.keys() & _LIMITS.values()
        or not highest_min <= unit.get("initial_power", highest_min) <= power.max()
    ):
        unit["free_ends"] = True
    curves = [
        _distinct(repairs.curve(name, power[:, step], cost[:, step])) * [1, reading.per_hour]
        for step in range(reading.steps if varies else 1)
    ]
    if varies:
        return {**unit, "p_min": power[0], "p_max": power[-1], "cost_curve": [curve.tolist() for curve in curves]}
    return {**unit, "p_min": power[0, 0], "p_max": power[-1, 0], "cost_curve": curves[0]}


def _distinct(curve: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, "fewer 2"]:
    """Without repeated points. Every step has as many, so they repeat where a step's range is narrower."""
    return curve[np.r_[True, np.diff(curve, axis=0).any(1)]]


def _curve(given: Mapping[str, Any], reading: Reading) -> Float[np.ndarray, "2 point hour"]:
    """MW, and then cost."""
    return np.array(
        [
            [reading.by_step(value, f"{key}, point {place}", as_signed) for place, value in enumerate(side, 1)]
            for key, side in zip(_CURVE, zip(*_zipped(given, _CURVE)))
        ]
    )


def _starts(given: Mapping[str, Any]) -> list[tuple[float, float]]:
    pairs = _zipped({_DELAYS: [1], _START_COSTS: [0], **given}, (_DELAYS, _START_COSTS))
    # A negative value after the first is left to the repairs, as any other that falls.
    return [
        (
            as_hours(delay, f"{_DELAYS}, entry {place}", signed=place > 1),
            as_number(cost, f"{_START_COSTS}, entry {place}", signed=place > 1),
        )
        for place, (delay, cost) in enumerate(pairs, 1)
    ]


def _initial_state(name: str, given: Mapping[str, Any], repairs: Repairs) -> dict[str, Any]:
    if _INITIAL_STATUS not in given:
        return {}
    state: dict[str, Any] = {"initial_status": as_hours(given[_INITIAL_STATUS], _INITIAL_STATUS, signed=True)}
    if state["initial_status"] == 0:
        raise InputError(f"{_INITIAL_STATUS} is 0, but must be the hours on (+) or off (-) before hour 1")
    if _INITIAL_POWER in given:
        power = as_number(given[_INITIAL_POWER], _INITIAL_POWER, signed=True)
        if power < -TOLERANCE_MW:
            raise InputError(f"{_INITIAL_POWER} is {shown(power)}, but must not be negative")
        if state["initial_status"] > 0:
            state["initial_power"] = max(power, 0.0)
        elif power > TOLERANCE_MW:  # no ramp binds at a start, so nothing depends on it
            repairs.note("the initial power of a unit that is off was dropped", name)
    return state


def _may_idle(unit: Mapping[str, Any], power: Points) -> bool:
    """Whether a generator with no fuel cost loses nothing by being on whenever it may, and no limit then binds."""
    if "fixed_status" in unit or power.min() < 0:
        return False
    highest = max(power.max(), unit.get("initial_power", 0))
    is_ramped = min(unit.get(key, math.inf) for key in ("ramp_up", "ramp_down")) < highest
    starts_freely = unit.get("startup_limit", math.inf) >= highest and not any(cost for _, cost in unit["start_costs"])
    is_on = unit.get("initial_status", 0) > 0
    return (unit["must_run"] or not power[0].any()) and not is_ramped and (is_on or starts_freely)


def _renewable(unit: Mapping[str, Any], power: Points, reading: Reading) -> dict[str, Any]:
    """It gives nothing until its minimum downtime has passed."""
    status = unit.get("initial_status", 1)
    wait = steps_for(max(unit["min_down"] + status, 0), reading.step_minutes / 60) if status < 0 else 0
    if wait and unit["must_run"]:
        raise InputError(
            f"it must run in {reading.word} 1, but has been off only {-status} h of its Minimum downtime (h)"
        )
    may_run = np.arange(reading.steps) >= wait
    return {"name": unit["name"], "p_min": power[0] * may_run, "p_max": power[-1] * may_run}


def _pins(given: Mapping[str, Any], reading: Reading) -> dict[str, Any]:
    """`must_run` if it is held on in every step, and else a `fixed_status` if it is held in some."""
    must_run = reading.by_step(given.get(_MUST_RUN, False), _MUST_RUN, as_flag)
    status: Series = np.full(reading.steps, np.nan)
    if _STATUS in given:
        status = reading.by_step(given[_STATUS], _STATUS, _as_status)
    for step in np.flatnonzero(must_run & (status == 0))[:1]:
        raise InputError(f"{reading.word} {step + 1}: {_MUST_RUN} is true, but {_STATUS} is false")
    status = np.where(must_run, 1, status)
    if (status == 1).all() or np.isnan(status).all():
        return {"must_run": bool(status[0] == 1)}
    return {"must_run": False, "fixed_status": [None if np.isnan(flag) else bool(flag) for flag in status]}


def _as_status(value: Any, what: str) -> float:
    return math.nan if value is None else float(as_flag(value, what))


def _zipped(given: Mapping[str, Any], keys: tuple[str, str]) -> list[tuple[Any, Any]]:
    first, second = (as_list(given[key], key) for key in keys)
    if len(first) != len(second) or not first:
        raise InputError(f"{keys[0]} has {len(first)} values and {keys[1]} has {len(second)}, but they must pair up")
    check_count(len(first), MAX_POINTS, f"values in {keys[0]}")
    return list(zip(first, second))
