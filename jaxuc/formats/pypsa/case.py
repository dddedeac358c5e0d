"""A PyPSA network, restated in jaxuc's case format."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import located
from jaxuc.formats.pypsa.folder import folder_tables
from jaxuc.formats.pypsa.generators import (
    as_flexible_load,
    as_renewable,
    as_unit,
    in_megawatts,
    may_fail,
    unmodelled_features,
)
from jaxuc.formats.pypsa.grid import ELECTRICITY, Grid, carrier_of, grid_keys, read_grid
from jaxuc.formats.pypsa.linked import take_store_links
from jaxuc.formats.pypsa.live import network_tables
from jaxuc.formats.pypsa.netcdf import is_netcdf, netcdf_tables
from jaxuc.formats.pypsa.shedding import shedding_generators
from jaxuc.formats.pypsa.snapshots import Snapshots
from jaxuc.formats.pypsa.standard_types import drop_redefined
from jaxuc.formats.pypsa.storage import Restated, restate_storage_unit, restate_store, unmodelled_storage
from jaxuc.formats.pypsa.tables import Row, Tables, active_components, find_refused
from jaxuc.formats.pypsa.values import UNLIMITED, or_none, single, unique
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings, listed

NEGATIVE_LOAD, NO_GENERATOR = "negative load", "no generator"
_SIZES = {"p_nom": "MW", "e_nom": "MWh", "max_hours": "MWh"}
_STORAGE = {"storage_units": "storage unit", "stores": "store"}


class Store(NamedTuple):
    """One of the case's stores, with the `kind`, the `name`, the `row` and the `links` that it has in the network."""

    kind: str
    name: str
    row: Row
    links: Mapping[str, Row]
    restated: Restated


class Reading(NamedTuple):
    """A network's active parts, by their names in the case. The generators are `in_megawatts`.

    `load` has a column for each of the grid's buses, or else one.
    """

    snapshots: Snapshots
    load: Float[np.ndarray, "hour bus"]
    generators: dict[str, Row]
    stores: dict[str, Store]
    grid: Grid

    @property
    def demand(self) -> Float[np.ndarray, "hour bus"]:
        """The load, less the `negative_loads`."""
        return np.where(self.load.sum(1, keepdims=True) < 0, np.maximum(self.load, 0), self.load)

    def negative_loads(self) -> dict[str, dict[str, Any]]:
        """The case's demand cannot be negative. Where the loads' sum is, these renewables must be taken instead."""
        plants = {}
        for bus, given in zip(self.grid.buses or [""], (self.demand - self.load).T):
            if given.any():
                name = self.spare_name(f"{NEGATIVE_LOAD} at {bus}" if bus else NEGATIVE_LOAD)
                plants[name] = {"p_min": given, "p_max": given, **self.at(bus)}
        return plants

    def at(self, bus: str) -> dict[str, str]:
        """The key that puts a resource at this bus, if there is a grid."""
        return {"bus": bus} if self.grid.buses else {}

    def spare_name(self, name: str) -> str:
        """For a resource that the case needs and the network lacks."""
        return unique(name, {*self.generators, *self.stores}, "added")


def restate_pypsa(source: Any, findings: Findings) -> dict[str, Any]:
    """From a live network, or the Path of its CSV folder or netCDF file."""
    read = netcdf_tables if is_netcdf(source) else folder_tables if isinstance(source, Path) else network_tables
    tables = read(source)
    if isinstance(source, Path) and not findings.copper_plate and (redefined := drop_redefined(tables)):
        findings.notes.append(listed("as in PyPSA, a file's own figures for a standard type are ignored", redefined))
    reading = read_network(tables, findings)
    snapshots, document = reading.snapshots, _generation(reading, findings)
    if negative := reading.negative_loads():
        document["renewables"] += [{"name": name, **keys} for name, keys in negative.items()]
        name, *others = negative
        more = f" and {len(others):,} more" if others else ""
        findings.notes.append(f"where the loads' sum is negative, it is the renewable {shown(name)}{more}")
    if snapshots.uneven:
        findings.notes.append(f"uneven snapshots count as weighted steps of {snapshots.step_minutes:g} minutes")
    document |= grid_keys(reading.grid, reading.demand) if reading.grid.buses else {"demand": reading.demand[:, 0]}
    return document | {
        "storage": _storage(reading, findings),
        "step_minutes": snapshots.step_minutes,
        "cost_weight": single(snapshots.in_steps(snapshots.objective)),
        "storage_weight": single(snapshots.in_steps(snapshots.stores)) if reading.stores else 1.0,
    }


