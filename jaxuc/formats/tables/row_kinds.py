"""What the cells of a row hold, by which a load table's data is told from the lines around it."""

from collections.abc import Sequence
from enum import Enum

from jaxuc.formats.tables.load_columns import NO_VALUE
from jaxuc.formats.tables.timeline import is_time
from jaxuc.formats.text.numerals import is_number

EDGE_ROWS = 100
"""How far from each end of a table its titles and footers are looked for."""

TELLING_CELLS = 64
"""So many cells show what a row is. It may have a million."""


class Kind(Enum):
    """A mark for a missing value, such as N/A, counts as a number."""

    EMPTY, TEXT, NUMBER, TIME = range(4)


VALUES = (Kind.NUMBER, Kind.TIME)


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if is_number(cell) or NO_VALUE.fullmatch(cell):
        return Kind.NUMBER
    return Kind.TIME if is_time(cell) else Kind.TEXT


def kinds_of(cells: Sequence[str]) -> tuple[Kind, ...]:
    """Of the row's first cells."""
    return tuple(map(kind_of, cells[:TELLING_CELLS]))


def kind_at(cells: Sequence[str], place: int) -> Kind:
    """A row is empty past its end."""
    return kind_of(cells[place]) if place < len(cells) else Kind.EMPTY


def value_places(cells: Sequence[str]) -> dict[int, Kind]:
    """Where the row's first numbers and times are, from left to right."""
    return {place: kind for place, kind in enumerate(kinds_of(cells)) if kind in VALUES}
