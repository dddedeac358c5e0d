"""A PyPSA network, restated in jaxuc's case format."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxuc.errors import located
from jaxuc.formats.pypsa.folder import folder_tables
from jaxuc.formats.pypsa.generators import as_flexible_load, as_renewable, as_unit, in_megawatts, unmodelled_features
from jaxuc.formats.pypsa.grid import check_grid
from jaxuc.formats.pypsa.linked import take_store_links
from jaxuc.formats.pypsa.live import network_tables
from jaxuc.formats.pypsa.netcdf import is_netcdf, netcdf_tables
from jaxuc.formats.pypsa.shedding import shedding_generators
from jaxuc.formats.pypsa.snapshots import Snapshots
from jaxuc.formats.pypsa.storage import Restated, restate_storage_unit, restate_store, unmodelled_storage
from jaxuc.formats.pypsa.tables import Row, Tables, active_components, find_refused
from jaxuc.formats.pypsa.values import UNLIMITED, single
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

    The case's demand cannot be negative, so where the `load` is, the rest is a renewable that must be taken.
    """

    snapshots: Snapshots
    load: np.ndarray
    generators: dict[str, Row]
    stores: dict[str, Store]

    def spare_name(self, name: str) -> str:
        """For a resource that the case needs and the network lacks."""
        return _unique(name, {*self.generators, *self.stores}, "added")


def restate_pypsa(source: Any, findings: Findings) -> dict[str, Any]:
    """From a live network, or the Path of its CSV folder or netCDF file."""
    read = netcdf_tables if is_netcdf(source) else folder_tables if isinstance(source, Path) else network_tables
    reading = read_network(read(source), findings)
    snapshots, document = reading.snapshots, _generation(reading, findings)
    if (reading.load < 0).any():
        name, given = reading.spare_name(NEGATIVE_LOAD), np.maximum(-reading.load, 0)
        document["renewables"].append({"name": name, "p_min": given, "p_max": given})
        findings.notes.append(f"where the loads' sum is negative, it is the renewable {shown(name)}")
    if snapshots.uneven:
        findings.notes.append(f"uneven snapshots count as weighted steps of {snapshots.step_minutes:g} minutes")
    return document | {
        "demand": np.maximum(reading.load, 0),
        "storage": _storage(reading.stores, findings),
        "step_minutes": snapshots.step_minutes,
        "cost_weight": single(snapshots.in_steps(snapshots.objective)),
        "storage_weight": single(snapshots.in_steps(snapshots.stores)) if reading.stores else 1.0,
    }


def read_network(tables: Tables, findings: Findings) -> Reading:
    """All that the case is made of, unless something is refused."""
    components = active_components(tables)
    links = take_store_links(components)
    find_refused(components, findings)
    check_grid(components, findings)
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
            stores[_unique(name, generators.keys() | stores.keys(), word)] = Store(kind, name, row, own, restated)
    for key, measure in _SIZES.items():
        rows = (row for kind in ("generators", *_STORAGE) for row in components[kind].items())
        if unlimited := [name for name, row in rows if row.get(key) == math.inf]:
            findings.notes.append(listed(f"an infinite {key} was read as {UNLIMITED:,.0f} {measure}", unlimited))
    load = sum((-row["sign"] * row["p_set"] for row in components["loads"].values()), np.zeros(tables.hours))
    return Reading(tables.snapshots, load, generators, stores)


def _unique(name: str, taken: Collection[str], word: str) -> str:
    """PyPSA lets components of different kinds share a name."""
    return _unique(f"{name} ({word})", taken, word) if name in taken else name


def _generation(reading: Reading, findings: Findings) -> dict[str, Any]:
    """The case's units, renewables and flexible loads."""
    plants = {name: keys for name, row in reading.generators.items() if (keys := as_renewable(row))}
    loads = {name: keys for name, row in reading.generators.items() if (keys := as_flexible_load(row))}
    thermal = {name: row for name, row in reading.generators.items() if name not in plants and name not in loads}
    if shedding := shedding_generators(thermal, reading.load.max()):
        findings.notes.append(listed("no reserve is held by load shedding or an unlimited supply", shedding))
    # A case needs a unit. Any generator can be one, and failing that one of 0 MW serves.
    promoted = [] if thermal else [*plants, *loads][:1]
    units = {}
    for name in (*thermal, *promoted):
        with located(f"generator {shown(name)}"):
            units[name] = as_unit(reading.generators[name], len(reading.load), reading.snapshots.step_hours)
    for name in (*shedding, *promoted):
        units[name]["holds_reserve"] = False
    if reading.stores and not units:
        units[reading.spare_name(NO_GENERATOR)] = {"p_min": 0, "p_max": 0, "b": 0, "initial_status": 1}
    return {
        "units": [{"name": name, **keys} for name, keys in units.items()],
        "renewables": [{"name": name, **keys} for name, keys in plants.items() if name not in units],
        "flexible_loads": [{"name": name, **keys} for name, keys in loads.items() if name not in units],
    }


def _storage(stores: Mapping[str, Store], findings: Findings) -> list[dict[str, Any]]:
    cycling = {name: store.restated.cycling for name, store in stores.items() if store.restated.cycling}
    if names := [name for name, own in cycling.items() if own.most.any()]:
        findings.notes.append(listed("at a p_set only the net power is true, and spill is what cycling wastes", names))
    if names := [name for name, own in cycling.items() if own.barred]:
        findings.notes.append(listed("unlike in PyPSA, no energy is wasted by cycling at a p_set with inflow", names))
    return [
        {"name": name, **{key: _plain(value) for key, value in store.restated.keys.items()}}
        for name, store in stores.items()
    ]


def _plain(values: Any) -> Any:
    """One value unless they vary, and None for NaN."""
    if isinstance(values, bool):
        return values
    values = single(values)
    return np.where(np.isnan(values), None, values).tolist()
