"""Finding the separator that a text table was saved with."""

import re
from collections import Counter
from itertools import islice

from jaxuc.formats.text.numerals import is_number

_DELIMITERS = "\t;|,"  # on a tie the earlier wins, since commas also occur inside numbers
_SAMPLE_ROWS = 50
_SEARCHED_LINES = 150  # for those rows, under the titles
_SAMPLE_CHARACTERS = 2_000  # of a line, which may have millions
_NUMBERS_APART = re.compile(r" *[\d.]+(?:[eE][-+]?\d+)?(?: +[\d.]+(?:[eE][-+]?\d+)?)+ *")
_SPACED_THOUSANDS = re.compile(r"\d{1,2} \d{3}(?:\.\d+)?")


def header_delimiter(text: str) -> str:
    """The header's separator. Of several, the one that splits most lines as it does the header, or else a comma."""
    lines = _first_lines(text, _SAMPLE_ROWS)
    found = [delimiter for delimiter in reversed(_DELIMITERS) if lines and delimiter in lines[0]]
    return max(found, key=lambda mark: sum(line.count(mark) == lines[0].count(mark) for line in lines), default=",")


def detect_delimiter(text: str) -> str:
    """The separator of the lines that hold numbers, or nothing for a single column. Titles and notes have no say.

    No library does as well here. csv.Sniffer fails on a line of spaces, and CleverCSV splits `1 250.5` and
    `Jan 5th, 2026 11 pm` into columns.
    """
    lines = [_shortened(line) for line in _first_lines(text, _SEARCHED_LINES)]
    numeric = list(islice((at for at, line in enumerate(lines) if _holds_number(line)), _SAMPLE_ROWS))
    header = lines[numeric[0] - 1 : numeric[0]] if numeric else lines
    rows = [lines[at] for at in numeric]
    delimiter = _most_common(header + rows)
    for rival in _DELIMITERS:  # a mark inside remarks may be as common, but it sets no numbers free
        digits = [(_digits(line, rival), _digits(line, delimiter)) for line in rows if rival != delimiter]
        wins, losses = sum(new > old for new, old in digits), sum(0 < old >= new for new, old in digits)
        if wins > losses and digits[-1][0] >= digits[-1][1]:  # titles alone cannot outvote the data
            delimiter = rival
    return delimiter


def _first_lines(text: str, count: int) -> list[str]:
    """Those that are not blank. What they quote is replaced, by 0 if it is a number."""
    lines = islice(filter(str.strip, (line[0] for line in re.finditer(r".+", text))), count)
    return [re.sub(r'"([^"]*)"', lambda quoted: "0" * is_number(quoted[1]), line) for line in lines]


def _shortened(line: str) -> str:
    return line if len(line) <= _SAMPLE_CHARACTERS else line[:_SAMPLE_CHARACTERS].rstrip("eE+-")


def _holds_number(line: str) -> bool:
    return any(_digits(line, delimiter) for delimiter in _DELIMITERS) or bool(_NUMBERS_APART.fullmatch(line))


def _digits(line: str, delimiter: str) -> int:
    """How many digits are in cells that are numbers."""
    cells = map(str.strip, line.split(delimiter) if delimiter else [line])
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))


def _most_common(lines: list[str]) -> str:
    """The first separator that splits most lines. Spaces count only between plain numbers."""
    counts = Counter(delimiter for line in lines for delimiter in _DELIMITERS if delimiter in line)
    for delimiter in _DELIMITERS:
        is_stray = counts[delimiter] < counts[","] > len(lines) / 2 and not all(delimiter in x for x in lines[-2:])
        if counts[delimiter] > len(lines) / 2 or (
            delimiter != "," and lines and delimiter in lines[-1] and not is_stray
        ):
            return delimiter
    spaced = list(filter(_NUMBERS_APART.fullmatch, lines))
    if len(spaced) > len(lines) / 2 and not _are_thousands(spaced):
        return " "
    return "," if counts[","] and "," in lines[-1] and counts[","] >= len(lines) / 2 else ""


def _are_thousands(lines: list[str]) -> bool:
    """Whether lines such as `1 250` are single numbers, and not an hour's number and a value."""
    if not all(_SPACED_THOUSANDS.fullmatch(line.strip()) for line in lines):
        return False
    heads = [int(line.split()[0]) for line in lines]
    return len(heads) < 3 or heads != list(range(heads[0], heads[0] + len(heads)))
