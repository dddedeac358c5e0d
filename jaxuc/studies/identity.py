"""The digest by which a study knows its inputs again. It must not change from one release to the next."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import MISSING, fields

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case

# The Fleet fields that every stored digest covers, in its order. Never add to these.
_ALWAYS = (
    *("p_min", "p_max", "a", "b", "c", "kink_power", "kink_slope", "start_lags", "start_costs", "min_up", "min_down"),
    *("must_run", "initial_status", "initial_power", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit"),
    *("held_on", "free_ends", "first_floor", "last_floor"),
)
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
    for name in sorted(_later_fields_in_use(case)):
        digest.update(name.encode())
        add(getattr(case.fleet, name))
    return digest.hexdigest()


def _later_fields_in_use(case: Case) -> Iterator[str]:
    """Any other Fleet field counts only where it is off its default, so adding a field leaves old digests true."""
    has_reserve = case.reserve.any() or case.reserve_fraction > 0
    for field in fields(case.fleet):
        if field.name in ("names", "fixed_status", "by_step", *_ALWAYS) or (
            field.name in _OF_RESERVE and not has_reserve
        ):
            continue
        values = getattr(case.fleet, field.name)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if default is MISSING or not np.allclose(values, default, rtol=0, atol=0, equal_nan=True):
            yield field.name
