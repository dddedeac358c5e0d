"""From a Case back to a mapping in the case-file format."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.attributes import Horizon
from jaxuc.formats.components import BUS, CASE, LINE, LINK, LISTED, PENALTIES, STORE, UNIT
from jaxuc.formats.kinds import NO_LIMIT
from jaxuc.formats.native.case_mapping import build_case
from jaxuc.formats.native.fuel import curve_through
from jaxuc.formats.native.units import SCALARS
from jaxuc.formats.native.varying import LIMITS_AND_COSTS
from jaxuc.formats.text.values import as_hours
from jaxuc.model.case import Case
from jaxuc.model.fleet import ByStep, Fleet
from jaxuc.model.grid import Grid
from jaxuc.model.records import arrays_of

_FROM_CURVE = ("a", "b", "kink_slope")  # the fields that pass through a curve's points, and may be rounded there
_TIMES = ("min_up", "min_down", "initial_status")


def case_document(case: Case) -> dict[str, Any]:
    """The mapping that `build_case` turns into this case, with the lowest `format_version` that can state it."""
    horizon, values = (
        Horizon(case.hours, case.step_minutes),
        {key.name: getattr(case, key.name) for key in fields(Case)},
    )
    buses = case.grid.buses.names if case.grid else (None,)
    for key, component in LISTED.items():
        entries = (
            (_unit(case.fleet, unit) for unit in range(len(case.fleet))) if key == "units" else _entries(values[key])
        )
        values[key] = [component.stated(entry | {"bus": buses[entry["bus"]]}, horizon) for entry in entries]
    if case.grid:
        values |= _grid(case.grid, horizon)
    for store, entry in zip(values["storage"], _entries(case.storage)):
        if entry["initial_energy"] < entry["energy_min"].min() or entry["initial_energy"] > entry["energy_max"].max():
            store.update(STORE.stated({"starts_outside": True}, horizon))
    values["penalties"] = PENALTIES.stated(arrays_of(case.penalties), horizon)
    stated = CASE.stated(values, horizon)
    document = {"format_version": _version(stated), **stated}
    _check_whole(case, document)
    return document


def _grid(grid: Grid, horizon: Horizon) -> dict[str, list[Any]]:
    names, lines = grid.buses.names, grid.lines

    def with_ends(branch: dict[str, Any]) -> dict[str, Any]:
        return branch | {"from": names[branch["source"]], "to": names[branch["target"]]}

    stated = [LINE.stated(with_ends(line), horizon) for line in _entries(lines)]
    for line in (line for line in stated if "emergency_limit" in line):  # for which null does not mean no limit
        limit = np.array(line["emergency_limit"], object)
        line["emergency_limit"] = np.where(limit == np.inf, NO_LIMIT, limit).tolist()
    return {
        "buses": [BUS.stated(bus, horizon) for bus in _entries(grid.buses)],
        "lines": stated,
        "links": [LINK.stated(with_ends(link), horizon) for link in _entries(grid.links)],
        "contingencies": [name for name, is_lost in zip(lines.names, lines.contingency) if is_lost],
    }


def _version(document: Mapping[str, Any]) -> int:
    versions = [component.version(entry) for key, component in LISTED.items() for entry in document.get(key, ())]
    has_both_reserves = "reserve" in document and "reserve_fraction" in document  # version 1 has each, but not both
    if has_both_reserves or not all(map(_fits_version_1, document["units"])):
        versions.append(2)
    return max([CASE.version(document), *versions])


def _fits_version_1(unit: Mapping[str, Any]) -> bool:
    """It has nothing by step, no negative output and no fraction of an hour."""
    if any(np.ndim(unit.get(key, 0)) for key in LIMITS_AND_COSTS) or _is_by_step(unit.get("cost_curve")):
        return False
    times = [*(unit.get(key, 0) for key in _TIMES), *(lag for lag, _ in unit.get("start_costs", ()))]
    return min(unit["p_min"], unit.get("initial_power", 0)) >= 0 and not any(time % 1 for time in times)


def _is_by_step(curve: list | None) -> bool:
    return bool(curve and isinstance(curve[0][0], list))


def _unit(fleet: Fleet, unit: int) -> dict[str, Any]:
    values = {key: getattr(fleet, key)[unit].item() for key in SCALARS}
    values |= {key: as_hours(values[key], key, signed=True) for key in _TIMES}
    curves = list(_curves(fleet, unit))
    if fleet.by_step:
        values |= {key: getattr(fleet.by_step, key)[:, unit] for key in LIMITS_AND_COSTS}
        if not fleet.available[:, unit].any():  # one number for each limit would be taken for a mistake
            values["p_max"] = values["p_max"].tolist()
    if curves:
        values["cost_curve"] = curves[0] if curves.count(curves[0]) == len(curves) else curves
        for key in UNIT.attributes["cost_curve"].excludes:
            del values[key]
    if fleet.fixed_status is not None:
        values["fixed_status"] = fleet.fixed_status[:, unit]
    lags = [as_hours(lag, "a lag") for lag in fleet.start_lags[:, unit].tolist()]
    starts = list(dict.fromkeys(zip(lags, fleet.start_costs[:, unit].tolist())))  # padding repeats the last
    return {**values, "name": fleet.names[unit], "start_costs": starts}


def _curves(fleet: Fleet, unit: int) -> Iterator[list[list[float]]]:
    """Each step's curve over the widest limits, or none if the unit has no kink. Padding puts one at p_max."""
    hourly, p_min, p_max = fleet.hourly, fleet.p_min[unit].item(), fleet.p_max[unit].item()
    powers, slopes = hourly.kink_power[..., unit].T, hourly.kink_slope[..., unit].T
    for a, b, power, slope in (
        zip(hourly.a[:, unit], hourly.b[:, unit], powers, slopes) if (powers < p_max).any() else ()
    ):
        kinks = [kink for kink in zip(power.tolist(), slope.tolist()) if kink[0] < p_max]
        yield curve_through(a.item(), b.item(), kinks, p_min, p_max)


def _entries(resources: Any) -> Iterator[dict[str, Any]]:
    arrays = arrays_of(resources)
    for index, name in enumerate(resources.names):
        yield {"name": name} | {key: values[..., index][()] for key, values in arrays.items()}


def _check_whole(case: Case, document: Mapping[str, Any]) -> None:
    """Refuse to write a fleet that would read back as another, as one altered by hand may."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        again = build_case(document).fleet
    # With data by step, the fields of the same names only sum that up.
    unchecked = {*_FROM_CURVE, "fixed_status", *(ByStep.__annotations__ if case.fleet.by_step else ())}
    for key, values in arrays_of(case.fleet).items():
        if key not in unchecked and not np.array_equal(values, getattr(again, key), equal_nan=True):
            raise InputError(f"a case file cannot state this fleet's {key}")
