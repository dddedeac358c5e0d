"""From a Case back to a mapping in the case-file format."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.components import CASE, LISTED, RENEWABLE, UNIT
from jaxuc.formats.native.case_mapping import build_case
from jaxuc.formats.native.fuel import curve_through
from jaxuc.formats.native.units import SCALARS
from jaxuc.model.case import Case, Renewables
from jaxuc.model.fleet import Fleet

_FROM_CURVE = ("a", "b", "kink_slope")  # the fields that pass through a curve's points, and may be rounded there


def case_document(case: Case) -> dict[str, Any]:
    """The mapping that `build_case` turns into this case, with the lowest `format_version` that can state it."""
    values = {field.name: getattr(case, field.name) for field in fields(Case)}
    values["units"] = [_unit(case.fleet, unit) for unit in range(len(case.fleet))]
    values["renewables"] = [_plant(case.renewables, plant) for plant in range(len(case.renewables.names))]
    stated = CASE.stated(values)
    document = {"format_version": _version(stated), **stated}
    _check_whole(case, document)
    return document


def _version(document: Mapping[str, Any]) -> int:
    versions = [component.version(entry) for key, component in LISTED.items() for entry in document.get(key, ())]
    if "reserve" in document and "reserve_fraction" in document:  # version 1 has each, but not both at once
        versions.append(2)
    return max([CASE.version(document), *versions])


def _unit(fleet: Fleet, unit: int) -> dict[str, Any]:
    values = {key: getattr(fleet, key)[unit].item() for key in SCALARS}
    p_min, p_max = values["p_min"], values["p_max"]
    # Padding puts a kink at p_max, and repeats the last start.
    kinks = [kink for kink in _pairs(fleet.kink_power[:, unit], fleet.kink_slope[:, unit]) if kink[0] < p_max]
    starts = list(dict.fromkeys(_pairs(fleet.start_lags[:, unit], fleet.start_costs[:, unit])))
    if kinks:
        values["cost_curve"] = curve_through(values["a"], values["b"], kinks, p_min, p_max)
        for key in UNIT.attributes["cost_curve"].excludes:
            del values[key]
    return UNIT.stated({**values, "name": fleet.names[unit], "start_costs": starts})


def _plant(plants: Renewables, plant: int) -> dict[str, Any]:
    values = {key: getattr(plants, key)[..., plant] for key in RENEWABLE.attributes if key != "name"}
    return RENEWABLE.stated({**values, "name": plants.names[plant]})


def _pairs(first: np.ndarray, second: np.ndarray) -> Iterator[tuple[Any, Any]]:
    return zip(first.tolist(), second.tolist())


def _check_whole(case: Case, document: Mapping[str, Any]) -> None:
    """Refuse to write a fleet that would read back as another, as one altered by hand may."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        again = build_case(document).fleet
    for key in (field.name for field in fields(Fleet) if field.name not in ("names", *_FROM_CURVE)):
        if not np.array_equal(getattr(case.fleet, key), getattr(again, key), equal_nan=True):
            raise InputError(f"a case file cannot state this fleet's {key}")
