"""Arithmetic on an attribute, which is one number or an array by snapshot."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.text.values import as_number

UNLIMITED = 1e7
"""Stands for an infinite size, in MW or MWh. It is above the whole world's load, so it caps no scenario."""
ROUNDING_MW = 1e-6


def single(values: Any) -> Any:
    """One number, unless they vary by snapshot."""
    if isinstance(values, float):
        return float(values)
    return np.asarray(values, float) if len(np.unique(values)) > 1 else float(np.ravel(values)[0])


def or_none(values: Any, is_absent: Any) -> Any:
    """As a case file has them: a number or a list, with None for what is absent."""
    return np.where(is_absent, np.array(None), values).tolist()


def unique(name: str, taken: Collection[str], word: str) -> str:
    """PyPSA lets components of different kinds share a name, so one that is `taken` gains the `word` for its kind."""
    return unique(f"{name} ({word})", taken, word) if name in taken else name


def nominal(row: Mapping[str, Any], key: str) -> float:
    """A size, which may be infinite."""
    return math.inf if row[key] == math.inf else as_number(row[key], key)


def share_of(size: float, share: Any) -> Any:
    """Any share of an infinite size but 0 is `UNLIMITED`."""
    return single(np.sign(size) * np.sign(share) * UNLIMITED if math.isinf(size) else size * share)


def check_within(values: Any, low: Any, high: Any, fault: str) -> None:
    """Refuse the first snapshot in which a value lies outside these limits. NaN passes."""
    is_outside = (values < low - ROUNDING_MW) | (values > high + ROUNDING_MW)
    if np.count_nonzero(is_outside):
        where = f" in snapshot {np.argmax(is_outside) + 1}" if not np.all(is_outside) else ""
        raise InputError(f"{fault}{where}, so PyPSA has no schedule either")


def pinned(low: Any, high: Any, point: Any, key: str) -> tuple[Any, Any]:
    """The limits, closed on the set point in each snapshot that has one."""
    check_within(point, low, high, f"{key} lies outside its limits")
    return single(np.where(np.isnan(point), low, point)), single(np.where(np.isnan(point), high, point))
