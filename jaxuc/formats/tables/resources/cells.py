"""A keyed column's cells, as values in the key's own measure."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats import kinds
from jaxuc.formats.tables.resources.keys import Keyed
from jaxuc.formats.tables.units.cells import FREE, flag_at, rounded
from jaxuc.formats.tables.units.measures import says_nothing, symbols
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import read_numbers
from jaxuc.formats.text.values import shown

_LARGEST_FRACTION = 2  # an efficiency above this is in per cent; one just above 1 is a mistake, and is refused


class Share(NamedTuple):
    """A value that is a fraction of the resource's size."""

    fraction: float


def read_values(keyed: Sequence[tuple[Column, Keyed]], delimiter: str) -> list[list[Any]]:
    """For each column its values, with None for an empty cell. Numbers are read together, as they share a dialect."""
    numeric = [column for column, key in keyed if key.row.kind.cell == "number"]
    bare = [
        x._replace(cells=tuple("0" if _is_empty(cell) else cell.strip("$€£% ") for cell in x.cells)) for x in numeric
    ]
    numbers = iter(read_numbers(bare, delimiter) if bare else ())
    found: list[list[Any]] = []
    for column, key in keyed:
        rows = range(len(column.cells))
        if key.row.kind.cell == "text":
            found.append([cell or None for cell in column.cells])
        elif key.row.kind.cell == "flag":
            found.append([None if _is_empty(column.cells[row]) else flag_at(column, row) for row in rows])
        else:
            found.append([_converted(column, row, key, number) for row, number in zip(rows, next(numbers))])
    return found


def _is_empty(cell: str) -> bool:
    return cell.lower() in FREE - {"inf"}


def _converted(column: Column, row: int, key: Keyed, number: np.float64) -> float | Share | None:
    cell, value, measure = column.cells[row], float(number), key.row.measure
    if _is_empty(cell):
        return None
    if math.isnan(value):
        raise InputError(f"{column.place(row)}: {shown(cell)} is not a number")
    takes_share = measure is not None and any(x.startswith("share") for x in measure.spellings)
    if cell.endswith("%"):
        if not takes_share or symbols(key.measure) - {"share", "h"}:
            raise InputError(f"{column.place(row)}: {shown(cell)} is a percentage, which {key.row.key} cannot be here")
        return value / 100 if measure in (kinds.FRACTION, kinds.LOSS) else Share(value / 100)
    if says_nothing(key.measure):
        if measure is kinds.FRACTION and value > _LARGEST_FRACTION:
            return value / 100
        if "soc" in key.word and value:
            raise InputError(f"{column.place(row)}: a state of charge needs (%), (pu) or (MWh) in its header")
    value = rounded(value * key.conversion.factor)
    return Share(value) if key.conversion.of_capacity else value
