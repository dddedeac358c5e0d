"""The digest by which a study knows its inputs again. It must not change from one release to the next."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case
from jaxuc.model.fleet import Fleet
from jaxuc.model.resources import Renewables

# The Fleet fields that every stored digest covers, in its order. Never add to these.
_ALWAYS = (
    *("p_min", "p_max", "a", "b", "c", "kink_power", "kink_slope", "start_lags", "start_costs", "min_up", "min_down"),
    *("must_run", "initial_status", "initial_power", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit"),
    *("held_on", "free_ends", "first_floor", "last_floor"),
)
_ALWAYS_OF_CASE = ("fleet", "demand", "reserve", "renewables", "reserve_fraction", "reserve_rule")
_REMARKS = ("source", "notes", "overrides")  # they change no result
_OF_MAP = ("case.grid.buses.x", "case.grid.buses.y")  # nor do these
_OF_RESERVE = ("holds_reserve", "shutdown_caps_reserve")


def inputs_digest(
    case: Case, commitment: Bool[np.ndarray, "hour unit"] | None, loads: Float[np.ndarray, "scenario hour"] | None
) -> str:
    """SHA-256 of the case, and of the fixed commitment and the loads where there are any."""
    digest, plants = hashlib.sha256(), case.renewables

    def add(array: np.ndarray | None) -> None:
        values = np.ascontiguousarray([] if array is None else array, "<f8")
        digest.update(str(values.shape).encode())
        digest.update(values.reshape(-1).data)

    digest.update(json.dumps([case.unit_names, plants.names, case.reserve_rule, case.reserve_fraction]).encode())
    for name in _ALWAYS:
        add(getattr(case.fleet, name))
    for array in (case.demand, case.reserve, plants.p_min, plants.p_max, commitment, loads):
        add(array)
    for name, values in sorted(dict(_later_fields_in_use(case)).items()):
        digest.update(name.encode())
        if isinstance(values, tuple):
            digest.update(json.dumps(values).encode())
        else:
            add(values)
    return digest.hexdigest()


def _later_fields_in_use(case: Case) -> Iterator[tuple[str, Any]]:
    """Any other field counts only where it is off its default, so adding a field leaves old digests true."""
    has_reserve = case.reserve.any() or case.reserve_fraction > 0
    yield from _off_default(case.fleet, "", skipped=("names", *_ALWAYS, *(() if has_reserve else _OF_RESERVE)))
    yield from _off_default(case.renewables, "renewables.", skipped=("names", "p_min", "p_max"))
    for name, values in _off_default(case, "case.", skipped=(*_ALWAYS_OF_CASE, *_REMARKS)):
        if name not in _OF_MAP and (case.grid or not name.endswith(".bus")):
            yield name, values


def _off_default(
    record: Case | Fleet | Renewables, prefix: str, skipped: tuple[str, ...] = ()
) -> Iterator[tuple[str, Any]]:
    """A record within a record counts whole, unless it lists no resource or prices no shortage."""
    for field in fields(record):
        values = getattr(record, field.name)
        if field.name in skipped or values is None:
            continue
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if is_dataclass(values):
            if getattr(values, "names", True) and getattr(values, "any", True):
                yield from _off_default(getattr(record, field.name), f"{prefix}{field.name}.")
        elif default is MISSING or default is None or not np.allclose(values, default, rtol=0, atol=0, equal_nan=True):
            yield prefix + field.name, values
