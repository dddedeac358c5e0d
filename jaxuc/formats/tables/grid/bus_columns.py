"""The columns of other tables that refer to buses: where each resource is, and each bus's load."""

import re
from collections.abc import Collection, Mapping, Sequence

from jaxuc.errors import InputError, unknown
from jaxuc.formats.tables import load_headers as says
from jaxuc.formats.tables.units.headers import without_measure
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import letters_of

_BUS_HEADER = re.compile(r"(gen|at|connection)?(bus(bar|es)?|node)(id?|name|no|num|number)?")
_AROUND_NAME = re.compile(r"^((load|demand|pd|at|bus|node)([\W_]+|(?=\d)))+|([\W_]+(load|demand|[kmg]wh?))+$")


def bus_column(found: Sequence[Column], buses: Collection[str]) -> tuple[Column | None, list[Column]]:
    """The column that names the buses best, as a table may have both their numbers and their names; and all such."""
    headed = [column for column in found if _BUS_HEADER.fullmatch(letters_of(without_measure(column.header)))]
    return max(headed, key=lambda column: sum(cell in buses for cell in column.cells), default=None), headed


def places_by_bus(headers: Sequence[str], buses: Mapping[str, bool]) -> dict[str, int]:
    """Each bus's place among a load's series, or nothing if those are not buses. `buses` say which have a demand."""
    folded = {name.casefold(): name for name in buses}

    def bus_of(header: str) -> str | None:
        bare = without_measure(header).casefold()
        spellings = (header.casefold(), bare, _AROUND_NAME.sub("", bare))
        return header if header in buses else next((folded[x] for x in spellings if x in folded), None)

    named = [bus_of(header) for header in headers]
    strangers = [x for x, bus in zip(headers, named) if not (bus or says.names_other(x) or says.names_total(x))]
    places: dict[str, int] = {}
    for place, bus in enumerate(named):
        if bus and (first := places.setdefault(bus, place)) != place:
            raise InputError(f"{shown(headers[first])} and {shown(headers[place])} are both the load of one bus")
    if len(places) <= len(strangers):
        return {}
    # Scenarios are numbered 1, 2, 3 too. Such series are buses only if none is left over and no demand is lost.
    is_lacking = any(has_demand and bus not in places for bus, has_demand in buses.items())
    if are_counted([*strangers, *(headers[place] for place in places.values())]) and (strangers or is_lacking):
        return {}
    for header in strangers[:1]:
        raise InputError(f"the load is by bus, but has an {unknown('bus', header, tuple(buses))}")
    return places


def are_counted(headers: Sequence[str]) -> bool:
    """Whether these are the numbers from 0 or 1 up, and nothing else."""
    return any(set(headers) == set(map(str, range(first, first + len(headers)))) for first in (0, 1))
