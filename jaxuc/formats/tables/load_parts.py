"""Parting the rows of a load table into titles, a header, data and a footer."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise, zip_longest
from typing import NamedTuple

from jaxuc.errors import InputError
from jaxuc.formats.tables.footers import footer_length, is_summary
from jaxuc.formats.tables.load_layout import is_label
from jaxuc.formats.tables.row_kinds import (
    EDGE_ROWS,
    TELLING_CELLS,
    VALUES,
    Kind,
    kind_at,
    kind_of,
    kinds_of,
    value_places,
)
from jaxuc.formats.tables.table import Row, is_rule
from jaxuc.formats.tables.time_headers import is_time_header
from jaxuc.formats.text.numerals import is_number

_NUMBERED_LABEL = re.compile(r"[^\W\d_]+[ _]?\d+")
_LOOSE_NUMBER = re.compile(r"^\W*\d|(?<![\w.])\d+[.,]\d|\s\d{3}$")
_POWER = re.compile(r"[(\[]?(in )?([kmg]wh?|(kilo|mega|giga)watts?|%( of peak)?|p\.?u\.?)[)\]]?", re.IGNORECASE)
_OTHER_MEASURE = re.compile(
    r"[(\[].*[)\]]|-+|\S+ ?/ ?\S+|(°|deg ?)?[cf]|[$€£]|eur|usd|gbp|hz|mvar?|[ymdhs]{2,4}([-./: ][ymdhs]{2,4})*"
    r"|utc|gmt|local|[a-z]{1,2}[sd]t|[cew]et|[ecmp]pt|text|string|number",
    re.IGNORECASE,
)
_STATES_MEASURE = re.compile(r"(\bin|\bunits?\W*)\s*([kmg]w|(kilo|giga)watt|%|per ?cent)", re.IGNORECASE)
_NAMES = re.compile(r"^(name|label|id|type|series|case|zone|region|area)s?$", re.IGNORECASE)  # heads a column of names
_HALF_DAY = 12  # so many numbers that count up are hours, and no load


class Parts(NamedTuple):
    """A table's rows, from the top down. A header of two rows has been joined into one."""

    titles: list[Row]
    header: Row | None
    body: list[Row]
    footer: list[Row]

    def captions(self) -> list[str]:
        """The texts around the table that may give its measure. A line such as `Peak (GW),1.2` gives only its own."""
        above = [cell for row in self.titles if not is_summary(row.cells) for cell in row.cells if cell]
        notes = (" ".join(row.cells) for row in self.footer if not is_summary(row.cells))
        return above + list(filter(_STATES_MEASURE.search, notes))


def find_parts(rows: list[Row]) -> Parts:
    """Only the rows near each end decide, so a long table's middle may be left out."""
    top = rows[:EDGE_ROWS]
    rules = [below for above, below in pairwise(top) if is_rule(below.cells) and not value_places(above.cells)]
    rows = [row for row in top if row not in rules] + rows[EDGE_ROWS:] if rules else rows
    start = _first_data_row(rows, 0)
    if start is None:
        raise InputError("has no rows of numbers")
    while (later := _past_titles(rows, start)) is not None:
        start = later
    titles, header = _titles_and_header(rows[:start], rows[start : start + EDGE_ROWS])
    names_scenarios = header is not None and any(map(is_label, header.cells[:TELLING_CELLS]))
    end = len(rows) - footer_length(rows[start:], names_scenarios)
    return Parts(sorted(titles + rules), header, rows[start:end], rows[end:])


def _first_data_row(rows: list[Row], first: int) -> int | None:
    for index in range(first, len(rows)):
        above = rows[index - 1].cells if index else []
        below = rows[min(index + 1, len(rows) - 1)].cells
        if _is_data(rows[index].cells, above, below, is_last=index + 1 == len(rows)):
            return index
    return None


def _is_data(cells: list[str], above: list[str], below: list[str], is_last: bool) -> bool:
    """Whether a row is data, damaged or not, given that the one above it is none."""
    if _heads_hours(cells, below) or _are_measures(cells, above):
        return False
    values, opening = value_places(cells), next(filter(None, cells))
    is_under_header = len(above) >= len(cells) > 1 and not value_places(above)
    is_under_time = is_under_header and any(map(is_time_header, above[:TELLING_CELLS]))
    if not is_last and cells[0] == below[0] != "" and Kind.NUMBER in kinds_of(below) and not _heads_hours(below, []):
        return len(cells) > 1 or len(above) > 1 or bool(values)  # a region's name, say, in front of each row
    if is_time_header(opening):
        return False
    if not cells[0] and below[0]:  # an empty corner, unless the time is missing
        return is_under_time and Kind.NUMBER in values.values()
    if kind_of(opening) in VALUES:
        return not _only_opens_with_value(cells, below)
    if len(cells) == 1:
        is_in_lone_column = len(above) == len(below) == 1 and kind_of(below[0]) in VALUES
        return is_in_lone_column and bool(_LOOSE_NUMBER.search(opening))
    if len(above) == len(cells) > 2 and all(map(is_number, cells[1:])):
        return True
    if kind_of(below[0]) in VALUES or not values:
        return is_under_time and bool(values)
    is_timed = any(kind is Kind.TIME is kind_at(below, place) for place, kind in values.items())
    is_alike = not is_last and kinds_of(cells) == kinds_of(below) and not (is_label(opening) or _NAMES.search(opening))
    return is_timed or is_under_header or _heads_hours(above, cells) or is_alike


