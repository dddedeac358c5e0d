"""Checking the keywords of `read_load`."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import date
from numbers import Real
from typing import Any, Literal

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.options import PLAIN_LOAD, LoadOptions
from jaxuc.formats.text.values import shown
from jaxuc.model.checks import checked_step

_SWITCH = (bool | np.bool_, "True or False")
_MOMENT = (str | date | None, "a date, or text such as '2026-01-05 13:00'")
_TYPES = {
    "sum_columns": _SWITCH,
    "timezone": (str | None, "a name such as 'Europe/Berlin'"),
    "start": _MOMENT,
    "end": _MOMENT,
    "resample": _SWITCH,
    "peak": (Real | None, "a number of MW"),
    "days_as_scenarios": _SWITCH,
}
_FOR_ANY_LOAD = ("step_minutes", "buses", "own_peak")
_OTHER_FLAGS = {"column": "load-column", "start": "from", "end": "to"}


def checked_step_option(minutes: Any) -> float | Literal["auto"] | None:
    """`step_minutes`, as a keyword."""
    if isinstance(minutes, str) and minutes != "auto":
        raise InputError(f"step_minutes is {shown(minutes)}, but must be a number of minutes or 'auto'")
    return "auto" if isinstance(minutes, str) else None if minutes is None else checked_step(minutes)


def checked_options(column: Any, step_minutes: Any, **others: Any) -> LoadOptions:
    """The keywords as options, if each is of its type. The readers judge their values."""
    is_several = isinstance(column, Iterable) and not isinstance(column, str | bytes | Mapping)
    names = tuple(column) if is_several else () if column is None else (column,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"column is {shown(column)}, but must be a header or a pattern as text, or a list of them")
    for keyword, value in others.items():
        kind, wanted = _TYPES[keyword]
        if not isinstance(value, kind) or (keyword == "peak" and isinstance(value, bool)):
            raise InputError(f"{keyword} is {shown(value)}, but must be {wanted}")
    return LoadOptions(column=names, step_minutes=checked_step_option(step_minutes), **others)


def refuse_options(options: LoadOptions, reason: str) -> None:
    """Refuse any option, where there is no table for it to apply to. Any load can be in steps of a stated length."""
    if options.step_minutes == "auto":
        raise InputError(f"--step-minutes auto goes by the load's time stamps, but {reason}; give the minutes")
    for keyword in (field.name for field in fields(options) if field.name not in _FOR_ANY_LOAD):
        if getattr(options, keyword) != getattr(PLAIN_LOAD, keyword):
            flag = _OTHER_FLAGS.get(keyword, keyword.replace("_", "-"))
            raise InputError(f"--{flag} (in Python, {keyword}=) is for a table of loads, but {reason}")
