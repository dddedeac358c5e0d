"""What a table of units leaves unsaid."""

import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.account import tell
from jaxuc.model.steps import steps_for

_STATUS_KEYS = {"initial_status", "initially_on", "hours_on", "hours_off"}


def initial_status(unit: Mapping[str, Any], keys: Collection[str], step_hours: float) -> dict[str, Any]:
    """The initial status from its parts. Where the hours are unknown, they are enough to leave hour 1 free."""
    if "initial_status" in keys:
        status = unit.get("initial_status")
        if status is not None and unit.get("initially_on", status > 0) != (status > 0):
            raise InputError(f"its initial_status is {status:g}, which contradicts initially_on")
        return {}
    hours_on, hours_off = unit.get("hours_on"), unit.get("hours_off")
    if hours_on and hours_off and "initially_on" not in unit:
        raise InputError("it has been both on and off before hour 1")
    is_off = bool(hours_off) or hours_on == 0 or (hours_on is None and unit.get("initial_power") == 0)
    if unit.get("initially_on", not is_off):
        return {"initial_status": hours_on or _served(unit.get("min_up", 0), step_hours)}
    return {"initial_status": -(hours_off or _served(unit.get("min_down", 0), step_hours))}


def _served(minimum: float, step_hours: float) -> float:
    """Whole steps, since a minimum time rounds up to those and the time served rounds down."""
    return max(int(steps_for(minimum, step_hours)), 1) * step_hours if math.isfinite(minimum) else minimum


def least_output(unit: Mapping[str, Any]) -> Any:
    """The p_min of a unit whose table has none."""
    match unit.get("cost_curve"):
        case [[power, _], *_]:
            return power
    return 0.0


def warn_of_defaults(keys: Collection[str]) -> None:
    """State the defaults that a table with these keys gets."""
    facts = []
    if "p_min" not in keys:
        facts.append("no column for p_min: it is 0, or where a unit's cost curve begins")
    if not _STATUS_KEYS & {*keys}:
        but = " (off, if its initial_power is 0)" * ("initial_power" in keys)
        facts.append(f"no column for initial_status: each unit is on before hour 1{but}, and free to change at once")
    elif "initial_status" not in keys and not {"hours_on", "hours_off"} <= {*keys}:
        facts.append("no column for initial_status: where its hours are not given, a unit is free to change in hour 1")
    for fact in facts:
        tell("Default", fact)
        warnings.warn(fact, InputWarning, stacklevel=2)
