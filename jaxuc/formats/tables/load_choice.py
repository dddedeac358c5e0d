"""Which of a table's series are load: those the user names, those the table shows to be, or else a question."""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, unknown
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables import load_headers as says
from jaxuc.formats.text.values import shown

_LISTED = 30  # names in a message: enough for the zones of a large operator
_COMPARED = 500  # series whose values are compared; a table of more is not zones beside their total
_SUM_TOLERANCE = 2e-3  # published zones are rounded one by one
_ALIKE = 2.0  # scenarios of one load are within this factor of each other
_CLOSE = 1.25  # and zones are seldom all within this one
_SAME_SIZE = "since they are of one size; add zones up with --sum-columns (in Python, sum_columns=True)"


class Series(NamedTuple):
    """Columns, or the zones of a long table. `sample` gives a few values of some, by their places in `names`."""

    names: Sequence[str]
    sample: Callable[[Sequence[int]], Float[np.ndarray, "series row"]]
    noun: str = "columns"
    may_be_zones: bool = False  # something outside the names, such as a title, speaks of zones


class Choice(NamedTuple):
    """Places in `Series.names`, and the reason where jaxuc chose among several."""

    used: list[int]
    reason: str = ""
    doubt: str = ""  # for a warning, where the names alone did not show it


def choose(series: Series, options: LoadOptions) -> Choice:
    """The series that are load. Several are scenarios, unless the options say to add them."""
    names = series.names
    if options.column:
        used = list(dict.fromkeys(at for pattern in options.column for at in _matched(pattern, names)))
        if options.sum_columns and (total := _total(series, used, strict=True)) is not None:
            raise InputError(f"{shown(names[total])} is a total, so adding it would count load twice; pick it alone")
        return Choice(used)
    possible = [at for at, name in enumerate(names) if not says.names_other(name)]
    if not possible:
        raise InputError(f"has no column of load, only {listed(names)}; if one is load, name it with --load-column")
    if options.sum_columns:
        total = _total(series, possible, strict=says.are_numbered([names[at] for at in possible]))
        return Choice(possible, "the rest is not load") if total is None else Choice([total], "it is the total")
    if choice := _evident(series, possible):
        return choice
    if len(possible) == 1:
        possible = list(range(len(names)))  # the question is then whether that one is load at all
    raise InputError(
        f"cannot tell which of the {series.noun} {listed([names[at] for at in possible])} is the load; pick one with "
        "--load-column NAME, several as scenarios by repeating it or with a pattern such as '*', or add zones up with "
        "--sum-columns (in Python, column= and sum_columns=True)"
    )


def listed(names: Sequence[str]) -> str:
    """Names for a message."""
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(map(shown, names[:_LISTED])) + more


def named(wanted: str, names: Sequence[str]) -> list[int]:
    """The places of a name as it is spelt or, failing that, in any case and spacing."""
    exact = [at for at, name in enumerate(names) if name == wanted]
    return exact or [at for at, name in enumerate(names) if _folded(name) == _folded(wanted)]


def matching(pattern: str, names: Sequence[str]) -> list[int]:
    """The places of a name or, failing that, of what fits it as a shell pattern."""
    plain_brackets = _folded(pattern).replace("[", "[[]")  # headers often end in [MW]
    return (
        named(pattern, names)
        or [at for at, name in enumerate(names) if fnmatchcase(_folded(name), plain_brackets)]
        or [at for at, name in enumerate(names) if fnmatchcase(_folded(name), _folded(pattern))]
    )


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _matched(pattern: str, names: Sequence[str]) -> list[int]:
    if found := matching(pattern, names):
        return found
    holding = [name for name in names if _folded(pattern) in _folded(name)]
    raise unknown("load column", pattern, holding or names[:_COMPARED], holding[0] if len(holding) == 1 else "")


def _evident(series: Series, possible: list[int]) -> Choice | None:
    names = [series.names[at] for at in possible]
    others = [name for name in series.names if says.names_other(name)]
    if any(map(says.names_scenario, others)) and not any(map(says.names_load, names)):
        return None  # "high wind" beside "base" may be either wind or a scenario
    if len(possible) == 1:
        tells = (says.names_load, says.names_total, says.names_scenario, says.names_forecast, says.names_measure_alone)
        return Choice(possible, "the rest is not load") if not others or any(x(names[0]) for x in tells) else None
    if _are_named_scenarios(series, possible):
        return Choice(possible, "the rest is not load")
    are_numbered = says.are_numbered(names)
    if (total := _total(series, possible, strict=are_numbered)) is not None:
        return Choice([total], "it is the total")
    if are_numbered:
        return None if _may_number_zones(series, possible) else Choice(possible, "the rest is not load")
    if not others and _are_unnamed_scenarios(series, possible):
        return Choice(possible, doubt=_SAME_SIZE)
    return _plain_load(series, possible)


