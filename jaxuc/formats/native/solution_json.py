"""The JSON form of one scenario's solution: schedules by name, and null for what is not a finite number."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.documents import SOLUTION_VERSION, check_version, read_document
from jaxuc.formats.text.values import as_list, as_mapping, shown
from jaxuc.model.axes import (
    AXES,
    COSTS,
    MOSTLY_ZERO,
    NUMBERS,
    OPTIONAL_AXES,
    PENALTIES,
    PLACES,
    Fields,
    by_name,
    fields_along,
)


def to_json(values: Fields) -> str:
    """Strict JSON for a Solution's fields, with a line for each series. The names are the keys of the schedules."""
    document = {name: value for name, value in values.items() if all(name != axis.names for axis in AXES)}
    values = {**values, "commitment": values["commitment"].astype(int)}
    for name, (_, axis) in NUMBERS.items():
        if axis and name in document:
            document[name] = by_name(values, name, axis)
    document |= {name: dict(zip(values[axis.names], values[name])) for name, axis in PLACES.items() if name in values}
    document["power"] |= document.pop("renewable_power")
    return _dump(document, "") + "\n"


def from_json(path: Path) -> dict[str, Any]:
    """The file's keys as a Solution's fields. The units are those in `commitment`; the rest of `power` is renewable."""
    document = as_mapping(read_document(path), "the solution")
    check_version(document.get("format_version"), SOLUTION_VERSION)
    if missing := [name for name in ("commitment", "power", "total_cost") if name not in document]:
        raise InputError(f"not a solution: it lacks {', '.join(missing)}")
    commitment, power = (as_mapping(document[name], name) for name in ("commitment", "power"))
    if not commitment:
        raise InputError("commitment names no unit")
    units, plants = tuple(commitment), tuple(name for name in power if name not in commitment)
    hours = len(as_list(commitment[units[0]], f"commitment of {shown(units[0])}"))
    values = {name: _field(value) for name, value in document.items() if value is not None}
    values |= {name: math.nan for name in COSTS if document.get(name, 0) is None}
    for name in PENALTIES.keys() & values.keys():  # null is a hard rule
        if isinstance(price := values[name], np.ndarray) and price.dtype == float:
            values[name] = np.where(np.isnan(price), np.inf, price)
    tables = {name: as_mapping(document[name], name) for name in fields_along(*AXES) if name in values}
    tables["renewable_power"] = power
    values |= {"unit_names": units, "renewable_names": plants}
    for axis in OPTIONAL_AXES:
        values[axis.names] = tuple({key: None for name in fields_along(axis) for key in tables.get(name, ())})
    for name, (_, kind) in NUMBERS.items():
        if kind and name in tables:
            values[name] = _stacked(tables[name], name.replace("renewable_power", "power"), values[kind.names], hours)
    for name in PLACES.keys() & values.keys():
        places = as_mapping(document[name], name)
        values[name] = _field([places.get(key) for key in values[PLACES[name].names]])
    return values


def _dump(value: Any, indent: str) -> str:
    if isinstance(value, dict) and value:
        inner = indent + "  "
        lines = (f"{inner}{_dump(key, inner)}: {_dump(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, np.ndarray | np.generic | float):
        array = np.asarray(value)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            array = np.where(np.isfinite(array), array, np.array(None))
        value = array.tolist()
    return json.dumps(value, allow_nan=False)


def _is_series(items: Sequence[Any]) -> bool:
    return all(
        item is None or isinstance(item, float) or (isinstance(item, int) and abs(item) < 2**63) for item in items
    )


def _field(value: Any) -> Any:
    """A list of numbers as an array, and any other list as a flat array that fails the test for numbers."""
    if not isinstance(value, list):
        return value
    return np.array(value, dtype=float) if _is_series(value) else np.fromiter(value, dtype=object)


def _stacked(table: Mapping[str, Any], what: str, names: Sequence[str], hours: int) -> Float[np.ndarray, "hour name"]:
    stacked = np.zeros((hours, len(names)))
    for column, name in enumerate(names):
        if what in MOSTLY_ZERO and name not in table:
            continue
        place = f"{what} of {shown(name)}"
        if name not in table:
            raise InputError(f"{place} is missing")
        series = as_list(table[name], place)
        if len(series) != hours:
            raise InputError(f"{place} has {len(series)} hours, but the first unit's commitment has {hours}")
        if not _is_series(series):
            raise InputError(f"{place} must hold numbers only")
        stacked[:, column] = np.array(series, dtype=float)
    return stacked
