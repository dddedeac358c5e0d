"""UnitCommitment.jl's buses, transmission lines and contingencies, as the grid of a case."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.kinds import NO_LIMIT
from jaxuc.formats.text.values import as_list, as_number, as_signed, checked_record, shown
from jaxuc.formats.ucjl.reading import Reading, Series

_LOAD = "Load (MW)"
_ENDS = {"Source bus": "from", "Target bus": "to"}
_SUSCEPTANCE, _REACTANCE = "Susceptance (S)", "Reactance (ohms)"
_LIMITS = {"Normal flow limit (MW)": "limit", "Emergency flow limit (MW)": "emergency_limit"}
_PENALTY, _DEFAULT_PENALTY = "Flow limit penalty ($/MW)", 5000
_LOST_LINES, _LOST_UNITS = "Affected lines", ("Affected generators", "Affected units")


def read_loads(buses: Mapping[str, Any], reading: Reading) -> dict[str, Series]:
    """Each bus's MW by step."""
    loads = {}
    for name, bus in buses.items():
        with located(f"bus {shown(name)}"):
            loads[name] = reading.by_step(checked_record(bus, (_LOAD,))[_LOAD], _LOAD, as_signed)
    return loads


def checked_bus(record: Mapping[str, Any], key: str, buses: Mapping[str, Any]) -> str:
    """The name of the bus under this key."""
    if not isinstance(record[key], str) or record[key] not in buses:
        raise InputError(f"its {key} {shown(record[key])} is not in Buses")
    return record[key]


def restate_lines(lines: Mapping[str, Any], buses: Mapping[str, Any], reading: Reading) -> list[dict[str, Any]]:
    """Flows follow the susceptance. The reactance that a line may also state is not used."""
    restated = []
    for name, line in lines.items():
        with located(f"transmission line {shown(name)}"):
            given = checked_record(line, (*_ENDS, _SUSCEPTANCE), (_REACTANCE, *_LIMITS, _PENALTY))
            if not (susceptance := as_signed(given[_SUSCEPTANCE], _SUSCEPTANCE)):
                raise InputError(f"{_SUSCEPTANCE} is 0, so it carries nothing; leave it out")
            ends = {ours: checked_bus(given, theirs, buses) for theirs, ours in _ENDS.items()}
            restated.append({"name": name, **ends, "reactance": 1 / susceptance, **_limits(given, reading)})
    return restated


def _limits(line: Mapping[str, Any], reading: Reading) -> dict[str, Any]:
    def read(value: Any, key: str) -> Series | float:
        return as_number(value, key) if np.isscalar(value) else reading.by_step(value, key)

    limits = {ours: read(line[key], key) if key in line else NO_LIMIT for key, ours in _LIMITS.items()}
    penalty = read(line.get(_PENALTY, _DEFAULT_PENALTY), _PENALTY) * reading.per_hour
    return limits | {"penalty": penalty} if line.keys() & _LIMITS else {}


def lost_lines(contingencies: Mapping[str, Any], lines: Mapping[str, Any], reading: Reading) -> list[str]:
    """The line that each contingency takes out. One that takes out more goes to the findings."""
    lost = []
    for name, contingency in contingencies.items():
        with located(f"contingency {shown(name)}"):
            given = checked_record(contingency, (), (_LOST_LINES, *_LOST_UNITS))
            affected = list(dict.fromkeys(map(str, as_list(given.get(_LOST_LINES, []), _LOST_LINES))))
            for line in (line for line in affected if line not in lines):
                raise unknown("transmission line", line, tuple(lines))
            if any(as_list(given.get(key, []), key) for key in _LOST_UNITS):
                reading.findings.add_network("contingencies of generators", name)
            elif len(affected) > 1:
                reading.findings.add_network("contingencies of several lines", name)
            lost += affected
    return lost
