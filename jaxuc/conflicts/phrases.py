"""The user's words for a case that is counted `per_step`: names, case keys, steps from 1 and times in hours."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from jaxuc.model.case import Case

MOST_NAMED = 6
"""Hours or units in one list."""

_TIMES, _RAMPS = ("min_up", "min_down", "initial_status"), ("ramp_up", "ramp_down")


def megawatts(value: float) -> str:
    """A figure to the verifier's precision, with no trailing zeros."""
    return f"{value + 0:,.3f}".rstrip("0").rstrip(".")


def extent(values: np.ndarray) -> str:
    """A figure, or the range of some that differ."""
    return " to ".join(dict.fromkeys(map(megawatts, (values.min(), values.max()))))


def listed(items: Sequence[str]) -> str:
    """With commas and an "and", and only counting the end of a long list."""
    if len(items) > MOST_NAMED:
        items = [*items[: MOST_NAMED - 1], f"{len(items) - MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def steps(case: Case, hours: Sequence[int] | np.ndarray) -> str:
    """These steps, in rising order. An unbroken run that is too long to list is a range."""
    is_long_run = len(hours) > MOST_NAMED and len(hours) == hours[-1] - hours[0] + 1
    numbers = f"{hours[0] + 1} to {hours[-1] + 1}" if is_long_run else listed([str(hour + 1) for hour in hours])
    return f"{case.step_word}{'s' * (len(hours) > 1)} {numbers}"


def names(case: Case, chosen: Bool[np.ndarray, " unit"], key: str = "", hour: int | None = None) -> str:
    """These units, each with its `setting` of `key` if one is given."""
    units = np.flatnonzero(chosen).tolist()
    return listed([case.unit_names[unit] + (f" ({setting(case, unit, key, hour)})" if key else "") for unit in units])


def failures(case: Case, hour: int) -> str:
    """The words "while A and B have failed" after a space, or nothing if no unit has in this hour."""
    if case.fleet.failed is None or not (failed := case.fleet.failed[hour]).any():
        return ""
    return f" while {names(case, failed)} {'has' if failed.sum() == 1 else 'have'} failed"


def setting(case: Case, unit: int, key: str, hour: int | None = None) -> str:
    """A unit's key and its value. A limit by step is that of the `hour`, or else its range."""
    fleet = case.fleet
    if key in ("p_min", "p_max") and fleet.by_step:
        values, available = getattr(fleet.by_step, key)[:, unit], fleet.available[:, unit]
        return f"{key} {extent(values[available | ~available.any()] if hour is None else values[hour])}"
    value = getattr(fleet, key)[unit].item()
    if isinstance(value, bool):
        return f"{key} {str(value).lower()}"
    if case.step_hours != 1 and key in _TIMES:
        return f"{key} {megawatts(value * case.step_hours)} h"
    if case.step_hours != 1 and key in _RAMPS:
        return f"{key} {megawatts(value / case.step_hours)} MW/h"
    return f"{key} {megawatts(value)}"
