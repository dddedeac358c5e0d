"""A network's buses and branches as the case's grid, unless it is one bus or a copper plate makes it one."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.limits import MAX_BRANCHES, MAX_BUSES, check_count
from jaxuc.formats.pypsa.lines import as_line, flow_limit, line_per_unit, transformer_per_unit, unmodelled_line
from jaxuc.formats.pypsa.links import as_link, unmodelled_link
from jaxuc.formats.pypsa.tables import Components, Curve, Row, Tables
from jaxuc.formats.pypsa.values import UNLIMITED, unique
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.flows import PowerFlow
from jaxuc.model.topology import bridges, islands

ELECTRICITY = "AC"
BRANCHES = {"lines": "line", "transformers": "transformer", "links": "link"}
"""The word for each kind of branch."""

_ON_A_BUS = ("generators", "loads", "storage_units", "stores")
_PORTS = {"from": "bus0", "to": "bus1"}
_CHANGES_ENERGY = {
    "efficiency": (1, "links that convert or lose energy"),
    "marginal_cost": (0, "links that charge for energy"),
}


class Branch(NamedTuple):
    """One of the case's lines or links, with its `keys` there, and its `kind` and `name` in the network.

    A line has the `impedance` from which PyPSA works out the buses' angles. A link has none.
    """

    kind: str
    name: str
    keys: dict[str, Any]
    impedance: float | None = None


class Grid(NamedTuple):
    """The buses that anything is joined to, and the branches by their names in the case. One bus has neither."""

    buses: dict[str, Row]
    branches: dict[str, Branch]

    @property
    def lines(self) -> dict[str, Branch]:
        """The branches that are lines of the case."""
        return {name: branch for name, branch in self.branches.items() if branch.impedance is not None}


def read_grid(components: Components, tables: Tables, findings: Findings) -> Grid:
    """What is not modelled goes to the `findings`, and is left out."""
    used = _used_buses(components)
    if findings.copper_plate:
        _set_aside(components, used, findings)
        return Grid({}, {})
    if len(used) < 2 and not any(components[kind] for kind in BRANCHES):
        return Grid({}, {})
    check_count(len(components["buses"]), MAX_BUSES, "buses")
    check_count(sum(len(components[kind]) for kind in BRANCHES), MAX_BRANCHES, "lines, transformers and links")
    _check_ends(components)
    branches: dict[str, Branch] = {}
    for branch in (*_lines(components, tables, findings), *_links(components, findings)):
        ends = {key: components[branch.kind][branch.name][port] for key, port in _PORTS.items()}
        branches[unique(branch.name, branches, BRANCHES[branch.kind])] = branch._replace(keys=ends | branch.keys)
        used.update(ends.values())
    return Grid({name: bus for name, bus in components["buses"].items() if name in used}, branches)


def grid_keys(grid: Grid, demand: np.ndarray) -> dict[str, Any]:
    """The case's buses, with this `demand` by step and bus, its lines and its links."""
    is_mapped = any(bus["x"] or bus["y"] for bus in grid.buses.values())  # PyPSA's default position is (0, 0)
    keys: dict[str, Any] = {"buses": [], "lines": [], "links": []}
    for (name, bus), own in zip(grid.buses.items(), demand.T):
        keys["buses"].append({"name": name, "demand": own, **{axis: bus[axis] for axis in "xy" if is_mapped}})
    for name, branch in grid.branches.items():
        keys["links" if branch.impedance is None else "lines"].append({"name": name, **branch.keys})
    return keys


def power_flow(grid: Grid, impedances: Sequence[Any]) -> PowerFlow:
    """That of the grid's lines, with these impedances."""
    index = {name: place for place, name in enumerate(grid.buses)}
    source, target = (np.array([index[line.keys[end]] for line in grid.lines.values()], int) for end in _PORTS)
    return PowerFlow(len(index), source, target, np.array(impedances, float), tuple(grid.lines))


def carrier_of(bus: Row) -> str:
    """One name for all kinds of electricity."""
    return ELECTRICITY if bus["carrier"].lower() in ("dc", "electricity") else bus["carrier"]


