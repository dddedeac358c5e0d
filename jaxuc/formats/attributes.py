"""How a key of a case file is described, and how a table of such keys reads and writes an entry.

The tables themselves are in `components.py`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.text.values import as_hours, as_series, checked_record, refuse_together
from jaxuc.model.case import word_for_step
from jaxuc.model.records import is_steady

REQUIRED: Any = object()
"""The default of a key that must be given."""


class Kind(NamedTuple):
    """A kind of value. `check` takes a value and its key, and gives it in the model's form or raises."""

    check: Callable[[Any, str], Any]
    cell: Literal["number", "flag", "text", "list"]  # how a table of units spells it


class Measure(NamedTuple):
    """A unit of measure in words, and each set of symbols by which a header may spell it."""

    words: str
    spellings: tuple[str, ...]


class Horizon(NamedTuple):
    """How many steps a case has, and their length."""

    steps: int
    step_minutes: float = 60

    @property
    def word(self) -> str:
        """What messages call a step."""
        return word_for_step(self.step_minutes)

    @property
    def step_hours(self) -> float:
        """One step, as an integer if it is whole hours."""
        return as_hours(self.step_minutes / 60, "a step")


class Derived(NamedTuple):
    """A default that follows from the entry's other values and `horizon`. It may use another that is higher up."""

    rule: Callable[[Mapping[str, Any]], Any]


class Attribute(NamedTuple):
    """One key. It is read into, and written from, the model's field of the same name."""

    key: str
    kind: Kind
    meaning: str  # for the reference in docs/formats.md
    default: Any = REQUIRED  # a value, a Derived, or None where an absent key has no value
    default_words: str = ""  # for the reference, where the value does not speak for itself
    by_step: bool = False  # one number for every hour, or a list
    may_vary: bool = False  # likewise, but one number is kept as it is
    nullable: bool = False  # null, or `-` in a table, stands for the default, in a list by step too
    excludes: tuple[str, ...] = ()  # the keys that may not be given beside it
    version: int = 1  # the lowest `format_version` of a written file that has it
    always_written: bool = False  # even at its default
    measure: Measure | None = None  # what a header may say that it is in
    synonyms: str = ""  # other headers for it, each in lower case with its words run together


class Component:
    """The keys of one kind of entry, in the order in which they are written."""

    def __init__(self, name: str, *attributes: Attribute) -> None:
        self.name = name
        self.attributes = {attribute.key: attribute for attribute in attributes}
        self.required = tuple(attribute.key for attribute in attributes if attribute.default is REQUIRED)
        defaults = {attribute.key: attribute.default for attribute in attributes if attribute.default is not REQUIRED}
        self._rules = {key: default.rule for key, default in defaults.items() if isinstance(default, Derived)}
        self._constants = {key: default for key, default in defaults.items() if key not in self._rules}
        self._by_step = [attribute.key for attribute in attributes if attribute.by_step]

    def given(self, entry: Mapping[Any, Any]) -> dict[str, Any]:
        """The keys that have a value, once none is unknown, missing, wrongly null or in conflict."""
        for key, value in entry.items():
            if value is None and key in self.attributes and not self.attributes[key].nullable:
                raise InputError(f"{key} has no value")
        given = checked_record(entry, self.required, self.attributes)
        for key in given:
            refuse_together(given, key, *self.attributes[key].excludes)
        return given

    def read(self, entry: Mapping[Any, Any], horizon: Horizon) -> dict[str, Any]:
        """Every key's value, checked by itself or else at its default. A key `by_step` gives an array."""
        values = self._constants | {"horizon": horizon}
        for key, value in self.given(entry).items():
            values[key] = _checked(self.attributes[key], value, horizon)
        for key, rule in self._rules.items():
            if key not in values:
                values[key] = rule(values)
        return values | {key: np.full(horizon.steps, values[key], float) for key in self._by_step}

    def stated(self, values: Mapping[str, Any], horizon: Horizon) -> dict[str, Any]:
        """The entry that `read` turns into these values: plain data, without the keys that are at their defaults."""
        known = self._constants | dict(values) | {"horizon": horizon}
        defaults = dict(self._constants)
        for key, rule in self._rules.items():
            defaults[key] = rule(known)
            known.setdefault(key, defaults[key])
        entry = {}
        for key, attribute in self.attributes.items():
            if key not in values:
                continue
            value = _shortest(attribute, values[key])
            if attribute.nullable and (attribute.by_step or attribute.may_vary) and isinstance(value, list):
                value = [None if _same(item, attribute.default) else item for item in value]
            if attribute.always_written or key not in defaults or not _same(value, _shortest(attribute, defaults[key])):
                entry[key] = _as_flags(value) if attribute.kind.cell == "flag" else value
        return entry

    def version(self, entry: Mapping[str, Any]) -> int:
        """The lowest `format_version` that has all of an entry's keys."""
        return max((self.attributes[key].version for key in entry), default=1)


def _checked(attribute: Attribute, value: Any, horizon: Horizon) -> Any:
    check = attribute.kind.check
    if not (attribute.by_step or (attribute.may_vary and not np.isscalar(value))):
        return check(value, attribute.key)

    def check_item(item: Any, what: str) -> Any:
        return attribute.default if item is None and attribute.nullable else check(item, what)

    return as_series(value, attribute.key, horizon.steps, check_item, horizon.word)


def _shortest(attribute: Attribute, value: Any) -> Any:
    """Plain data, with one number for a series that repeats it."""
    is_series = (attribute.by_step or attribute.may_vary) and isinstance(value, np.ndarray)
    return _plain(value[0] if is_series and is_steady(value) else value)


def _plain(value: Any) -> Any:
    """Lists for arrays and tuples, and Python's numbers for NumPy's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _as_flags(value: Any) -> Any:
    return list(map(_as_flags, value)) if isinstance(value, list) else None if value is None else bool(value)


def _same(first: Any, second: Any) -> bool:
    """Equality, under which NaN, the mark of an unknown number, equals itself."""
    return first == second or all(isinstance(value, float) and math.isnan(value) for value in (first, second))
