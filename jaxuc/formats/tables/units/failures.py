"""The columns on forced outages: the rate, the time to repair, and the time to failure.

No schedule depends on them, so they are read apart from the rest. One that cannot be read is left out with a warning,
unless the user named its key, in its header or by a flag.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from statistics import median_low
from typing import NamedTuple

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.account import tell
from jaxuc.formats.tables.units.cells import rounded
from jaxuc.formats.tables.units.choice import NO_VALUE, Choice, Chosen
from jaxuc.formats.tables.units.headers import Header, bracketed, column_flag, without_measure
from jaxuc.formats.tables.units.measures import conversion, tokens
from jaxuc.formats.tables.units.spare import is_idle_in
from jaxuc.formats.tables.units.vocabulary import FAILURE_HEADERS, KEYS
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number, read_numbers
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import listed

_KEY_OF = {word: key for key, words in FAILURE_HEADERS.items() for word in words.split()}
_RANK = list(_KEY_OF)
_AS_FRACTION = (["0", "1"], ["decimal"], ["ratio"])  # further ways in which a header says so
_UNLIKELY_RATE = 0.5  # no fleet's typical unit is out for more of the time
_LEAST_PER_CENT = 2  # a rate just above 1 is more likely a mistake than in per cent
_LARGE_FRACTION = 0.25  # a fleet's worst rate lies below this as a fraction, and above it in per cent

_ByRow = dict[int, float]


class Failures(NamedTuple):
    """A table's columns on forced outages by key, and those that another for the same key has displaced."""

    keyed: dict[str, Chosen]
    displaced: list[Column]


def failure_column(column: Column) -> Chosen | None:
    """The column under its key, if its header names one of these and a measure that fits."""
    words = tokens(without_measure(column.header))
    for length in range(len(words), 0, -1):
        if key := _KEY_OF.get(word := "".join(words[:length])):
            # The brackets may hold the name again, as in `Mean time to repair (MTTR)`.
            measure = [x for x in (*words[length:], *bracketed(column.header)) if _KEY_OF.get(x) != key]
            measure = ["fraction"] if measure in _AS_FRACTION else measure
            converted = (own := KEYS[key].measure) and conversion(measure, own)
            return Chosen(column, key, Header((key,), word, measure), converted) if converted else None
    return None


def take_failures(choice: Choice) -> Failures:
    """Take these columns out of the choice. Of several for one key, that counts whose header is listed first."""
    keyed = {key: choice.keyed.pop(key) for key in FAILURE_HEADERS if key in choice.keyed}
    found = sorted(filter(None, map(failure_column, choice.others)), key=lambda x: _RANK.index(x.header.word))
    displaced = []
    for chosen in found:
        choice.others.remove(chosen.column)
        if keyed.setdefault(chosen.key, chosen) is not chosen:
            displaced.append(chosen.column)
    return Failures({key: keyed[key] for key in FAILURE_HEADERS if key in keyed}, displaced)


def read_failures(
    failures: Failures, others: Mapping[str, Chosen], rows: Sequence[int], delimiter: str
) -> tuple[list[dict[str, float]], list[Column]]:
    """For each of these rows its `outage_rate` and `repair_hours`, where it has them; and the columns left unused.

    The `others` show the table's decimal mark.
    """
    keyed = failures.keyed
    values: dict[str, _ByRow] = {}
    beside = [x.column for x in (*others.values(), *keyed.values()) if KEYS[x.key].cell == "number"]
    for key, chosen in keyed.items():
        if key in ("mttf", "mtbf") and values.keys() != {"repair_hours"}:
            continue
        try:
            numbers = _numbers(chosen, rows, beside, delimiter)
        except InputError as error:
            if _is_named(chosen):
                raise
            warnings.warn(f"{error}, so that column was left out", InputWarning, stacklevel=2)
            continue
        factor = chosen.conversion.factor
        if key == "outage_rate":
            values[key] = _rates(chosen, numbers)
        else:
            values[key] = {row: rounded(number * factor) for row, number in numbers.items()}
        how = {"mttf": ", for outage_rate = MTTR / (MTTF + MTTR)", "mtbf": ", for outage_rate = MTTR / MTBF"}
        tell(
            "Used", f"{shown(chosen.column.header)} as {key}{f', times {factor:.6g}' * (factor != 1)}{how.get(key, '')}"
        )
    rates, repairs = values.get("outage_rate", {}), values.get("repair_hours", {})
    for key in values.keys() & {"mttf", "mtbf"}:
        rates = _rates_from_times(keyed[key], values[key], repairs)
    units = []
    for row in rows:
        unit = {
            key: by_row[row] for key, by_row in (("outage_rate", rates), ("repair_hours", repairs)) if row in by_row
        }
        # Fleets fill the time with 0 where a unit never fails.
        if unit.get("repair_hours") == 0 and not rates.get(row, _is_named(keyed["repair_hours"])):
            del unit["repair_hours"]
        units.append(unit)
    return units, [*failures.displaced, *(chosen.column for key, chosen in keyed.items() if key not in values)]


