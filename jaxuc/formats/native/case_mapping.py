"""From a mapping in the case-file format to a Case. Readers of other formats restate their files as one."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, InputWarning, located, unknown
from jaxuc.formats.limits import check_size
from jaxuc.formats.native.units import Unit, build_fleet, build_unit
from jaxuc.formats.text.documents import CASE_VERSION, check_version
from jaxuc.formats.text.values import (
    as_list,
    as_mapping,
    as_name,
    as_number,
    as_series,
    given_keys,
    refuse_together,
    shown,
)
from jaxuc.model.case import RESERVE_RULES, Case, Renewables

_KEYS = (
    *("demand", "units", "reserve", "reserve_fraction", "reserve_rule", "renewables"),
    *("source", "notes", "format_version"),
)
_NAMES_SHOWN = 10

_Built = TypeVar("_Built")


class _Plant(NamedTuple):
    name: str
    p_min: Float[np.ndarray, " hour"]
    p_max: Float[np.ndarray, " hour"]


def build_case(mapping: Any, places: Sequence[str] = ()) -> Case:
    """Check every key and fill in the defaults. `places` say where each unit stands in its file."""
    check_version(as_mapping(mapping, "the case").get("format_version"), CASE_VERSION)
    given = given_keys(mapping, _KEYS, required=("demand", "units"))
    if given.get("format_version", 1) == 1:  # from version 2 on, the two add up
        refuse_together(given, "reserve", "reserve_fraction")
    lists = {key: as_list(given.get(key, []), key) for key in ("demand", "units", "renewables")}
    hours = len(lists["demand"])
    check_size(len(lists["units"]) + len(lists["renewables"]), hours)
    demand = as_series(lists["demand"], "demand")
    units = _build_each(lists["units"], "unit", build_unit, places)
    plants = _build_each(lists["renewables"], "renewable", lambda entry: _build_plant(entry, hours))
    if not units:
        raise InputError("units is empty, but must list at least one unit")
    name, count = Counter([unit.name for unit in units] + [plant.name for plant in plants]).most_common(1)[0]
    if count > 1:
        raise InputError(f"duplicate name {shown(name)}: each unit and renewable needs its own")
    rule, source = given.get("reserve_rule", "headroom"), given.get("source", "")
    if not isinstance(rule, str) or rule not in RESERVE_RULES:
        raise unknown("reserve_rule", rule, RESERVE_RULES)
    if not isinstance(source, str):
        raise InputError(f"source is {shown(source)}, but must be text")
    notes = tuple(as_list(given.get("notes", []), "notes"))
    if not all(isinstance(note, str) for note in notes):
        raise InputError(f"notes is {shown(given['notes'])}, but must be a list of texts")
    fraction = as_number(given.get("reserve_fraction", 0), "reserve_fraction")
    if fraction > 1:
        raise InputError(f"reserve_fraction is {shown(fraction)}, but must be from 0 to 1 (0.1 means 10 %)")
    reserve = as_series(given.get("reserve", 0), "reserve", hours)
    _warn_of_dips(units)
    return Case(build_fleet(units), demand, reserve, _stack(plants, hours), fraction, rule, source, notes)


def _build_each(
    entries: list[Any], kind: str, build: Callable[[Mapping[Any, Any]], _Built], places: Sequence[str] = ()
) -> list[_Built]:
    built = []
    for place, entry in enumerate(entries, 1):
        name = as_mapping(entry, f"{kind} {place}").get("name")
        label = shown(name) if isinstance(name, str) and name.strip() else place
        with located(f"{places[place - 1] if places else ''}{kind} {label}"):
            built.append(build(entry))
    return built


def _build_plant(entry: Mapping[Any, Any], hours: int) -> _Plant:
    plant = given_keys(entry, ("name", "p_min", "p_max"), required=("name", "p_max"))
    p_min, p_max = (as_series(plant.get(key, 0), key, hours) for key in ("p_min", "p_max"))
    if (p_min > p_max).any():
        hour = np.argmax(p_min > p_max)
        raise InputError(f"hour {hour + 1}: p_min {shown(p_min[hour])} is above p_max {shown(p_max[hour])}")
    return _Plant(as_name(plant["name"]), p_min, p_max)


def _stack(plants: list[_Plant], hours: int) -> Renewables:
    if not plants:
        return Renewables.none(hours)
    names, p_min, p_max = zip(*plants)
    return Renewables(names, np.column_stack(p_min), np.column_stack(p_max))


def _warn_of_dips(units: list[Unit]) -> None:
    if names := [shown(unit.name) for unit in units if unit.fuel.dips]:
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        message = f"cost_curve slopes dip by rounding for {', '.join(names[:_NAMES_SHOWN])}{more}"
        warnings.warn(f"{message}; the points' costs are kept as given", InputWarning, stacklevel=4)
