"""What the model's immutable records of arrays share."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

Steps = slice | np.ndarray
"""A NumPy index that picks some steps, and may repeat one."""

Record = TypeVar("Record")


def arrays_of(record: Any) -> dict[str, np.ndarray]:
    """The fields of a dataclass that are arrays."""
    values = {entry.name: getattr(record, entry.name) for entry in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def freeze(record: Any) -> None:
    """Make every array in a dataclass read-only."""
    for value in arrays_of(record).values():
        value.flags.writeable = False


def by_step(record: Any) -> dict[str, np.ndarray]:
    """The arrays whose last two axes are the step and the resource."""
    return {name: value for name, value in arrays_of(record).items() if value.ndim > 1}


def during(record: Record, steps: Steps) -> Record:
    """A record of resources, with these steps alone."""
    return replace(record, **{name: value[..., steps, :] for name, value in by_step(record).items()})  # type: ignore[type-var]


def is_steady(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Where the values are the same all along an axis. NaN equals itself here."""
    first = values.take([0], axis)
    return ((values == first) | (np.isnan(values) & np.isnan(first))).all(axis)


def varies(record: Any) -> bool:
    """Whether anything in a record of resources differs between steps."""
    return not all(is_steady(values, -2).all() for values in by_step(record).values())
