"""The JSON form of one scenario's solution: schedules by name, and null for what is not a finite number."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.documents import check_version, read_document
from jaxuc.formats.text.values import as_list, as_mapping, shown

_COSTS = ("total_cost", "fuel_cost", "start_cost")
_IMPLIED = ("unit_names", "renewable_names", "renewable_power")


def to_json(values: Mapping[str, Any]) -> str:
    """Strict JSON for a Solution's fields, with a line for each series."""
    units, plants = values["unit_names"], values["renewable_names"]
    document = {name: value for name, value in values.items() if name not in _IMPLIED}
    document["commitment"] = dict(zip(units, values["commitment"].T.astype(int)))
    document["power"] = dict(zip((*units, *plants), (*values["power"].T, *values["renewable_power"].T)))
    document["renewable_max"] = dict(zip(plants, values["renewable_max"].T))
    return _dump(document, "") + "\n"


def from_json(path: Path) -> dict[str, Any]:
    """The file's keys as a Solution's fields. The units are those in `commitment`; the rest of `power` is renewable."""
    document = as_mapping(read_document(path), "the solution")
    check_version(document.get("format_version"))
    if missing := [name for name in ("commitment", "power", "total_cost") if name not in document]:
        raise InputError(f"not a solution: it lacks {', '.join(missing)}")
    commitment, power = (as_mapping(document[name], name) for name in ("commitment", "power"))
    if not commitment:
        raise InputError("commitment names no unit")
    units, plants = tuple(commitment), tuple(name for name in power if name not in commitment)
    hours = len(as_list(commitment[units[0]], f"commitment of {shown(units[0])}"))
    values = {name: _field(value) for name, value in document.items() if value is not None}
    values |= {name: math.nan for name in _COSTS if document.get(name, 0) is None}
    values |= {"unit_names": units, "renewable_names": plants}
    values["commitment"] = _stacked(commitment, "commitment", units, hours)
    values["power"] = _stacked(power, "power", units, hours)
    values["renewable_power"] = _stacked(power, "power", plants, hours)
    if "renewable_max" in values:
        most = as_mapping(document["renewable_max"], "renewable_max")
        values["renewable_max"] = _stacked(most, "renewable_max", plants, hours)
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
    stacked = np.empty((hours, len(names)))
    for column, name in enumerate(names):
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
