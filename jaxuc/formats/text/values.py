"""Checks on the single values, lists and mappings of a document."""

import math
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.limits import MAX_HOURS, MAX_MAGNITUDE, MAX_POINTS, check_count
from jaxuc.formats.unmodelled import unknown_key


def shown(value: Any) -> str:
    """A value as a short phrase for a message."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else f"{value:.12g}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    return "empty" if value is None else reprlib.repr(value)


def as_mapping(value: Any, what: str) -> Mapping[Any, Any]:
    """`value`, if it is a mapping."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} is {shown(value)}, but must be a mapping of keys to values")
    return value


def as_list(value: Any, what: str) -> list[Any]:
    """`value`, if it is a list, a tuple or an array."""
    items = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(items, list | tuple | range):
        raise InputError(f"{what} is {shown(value)}, but must be a list")
    return list(items)


def checked_record(record: Any, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """The entries that have a value, once every key is known and the required ones are there."""
    for key in as_mapping(record, "the entry"):
        if key not in optional and key not in required:
            raise unknown_key(key, (*optional, *required))
    given = {key: value for key, value in record.items() if value is not None}
    if missing := [key for key in required if key not in given]:
        raise InputError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")
    return given


def refuse_together(given: Collection[str], key: str, *rivals: str) -> None:
    """Refuse `key` beside any of its rivals."""
    for rival in rivals:
        if key in given and rival in given:
            raise InputError(f"{key} and {rival} conflict; give only one of them")


def as_number(value: Any, what: str, signed: bool = False) -> float:
    """A finite number, of 0 or more unless `signed`."""
    if type(value) not in (float, int) and (isinstance(value, bool) or not isinstance(value, Real)):
        kind = "the text " if isinstance(value, str) else ""
        raise InputError(f"{what} is {kind}{shown(value)}, but must be a number")
    if not -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE:
        raise InputError(f"{what} is {shown(value)}, but must be a finite number, at most {MAX_MAGNITUDE:g} in size")
    if value < 0 and not signed:
        raise InputError(f"{what} is {shown(value)}, but must not be negative")
    return float(value)


def as_signed(value: Any, what: str) -> float:
    """A finite number of either sign."""
    return as_number(value, what, signed=True)


def as_hours(value: Any, what: str, signed: bool = False) -> float:
    """A number of hours, as an integer if it is whole."""
    hours = as_number(value, what, signed)
    if abs(hours) > MAX_HOURS:
        raise InputError(f"{what} is {shown(value)}, but must be at most {MAX_HOURS:,} hours")
    return hours if hours % 1 else int(hours)


def as_flag(value: Any, what: str) -> bool:
    """True or false, which may be written 1 or 0."""
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise InputError(f"{what} is {shown(value)}, but must be true or false")
    return bool(value)


def as_name(value: Any) -> str:
    """Text that is not blank. A whole number serves as its digits."""
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"name is {shown(value)}, but must be text that is not blank")
    name = str(value)
    if "\0" in name or any(unicodedata.category(letter) == "Cs" for letter in name):
        raise InputError(f"name {shown(value)} holds a character that is not text")
    return name


def as_series(
    value: Any, what: str, hours: int | None = None, check: Callable[[Any, str], Any] = as_number, word: str = "hour"
) -> Float[np.ndarray, " hour"]:
    """Values by hour, each passed by `check`. Where `hours` is known, one number serves for all of them.

    `word` is what a message calls an hour.
    """
    if hours is not None and np.isscalar(value):
        return np.full(hours, check(value, what))
    items = as_list(value, what)
    if hours is not None and len(items) != hours:
        raise InputError(f"{what} has {len(items)} {word}s, but demand has {hours}")
    if not items:
        raise InputError(f"{what} is empty, but must have at least one {word}")
    return np.array([check(item, f"{what}, {word} {hour}") for hour, item in enumerate(items, 1)])


def as_pairs(value: Any, what: str, form: str) -> list[list[Any]]:
    """A list of at least one pair. `form` says what a pair holds."""
    entries = as_list(value, what)
    check_count(len(entries), MAX_POINTS, f"entries in {what}")
    pairs = [as_list(pair, f"{what}, entry {place}") for place, pair in enumerate(entries, 1)]
    if {len(pair) for pair in pairs} != {2}:
        raise InputError(f"{what} must be a list of one or more {form} pairs")
    return pairs