def _used_buses(components: Components) -> set[str]:
    used = set()
    for name, row in (entry for kind in _ON_A_BUS for entry in components[kind].items()):
        if not row["bus"]:
            raise InputError(f"{shown(name)} has no bus; in a folder, the first line of each file must be its header")
        if row["bus"] not in components["buses"]:
            raise InputError(f"the bus {shown(row['bus'])} is used, but not defined: see {shown(name)}")
        used.add(row["bus"])
    return used


def _set_aside(components: Components, used: set[str], findings: Findings) -> None:
    """A copper plate drops limits, but it cannot stand for anything that changes the energy or its cost."""
    carrier = {name: carrier_of(bus) for name, bus in components["buses"].items()}
    if len(carriers := sorted({carrier[bus] for bus in used})) > 1:
        findings.add("on a copper plate, more than one carrier of energy", *carriers)
    for name, link in components["links"].items():
        if carrier.get(link["bus0"]) != carrier.get(link["bus1"]):
            findings.add("on a copper plate, links that convert energy from one carrier to another", name)
        for key, (plain, feature) in _CHANGES_ENERGY.items():
            if isinstance(link[key], Curve) or np.any(link[key] != plain):
                findings.add(f"on a copper plate, {feature}, in {key}", name)
    for kind in BRANCHES:
        if components[kind]:
            findings.add_network(kind, *components[kind])
    if len(used) > 1 and not any(components[kind] for kind in BRANCHES):
        findings.add_network("separate buses", *sorted(used))


def _check_ends(components: Components) -> None:
    for kind, word in BRANCHES.items():
        for name, row in components[kind].items():
            for port in (port for port in _PORTS.values() if row[port] not in components["buses"]):
                cause = f": {unknown('bus', row[port], tuple(components['buses']))}" if row[port] else " is missing"
                raise InputError(f"{word} {shown(name)}: {port}{cause}")


def _lines(components: Components, tables: Tables, findings: Findings) -> Iterator[Branch]:
    rows, shifted = {}, tables.series.get(("transformers", "phase_shift"), {})
    for name, row in components["lines"].items():
        with located(f"line {shown(name)}"):
            rows["lines", name] = line_per_unit(row, components)
    for name, row in components["transformers"].items():
        with located(f"transformer {shown(name)}"):
            rows["transformers", name] = transformer_per_unit(row, components, name in shifted)
    for ((kind, name), row), carrier, is_in_loop in zip(
        rows.items(), *_topology([*rows.values()], components["buses"])
    ):
        with located(f"{BRANCHES[kind]} {shown(name)}"):
            if features := unmodelled_line(row, is_in_loop):
                for feature in features:
                    findings.add(feature, name)
            elif math.isfinite(row["x"]):
                keys = as_line(row, carrier, is_in_loop)
                yield Branch(kind, name, keys, row["r" if carrier == "DC" else "x"] or keys["reactance"])
            elif np.any(limit := np.minimum(flow_limit(row), UNLIMITED)):
                # PyPSA leaves an infinite reactance out of its loops, so the flow is chosen as a link's is.
                yield Branch(kind, name, {"p_min": (-limit).tolist(), "p_max": limit.tolist()})


def _topology(lines: list[Row], buses: dict[str, Row]) -> tuple[list[str], list[bool]]:
    """For each line, the carrier of its sub-network, which is that of its first bus; and whether it is in a loop."""
    if not lines:
        return [], []
    index, carriers = {name: place for place, name in enumerate(buses)}, [bus["carrier"] for bus in buses.values()]
    source, target = (np.array([index[line[port]] for line in lines]) for port in _PORTS.values())
    island, is_in_loop = islands(len(buses), source, target), np.isfinite([line["x"] for line in lines])
    is_in_loop[is_in_loop.copy()] = ~bridges(len(buses), source[is_in_loop], target[is_in_loop])
    first = np.unique(island, return_index=True)[1]
    return [carriers[bus] for bus in first[island[source]]], is_in_loop.tolist()


def _links(components: Components, findings: Findings) -> Iterator[Branch]:
    for name, row in components["links"].items():
        for feature in (features := unmodelled_link(row)):
            findings.add(feature, name)
        if not features:
            with located(f"link {shown(name)}"):
                yield Branch("links", name, as_link(row))
