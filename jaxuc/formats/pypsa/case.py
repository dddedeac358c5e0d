"""A PyPSA network, restated in jaxuc's case format."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.errors import located
from jaxuc.formats.pypsa.folder import folder_tables
from jaxuc.formats.pypsa.generators import (
    UNLIMITED_MW,
    hourly_keys,
    in_megawatts,
    is_renewable,
    restate_unit,
    unmodelled_features,
)
from jaxuc.formats.pypsa.grid import check_grid
from jaxuc.formats.pypsa.live import network_tables
from jaxuc.formats.pypsa.netcdf import is_netcdf, netcdf_tables
from jaxuc.formats.pypsa.shedding import shedding_generators
from jaxuc.formats.pypsa.tables import Row, active_components
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings, listed


def restate_pypsa(source: Any, findings: Findings) -> dict[str, Any]:
    """From a live network, or the Path of its CSV folder or netCDF file."""
    read = netcdf_tables if is_netcdf(source) else folder_tables if isinstance(source, Path) else network_tables
    tables = read(source)
    components = active_components(tables, findings)
    check_grid(components, findings)
    thermal, renewables = _sort_generators(components["generators"], findings)
    findings.refuse()

    demand = sum((-load["sign"] * load["p_set"] for load in components["loads"].values()), np.zeros(tables.hours))
    if unlimited := [name for name, row in components["generators"].items() if row["p_nom"] == math.inf]:
        findings.notes.append(listed(f"an infinite p_nom was read as {UNLIMITED_MW:,.0f} MW", unlimited))
    if shedding := shedding_generators(thermal, demand.max()):
        findings.notes.append(listed("no reserve is held by load shedding or an unlimited supply", shedding))
    units = {}
    for name, generator in thermal.items():
        with located(f"generator {shown(name)}"):
            units[name] = {"name": name, **restate_unit(generator)}
    for name in shedding:
        units[name]["holds_reserve"] = False
    return {"demand": demand, "units": list(units.values()), "renewables": renewables}


def _sort_generators(generators: Mapping[str, Row], findings: Findings) -> tuple[dict[str, Row], list[dict[str, Any]]]:
    """The generators that become units, `in_megawatts`, and the case's `renewables`. The rest go to `findings`."""
    thermal, renewables = {}, []
    for name, given in generators.items():
        if features := unmodelled_features(given):
            for feature in features:
                findings.add(feature, name)
            continue
        with located(f"generator {shown(name)}"):
            generator = in_megawatts({**given, "name": name})
        if is_renewable(generator):
            renewables.append({key: generator[key] for key in ("name", "p_min", "p_max")})
        elif varying := hourly_keys(generator):
            findings.add(f"a {varying[0]} that varies by hour, on a generator with costs, ramps or a status", name)
        else:
            thermal[name] = generator
    return thermal, renewables