def _are_unnamed_scenarios(series: Series, possible: list[int]) -> bool:
    """Whether the values show scenarios, under names that say nothing. Places and their codes have capitals."""
    names = [series.names[at] for at in possible]
    tells = (says.names_zone, says.names_total, says.names_load, says.names_forecast, says.names_measure_alone)
    if series.may_be_zones or any(tell(rest) for rest in says.differing(names) for tell in tells):
        return False
    if any(map(says.names_zone, names)) or not all(name.partition("(")[0].islower() for name in names):
        return False
    return not any(map(says.names_load_alone, names)) and _are_alike(series, possible[:_COMPARED], within=_CLOSE)


def _are_named_scenarios(series: Series, possible: list[int]) -> bool:
    """Whether the names say so: all of them, or some, where the rest are of the same size."""
    names = [series.names[at] for at in possible]
    rests = says.differing(names)
    if any(map(says.names_zone, rests)) or any(map(says.names_total, rests)):
        return False
    if all(map(says.names_scenario, names)) and not (says.are_numbered(names) and says.names_zone(names[0])):
        return True
    marked = [says.names_scenario_alone(rest or name) for name, rest in zip(names, rests)]
    return any(marked) and not says.are_numbered(names) and _are_alike(series, possible)


def _may_number_zones(series: Series, possible: list[int]) -> bool:
    """Numbered series are scenarios, unless zones are spoken of or they look like a network's buses."""
    names = [series.names[at] for at in possible]
    if any(map(says.names_zone, names)):
        return True
    if series.may_be_zones and (series.noun != "columns" or all(map(str.isdigit, names))):
        return True
    if not all(re.fullmatch(r"\d{1,9}", name) for name in names):
        return False
    return bool((np.diff(list(map(int, names))) != 1).any()) and not _are_alike(series, possible[:_COMPARED])


def _plain_load(series: Series, possible: list[int]) -> Choice | None:
    """The one series that is called load, unless another of its size could be load under a name unknown here."""
    names = series.names
    loads = [at for at in possible if says.names_load(names[at])]
    if len(loads) > 1:
        loads = [at for at in loads if says.names_load_alone(names[at])]
    if len(loads) != 1 or says.names_zone(names[loads[0]]):
        return None
    rivals = [at for at in possible if not says.names_load(names[at])]
    if not says.names_forecast(names[loads[0]]):
        rivals = [at for at in rivals if not says.names_forecast(names[at])]
    elif any("actual" in says.words(names[at]) for at in rivals):
        return None
    if any(_are_alike(series, [*loads, at], within=_CLOSE) for at in rivals[:_COMPARED]):
        return None
    return Choice(loads, "its name says so")


def _total(series: Series, among: list[int], strict: bool = False) -> int | None:
    """The series that is the sum of the others, or the only one called a total.

    Scenarios at 1, 2 and 3 times a load add up too, and so may fixed shares of it. So with `strict`, or if the
    sum is named as a zone, the parts must differ in shape.
    """
    if len(among) > 2 and (values := _sampled(series, among)) is not None:
        largest = int(values.sum(axis=1).argmax())
        whole, parts = values[largest], np.delete(values, largest, axis=0)
        if np.count_nonzero(parts.any(axis=1)) > 1 and np.allclose(parts.sum(axis=0), whole, rtol=_SUM_TOLERANCE):
            shares = parts / np.maximum(whole, np.finfo(float).tiny)
            differ = len(whole) > 3 and np.ptp(shares, axis=1).max() > 10 * _SUM_TOLERANCE
            if differ or not (strict or says.names_zone(series.names[among[largest]])):
                return among[largest]
    totals = [at for at in among if says.names_total(series.names[at])]
    is_contested = any(says.names_load_alone(series.names[at]) for at in among)
    return totals[0] if len(totals) == 1 < len(among) and not is_contested else None


def _are_alike(series: Series, among: list[int], within: float = _ALIKE) -> bool:
    values = _sampled(series, among)
    return values is not None and bool(values.mean(axis=1).max() <= within * values.mean(axis=1).min())


def _sampled(series: Series, among: list[int]) -> Float[np.ndarray, "series row"] | None:
    """A few values, or None if they cannot be compared. A series that ends up unused may hold anything."""
    if len(among) > _COMPARED:
        return None
    try:
        values = series.sample(among)
    except InputError:
        return None
    return values if values.size and np.isfinite(values).all() else None
