"""Numbers in table cells, with a decimal point or comma and with or without thousands marks."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.column import Column, LongCells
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
_FIRST_CELLS = 100  # these nearly always show the decimal mark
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
        if isinstance(column.cells, LongCells) and (quick := _long_numbers(column.cells, decimal)) is not None:
            values[index] = quick
            continue
        if not all(map(fits, column.cells)):
            row = next(row for row, cell in enumerate(column.cells) if not fits(cell))
            raise InputError(f"{column.place(row)}: {_fault(column.cells[row], decimal)}")
        values[index] = "\n".join(column.cells).translate(to_plain).split("\n")
    return values


def _long_numbers(cells: LongCells, decimal: str) -> Float[np.ndarray, " row"] | None:
    """All the values at once, or None if a cell needs a closer look."""
    import pyarrow as pa
    import pyarrow.compute as pc

    array, group = cells.arrow(), "," if decimal == "." else "."
    if marks := cells.marks_among(group + _SPACES):
        if not pc.all(pc.match_substring_regex(array, f"^(?:{_NUMBER[decimal].pattern})$")).as_py():
            return None
        for mark in marks:
            array = pc.replace_substring(array, mark, "")
    try:
        values = pc.cast(array if decimal == "." else pc.replace_substring(array, ",", "."), pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).all() else None  # PyArrow takes "nan" and "inf" for numbers


def _telling_cells(cells: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The cells with their rows. Far down a long column, those that can add nothing about its marks are skipped."""
    if not isinstance(cells, LongCells):
        yield from enumerate(cells)
        return
    yield from enumerate(cells[:_FIRST_CELLS])
    import pyarrow.compute as pc

    rest = cells[_FIRST_CELLS:].arrow()
    point, comma = (pc.match_substring(rest, mark).to_numpy(zero_copy_only=False) for mark in ".,")
    marked = point | comma
    doubtful = marked
    if marked.any():
        doubtful = pc.match_substring_regex(rest, f"^{_EITHER_WAY.pattern}$").to_numpy(zero_copy_only=False)
    telling = marked & ~doubtful
    telling[np.flatnonzero(~marked)[:1]] = telling[np.flatnonzero(doubtful)[:1]] = True
    telling[np.flatnonzero(doubtful & comma)[-1:]] = True
    for row in (np.flatnonzero(telling) + _FIRST_CELLS).tolist():
        yield row, cells[row]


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
        for row, cell in _telling_cells(column.cells):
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
