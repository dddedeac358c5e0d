"""Buses and branches, which jaxuc refuses unless a copper plate sets them aside."""

from collections.abc import Mapping

from jaxuc.errors import InputError
from jaxuc.formats.pypsa.tables import Row
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings

_ON_A_BUS = ("generators", "loads", "storage_units", "stores")
_BRANCHES = ("lines", "transformers", "links")


def check_grid(components: Mapping[str, Mapping[str, Row]], findings: Findings) -> None:
    """Record all that keeps the network from being one bus of one carrier."""
    attached = [(name, row["bus"]) for kind in _ON_A_BUS for name, row in components[kind].items()]
    used = {bus for _, bus in attached}
    if "" in used:
        stray = next(name for name, bus in attached if not bus)
        raise InputError(f"{shown(stray)} has no bus; in a folder, the first line of each file must be its header")
    carrier = {name: _carrier(bus) for name, bus in components["buses"].items()}
    if strangers := used - carrier.keys():
        raise InputError(f"the bus {shown(min(strangers))} is used, but not defined")
    if len(carriers := sorted({carrier[bus] for bus in used})) > 1:
        findings.add("more than one carrier of energy", *carriers)
    for name, link in components["links"].items():
        if carrier.get(link["bus0"]) != carrier.get(link["bus1"]):
            findings.add("links that convert energy from one carrier to another", name)
    for kind in _BRANCHES:
        if components[kind]:
            findings.add_network(kind, *components[kind])
    if len(used) > 1 and not any(components[kind] for kind in _BRANCHES):
        findings.add_network("separate buses", *sorted(used))


def _carrier(bus: Row) -> str:
    return "AC" if bus["carrier"].lower() in ("dc", "electricity") else bus["carrier"]
