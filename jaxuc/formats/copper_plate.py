"""Setting a case's grid aside, whichever format it came in."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxuc.formats.components import LISTED
from jaxuc.formats.native.buses import names_in
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.case import Case

_JOINING = ("lines", "links", "contingencies")


def without_branches(document: Any, findings: Findings) -> Any:
    """A case mapping that keeps its buses only for their demand, so that no fault of the grid refuses it."""
    if not isinstance(document, Mapping):
        return document
    kept, buses = {key: value for key, value in document.items() if key not in _JOINING}, names_in(document, "buses")
    used: dict[str, None] = {}
    for key in (key for key in LISTED if isinstance(kept.get(key), list | tuple)):
        used |= {str(entry["bus"]): None for entry in kept[key] if isinstance(entry, Mapping) and entry.get("bus")}
        kept[key] = [_moved(entry, buses[:1]) for entry in kept[key]]
    _note(buses or list(used), {key: names_in(document, key) for key in _JOINING[:2]}, findings)
    return kept


def _moved(entry: Any, bus: list[str]) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    return {key: value for key, value in entry.items() if key != "bus"} | dict(zip(["bus"], bus))


def on_one_bus(case: Case, findings: Findings | None = None) -> Case:
    """The case with no grid. What was set aside goes to the `findings`, unless they have it already."""
    if not (grid := case.grid):
        return case
    if findings:
        _note(list(grid.buses.names), {"lines": list(grid.lines.names), "links": list(grid.links.names)}, findings)
    parts = {key: getattr(case, key) for key in ("fleet", "renewables", "flexible_loads", "storage")}
    return replace(case, grid=None, **{key: replace(part, bus=np.zeros_like(part.bus)) for key, part in parts.items()})


def _note(buses: list[str], branches: Mapping[str, list[str]], findings: Findings) -> None:
    for kind, names in branches.items():
        if names:
            findings.add_network(kind, *names)
    if buses and not any(branches.values()):
        findings.add_network("separate buses", *buses)
