"""A case's demand by bus: what an unchecked mapping says of it, and whether supply can reach it."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.attributes import Horizon
from jaxuc.formats.text.values import shown
from jaxuc.model.case import Case
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.grid import Buses, Grid
from jaxuc.model.topology import islands


def _entries(document: Any, key: str) -> list[Mapping[str, Any]]:
    entries = document.get(key) if isinstance(document, Mapping) else None
    return [x for x in entries if isinstance(x, Mapping)] if isinstance(entries, list | tuple) else []


def names_in(document: Any, key: str) -> list[str]:
    """The names that a case mapping lists under a key."""
    return [str(entry.get("name")) for entry in _entries(document, key)]


def _steps_of(bus: Mapping[str, Any]) -> int:
    demand: Any = bus.get("demand")
    is_series = isinstance(demand, list | tuple) or getattr(demand, "ndim", 0) > 0
    return len(demand) if is_series else 0


def steps_of_buses(document: Any) -> int | None:
    """How many steps the first bus has whose demand is a list."""
    return next(filter(None, map(_steps_of, _entries(document, "buses"))), None)


def loaded_buses(document: Any) -> dict[str, bool]:
    """Whether each bus states a demand."""
    return {str(bus.get("name")): bool(_steps_of(bus) or bus.get("demand")) for bus in _entries(document, "buses")}


def snapshot_total(document: Any) -> float | None:
    """The MW of a grid that has one demand for each bus, and no horizon."""
    demands = [bus.get("demand", 0) for bus in _entries(document, "buses")]
    if not demands or "demand" in document or not all(isinstance(demand, Real) for demand in demands):
        return None
    return float(max(sum(demands), 0)) if any(demands) else None


def total_demand(buses: Buses, given: np.ndarray | None, horizon: Horizon) -> np.ndarray:
    """The case's `demand` if it has one, which scales the buses', or else their sum."""
    total = buses.demand.sum(1)
    for step in np.flatnonzero(total < -TOLERANCE_MW)[:1]:
        raise InputError(
            f"{horizon.word} {step + 1}: the buses' demand sums to {total[step]:.6g}, but must not be negative"
        )
    return np.maximum(total, 0) if given is None else given


def with_bus_demand(case: Case, by_bus: Mapping[str, Float[np.ndarray, " hour"]]) -> Case:
    """The case with this demand at these buses, and none at the others. It must have as many steps as the case."""
    grid = case.grid
    assert grid is not None
    demand = np.stack([by_bus.get(name, np.zeros(case.hours)) for name in grid.buses.names], -1)
    buses = replace(grid.buses, demand=demand)
    total = total_demand(buses, None, Horizon(case.hours, case.step_minutes))
    return replace(case, demand=total, grid=replace(grid, buses=buses))


def check_supply(case: Case, grid: Grid) -> None:
    """Refuse load that is at no bus; or that no line or link joins to any supply, unless it may be shed."""
    if case.demand.any() and not (grid.buses.demand > 0).any() and len(grid.buses.names) > 1:
        raise InputError(
            "demand is shared out by the buses' own demand, but no bus has any; "
            "give the buses some, or give the load a column for each bus, headed by its name"
        )
    ends = (np.append(getattr(grid.lines, end), getattr(grid.links, end)) for end in ("source", "target"))
    island = islands(len(grid.buses.names), *ends)
    giving = (case.fleet.bus[case.fleet.p_max > 0], case.renewables.bus, case.storage.bus)
    must_serve = grid.buses.loads(case.demand)[np.isinf(case.penalties.unserved)]
    for which in np.setdiff1d(island, island[np.concatenate(giving)]):
        members = np.flatnonzero(island == which)
        if (most := must_serve[:, members].sum(1).max(initial=0)) > TOLERANCE_MW:
            bus = grid.buses.names[members[must_serve[:, members].max(0).argmax()]]
            size = f"is in an island of {len(members)} buses, which has" if len(members) > 1 else "is an island with"
            raise InputError(
                f"bus {shown(bus)} {size} up to {most:.6g} MW of load but no supply; join it by a line or a link, "
                "or price what is not served with --unserved-penalty (in Python, unserved_penalty=)"
            )
