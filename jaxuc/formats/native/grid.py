"""From the `buses`, `lines`, `links` and `contingencies` of a case file to a Grid."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from jaxuc.errors import InputError, unknown
from jaxuc.formats.attributes import Horizon
from jaxuc.formats.native.security import check_reactances, with_contingencies
from jaxuc.formats.native.storage import check_order
from jaxuc.formats.text.values import shown
from jaxuc.model.grid import Buses, Grid, Lines, Links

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
    grid = Grid(
        Buses(**_stacked(Buses, buses, steps)),
        Lines(**_stacked(Lines, lines, steps), contingency=np.zeros(len(lines), bool)),
        Links(**_stacked(Links, links, steps)),
    )
    check_reactances(grid)
    return with_contingencies(grid, contingencies)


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
