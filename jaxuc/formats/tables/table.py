"""Delimited text as rows of cells, whichever separator it was saved with."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from jaxuc.errors import InputError
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.decoding import read_text
from jaxuc.formats.text.values import shown

_DELIMITERS = "\t;|,"  # on a tie the earlier wins, since commas also occur inside numbers
_OTHER_POWER = re.compile(r"(?<![a-z])[kg]wh?(?![a-z])", re.IGNORECASE)
_END = "\ue000"  # a last line, which a quote left open swallows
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
    """The rows that are not empty. `delimiter` is empty for a single column."""

    rows: list[Row]
    delimiter: str


def read_table(path: Path, comments: bool = False, header_first: bool = False) -> Table:
    """Split a text file into cells, without its `comments` if it may have any. Errors do not name the file.

    With `header_first`, the file can have no title, so its first line shows the separator.
    """
    whole = read_text(path)
    bare = _COMMENT.sub("", whole)
    text = bare if comments else whole
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _header_delimiter(text) if header_first else _detect_delimiter(bare)
    return Table(list(_rows(text, delimiter)), delimiter)


def columns(header: Row | None, body: list[Row]) -> list[Column]:
    """The columns that have a header or a value. Short rows are filled with empty cells."""
    names, lines = header.cells if header else [], [row.line for row in body]
    found = zip_longest(names, *(row.cells for row in body), fillvalue="")
    return [Column(number, cells[0], cells[1:], lines) for number, cells in enumerate(found, 1) if any(cells)]


def is_comment(cell: str) -> bool:
    """Whether a row that opens with this cell looks like a comment."""
    return bool(_COMMENT.match(cell))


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
    cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter or "\x1f", skipinitialspace=True)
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


def _sample(text: str) -> tuple[list[str], list[str]]:
    """The first lines that are not blank: as they are, and without what they quote."""
    sample = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_ROWS))
    return sample, [re.sub(r'"[^"]*"', "", line) for line in sample]


def _header_delimiter(text: str) -> str:
    """The header's separator. Of several, the one that splits most lines as it does the header, or else a comma."""
    _, bare = _sample(text)
    found = [delimiter for delimiter in reversed(_DELIMITERS) if bare and delimiter in bare[0]]
    return max(found, key=lambda mark: sum(line.count(mark) == bare[0].count(mark) for line in bare), default=",")


def _detect_delimiter(text: str) -> str:
    """The first separator that splits most rows. Spaces count only between plain numbers.

    No library does as well here. csv.Sniffer fails on a line of spaces, and CleverCSV splits `1 250.5` and
    `Jan 5th, 2026 11 pm` into columns.
    """
    sample, bare = _sample(text)
    counts = Counter(delimiter for line in bare for delimiter in _DELIMITERS if delimiter in line)
    for delimiter in _DELIMITERS:
        is_stray = counts[delimiter] < counts[","] > len(sample) / 2 and not all(delimiter in x for x in bare[-2:])
        if counts[delimiter] > len(sample) / 2 or (
            delimiter != "," and sample and delimiter in bare[-1] and not is_stray
        ):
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
