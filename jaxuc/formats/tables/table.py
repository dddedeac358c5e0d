"""Delimited text as rows of cells, whichever separator it was saved with."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from jaxuc.errors import InputError
from jaxuc.formats.account import tell
from jaxuc.formats.limits import MAX_COLUMNS
from jaxuc.formats.tables.separators import detect_delimiter, header_delimiter
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.decoding import read_text
from jaxuc.formats.text.values import shown

NO_DELIMITER = "\x1f"  # what a single column is split at: a character that tables do not hold
INVISIBLE = "\u200b\ufeff"
_SEPARATOR_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces", "": "none"}
_OTHER_POWER = re.compile(r"(?<![a-z])[kg]wh?(?![a-z])", re.IGNORECASE)
_END = "\ue000"  # a last line, which a quote left open swallows
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_COMMENT = re.compile(r"#(?<!.#)(?:[ #].*)?$", re.MULTILINE)  # at a line's start; a leading ^ makes the search slow


class Row(NamedTuple):
    """Trimmed cells, with none empty at the end, and their line in the file."""

    line: int
    cells: list[str]


class Table(NamedTuple):
    """The rows that are not empty. `delimiter` is empty for a single column."""

    rows: list[Row]
    delimiter: str


def read_table(path: Path, comments: bool = False, header_first: bool = False) -> Table:
    """Split a text file into cells, without its `comments` if it may have any. Errors do not name the file.

    With `header_first`, the file can have no title, so its first line shows the separator.
    """
    text, delimiter = read_delimited(path, comments, header_first)
    return Table(list(split_rows(text, delimiter)), delimiter)


def read_delimited(path: Path, comments: bool = False, header_first: bool = False) -> tuple[str, str]:
    """The text that `read_table` splits, and its separator."""
    whole = read_text(path)
    bare = _COMMENT.sub("", whole) if "#" in whole else whole
    text = bare if comments else whole
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = header_delimiter(text) if header_first else detect_delimiter(bare)
    _check_width(text, delimiter)
    if not header_first:
        tell("Separator", _SEPARATOR_NAMES.get(delimiter, repr(delimiter)))
    return text, delimiter


def _check_width(text: str, delimiter: str) -> None:
    """Refuse a line of too many cells. A line that long spans a multiple of the limit, so only those are looked at."""
    end = 0
    for position in range(MAX_COLUMNS - 1, len(text) if delimiter else 0, MAX_COLUMNS):
        if position < end:
            continue
        start, end = text.rfind("\n", 0, position) + 1, text.find("\n", position) % (len(text) + 1)
        if len(text[start:end].split(None if delimiter == " " else delimiter, MAX_COLUMNS)) > MAX_COLUMNS:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"line {line}: more than {MAX_COLUMNS:,} columns, the most that is read")


def columns(header: Row | None, body: list[Row]) -> list[Column]:
    """The columns that have a header or a value. Short rows are filled with empty cells."""
    names, lines = header.cells if header else [], [row.line for row in body]
    found = zip_longest(names, *(row.cells for row in body), fillvalue="")
    return [Column(number, cells[0], cells[1:], lines) for number, cells in enumerate(found, 1) if any(cells)]


def refuse_headless(column: Column) -> None:
    """Refuse a column that has values but no header."""
    if not column.header:
        row = next(row for row, cell in enumerate(column.cells) if cell)
        raise InputError(
            f"{column.place(row)}: {shown(column.cells[row])} has no header; a comma may have split a value"
        )


def is_comment(cell: str) -> bool:
    """Whether a row that opens with this cell looks like a comment."""
    return bool(_COMMENT.match(cell))


def is_rule(cells: list[str]) -> bool:
    """Whether a row is a line drawn under a header. A lone dash or two may stand for a missing value."""
    return all(set(cell) <= set("-–=_+: ") for cell in cells) and len("".join(cells)) > 2 - (len(cells) > 1)


def refuse_other_power(text: str, what: str) -> None:
    """Refuse a header or title that speaks of kW or GW."""
    if unit := _OTHER_POWER.search(text):
        raise InputError(f"{what} {shown(text)} is in {unit[0]}, but power must be in MW")


def refuse_titles(rows: Iterable[Row]) -> None:
    """Refuse a title that gives the table's unit as kW or GW. One that quotes a size, such as 1.6 GW, does not."""
    for row in rows:
        for cell in row.cells:
            if not re.search(r"\d\s*[kg]w", cell, re.IGNORECASE):
                refuse_other_power(cell, f"line {row.line}:")


def trimmed(raw: Iterable[str]) -> list[str]:
    """Cells without the space around them, and with none empty at the end."""
    cells = [cell.strip().strip(INVISIBLE) for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter or NO_DELIMITER, skipinitialspace=True)
    try:
        line = 0
        for raw in reader:
            if reader.line_num > line + 1 and any(_swallows_rows(cell, delimiter, len(raw)) for cell in raw):
                raise InputError(f"line {line + 1}: a quote is left open, and runs on into the rows below")
            line = reader.line_num
            if raw != [_END] and (cells := trimmed(raw)):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a table, or a quote is left open: {error}") from None


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines reaches the end of the file, or holds about a row's worth of separators."""
    below = cell.partition("\n")[2]
    return _END in below or (bool(delimiter) and below.count(delimiter) >= max(width - 1, 1))