def warn_of_unsampled(found: Iterable[Chosen], names: Column, rows: Sequence[int]) -> None:
    """Say so if one of these rows, which are no thermal units, has a rate or a time to failure."""
    telling = [chosen.column for chosen in found if chosen.key != "repair_hours"]
    if failing := [names.cells[row] for row in rows if not all(is_idle_in(column, [row]) for column in telling)]:
        fact = listed("only thermal units fail in a study, so the outage rates of other resources", failing)
        tell("Left out", f"{fact} are not sampled")
        warnings.warn(f"{fact} are not sampled", InputWarning, stacklevel=2)


def _is_named(chosen: Chosen) -> bool:
    return chosen.told or chosen.header.word in ("outagerate", "repairhours")


def _numbers(chosen: Chosen, rows: Sequence[int], beside: Sequence[Column], delimiter: str) -> _ByRow:
    """The filled cells as typed, less a rate's per cent sign."""
    own = chosen.column
    cells = [own.cells[row].removesuffix("%" if chosen.key == "outage_rate" else "").strip() for row in rows]
    filled = [own.cells[row].lower() not in NO_VALUE for row in rows]
    lines = [own.lines[row] for row in rows]
    columns = [
        x._replace(cells=[x.cells[row] if is_number(x.cells[row]) else "0" for row in rows], lines=lines)
        for x in beside
    ]
    columns.append(own._replace(cells=[cell if has else "0" for cell, has in zip(cells, filled)], lines=lines))
    numbers = read_numbers(columns, delimiter)[-1].tolist()
    return {row: number for row, number, has in zip(rows, numbers, filled) if has}


def _rates(chosen: Chosen, numbers: _ByRow) -> _ByRow:
    """As fractions. A cell's own per cent sign counts before the header's measure."""
    column, factor = chosen.column, chosen.conversion.factor
    plain = {row: number for row, number in numbers.items() if not column.cells[row].endswith("%")}
    positive = [number for number in plain.values() if number > 0]
    as_per_cent, as_fraction = (column_flag(f"outage_rate ({x})", column.header) for x in ("%", "pu"))
    doubt = ""
    if positive and chosen.is_bare and not _is_named(chosen) and median_low(positive) > _UNLIKELY_RATE:
        if max(positive) >= _LEAST_PER_CENT:
            factor, doubt = 0.01, f"was read in per cent, since it reaches {max(positive):g}; {as_per_cent} says so"
        elif max(positive) < 1:
            doubt = f"was read as fractions, though they are high; if it is in per cent, use {as_per_cent}"
    elif positive and factor != 1 and not chosen.told and max(positive) < _LARGE_FRACTION:
        doubt = f"was read in per cent, though it stays below {_LARGE_FRACTION}; if it has fractions, use {as_fraction}"
    elif positive and factor == 1 and len(plain) < len(numbers) and _LARGE_FRACTION <= max(positive) < 1:
        doubt = f"has % in some cells, so {max(positive):g} without it was read as a fraction; or use {as_per_cent}"
    if doubt:
        warnings.warn(f"column {shown(column.header)} {doubt}", InputWarning, stacklevel=2)
    return {
        row: number if row in plain and factor == 1 else rounded(number * (factor if row in plain else 0.01))
        for row, number in numbers.items()
    }


def _rates_from_times(chosen: Chosen, times: _ByRow, repairs: _ByRow) -> _ByRow:
    """The share of a cycle that its repair takes. The time between failures is a whole cycle."""
    rates = {}
    for row in (row for row in times if times[row] and row in repairs):  # 0 stands for a unit that never fails
        working = times[row] - repairs[row] * (chosen.key == "mtbf")
        if working <= 0:
            least = "the time to repair" if chosen.key == "mtbf" else "0"
            raise InputError(f"{chosen.column.place(row)}: {shown(chosen.column.cells[row])} must be above {least}")
        if repairs[row] >= 0:  # a negative time is refused with its unit
            rates[row] = repairs[row] / (working + repairs[row])
    return rates