def read_network(tables: Tables, findings: Findings) -> Reading:
    """All that the case is made of, unless something is refused."""
    components = active_components(tables)
    links = take_store_links(components)
    find_refused(components, findings)
    grid = read_grid(components, tables, findings)
    generators = {}
    for name, row in components["generators"].items():
        if row["p_nom_extendable"]:  # refused already, and its p_nom means nothing
            continue
        with located(f"generator {shown(name)}"):
            generators[name] = in_megawatts({**row, "name": name})
        for feature in unmodelled_features(generators[name]):
            findings.add(feature, name)
    for name, row in components["storage_units"].items():
        for feature in unmodelled_storage(row):
            findings.add(feature, name)
    findings.refuse()

    stores: dict[str, Store] = {}
    for kind, word in _STORAGE.items():
        for name, row in components[kind].items():
            own = links.get(name, {}) if kind == "stores" else {}
            with located(f"{word} {shown(name)}"):
                if kind == "stores":
                    restated = restate_store(row, own, tables.snapshots)
                else:
                    restated = restate_storage_unit(row, tables.snapshots)
            stores[unique(name, generators.keys() | stores.keys(), word)] = Store(kind, name, row, own, restated)
    sized = ["generators", *_STORAGE] + ["links"] * bool(grid.buses)
    for key, measure in _SIZES.items():
        rows = (row for kind in sized for row in components[kind].items())
        if unlimited := [name for name, row in rows if row.get(key) == math.inf]:
            findings.notes.append(listed(f"an infinite {key} was read as {UNLIMITED:,.0f} {measure}", unlimited))
    return Reading(tables.snapshots, _loads(components["loads"], grid, tables.hours), generators, stores, grid)


def _loads(loads: Mapping[str, Row], grid: Grid, hours: int) -> Float[np.ndarray, "hour bus"]:
    index = {name: place for place, name in enumerate(grid.buses)}
    total = np.zeros((hours, len(index) or 1))
    for row in loads.values():
        total[:, index.get(row["bus"], 0)] -= row["sign"] * row["p_set"]
    return total


def _generation(reading: Reading, findings: Findings) -> dict[str, Any]:
    """The case's units, renewables and flexible loads."""
    plants = {name: keys for name, row in reading.generators.items() if (keys := as_renewable(row))}
    loads = {name: keys for name, row in reading.generators.items() if (keys := as_flexible_load(row))}
    thermal = {name: row for name, row in reading.generators.items() if name not in plants and name not in loads}
    if shedding := shedding_generators(thermal, reading.load.sum(1).max()):
        findings.notes.append(listed("no reserve is held by load shedding or an unlimited supply", shedding))
    # A case needs a unit. Any generator can be one, and failing that one of 0 MW serves.
    promoted = [] if thermal else [*plants, *loads][:1]
    units = {}
    for name in (*thermal, *promoted):
        with located(f"generator {shown(name)}"):
            units[name] = as_unit(reading.generators[name], len(reading.load), reading.snapshots.step_hours)
    for name in (*shedding, *promoted, *_of_other_carriers(reading, units, findings)):
        units[name]["holds_reserve"] = False
    if unsampled := [name for name, row in reading.generators.items() if name not in units and may_fail(row)]:
        findings.notes.append(listed("no outages are sampled for renewables or flexible loads", unsampled))

    def entry(name: str, keys: dict[str, Any]) -> dict[str, Any]:
        return {"name": name, **reading.at(reading.generators[name]["bus"]), **keys}

    document = {
        "units": [entry(name, keys) for name, keys in units.items()],
        "renewables": [entry(name, keys) for name, keys in plants.items() if name not in units],
        "flexible_loads": [entry(name, keys) for name, keys in loads.items() if name not in units],
    }
    if reading.stores and not units:
        idle = {"name": reading.spare_name(NO_GENERATOR), "p_min": 0, "p_max": 0, "b": 0, "initial_status": 1}
        document["units"].append(idle | reading.at(next(iter(reading.stores.values())).row["bus"]))
    return document


def _of_other_carriers(reading: Reading, units: Iterable[str], findings: Findings) -> list[str]:
    """The units that give something else in a network that has electricity, and so hold no reserve."""
    carriers = {name: carrier_of(bus) for name, bus in reading.grid.buses.items()}
    if ELECTRICITY not in carriers.values() or not (others := {*carriers.values()} - {ELECTRICITY}):
        return []
    findings.notes.append(listed("the demand includes other carriers, whose units hold no reserve", sorted(others)))
    return [name for name in units if carriers[reading.generators[name]["bus"]] in others]


def _storage(reading: Reading, findings: Findings) -> list[dict[str, Any]]:
    stores = reading.stores
    cycling = {name: store.restated.cycling for name, store in stores.items() if store.restated.cycling}
    if names := [name for name, own in cycling.items() if own.most.any()]:
        findings.notes.append(listed("at a p_set only the net power is true, and spill is what cycling wastes", names))
    if names := [name for name, own in cycling.items() if own.barred]:
        findings.notes.append(listed("unlike in PyPSA, no energy is wasted by cycling at a p_set with inflow", names))
    return [
        {"name": name, **reading.at(store.row["bus"])} | {key: _plain(x) for key, x in store.restated.keys.items()}
        for name, store in stores.items()
    ]


def _plain(values: Any) -> Any:
    """One value unless they vary, and None for NaN."""
    if isinstance(values, bool):
        return values
    values = single(values)
    return or_none(values, np.isnan(values))
