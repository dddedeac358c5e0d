"""UnitCommitment.jl files of formats 0.2 to 0.4, restated in jaxuc's case format."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from jaxuc.errors import located
from jaxuc.formats.limits import check_grid_size, check_size
from jaxuc.formats.text.values import as_mapping, as_number, checked_record, shown
from jaxuc.formats.ucjl.generators import restate_generator
from jaxuc.formats.ucjl.grid import checked_bus, lost_lines, read_loads, restate_lines
from jaxuc.formats.ucjl.reading import BALANCE_PENALTY, Reading, Series, read_parameters
from jaxuc.formats.ucjl.reserves import read_reserves
from jaxuc.formats.ucjl.resources import always_on, restate_load, restate_store
from jaxuc.formats.unmodelled import Findings

_NETWORK = _LINES, _CONTINGENCIES = "Transmission lines", "Contingencies"
_RESOURCES = {
    "Generators": "generator",
    "Price-sensitive loads": "price-sensitive load",
    "Storage units": "storage unit",
}
_CREDITS = ("SOURCE", "LICENSE")
_DEFAULT_PENALTY = 1000


def is_ucjl(document: Any) -> bool:
    """Whether a parsed file is a UnitCommitment.jl instance."""
    return isinstance(document, Mapping) and ("Generators" in document or "Parameters" in document)


def restate_ucjl(document: Mapping[str, Any], findings: Findings) -> dict[str, Any]:
    """The same problem as a case mapping, under the `deliverable` reserve rule."""
    optional = ("Reserves", *_NETWORK, *_RESOURCES, *_CREDITS)
    given = checked_record(document, ("Parameters", "Buses", "Generators"), optional)
    parts = {
        key: as_mapping(given.get(key, {}), key) for key in ("Parameters", "Buses", *optional) if key not in _CREDITS
    }
    for key in _NETWORK:
        if parts[key] and findings.copper_plate:
            findings.add_network(key.lower(), *parts[key])
    is_grid = bool(parts[_LINES]) and not findings.copper_plate
    with located("Parameters"):
        reading = read_parameters(parts["Parameters"], findings)
    check_size(sum(len(parts[key]) for key in _RESOURCES), reading.steps)
    check_size(len(parts["Buses"]) + len(parts["Reserves"]), reading.steps)
    if is_grid:
        check_grid_size(len(parts["Buses"]), len(parts[_LINES]), reading.steps)
    with located("Parameters"):
        unserved = reading.price(reading.parameters.get(BALANCE_PENALTY, _DEFAULT_PENALTY), BALANCE_PENALTY, as_number)
    reserves = read_reserves(parts["Reserves"], reading)

    case: dict[str, Any] = {"units": [], "renewables": [], "flexible_loads": [], "storage": []}
    readers: tuple[Callable, ...] = partial(restate_generator, reserves=reserves), restate_load, restate_store
    names: set[str] = set()
    for (key, word), restate in zip(_RESOURCES.items(), readers):
        for name, record in parts[key].items():
            with located(f"{word} {shown(name)}"):
                # The file's names need only differ within a section.
                kind, entry = restate(f"{name} ({word})" if name in names else name, record, reading)
                bus = checked_bus(record, "Bus", parts["Buses"])
            case[kind].append(entry | {"bus": bus} if is_grid else entry)
        names.update(parts[key])
    if case["renewables"] and not case["units"]:  # a case needs a unit
        case["units"].append(always_on(case["renewables"].pop(0)))
    loads = read_loads(parts["Buses"], reading)
    lost = [] if findings.copper_plate else lost_lines(parts[_CONTINGENCIES], parts[_LINES], reading)
    if is_grid:
        _add_buses(case, loads)
        case |= {"lines": restate_lines(parts[_LINES], loads, reading), "contingencies": lost}
    else:
        _add_demand(case, loads, reading)
    findings.refuse()
    reading.repairs.warn()
    # Its one slack in the balance is load that is curtailed, so a surplus stays barred.
    penalties = {"unserved": unserved, "reserve": [None if np.isinf(price) else price for price in reserves.penalty]}
    return case | {
        "units": [unit | {"shutdown_caps_reserve": False} for unit in case["units"]],
        "step_minutes": reading.step_minutes,
        "reserve": reserves.total,
        "reserve_rule": "deliverable",
        "penalties": penalties,
        "source": str(given.get("SOURCE", "")),
    }


def _add_buses(case: dict[str, Any], loads: Mapping[str, Series]) -> None:
    """Where the buses' demand would sum below zero, each negative load becomes a plant that must be taken."""
    if np.min(sum(loads.values())) < 0:
        for bus, load in loads.items():
            if (injected := np.maximum(-load, 0)).any():
                plant = {"name": f"negative load at {bus}", "bus": bus, "p_min": injected, "p_max": injected}
                case["renewables"].append(plant)
        loads = {bus: np.maximum(load, 0) for bus, load in loads.items()}
    case["buses"] = [{"name": bus, "demand": load} for bus, load in loads.items()]


def _add_demand(case: dict[str, Any], loads: Mapping[str, Series], reading: Reading) -> None:
    """The demand is the sum over the buses, unless it could pay to shed more than that sum.

    All positive loads may be shed. So then they are the demand, and the negative ones a plant that must be taken.
    """
    net, injected = np.zeros((2, reading.steps))
    for load in loads.values():
        net += load
        injected -= np.minimum(load, 0)
    others_take = case["flexible_loads"] or case["storage"] or any(np.min(unit["p_min"]) < 0 for unit in case["units"])
    if injected.any() and (others_take or net.min() < 0):
        case["renewables"].append({"name": "negative loads", "p_min": injected, "p_max": injected})
        net = np.maximum(net + injected, 0)
    case["demand"] = net
