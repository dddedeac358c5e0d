"""From a mapping in the case-file format to a Case. Readers of other formats restate their files as one."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.attributes import Component, Horizon
from jaxuc.formats.components import BUS, CASE, FLEXIBLE_LOAD, LINE, LINK, LISTED, PENALTIES, RENEWABLE, STORE, UNIT
from jaxuc.formats.limits import check_grid_size, check_size
from jaxuc.formats.native.buses import loaded_buses, steps_of_buses, total_demand
from jaxuc.formats.native.grid import build_branch, build_grid, place_at_bus
from jaxuc.formats.native.pins import check_pins
from jaxuc.formats.native.storage import build_store, check_order, check_reach
from jaxuc.formats.native.units import Unit, build_fleet, build_unit
from jaxuc.formats.text.documents import CASE_VERSION, check_version
from jaxuc.formats.text.values import as_list, as_mapping, refuse_together, shown
from jaxuc.model.case import Case
from jaxuc.model.checks import checked_step
from jaxuc.model.grid import Grid
from jaxuc.model.resources import FlexibleLoads, Penalties, Renewables, Storage

_NAMES_SHOWN = 10

_Built = TypeVar("_Built")
_Stacked = TypeVar("_Stacked", Renewables, FlexibleLoads, Storage)


def build_case(mapping: Any, places: Sequence[str] = ()) -> Case:
    """Check every key and fill in the defaults. `places` say where each unit stands in its file."""
    check_version(as_mapping(mapping, "the case").get("format_version"), CASE_VERSION)
    given = CASE.given(mapping)
    if given.get("format_version", 1) == 1:  # from version 2 on, the two add up
        refuse_together(given, "reserve", "reserve_fraction")
    hours = _steps(given)
    check_size(sum(len(as_list(given.get(key, []), key)) for key in LISTED), hours)
    if not hours:  # said first, since every other list by hour is measured against it
        raise InputError("demand is empty, but must have at least one hour")
    horizon = Horizon(hours, checked_step(given.get("step_minutes", 60)))
    case = CASE.read(given, horizon)
    grid = _grid(case, horizon)
    build_each = partial(_build_each, horizon=horizon, buses=_indices(grid.buses.names if grid else ()))
    units = build_each(case["units"], UNIT, build_unit, places=places)
    plants = build_each(case["renewables"], RENEWABLE, _checked_plant)
    loads = build_each(case["flexible_loads"], FLEXIBLE_LOAD, lambda load, _: load)
    stores = build_each(case["storage"], STORE, build_store)
    with located("penalties"):
        penalties = PENALTIES.read(case["penalties"], horizon)
    if not units:
        raise InputError("units is empty, but must list at least one unit")
    _check_names([unit.values["name"] for unit in units] + [entry["name"] for entry in plants + loads + stores])
    _warn_of_dips(units)
    case.update(
        grid=grid,
        demand=total_demand(grid.buses, case["demand"], horizon) if grid else case["demand"],
        fleet=build_fleet(units, horizon),
        renewables=_stack(Renewables, plants, hours),
        flexible_loads=_stack(FlexibleLoads, loads, hours),
        storage=_stack(Storage, stores, hours),
        penalties=Penalties(**{key: penalties[key] for key in PENALTIES.attributes}),
    )
    built = Case(**{field.name: case[field.name] for field in fields(Case) if field.name != "overrides"})
    check_pins(built)
    check_reach(built)
    return built


def _steps(given: Mapping[str, Any]) -> int:
    """The length of the case's demand or, if it has none, of the first bus's that is a list, or else 1."""
    if "demand" in given:
        return len(as_list(given["demand"], "demand"))
    if not given.get("buses"):
        raise InputError("demand is missing")
    if not any(loaded_buses(given).values()):
        raise InputError("demand is missing, and no bus has any; give the buses some, or a load with --load")
    return steps_of_buses(given) or 1


def _grid(case: Mapping[str, Any], horizon: Horizon) -> Grid | None:
    if not case["buses"]:
        for key in (key for key in ("lines", "links", "contingencies") if case[key]):
            raise InputError(f"{key} need buses, but the case lists none")
        return None
    check_grid_size(len(case["buses"]), len(case["lines"]) + len(case["links"]), horizon.steps)
    buses = _build_each(case["buses"], BUS, lambda bus, _: bus, horizon)
    build = partial(build_branch, buses=_indices([bus["name"] for bus in buses]))
    lines, links = (_build_each(case[key], kind, build, horizon) for key, kind in (("lines", LINE), ("links", LINK)))
    return build_grid(buses, lines, links, case["contingencies"], horizon.steps)


def _indices(names: Sequence[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def _build_each(
    entries: Sequence[Any],
    component: Component,
    build: Callable[[dict[str, Any], Horizon], _Built],
    horizon: Horizon,
    places: Sequence[str] = (),
    buses: Mapping[str, int] | None = None,
) -> list[_Built]:
    """Read each entry by its table, place it among the `buses`, and hand the values to `build`. An error names it."""
    built = []
    for place, entry in enumerate(entries, 1):
        name = as_mapping(entry, f"{component.name} {place}").get("name")
        label = shown(name) if isinstance(name, str) and name.strip() else place
        with located(f"{places[place - 1] if places else ''}{component.name} {label}"):
            values = component.read(entry, horizon)
            if buses is not None:
                place_at_bus(values, "bus", buses)
            built.append(build(values, horizon))
    return built


def _checked_plant(plant: dict[str, Any], horizon: Horizon) -> dict[str, Any]:
    check_order(plant, "p_min", "p_max", horizon)
    return plant


def _stack(kind: type[_Stacked], entries: list[dict[str, Any]], hours: int) -> _Stacked:
    if not entries:
        return kind.none(hours)
    keys = [field.name for field in fields(kind) if field.name != "names"]
    arrays = {key: np.stack([entry[key] for entry in entries], axis=-1) for key in keys}
    return kind(names=tuple(entry["name"] for entry in entries), **arrays)


def _check_names(names: list[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"duplicate name {shown(name)}: each unit and other resource needs its own")


def _warn_of_dips(units: list[Unit]) -> None:
    if names := [shown(unit.values["name"]) for unit in units if unit.fuel.dips]:
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        message = f"cost_curve slopes dip by rounding for {', '.join(names[:_NAMES_SHOWN])}{more}"
        warnings.warn(f"{message}; the points' costs are kept as given", InputWarning, stacklevel=4)
