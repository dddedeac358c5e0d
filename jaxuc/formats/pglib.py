"""PGLib-UC files, restated in jaxuc's case format."""

from collections.abc import Mapping
from typing import Any

from jaxuc.errors import InputError, located
from jaxuc.formats.components import FAILURE_KEYS
from jaxuc.formats.text.values import checked_record

_COPIED = {
    "power_output_minimum": "p_min",
    "power_output_maximum": "p_max",
    "time_up_minimum": "min_up",
    "time_down_minimum": "min_down",
    "power_output_t0": "initial_power",
    "ramp_up_limit": "ramp_up",
    "ramp_down_limit": "ramp_down",
    "ramp_startup_limit": "startup_limit",
    "ramp_shutdown_limit": "shutdown_limit",
}
_THERMAL = (*_COPIED, "must_run", "unit_on_t0", "time_up_t0", "time_down_t0", "startup", "piecewise_production")
_RENEWABLE = ("power_output_minimum", "power_output_maximum")


def is_pglib(document: Any) -> bool:
    """Whether a parsed file is a PGLib-UC case."""
    return isinstance(document, Mapping) and "thermal_generators" in document


def restate_pglib(document: Mapping[str, Any]) -> dict[str, Any]:
    """The same problem as a case mapping, under the `deliverable` reserve rule."""
    checked_record(document, ("demand", "thermal_generators"), ("time_periods", "reserves", "renewable_generators"))
    demand = document["demand"]
    if isinstance(demand, list) and document.get("time_periods", len(demand)) != len(demand):
        raise InputError(f"time_periods is {document['time_periods']!r}, but demand has {len(demand)} hours")
    case = {"demand": demand, "reserve": document.get("reserves", 0), "reserve_rule": "deliverable"}
    for key, target, restate in (
        ("thermal_generators", "units", _unit),
        ("renewable_generators", "renewables", _plant),
    ):
        generators, case[target] = document.get(key, {}), []
        if not isinstance(generators, Mapping):
            raise InputError(f"{key} must map each name to its data")
        for name, generator in generators.items():
            with located(f"{key}, {name!r}"):
                case[target].append({"name": name, **restate(generator)})
    return case


def _pairs(generator: Mapping[str, Any], key: str, first: str) -> list[list[Any]]:
    with located(key):
        if not isinstance(generator[key], list):
            raise InputError("expected a list")
        for point in generator[key]:
            checked_record(point, (first, "cost"))
    return [[point[first], point["cost"]] for point in generator[key]]


def _unit(generator: Any) -> dict[str, Any]:
    checked_record(generator, _THERMAL, ("name", *FAILURE_KEYS))
    for flag in ("must_run", "unit_on_t0"):
        if generator[flag] not in (0, 1):
            raise InputError(f"{flag} is {generator[flag]!r}, but must be 0 or 1")
    since = "time_up_t0" if generator["unit_on_t0"] else "time_down_t0"
    if not isinstance(generator[since], int | float) or generator[since] <= 0:
        raise InputError(f"{since} is {generator[since]!r}, but must be a number of hours above 0")
    return {
        **{ours: generator[theirs] for theirs, ours in _COPIED.items()},
        **{key: generator[key] for key in FAILURE_KEYS if key in generator},
        "must_run": bool(generator["must_run"]),
        "initial_status": generator[since] if generator["unit_on_t0"] else -generator[since],
        "cost_curve": _pairs(generator, "piecewise_production", "mw"),
        "start_costs": _pairs(generator, "startup", "lag"),
    }


def _plant(generator: Any) -> dict[str, Any]:
    checked_record(generator, _RENEWABLE, ("name",))
    return {_COPIED[key]: generator[key] for key in _RENEWABLE}
