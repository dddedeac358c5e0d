"""A PyPSA network as a Case."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.formats.case_mapping import build_case
from jaxuc.formats.limits import MAX_HORIZON, check_size
from jaxuc.formats.pypsa_tables import Tables, folder_tables, network_tables
from jaxuc.formats.unmodelled import Findings
from jaxuc.formats.values import as_number, shown
from jaxuc.model.case import Case
from jaxuc.model.errors import InputError, InputWarning, located

# Attributes that must keep their defaults, and what another value would ask for.
_FIXED = {
    "shut_down_cost": (0, "shut-down costs"),
    "p_nom_extendable": (0, "capacity expansion"),
    "p_nom_mod": (0, "modular units"),
    "maintainable": (0, "maintenance scheduling"),
    "e_sum_min": (-math.inf, "energy limits"),
    "e_sum_max": (math.inf, "energy limits"),
    "p_set": (math.nan, "generator set points"),
    "sign": (1, "price-sensitive load, or any generator whose sign is not 1"),
}
_RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
_COSTS = {"stand_by_cost": "a", "marginal_cost": "b", "marginal_cost_quadratic": "c", "start_up_cost": "hot_start_cost"}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "generators": {
        **{"active": 1, "bus": "", "p_max_pu": 1, "up_time_before": 1},
        **dict.fromkeys(("p_nom", "p_min_pu", "committable", "min_up_time", "min_down_time", "down_time_before"), 0),
        **dict.fromkeys(_COSTS, 0),
        **dict.fromkeys((*_RAMPS, "p_init"), math.nan),
        **{key: default for key, (default, _) in _FIXED.items()},
    },
    "loads": {"active": 1, "bus": "", "p_set": 0, "sign": -1},
    "links": {"active": 1, "bus0": "", "bus1": "", "bus2": "", "efficiency": 1, "marginal_cost": 0, "committable": 0},
    "buses": {"carrier": "AC"},
}
_AMPLE = 10  # times the peak load
_NETWORK = ("lines", "transformers", "shunt_impedances")
_UNMODELLED = {
    "storage_units": "storage units",
    "stores": "storage in stores",
    "processes": "processes",
    "global_constraints": "global constraints",
}


def pypsa_case(source: Any, findings: Findings) -> Case:
    """From a live network, or the Path of its CSV folder."""
    components = (*_DEFAULTS, *_NETWORK, *_UNMODELLED)
    tables = (
        folder_tables(source, _DEFAULTS, components) if isinstance(source, Path) else network_tables(source, _DEFAULTS)
    )
    for kind in _DEFAULTS:
        check_size(len(tables.static.get(kind, {})), tables.hours)
    generators, loads = (dict(_active(tables, kind)) for kind in ("generators", "loads"))
    _check_network(tables, {row["bus"] for row in (*generators.values(), *loads.values())}, findings)
    demand = sum((-load["sign"] * load["p_set"] for load in loads.values()), np.zeros(tables.hours))
    case: dict[str, Any] = {"units": [], "renewables": []}
    floors = []
    for name, generator in generators.items():
        _check_generator(name, generator, name in tables.curved, findings)
        if generator["p_nom"] == math.inf and not generator["committable"]:  # as for load shedding
            generator["p_nom"] = _AMPLE * max(demand.max(), 1)
            findings.notes.append(f"the infinite p_nom of {shown(name)} was read as {generator['p_nom']:g} MW")
        if _is_renewable(generator):
            limits = {key: generator["p_nom"] * generator[f"{key}_pu"] for key in ("p_min", "p_max")}
            case["renewables"].append({"name": name, **limits})
        elif varying := [key for key, value in generator.items() if np.ndim(value)]:
            findings.add(f"a {varying[0]} that varies by hour, on a generator with costs, ramps or a status", name)
        else:
            with located(f"generator {shown(name)}"):
                case["units"].append(unit := _unit(name, generator))
                floors.append(_hold_ends(unit, generator) if generator["committable"] else (0.0, 0.0))
    findings.refuse()
    built = build_case({**case, "demand": demand})
    first, last = np.transpose(floors)
    fleet = replace(built.fleet, free_ends=np.ones((), bool), first_floor=first, last_floor=last)
    return replace(built, fleet=fleet, notes=tuple(findings.notes))


def _active(tables: Tables, kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each active component's attributes: an array where one varies by hour, and otherwise a single value."""
    rows, series = tables.static.get(kind, {}), {key: x for (owner, key), x in tables.series.items() if owner == kind}
    for key, by_name in series.items():
        if strangers := by_name.keys() - rows.keys():
            raise InputError(f"{kind}-{key} has a column {shown(min(strangers))}, which is not one of the {kind}")
    for name, row in rows.items():
        row = {"active": 1, **_DEFAULTS.get(kind, {}), **row}
        for key, by_name in series.items():
            if (values := by_name.get(name)) is not None:
                row[key] = values[0] if len(np.unique(values)) == 1 else values
        if varying := [key for key in ("active", "p_nom", "committable", "sign") if np.ndim(row.get(key, 0))]:
            raise InputError(f"{kind}-{varying[0]} varies by hour for {shown(name)}, but must be one value")
        if row["active"]:
            yield name, row


