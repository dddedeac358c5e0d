"""Checking a caller's counts, step length and arrays of MW."""

from numbers import Real

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError

SHORTEST_STEP, LONGEST_STEP = 5, 1440  # minutes


def check_whole(name: str, value: object, least: int) -> None:
    """Refuse an argument that is given, but is no whole number of `least` or more."""
    if value is not None and (not isinstance(value, int | np.integer) or value < least):
        raise InputError(f"{name} is {value!r}, but must be a whole number of {least} or more")


def checked_step(minutes: object) -> float:
    """A step's length in minutes, within what is allowed."""
    if (
        isinstance(minutes, bool)
        or not isinstance(minutes, Real)
        or not SHORTEST_STEP <= float(minutes) <= LONGEST_STEP
    ):
        raise InputError(f"step_minutes is {minutes!r}, but must be a number from {SHORTEST_STEP} to {LONGEST_STEP:,}")
    return int(float(minutes)) if float(minutes).is_integer() else float(minutes)


def checked_megawatts(
    values: object, what: str, axes: tuple[str, ...], batch: bool = False
) -> Float[np.ndarray, "..."]:
    """A finite, non-negative copy of `values` with these axes, after a scenario axis if `batch` allows."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold numbers only, in rows of equal length") from None
    if batch and array.ndim == len(axes) + 1:
        axes = ("scenario", *axes)
    if array.ndim != len(axes) or array.size == 0:
        raise InputError(f"{what} has shape {array.shape}, but must have at least one value by {' and '.join(axes)}")
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        index = np.argwhere(bad)[0]
        place = ", ".join(f"{axis} {i + (axis != 'scenario')}" for axis, i in zip(axes, index))
        value = array[tuple(index)]
        raise InputError(
            f"{what}, {place}: {'NaN' if np.isnan(value) else value} is not a finite MW value of 0 or more"
        )
    return array
