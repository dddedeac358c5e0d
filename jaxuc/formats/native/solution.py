"""Solution files: JSON for one scenario, by name, .npz for any number, as arrays, and tables to export."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.arrays import read_npz
from jaxuc.formats.atomic import check_writable, replacing
from jaxuc.formats.limits import MAX_VALUES, check_count
from jaxuc.formats.native.solution_json import from_json, to_json
from jaxuc.formats.tables.solution import check_workbook, write_csv, write_xlsx
from jaxuc.formats.text.documents import FORMAT_VERSION, SOLUTION_VERSION, check_version
from jaxuc.model.aliases import PathLike
from jaxuc.model.axes import (
    AXES,
    BY_HOUR,
    COORDINATES,
    MOSTLY_ZERO,
    NUMBERS,
    PENALTIES,
    PLACES,
    PLANT,
    UNIT,
    Axis,
    fields_along,
    in_use,
)
from jaxuc.model.case import word_for_step
from jaxuc.model.checks import checked_step
from jaxuc.model.solution import STATUSES, Solution

_TEXT_LISTS = tuple(name for name, kind in get_type_hints(Solution).items() if kind == tuple[str, ...])
_EXPORTS = {".csv": write_csv, ".xlsx": write_xlsx}


def check_destination(path: Path, shape: tuple[int, ...], counts: Mapping[Axis, int]) -> None:
    """Raise, before the work is done, what `write_solution` would raise after it. `shape` is the demand's."""
    suffix = path.suffix.lower()
    with located(path):
        if suffix not in (".json", ".npz", *_EXPORTS):
            raise InputError("a solution file must end in .json, .npz, .csv or .xlsx")
        if suffix == ".json" and len(shape) > 1:
            raise InputError("a .json file holds one scenario; write a batch to .npz, .csv or .xlsx")
        if suffix == ".json":  # it must stay small enough to be read back
            series = 2 * len(BY_HOUR) + sum(count * len(fields_along(axis)) for axis, count in counts.items())
            check_count(series * (shape[0] + 4), MAX_VALUES, "values in JSON (.npz takes more)")
        if suffix == ".xlsx":
            check_workbook(math.prod(shape), max(counts[UNIT] + counts.get(PLANT, 0), *counts.values()))
    check_writable(path)


def write_solution(solution: Solution, path: PathLike) -> None:
    """Write a file whole or not at all: .json or .npz to read back, .csv or .xlsx for a spreadsheet."""
    path = Path(path)
    check_destination(path, solution.demand.shape, {axis: len(getattr(solution, axis.names)) for axis in AXES})
    values = in_use(vars(solution))
    values = {"format_version": _version(values), **values}
    with replacing(path) as file:
        if path.suffix.lower() in _EXPORTS:
            _EXPORTS[path.suffix.lower()](solution, file, values["format_version"])
        elif path.suffix.lower() == ".json":
            file.write(to_json(values).encode())
        else:
            values |= {name: np.array(values[name], dtype=str) for name in _TEXT_LISTS if name in values}
            np.savez(file, **{name: value for name, value in values.items() if value is not None})


def _version(values: dict[str, Any]) -> int:
    """The lowest under which a reader misses nothing in these fields, which are those `in_use`."""
    has_penalties = PENALTIES.keys() & {*values, *values["overrides"]} or np.any(values["penalty_cost"])
    own = 2 if has_penalties or values["step_minutes"] != 60 else FORMAT_VERSION
    return max(own, *(axis.since for axis in AXES if axis.names in values))


def read_solution(path: PathLike) -> Solution:
    """Read back what `write_solution` wrote."""
    with located(path):
        values: dict[str, Any] = {"lower_bound": None, **read_fields(Path(path))}
        if "expected_cost" in values:
            raise InputError("is a plan, not a solution; use read_plan")
        needed = [field.name for field in fields(Solution) if field.default is field.default_factory is MISSING]
        needed += fields_along(*(axis for axis in AXES if values[axis.names]))
        if missing := [name for name in dict.fromkeys(needed) if name not in (*values, *MOSTLY_ZERO)]:
            raise InputError(f"not a full jaxuc solution: it lacks {', '.join(missing)}")
        for status in np.ravel(values["status"]).tolist():
            if status not in STATUSES:
                raise unknown("status", status, STATUSES)
        _check_places(values)
        return Solution(**{field.name: values[field.name] for field in fields(Solution) if field.name in values})


def _check_places(values: dict[str, Any]) -> None:
    """Each bus or branch has its place, if any has. Coordinates become tuples."""
    buses = set(values["bus_names"])
    for name, axis in PLACES.items():
        given, count = values.get(name, ()), len(values[axis.names])
        if name in COORDINATES:
            values[name] = tuple(_numbers(given, name, (count,)).tolist()) if np.size(given) else ()
        elif given and (len(given) != count or not buses.issuperset(given)):
            raise InputError(f"{name} must name one of the buses for each branch")


def read_fields(path: Path) -> dict[str, Any]:
    """Those fields of a Solution that the file has, with their shapes checked. The schedule and its cost must be."""
    if path.suffix.lower() in _EXPORTS:
        raise InputError("a table is for spreadsheets, and is not read back; use a .json or .npz solution")
    values = _from_npz(path) if path.suffix.lower() == ".npz" else from_json(path)
    if missing := [name for name in ("commitment", "power", "total_cost", "unit_names") if name not in values]:
        raise InputError(f"not a solution: it lacks {', '.join(missing)}")
    for name in _TEXT_LISTS:
        values[name] = _texts(values.get(name, ()), name)
    shape = np.shape(values["power"])
    if len(shape) not in (2, 3) or 0 in shape:
        raise InputError(f"power has shape {shape}, but must be by hour and unit, after a scenario axis if any")
    values.setdefault("renewable_power", np.zeros((*shape[:-1], 0)))
    for name, (is_by_step, axis) in NUMBERS.items():
        if name in values:
            expected = (*shape[:-2], *[shape[-2]] * is_by_step, *([len(values[axis.names])] if axis else []))
            values[name] = _numbers(values[name], name, expected)
    if "step_minutes" in values:
        values["step_minutes"] = checked_step(values["step_minutes"])
    step_word = word_for_step(values.get("step_minutes", 60))
    values["commitment"] = _on_or_off(values["commitment"], values["unit_names"], step_word)
    return values


def _from_npz(path: Path) -> dict[str, Any]:
    values = {name: array.item() if array.ndim == 0 else array for name, array in read_npz(path).items()}
    check_version(values.get("format_version"), SOLUTION_VERSION)
    return values


def _texts(value: Any, name: str) -> tuple[str, ...]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise InputError(f"{name} must be a list of text")
    return tuple(items)


def _numbers(value: Any, name: str, shape: tuple[int, ...]) -> Any:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers only")
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but the schedule needs {shape}")
    return array if shape else array.item()


def _on_or_off(commitment: np.ndarray, names: tuple[str, ...], step_word: str) -> np.ndarray:
    """Booleans from 0 and 1, allowing for a MILP solver's integer tolerance."""
    if commitment.dtype == bool:
        return commitment
    on = commitment > 0.5
    for index in np.argwhere(~(np.abs(commitment - on) <= 1e-4))[:1]:
        place = f"commitment of {names[index[-1]]!r}, {step_word} {index[-2] + 1}"
        raise InputError(f"{place} is {commitment[tuple(index)]:g}, but must be 0 or 1")
    return on
