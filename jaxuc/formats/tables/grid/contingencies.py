"""The lines that a caller names as contingencies, one by one or in a table."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from jaxuc.errors import InputError, located
from jaxuc.formats.kinds import EVERY_LINE
from jaxuc.formats.tables.resources.entries import label_of
from jaxuc.formats.tables.sheets import Sheet, any_table, is_pandas
from jaxuc.formats.tables.table import columns, is_comment
from jaxuc.formats.text.values import as_name, shown
from jaxuc.formats.unmodelled import letters_of

_NO_LINE = "none"
_OWN_NAMES = ("contingency", "contingencyname", "contingencyid", "name", "id", "label")


def named_lines(asked: Sequence[Any], lines: Collection[str]) -> Sequence[str]:
    """EVERY_LINE, or names. Each item is a line's name, names with commas between, `all`, `none` or a table."""
    names: list[str] = []
    for item in asked:
        is_file = isinstance(item, str) and item not in (*lines, EVERY_LINE, _NO_LINE) and _looks_like_file(item)
        if is_file or is_pandas(item) or isinstance(item, Sheet | os.PathLike):
            with located(label_of(item, "contingencies")):
                names += _listed_in(item, lines)
        else:
            names += [name] if (name := as_name(item)) in lines else filter(None, map(str.strip, name.split(",")))
    words = {name.lower() for name in names if name not in lines}
    return EVERY_LINE if EVERY_LINE in words else [x for x in names if x in lines or x.lower() != _NO_LINE]


def _looks_like_file(text: str) -> bool:
    return os.path.isfile(text) or text.lower().endswith((".csv", ".tsv", ".txt", ".xlsx"))


def _listed_in(source: Any, lines: Collection[str]) -> list[str]:
    """The column that has the most names of lines. What stands above the first of those is its header."""
    rows = [row for row in any_table(source, "contingencies").rows if not is_comment(row.cells[0])]
    found = columns(None, rows)[is_pandas(source) :]  # without a frame's index
    counts = [sum(cell in lines or cell.lower() == EVERY_LINE for cell in column.cells) for column in found]
    if not any(counts):
        raise InputError("no column has the names of lines")
    headed = [x for x in found if any(word in letters_of(x.cells[0]) for word in ("line", "branch"))]
    headed = [x for x in headed if counts[found.index(x)] and x.cells[0] not in lines]
    best = headed[0] if headed else found[counts.index(max(counts))]
    first = next(row for row, cell in enumerate(best.cells) if cell in lines or cell.lower() == EVERY_LINE)
    first = min(first, 1) if headed else first
    for other in (column for column in found if column is not best):
        is_naming = letters_of(other.cells[0]) in _OWN_NAMES
        twice = [cell for cell, count in Counter(filter(None, other.cells[first:])).items() if count > 1]
        if other in headed or (is_naming and twice):
            which = f" ({shown(twice[0])})" if is_naming and twice else ""
            raise InputError(f"jaxuc does not model contingencies of several lines{which}")
    return [cell for cell in best.cells[first:] if cell]
