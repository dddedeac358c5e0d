"""A quick way through a long load file: its ends are read as any table is, and PyArrow splits the middle.

Where the two might split a line differently, the quick way gives up. So it changes no result and no message.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.tables.load_parts import Parts, find_parts
from jaxuc.formats.tables.row_kinds import EDGE_ROWS
from jaxuc.formats.tables.table import INVISIBLE, NO_DELIMITER, Row, split_rows
from jaxuc.formats.text.column import Column, LongCells

LONG_LINES = 20_000
"""A shorter file is read sooner than PyArrow is imported."""

_END_LINES = 6 * EDGE_ROWS  # room for the rows that decide the parts, and for empty lines among them
_MOST_CELL_BYTES = 2**16  # the csv module refuses a cell of twice as many characters
_ASCII_SPACES = "".join(filter(str.isspace, map(chr, range(128))))


def read_long(text: str, delimiter: str) -> tuple[Parts, list[Column]] | None:
    """The parts, whose body lacks its middle, and the whole columns. None if the text is short or irregular."""
    line_count = text.count("\n") + 1
    if line_count < LONG_LINES or delimiter == " " or not delimiter.isascii():
        return None
    head_end, tail_start = -1, len(text)
    for _ in range(_END_LINES):
        head_end, tail_start = text.find("\n", head_end + 1), text.rfind("\n", 0, tail_start)
    lines_before_tail = line_count - _END_LINES
    try:
        head = list(split_rows(text[:head_end], delimiter))
        tail = [Row(line + lines_before_tail, cells) for line, cells in split_rows(text[tail_start + 1 :], delimiter)]
        parts = find_parts(head + tail)
    except InputError:
        return None
    first = [row for row in parts.body if row.line <= _END_LINES]
    if len(first) < 2 * EDGE_ROWS or len(tail) < EDGE_ROWS:
        return None
    middle = _split(text[head_end + 1 : tail_start + 1], delimiter or NO_DELIMITER, lines_before_tail - _END_LINES)
    if middle is None:
        return None
    return parts, _joined(parts.header, first, middle, parts.body[len(first) :])


def _split(text: str, delimiter: str, line_count: int) -> list[Any] | None:
    """An array of trimmed cells for each column, with a cell for each line."""
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv

    if text.startswith("\ufeff") or ('"' in text and text.count('"') % 2):
        return None
    data = pa.py_buffer(text.encode())
    parsing = csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
    try:
        width = len(next(split_rows(text[: text.find("\n")] + "x", delimiter)).cells)  # x keeps an empty last cell
        names = list(map(str, range(width)))
        table = csv.read_csv(
            data,
            csv.ReadOptions(column_names=names, use_threads=False),
            parsing,
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except (pa.ArrowException, InputError):
        return None
    if table.num_rows != line_count:  # a quoted cell spans lines
        return None
    arrays = [column.combine_chunks() for column in table.columns]
    if any(pc.max(pc.binary_length(array)).as_py() > _MOST_CELL_BYTES for array in arrays):
        return None
    # The csv module sees a quote after a space as opening a cell, and PyArrow keeps it as text.
    if '"' in text and any(LongCells(array).marks_among('"\n') for array in arrays):
        return None
    if text.isascii():
        return [pc.ascii_trim(x, _ASCII_SPACES) if LongCells(x).marks_among(_ASCII_SPACES) else x for x in arrays]
    spaces = "".join(filter(str.isspace, map(chr, range(ord("\u3000") + 1))))  # Unicode has none after this one
    return [pc.utf8_trim(pc.utf8_trim(array, spaces), INVISIBLE) for array in arrays]


def _joined(header: Row | None, first: list[Row], middle: list[Any], last: list[Row]) -> list[Column]:
    """What `columns` gives for all the rows."""
    import pyarrow as pa
    import pyarrow.compute as pc

    filled = np.flatnonzero(sum(pc.binary_length(array).to_numpy() for array in middle))
    if len(filled) < len(middle[0]):
        middle = [array.take(filled) for array in middle]
    numbers = np.concatenate([[row.line for row in first], filled + _END_LINES + 1, [row.line for row in last]])
    span = range(first[0].line, int(numbers[-1]) + 1)
    lines: Sequence[int] = span if len(span) == len(numbers) else numbers.astype(int).tolist()

    names = header.cells if header else []
    found = []
    for place in range(max(len(names), len(middle), *(len(row.cells) for row in first + last))):
        above, below = (pa.array([_at(row.cells, place) for row in rows], pa.string()) for rows in (first, last))
        between = middle[place] if place < len(middle) else pa.repeat("", len(filled))
        cells = pa.concat_arrays([above, between, below])
        if _at(names, place) or pc.max(pc.binary_length(cells)).as_py():
            found.append(Column(place + 1, _at(names, place), LongCells(cells), lines))
    return found


def _at(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
