"""Finding the header of a table that has a row for each resource, and checking the rows' names."""

import re
import warnings
from collections.abc import Callable, Hashable
from itertools import zip_longest

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.limits import check_count
from jaxuc.formats.tables.table import Row, is_comment, is_rule, refuse_titles
from jaxuc.formats.tables.units.measures import is_measure
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.values import shown

_TOTAL = re.compile(r"(?:grand |sub-?|fleet )?(?:totals?|totale|sum|summe|gesamt|average|mean)\b\W*(.*)", re.IGNORECASE)
_TOP_ROWS = 50  # among which the header is looked for
_WIDEST = 1000  # columns; public fleets have about a hundred at most


def header_and_body(
    rows: list[Row], key_of: Callable[[str], Hashable], noun: str, advice: str, least: int = 2
) -> tuple[Row, list[Row]]:
    """The header is the row near the top that names the most keys, with a row of measures beside it joined in."""
    check_count(max((len(row.cells) for row in rows), default=0), _WIDEST, "columns")
    plural = noun + ("es" if noun.endswith("s") else "s")
    known = [len(set(filter(None, map(key_of, row.cells)))) for row in rows[:_TOP_ROWS]]
    if max(known, default=0) < least:
        raise InputError(f"not a table of {plural}: {advice}")
    start = known.index(max(known))
    header, body = rows[start], [row for row in rows[start + 1 :] if len(row.cells) > 3 or not is_comment(row.cells[0])]
    body = [row for row in body if not is_rule(row.cells)]
    for row in (*rows[max(start - 1, 0) : start], *body[:1]):
        cells = [cell if cell.strip("-–[]()") else "" for cell in row.cells]  # a dash stands for no measure
        measures = sum(map(is_measure, cells))
        if (measures > 1 or (measures == sum(map(bool, cells)) and row.line > header.line)) and not any(
            map(is_number, cells)
        ):
            pairs = zip_longest(header.cells, cells, fillvalue="")
            header = header._replace(cells=[f"{name} ({x})" if name and x else name for name, x in pairs])
            body = [other for other in body if other is not row]
    refuse_titles(rows[:start])
    if not body:
        raise InputError(f"has no {plural} below the header in line {header.line}")
    return header, body


def check_names(names: Column) -> None:
    """Refuse a row of totals, and warn of one that may be a comment."""
    for row, name in enumerate(names.cells):
        if (total := _TOTAL.fullmatch(name)) and (not total[1] or row == len(names.cells) - 1):
            raise InputError(f"{names.place(row)}: {shown(name)} looks like a row of totals; remove or rename it")
        if is_comment(name):
            message = f"{names.place(row)}: {shown(name)} was read as a unit; delete the row if it is a comment"
            warnings.warn(message, InputWarning, stacklevel=2)
