"""From the `buses`, `lines`, `links` and `contingencies` of a case file to a Grid."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.attributes import Horizon
from jaxuc.formats.native.storage import check_order
from jaxuc.formats.text.values import shown
from jaxuc.model.case import Case
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.flows import power_flow_of
from jaxuc.model.grid import Buses, Grid, Lines, Links
from jaxuc.model.topology import bridges, islands

EVERY_LINE = "all"
"""As `contingencies`: every line whose loss leaves its island whole."""

Entry = dict[str, Any]


def place_at_bus(entry: Entry, key: str, buses: Mapping[str, int]) -> None:
    """Put the index of the bus in place of its name. With no buses, everything is at one."""
    name = entry[key]
    if name is None and buses:
        raise InputError(f"{key} is missing; in a case with buses, every resource needs one")
    if name is not None and not buses:
        raise InputError(f"{key} is {shown(name)}, but the case lists no buses; list them, or use --copper-plate")
    if name is not None and name not in buses:
        raise InputError(f"{key}: {unknown('bus', name, tuple(buses))}")
    entry[key] = buses.get(name, 0)


def build_branch(branch: Entry, horizon: Horizon, buses: Mapping[str, int]) -> Entry:
    """A line or a link, with its ends as the model names them."""
    if branch["from"] == branch["to"]:
        raise InputError(f"from and to are both {shown(branch['to'])}, but must be two buses")
    for key in ("from", "to"):
        place_at_bus(branch, key, buses)
    if "p_max" in branch:
        check_order(branch, "p_min", "p_max", horizon)
    return branch | {"source": branch["from"], "target": branch["to"]}


def build_grid(
    buses: Sequence[Entry], lines: Sequence[Entry], links: Sequence[Entry], contingencies: Sequence[str], steps: int
) -> Grid:
    """Stack checked entries."""
    for kind, entries in (("bus", buses), ("line or link", [*lines, *links])):
        for name, count in Counter(entry["name"] for entry in entries).most_common(1):
            if count > 1:
                raise InputError(f"duplicate name {shown(name)}: each {kind} needs its own")
    stacked = _stacked(Lines, lines, steps)
    with located("contingencies"):
        lost = _lost_lines(len(buses), stacked, contingencies)
    grid = Grid(
        Buses(**_stacked(Buses, buses, steps)),
        Lines(**stacked, contingency=lost),
        Links(**_stacked(Links, links, steps)),
    )
    power_flow_of(grid)  # which refuses reactances that cancel
    return grid


_BY_STEP = "demand", "limit", "emergency_limit", "penalty", "p_min", "p_max", "cost"


def _stacked(kind: type, entries: Sequence[Entry], steps: int) -> dict[str, Any]:
    """What is the same in every step is held once."""
    stacked: dict[str, Any] = {"names": tuple(entry["name"] for entry in entries)}
    for key in (field.name for field in fields(kind) if field.name not in ("names", "contingency")):
        values = [entry[key] for entry in entries]
        if key not in _BY_STEP:
            stacked[key] = np.array(values, int if key in ("source", "target") else float)
        elif all(map(np.isscalar, values)):
            stacked[key] = np.broadcast_to(np.array(values, float), (steps, len(values)))
        else:
            stacked[key] = np.stack([np.full(steps, value, float) for value in values], -1)
    return stacked


def _lost_lines(buses: int, lines: Mapping[str, Any], contingencies: Sequence[str]) -> np.ndarray:
    index = {name: line for line, name in enumerate(lines["names"])}
    lost = np.zeros(len(index), bool)
    if not contingencies:
        return lost
    splits = bridges(buses, lines["source"], lines["target"])
    if contingencies == EVERY_LINE:
        return ~splits
    for name in contingencies:
        if name not in index:
            raise unknown("line", name, tuple(index))
        if splits[index[name]]:
            raise InputError(
                f"the loss of line {shown(name)} would split the grid, and no schedule keeps both parts in balance; "
                f"leave it out, or write `contingencies: {EVERY_LINE}` for every line that has another path"
            )
        lost[index[name]] = True
    return lost


def total_demand(buses: Buses, given: np.ndarray | None, horizon: Horizon) -> np.ndarray:
    """The case's `demand` if it has one, which scales the buses', or else their sum."""
    total = buses.demand.sum(1)
    for step in np.flatnonzero(total < -TOLERANCE_MW)[:1]:
        raise InputError(
            f"{horizon.word} {step + 1}: the buses' demand sums to {total[step]:.6g}, but must not be negative"
        )
    if given is not None and given.any() and not (buses.demand > 0).any() and len(buses.names) > 1:
        raise InputError("demand is shared out by the buses' own demand, but no bus has any")
    return np.maximum(total, 0) if given is None else given


def check_supply(case: Case, grid: Grid) -> None:
    """Refuse load that no line or link joins to any supply, unless it may be shed."""
    ends = (np.append(getattr(grid.lines, end), getattr(grid.links, end)) for end in ("source", "target"))
    island = islands(len(grid.buses.names), *ends)
    supplied = island[np.concatenate([case.fleet.bus, case.renewables.bus, case.storage.bus])]
    must_serve = grid.buses.loads(case.demand)[np.isinf(case.penalties.unserved)]
    for which in np.setdiff1d(island, supplied):
        members = np.flatnonzero(island == which)
        if (most := must_serve[:, members].sum(1).max(initial=0)) > TOLERANCE_MW:
            bus = grid.buses.names[members[must_serve[:, members].max(0).argmax()]]
            size = f"is in an island of {len(members)} buses, which has" if len(members) > 1 else "is an island with"
            raise InputError(
                f"bus {shown(bus)} {size} up to {most:.6g} MW of load but no supply; "
                "join it by a line or a link, or give the case a penalty on unserved load"
            )