def _check_network(tables: Tables, used_buses: set[str], findings: Findings) -> None:
    carrier = {name: bus["carrier"] for name, bus in _active(tables, "buses")}
    if strangers := used_buses - carrier.keys():
        raise InputError(f"the bus {shown(min(strangers))} is used, but not defined")
    kinds = {name: "AC" if kind.lower() in ("dc", "electricity") else kind for name, kind in carrier.items()}
    if len(carriers := sorted({kinds[bus] for bus in used_buses})) > 1:
        findings.add("more than one carrier of energy", *carriers)
    branches: dict[str, list[str]] = {kind: list(dict(_active(tables, kind))) for kind in _NETWORK} | {"links": []}
    for name, link in _active(tables, "links"):
        is_lossless = np.all(link["efficiency"] == 1) and kinds.get(link["bus0"]) == kinds.get(link["bus1"])
        if is_lossless and not (link["bus2"] or link["committable"] or np.any(link["marginal_cost"])):
            branches["links"].append(name)
        else:
            findings.add("links that convert, lose or charge for energy", name)
    for kind, names in branches.items():
        if names:
            findings.add_network(kind.replace("_", " "), *names)
    if len(used_buses) > 1 and not any(branches.values()):
        findings.add_network("separate buses", *sorted(used_buses))
    for kind, feature in _UNMODELLED.items():
        if names := list(dict(_active(tables, kind))):
            findings.add(feature, *names)


def _check_generator(name: str, generator: dict[str, Any], is_curved: bool, findings: Findings) -> None:
    for key, (default, feature) in _FIXED.items():
        applies = generator["committable"] or key not in ("shut_down_cost", "p_nom_mod")
        if applies and not np.array_equal(generator[key], default, equal_nan=True):
            findings.add(f"{feature}, in {key}", name)
    if np.min(generator["p_min_pu"]) < 0:
        findings.add("price-sensitive load, in a negative p_min_pu", name)
    if is_curved:
        findings.add("PyPSA's piecewise marginal_cost", name)


def _is_renewable(generator: dict[str, Any]) -> bool:
    """Free and unramped, with limits that follow the weather."""
    is_free = not any(np.any(generator[key]) for key in ("committable", "marginal_cost", "marginal_cost_quadratic"))
    varies = np.ndim(generator["p_min_pu"]) or np.ndim(generator["p_max_pu"])
    return bool(is_free and varies and all(np.isnan(generator[key]).all() for key in _RAMPS[:2]))


def _unit(name: str, generator: dict[str, Any]) -> dict[str, Any]:
    size, committable = as_number(generator["p_nom"], "p_nom"), bool(generator["committable"])
    unit = {"name": name, "p_min": size * generator["p_min_pu"], "p_max": size * generator["p_max_pu"]}
    unit |= {ours: generator[key] for key, ours in _COSTS.items() if committable or ours in ("b", "c")}
    for key, ours in list(zip(_RAMPS, ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")))[
        : 2 + 2 * committable
    ]:
        if not math.isnan(generator[key]):
            unit[ours] = size * generator[key]
    status = 1
    if committable:
        unit |= {"min_up": generator["min_up_time"], "min_down": generator["min_down_time"]}
        status = -generator["down_time_before"] or generator["up_time_before"] or -max(unit["min_down"], 1)
    if status > 0 and not math.isnan(generator["p_init"]):
        unit["initial_power"] = generator["p_init"]
        if not unit["p_min"] - 1e-6 <= generator["p_init"] <= unit["p_max"] + 1e-6:
            raise InputError(f"p_init {generator['p_init']:g} is outside its limits, though it is on before hour 1")
    return {**unit, "initial_status": status, "must_run": not committable}


def _hold_ends(unit: dict[str, Any], generator: dict[str, Any]) -> tuple[float, float]:
    """The least MW above p_min in a run's first and last hour.

    PyPSA's constraint on a fall also holds at a start, where it asks for the shut-down limit less the
    ramp down. The like holds at a stop. Where that is out of reach, the unit's minimum time is made endless.
    """
    up, down, start, stop = (generator["p_nom"] * np.nan_to_num(generator[key], nan=1.0) for key in _RAMPS)
    floors = []
    ends = (
        (stop - down, start, "start", "min_down", "startup_limit"),
        (start - up, stop, "stop", "min_up", "shutdown_limit"),
    )
    for least, most, verb, time, limit in ends:
        if max(least, unit["p_min"]) > min(most, unit["p_max"]) + 1e-6 and unit["p_min"] <= unit["p_max"]:
            advice = (
                "give it ramp_limit_start_up and ramp_limit_shut_down from p_min_pu up, within a ramp of each other"
            )
            if verb == "stop" and unit["initial_status"] > 0 and "initial_power" not in unit:
                raise InputError(f"under PyPSA's ramp rules it can stop only in hour 1; set p_init, or {advice}")
            message = f"under PyPSA's ramp rules generator {shown(unit['name'])} can never {verb}"
            warnings.warn(f"{message}; {advice}", InputWarning, stacklevel=2)
            unit[time], unit[limit], least = MAX_HORIZON + abs(unit["initial_status"]), None, 0.0
        floors.append(max(round(least - unit["p_min"], 9), 0.0))
    return floors[0], floors[1]