def _only_opens_with_value(cells: list[str], below: list[str]) -> bool:
    """Whether a row is a title such as a date, or a header such as h1, h2."""
    filled = [cell for cell in cells if cell]
    if len(filled) > 1:
        return all(map(_NUMBERED_LABEL.fullmatch, filled))
    return len(below) > len(cells) and kind_of(below[0]) not in VALUES


def _heads_hours(cells: list[str], below: list[str]) -> bool:
    """Whether a row is a header of 0, 1, 2… or 1, 2, 3…, or of times above numbers."""
    kinds = kinds_of(cells)
    numbers = [cell for cell, kind in zip(cells, kinds) if kind is Kind.NUMBER]
    if not numbers:
        times = [place for place, kind in enumerate(kinds) if kind is Kind.TIME]
        return len(times) > 1 and all(kind_at(below, place) is not Kind.TIME for place in times[1:])
    counts = [int(cell) for cell in numbers if cell.isdecimal() and len(cell) <= 3]
    if len(numbers) < 2 or not any(counts == list(range(first, first + len(numbers))) for first in (0, 1)):
        return False
    if len(numbers) == len(kinds):
        return below[:1] != [str(counts[0] + 1)]
    return len(numbers) >= _HALF_DAY or (len(numbers) > 2 and kinds[0] not in VALUES and Kind.TIME not in kinds)


def _past_titles(rows: list[Row], start: int) -> int | None:
    """Where the data begins, if the rows from `start` are only titles that hold dates or numbers.

    They are if a header follows them, they are unlike the rows under it, and they make no table of their own.
    """
    near = rows[: 2 * EDGE_ROWS]
    for index in range(start + 1, min(len(near) - 1, EDGE_ROWS)):
        cells = near[index].cells
        if value_places(cells) and not is_time_header(cells[0]) and not _heads_hours(cells, near[index + 1].cells):
            continue
        later = _first_data_row(near, index + 1)
        if later is None:
            return None
        skipped = Counter(kinds_of(row.cells) for row in near[start:index])
        data = [kinds_of(row.cells) for row in near[later : later + 2]]
        is_table = any(_is_series(kinds) and count > 1 for kinds, count in skipped.items())
        is_headed = any(2 * len(row.cells) > len(near[later].cells) for row in near[index:later])
        if is_table or any(kinds in skipped for kinds in data if _is_series(kinds)) or is_summary(near[later].cells):
            return None
        if is_headed and not any(kinds in skipped for kinds in data):
            return later
    return None


def _is_series(kinds: tuple[Kind, ...]) -> bool:
    """Whether rows of these kinds could be a load, where `Year,2026` is only a fact about one."""
    return Kind.NUMBER in kinds and (kinds[0] is not Kind.TEXT or sum(kind in VALUES for kind in kinds) > 1)


def _titles_and_header(top: list[Row], body: list[Row]) -> tuple[list[Row], Row | None]:
    """A lone cell above several columns is a title."""
    is_lone = len(body[0].cells) == 1 and 2 * sum(len(row.cells) == 1 for row in body) > len(body)
    fitting = [row for row in top if is_lone or len(row.cells) > 1]
    if not fitting:
        return top, None
    header, upper = fitting[-1], fitting[-2] if len(fitting) > 1 else None
    titles = [row for row in top if row is not header]
    if upper is None:
        return titles, header
    is_name = not is_lone or (upper.line + 1 == header.line and len(upper.cells[0].split()) <= 2)
    if is_name and _are_measures(header.cells, upper.cells):
        names = [_with_measure(*pair) for pair in zip_longest(upper.cells, header.cells, fillvalue="")]
    elif not header.cells[0] and is_time_header(upper.cells[0]):
        names = _two_tiers(upper.cells, header.cells)
        if value_places(header.cells):  # the upper row still says what the hours hold
            return titles, header._replace(cells=names)
    else:
        return titles, header
    return [row for row in titles if row is not upper], header._replace(cells=names)


def _are_measures(cells: list[str], names: list[str]) -> bool:
    """Whether a row such as `,MW,MW` gives the measures of the `names` above it."""
    if len(cells) > len(names) or not any(map(_POWER.fullmatch, cells)):
        return False
    return all(
        is_time_header(name) if is_time_header(cell) else _POWER.fullmatch(cell) or _OTHER_MEASURE.fullmatch(cell)
        for name, cell in zip(names, cells)
        if cell not in ("", name)
    )


def _with_measure(name: str, measure: str) -> str:
    """A time's header takes no addition, such as hh:mm, that would hide what it is."""
    measure = measure.strip("()[]-")
    joined = f"{name} ({measure})" if name and measure not in ("", name) else name or measure
    return name if is_time_header(name) and not is_time_header(joined) else joined


def _two_tiers(upper: list[str], lower: list[str]) -> list[str]:
    """Headers under group names. A merged cell is saved as its text and then empty cells."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    saved: list[str] = [group for group, _ in pairs]
    groups: Iterator[str] = accumulate(saved, lambda last, group: group or last)
    return [
        f"{group} {name}" if kind_of(name) is Kind.TEXT else name or own for group, (own, name) in zip(groups, pairs)
    ]
