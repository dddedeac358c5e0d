"""Delimited text as rows of cells, whichever separator it was saved with."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from jaxuc.formats.text import read_text
from jaxuc.model.errors import InputError

_DELIMITERS = "\t;|,"  # on a tie the earlier wins, since commas also occur inside numbers
_SAMPLE_ROWS = 50
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_COMMENT = re.compile(r"^#(?:[ #].*)?$", re.MULTILINE)
_NUMBERS_APART = re.compile(r"^ *[\d.]+(?:[eE][-+]?\d+)?(?: +[\d.]+(?:[eE][-+]?\d+)?)+ *$", re.MULTILINE)
_SPACED_THOUSANDS = re.compile(r"\d{1,2} \d{3}(?:\.\d+)?")


class Row(NamedTuple):
    """Trimmed cells, with none empty at the end, and their line in the file."""

    line: int
    cells: list[str]


class Table(NamedTuple):
    """The rows that are neither empty nor comments. `delimiter` is empty for a single column."""

    rows: list[Row]
    delimiter: str


class Column(NamedTuple):
    """One column under its header, which is empty if there is none. `number` counts from 1."""

    number: int
    header: str
    cells: tuple[str, ...]
    lines: list[int]

    def place(self, row: int) -> str:
        """Where a cell is, for a message."""
        return f"line {self.lines[row]}, column {repr(self.header) if self.header else self.number}"


def read_table(path: Path) -> Table:
    """Split a text file into cells. Errors leave it to the caller to name the file."""
    text = _COMMENT.sub("", read_text(path))
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _detect_delimiter(text)
    return Table(list(_rows(text, delimiter)), delimiter)


def columns(header: Row | None, body: list[Row]) -> list[Column]:
    """The columns that have a header or a value. Short rows are filled with empty cells."""
    names, lines = header.cells if header else [], [row.line for row in body]
    found = zip_longest(names, *(row.cells for row in body), fillvalue="")
    return [Column(number, cells[0], cells[1:], lines) for number, cells in enumerate(found, 1) if any(cells)]


def trimmed(raw: Iterable[str]) -> list[str]:
    """Cells without the space around them, and with none empty at the end."""
    cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter or "\x1f", skipinitialspace=True)
    try:
        for raw in reader:
            if cells := trimmed(raw):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a table, or a quote is left open: {error}") from None


def _detect_delimiter(text: str) -> str:
    """The first separator that splits most rows. Spaces count only between plain numbers."""
    sample = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_ROWS))
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]
    counts = Counter(delimiter for line in bare for delimiter in _DELIMITERS if delimiter in line)
    for delimiter in _DELIMITERS:
        if counts[delimiter] > len(sample) / 2 or (counts[delimiter] and delimiter in bare[-1] and delimiter != ","):
            return delimiter
    spaced = _NUMBERS_APART.findall("".join(sample))
    if len(spaced) > len(sample) / 2 and not _are_thousands(spaced):
        return " "
    return "," if counts[","] and "," in bare[-1] and counts[","] >= len(sample) / 2 else ""


def _are_thousands(lines: list[str]) -> bool:
    """Whether lines such as `1 250` are single numbers, and not an hour's number and a value."""
    if not all(_SPACED_THOUSANDS.fullmatch(line.strip()) for line in lines):
        return False
    heads = [int(line.split()[0]) for line in lines]
    return len(heads) < 3 or heads != list(range(heads[0], heads[0] + len(heads)))
