"""A plan's file, .json or .npz. It is laid out as the mean schedule's solution, so the same code reads both."""

import json
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.arrays import read_npz
from jaxuc.formats.atomic import check_writable, replacing
from jaxuc.formats.native.solution import read_fields
from jaxuc.formats.native.solution_json import to_json
from jaxuc.formats.text.documents import read_document
from jaxuc.formats.text.values import as_mapping, checked_record, shown
from jaxuc.model.aliases import PathLike
from jaxuc.model.plan import BASES, BY_SCENARIO, Outcome, Plan, Worth
from jaxuc.model.solution import STATUSES

_KIND = "plan"
_VERSION = 2  # a reader of version 1 would take the mean schedule for a solution
_SIDES = ("plan", "forecast")


def check_plan_destination(path: Path) -> None:
    """Raise, before the work is done, what `write_plan` would raise after it."""
    if path.suffix.lower() not in (".json", ".npz"):
        raise InputError(f"{path}: a plan's file must end in .json or .npz")
    check_writable(path)


def write_plan(plan: Plan, path: PathLike) -> None:
    """Write a .json or .npz file, whole or not at all."""
    path = Path(path)
    check_plan_destination(path)
    lead = {name: getattr(plan, name) for name in ("status", "message", "expected_cost", "lower_bound", "gap")}
    worth = plan.worth and plan.worth._asdict() | {side: getattr(plan.worth, side)._asdict() for side in _SIDES}
    values = {"format_version": _VERSION, "kind": _KIND, **lead, "total_cost": plan.expected_cost, "worth": worth}
    values |= {name: value for name, value in vars(plan).items() if name not in values and value is not None}
    with replacing(path) as file:
        if path.suffix.lower() == ".json":
            file.write(to_json(values).encode())
        else:
            values |= {name: np.array(value, str) for name, value in values.items() if isinstance(value, tuple)}
            values |= {"worth": worth and json.dumps(worth), "scenario_status": plan.scenario_status.astype(str)}
            np.savez(file, **{name: value for name, value in values.items() if value is not None})


def holds_plan(values: Mapping[str, Any]) -> bool:
    """Whether a file's keys are a plan's, and not a solution's."""
    return str(values.get("kind")) == _KIND


def is_plan(path: PathLike) -> bool:
    """Whether a file says that it is a plan. One that cannot be read does not."""
    path = Path(path)
    try:
        return holds_plan(read_npz(path) if path.suffix.lower() == ".npz" else as_mapping(read_document(path), "it"))
    except InputError:
        return False


def read_plan(path: PathLike) -> Plan:
    """Read back what `write_plan` wrote."""
    with located(path):
        values: dict[str, Any] = {"lower_bound": None, **read_fields(Path(path))}
        if not holds_plan(values):
            raise InputError("is a solution, not a plan; use read_solution")
        if missing := [field.name for field in fields(Plan) if field.default is MISSING and field.name not in values]:
            raise InputError(f"not a full plan: it lacks {', '.join(missing)}")
        if values["commitment"].ndim != 2:
            raise InputError("commitment has a scenario axis, but a plan has one for all scenarios")
        count, hours = np.size(values["probabilities"]), len(values["commitment"])
        lengths = dict.fromkeys(("probabilities", *BY_SCENARIO), count) | {"lowest_demand": hours}
        for name, length in (lengths | {"highest_demand": hours}).items():
            if np.shape(values[name]) != (length,) or values[name].dtype.kind not in "iuf":
                raise InputError(f"{name} must be a list of {length} numbers")
        if np.shape(values["scenario_status"]) != (count,):
            raise InputError(f"scenario_status must be a list of {count} statuses")
        for status in (values["status"], *values["scenario_status"].tolist()):
            if not isinstance(status, str) or status not in STATUSES:
                raise unknown("status", status, STATUSES)
        values["scenario_status"], values["message"] = values["scenario_status"].astype(str), str(values["message"])
        values["expected_cost"] = _number(values["expected_cost"], "expected_cost")
        if "worth" in values:
            with located("worth"):
                values["worth"] = _worth(values["worth"])
        return Plan(**{field.name: values[field.name] for field in fields(Plan) if field.name in values})


def _worth(stored: Any) -> Worth:
    """In a .npz file it is JSON text."""
    try:
        stored = json.loads(stored) if isinstance(stored, str) else stored
    except (ValueError, RecursionError):
        raise InputError("is not valid JSON") from None
    record = _record(stored, Worth._fields)
    if not isinstance(basis := record.pop("basis"), str) or basis not in BASES:
        raise unknown("basis", basis, BASES)
    sides: dict[str, Any] = {side: Outcome(**_numbers(_record(record.pop(side), Outcome._fields))) for side in _SIDES}
    return Worth(basis=basis, **_numbers(record), **sides)


def _record(stored: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Null stands for NaN."""
    values = {name: np.nan if value is None else value for name, value in as_mapping(stored, "it").items()}
    return checked_record(values, names)


def _numbers(record: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _number(value, name) for name, value in record.items()}


def _number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{name} is {shown(value)}, but must be a number")
    return value
