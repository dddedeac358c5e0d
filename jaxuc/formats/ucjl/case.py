"""UnitCommitment.jl files of formats 0.2 to 0.4, restated in jaxuc's case format."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, located
from jaxuc.formats.limits import check_size
from jaxuc.formats.text.values import as_mapping, as_number, as_series, as_signed, checked_record, shown
from jaxuc.formats.ucjl.generators import Reading, restate_generator
from jaxuc.formats.ucjl.repairs import Repairs
from jaxuc.formats.unmodelled import Findings

_NETWORK = ("Transmission lines", "Contingencies")
_UNMODELLED = {"Storage units": "storage", "Price-sensitive loads": "price-sensitive loads"}
_CREDITS = ("SOURCE", "LICENSE")
_HORIZONS = {"Time horizon (h)": 1, "Time (h)": 1, "Time horizon (min)": 60}
_STEP, _BALANCE_PENALTY, _RESERVE_PENALTY = (
    "Time step (min)",
    "Power balance penalty ($/MW)",
    "Shortfall penalty ($/MW)",
)
_PARAMETERS = (*_HORIZONS, _STEP, _BALANCE_PENALTY, "Version", "Scenario name", "Scenario weight")
_OLD_RESERVE, _OLD_PENALTY = "Spinning (MW)", "Reserve shortfall penalty ($/MW)"
_HARD = -1  # the shortfall penalty of a reserve that must be met


def is_ucjl(document: Any) -> bool:
    """Whether a parsed file is a UnitCommitment.jl instance."""
    return isinstance(document, Mapping) and ("Generators" in document or "Parameters" in document)


def restate_ucjl(document: Mapping[str, Any], findings: Findings) -> dict[str, Any]:
    """The same problem as a case mapping, under the `deliverable` reserve rule."""
    checked_record(document, ("Parameters", "Buses", "Generators"), ("Reserves", *_NETWORK, *_UNMODELLED, *_CREDITS))
    parts = {key: as_mapping(value, key) for key, value in document.items() if key not in _CREDITS}
    for key in _NETWORK:
        if parts.get(key):
            findings.add_network(key.lower(), *parts[key])
    for key, feature in _UNMODELLED.items():
        if parts.get(key):
            findings.add(feature, *parts[key])
    with located("Parameters"):
        hours, is_old = _parameters(parts["Parameters"], findings)
    if not hours:
        findings.refuse()
    check_size(len(parts["Generators"]), hours)
    check_size(len(parts["Buses"]) + len(parts.get("Reserves", {})), hours)
    demand = np.zeros(hours)
    for name, bus in parts["Buses"].items():
        with located(f"bus {shown(name)}"):
            demand += as_series(checked_record(bus, ("Load (MW)",))["Load (MW)"], "Load (MW)", hours, as_signed)
    reserves = _reserves(parts.get("Reserves", {}), hours, is_old, findings)
    reading = Reading(hours, is_old, reserves, findings, Repairs())
    case: dict[str, Any] = {"units": [], "renewables": []}
    for name, generator in parts["Generators"].items():
        with located(f"generator {shown(name)}"):
            kind, entry = restate_generator(name, generator, reading)
            if not isinstance(generator["Bus"], str) or generator["Bus"] not in parts["Buses"]:
                raise InputError(f"its Bus {shown(generator['Bus'])} is not in Buses")
        case[kind].append(entry)
    findings.refuse()
    reading.repairs.warn()
    reserve, source = sum(reserves.values(), np.zeros(hours)), str(document.get("SOURCE", ""))
    return {**case, "demand": demand, "reserve": reserve, "reserve_rule": "deliverable", "source": source}


def _parameters(parameters: Mapping[str, Any], findings: Findings) -> tuple[int, bool]:
    """The hours, or 0 if the steps are not hours, and whether the format is 0.2."""
    parameters = checked_record(parameters, (), (*_PARAMETERS, _OLD_PENALTY))
    version = ".".join(str(parameters.get("Version", "0.2")).split(".")[:2])
    if version not in ("0.2", "0.3", "0.4"):
        raise InputError(f"Version is {shown(parameters['Version'])}, but jaxuc reads 0.2 to 0.4")
    if (step := as_number(parameters.get(_STEP, 60), _STEP)) != 60:
        findings.add(f"{'sub-hourly steps' if step < 60 else 'steps longer than an hour'} ({_STEP} is {step:g})")
        return 0, False
    horizons = {as_number(parameters[key], key) / per_hour for key, per_hour in _HORIZONS.items() if key in parameters}
    if len(horizons) != 1 or min(horizons) < 1 or min(horizons) % 1:
        raise InputError("must give one Time horizon (h), a whole number of hours above 0")
    for key in (_BALANCE_PENALTY, _OLD_PENALTY):
        if key in parameters:
            findings.notes.append(f"{key} was not used: jaxuc allows no shortfall at any price")
    return int(horizons.pop()), version == "0.2"


def _reserves(
    section: Mapping[str, Any], hours: int, is_old: bool, findings: Findings
) -> dict[str, Float[np.ndarray, " hour"]]:
    """MW of each reserve."""
    if is_old:
        with located("Reserves"):
            return {key: as_series(mw, key, hours) for key, mw in checked_record(section, (), (_OLD_RESERVE,)).items()}
    amounts = {}
    for name, record in section.items():
        with located(f"reserve {shown(name)}"):
            reserve = checked_record(record, ("Type", "Amount (MW)"), (_RESERVE_PENALTY,))
            if str(reserve["Type"]).lower() != "spinning":
                findings.add(f"reserves of type {shown(reserve['Type'])}", name)
            amounts[name] = as_series(reserve["Amount (MW)"], "Amount (MW)", hours)
            is_soft = as_number(reserve.get(_RESERVE_PENALTY, _HARD), _RESERVE_PENALTY, signed=True) >= 0
        if is_soft:
            findings.notes.append(f"{_RESERVE_PENALTY} of {shown(name)} was not used: the reserve must be met in full")
    return amounts
