"""Numbers in table cells, with a decimal point or comma and with or without thousands marks."""

import re
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown

_SPACES = " \u00a0\u202f\u2009'’"
_EITHER_WAY = re.compile(r"[-−+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    decimal: re.compile(
        rf"[-−+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("−", "-", "," + _SPACES), ",": str.maketrans("−,", "-.", "." + _SPACES)}


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either convention."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def read_numbers(columns: Sequence[Column], delimiter: str) -> Float[np.ndarray, "column row"]:
    """The columns' values. One decimal mark holds for all of them, and the cells must show which."""
    decimal = _decimal_mark(columns, delimiter)
    fits, to_plain = _NUMBER[decimal].fullmatch, _TO_PLAIN[decimal]
    values = np.empty((len(columns), len(columns[0].cells)))
    for index, column in enumerate(columns):
        if not all(map(fits, column.cells)):
            row = next(row for row, cell in enumerate(column.cells) if not fits(cell))
            raise InputError(f"{column.place(row)}: {_fault(column.cells[row], decimal)}")
        values[index] = "\n".join(column.cells).translate(to_plain).split("\n")
    return values


def _fault(cell: str, decimal: str) -> str:
    if not cell:
        return "the value is missing"
    if is_number(cell):
        return f"{shown(cell)} does not fit the other numbers, whose decimal mark is {decimal!r}"
    return f"{shown(cell)} is not a number"


def _decimal_mark(columns: Sequence[Column], delimiter: str) -> str:
    """The mark shown by the first cell that can be read only one way."""
    doubtful: tuple[Column, int] | None = None
    has_whole = False
    for column in columns:
        for row, cell in enumerate(column.cells):
            if "." not in cell and "," not in cell:
                has_whole = True
            elif _EITHER_WAY.fullmatch(cell):
                doubtful = doubtful if doubtful and "," not in cell else (column, row)
            elif marks := [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]:
                return marks[0]
    if doubtful is None:
        return "."
    column, row = doubtful
    cell = column.cells[row]
    if "." in cell and (delimiter == "," or (delimiter != ";" and not has_whole)):
        return "."
    raise InputError(
        f"{column.place(row)}: {shown(cell)} is ambiguous: {cell[-4]!r} could mark thousands or decimals; "
        "save the numbers without thousands marks, or with other than three decimals"
    )
