"""The columns that got no key: left out if no schedule depends on them, and else refused or asked about."""

import re
from collections.abc import Sequence

from jaxuc.errors import InputError
from jaxuc.formats.tables.units.choice import FALSE, IGNORE, NO_VALUE, TRUE
from jaxuc.formats.tables.units.headers import column_flag, nearest_key, parse_header, without_measure
from jaxuc.formats.tables.units.measures import conversion, symbols, tokens
from jaxuc.formats.tables.units.vocabulary import BEARING, DOUBTFUL, KEYS, NO_BEARING
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings

_ZERO = re.compile(r"0*[.,]?0*|no|false")
_ZERO_BINDS = r"commit|avail|status"  # in such a column a zero is a rule, and not the lack of one
_DOUBTS_SHOWN = 10


def leave_out(others: Sequence[Column], rows: Sequence[int], findings: Findings) -> list[Column]:
    """The columns that can be left out, given the rows of the thermal units. One error asks about all in doubt."""
    left, doubts = [], {}
    for column in others:
        cells = {column.cells[row].lower() for row in rows} - NO_VALUE
        if findings.add_named(without_measure(column.header)):
            continue
        if doubt := _doubt(column.header, cells, is_idle_in(column, rows)):
            doubts[column.header] = doubt
        else:
            left.append(column)
    if doubts:
        first = list(doubts)[:_DOUBTS_SHOWN]
        flags = " ".join(column_flag(IGNORE, header) for header in first)
        raise InputError(f"{'. '.join(doubts[x] for x in first)}. Or leave out with {flags} (in Python, columns=)")
    return left


def is_idle_in(column: Column, rows: Sequence[int]) -> bool:
    """Whether a column has only zeros and blanks in these rows."""
    return all(map(_ZERO.fullmatch, {column.cells[row].lower() for row in rows} - NO_VALUE))


def _doubt(text: str, cells: set[str], is_idle: bool) -> str | None:
    """The question about a column that looks as if it should have a key. An idle one has only zeros and blanks."""
    words, header = " ".join(tokens(text)), parse_header(text)
    if NO_BEARING.search(words) or (words == "committable" and cells <= TRUE):
        return None
    is_idle = is_idle and not (cells and re.search(_ZERO_BINDS, words))
    has_values = any(cell in TRUE | FALSE or any(map(str.isdigit, cell)) for cell in cells)
    if header.word in DOUBTFUL and not is_idle:
        keys = [key for key in header.keys if not (own := KEYS[key].measure) or conversion(header.measure, own)]
        if keys:
            flags = " or ".join(column_flag(key, text) for key in keys)
            return f"column {shown(text)} can mean several things; say which with {flags}"
    is_measured = bool(header.keys) and (without_measure(text).lower() == header.word or symbols(header.measure[:1]))
    if not is_measured and (key := nearest_key(text, ("number", "flag", "list") if has_values or not cells else ())):
        return f"unknown column {shown(text)}; did you mean {key!r}? {column_flag(key, text)} says so"
    if header.keys and has_values and not is_idle and (own := KEYS[header.keys[0]].measure):
        flag = column_flag("KEY (MEASURE)", text)
        return f"column {shown(text)}: if this is {header.keys[0]}, it must be in {own.words}; {flag} says what it is"
    if has_values and not is_idle and BEARING.search(words):
        return f"unknown column {shown(text)} may affect the schedule; {column_flag('KEY', text)} says what it is"
    return None
