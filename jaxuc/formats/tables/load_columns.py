"""A first look at a load table's columns: which tell the time, which hold text, and which hold numbers."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError
from jaxuc.formats.tables.load_choice import named
from jaxuc.formats.tables.load_headers import names_key, names_load_alone, names_other
from jaxuc.formats.tables.time_columns import holds_zones
from jaxuc.formats.tables.time_headers import is_time_header, names_clock
from jaxuc.formats.tables.timeline import is_time, split_time
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number

Reader = Callable[[Sequence[Column], Int[np.ndarray, " row"]], Float[np.ndarray, "column row"]]
"""Gives the values of some columns in some rows. A column known to hold floats may come with no cells."""

NO_VALUE = re.compile(r"[-+]?(nan|inf|n/?a|null|none)|-+|#(n/a|\w+(/0)?[!?])", re.IGNORECASE)
_OPENS_AS_NUMBER = re.compile(r"\W*\d")
_SAMPLE_CELLS = 24  # enough to tell what a column holds, however long it is


class Kinds(NamedTuple):
    """A table's columns, by what they hold."""

    timed: list[Column]
    text: list[Column]
    numbers: list[Column]


def sort_columns(found: Sequence[Column], wanted: Sequence[str] = ()) -> Kinds:
    """A column that is `wanted` by its name counts as numbers, whatever it looks like."""
    names = [name_of(column) for column in found]
    picked = {found[at].number for name in wanted for at in named(name, names)}
    rest = [column for column in found if column.cells and column.number not in picked]
    text = {column.number for column in rest if _holds_text(column) and not holds_zones(column)}
    doubtful = [column for column in rest if column.number not in text and _may_be_time(column)]
    try:
        timed = split_time(doubtful, found[-1:])[0]
    except InputError:  # a counter that could be hours or MW, which is no matter once load and time are both named
        doubtful = [column for column in doubtful if is_time_header(column.header)]
        if not (picked and doubtful):
            raise
        timed = split_time(doubtful, found[-1:])[0]
    taken = text | {column.number for column in timed}
    if not (numbers := [column for column in found if column.number not in taken]):
        raise InputError("has no column of load")
    return Kinds(timed, [column for column in found if column.number in text], numbers)


def name_of(column: Column) -> str:
    """A column's header or, where it has none, its number."""
    return column.header or str(column.number)


def spread(count: int) -> Int[np.ndarray, " sample"]:
    """A few of so many rows, from the first to the last."""
    return np.linspace(0, count - 1, min(count, _SAMPLE_CELLS)).astype(int)


def sample_cells(column: Column) -> list[str]:
    """Some of the cells that are not empty: the first few, and a few from all along the column."""
    along = (column.cells[row] for row in spread(len(column.cells)).tolist())
    return [*islice(filter(None, column.cells), _SAMPLE_CELLS), *filter(None, along)]


def _may_be_time(column: Column) -> bool:
    """Zone numbers and flags may count up as hours do, and `weekday` may head a scenario."""
    header, first = column.header, column.cells[0]
    if header.lower() in ("weekday", "weekend") and is_number(first):
        return bool(re.fullmatch(r"[0-7](\.0)?", first))
    return is_time_header(header) or holds_zones(column) or not (names_other(header) or names_key(header))


def _holds_text(column: Column) -> bool:
    """Whether a column has words, but neither numbers nor times."""
    if _OPENS_AS_NUMBER.match(column.cells[0]) or names_load_alone(column.header) or names_clock(column.header):
        return False
    cells = [cell for cell in sample_cells(column) if not NO_VALUE.fullmatch(cell)]
    if not cells or any(map(_OPENS_AS_NUMBER.match, cells)):
        return False
    has_digits = any(letter.isdigit() for cell in cells for letter in cell)
    return not (has_digits and (is_time_header(column.header) or is_time(cells[0])))
