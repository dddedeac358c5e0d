"""Giving each column of a table of units its key, or a reason to leave it out."""

import re
from fnmatch import fnmatchcase
from itertools import takewhile
from typing import NamedTuple

from jaxuc.errors import InputError, unknown
from jaxuc.formats.options import UnitOptions
from jaxuc.formats.tables.grid.bus_columns import bus_column
from jaxuc.formats.tables.units.headers import (
    Header,
    bracketed,
    column_flag,
    parse_header,
    stated_measure,
    without_measure,
)
from jaxuc.formats.tables.units.measures import Conversion, conversion, says_nothing, symbols
from jaxuc.formats.tables.units.vocabulary import DOUBTFUL, IN_HEAT, KEYS, LETTERS
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings

IGNORE = "ignore"
TRUE = {"true", "yes", "y", "x", "1", "1.0", "1,0", "wahr", "ja", "vrai", "oui", "verdadero", "on"}
FALSE = {"false", "no", "n", "0", "0.0", "0,0", "falsch", "nein", "faux", "non", "falso", "off"}
IN_SERVICE = {"op", "operating", "operational", "existing", "active", "in service"}
OUT_OF_SERVICE = {"re", "os", "retired", "mothballed", "inactive", "out of service"}
NO_VALUE = {"", "-", "–", "none", "null", "n/a", "na", "nan", "inf"}
ROW_LABELS = re.compile(r"|index|level_\d|unnamed: 0.*|#|no\.?", re.IGNORECASE)
_HEAT_KEYS = {"heat_rate", "incremental_heat_rate", "efficiency"}


class Chosen(NamedTuple):
    """A column with its key's row in KEYS. `told` is whether the user gave it that key."""

    column: Column
    key: str
    header: Header
    conversion: Conversion
    told: bool = False

    @property
    def is_bare(self) -> bool:
        """Whether it states no measure."""
        return says_nothing(self.header.measure)


class Choice(NamedTuple):
    """The columns by key (with its point, as in `output_2`), those that tell a row's type, and the rest."""

    keyed: dict[str, Chosen]
    types: list[Column]
    ignored: list[Column]
    others: list[Column]


def choose(found: list[Column], options: UnitOptions) -> Choice:
    """Key the columns that the user or their headers explain."""
    told, ignored = _told(found, options)
    taken = {x.number for x in ignored} | {x.column.number for x in told}
    labels = [x for x in takewhile(lambda column: ROW_LABELS.fullmatch(column.header), found) if x.number not in taken]
    free = [(x, parse_header(x.header)) for x in found if x.number not in taken and x not in labels]
    is_swapped = _a_is_quadratic([header for _, header in free], options)
    has_heat = any(_HEAT_KEYS & {*header.keys} for header in (*(x for _, x in free), *(x.header for x in told)))
    choice = Choice({x.key + x.header.point: x for x in told if x.key != "type"}, [], ignored, [])
    choice.types.extend(x.column for x in told if x.key == "type")
    names: list[Chosen] = []
    for column, header in free:
        if is_swapped and header.word in LETTERS:
            header = header._replace(keys=("c" if header.keys == ("a",) else "a",))
        fitting = _fitting(column, header, has_heat)
        if len(fitting) != 1 or fitting[0].key == "bus":  # which `key_bus` settles
            choice.others.append(column)
        elif (chosen := fitting[0]).key == "type":
            choice.types.append(column)
        elif chosen.key == "name":
            names.append(chosen)
        else:
            _add(choice, chosen)
    _name(choice, names, labels)
    return choice


def key_bus(choice: Choice, findings: Findings) -> None:
    """On a grid, give `bus` its column. Without one, such a column stays among the others."""
    if not findings.buses:
        if told := choice.keyed.pop("bus", None):
            findings.add_stray(told.column.header)
        return
    best, headed = bus_column(choice.others, findings.buses)
    choice.others[:] = [column for column in choice.others if column not in headed]
    if best:
        choice.keyed.setdefault("bus", Chosen(best, "bus", parse_header("bus"), Conversion()))
    elif "bus" not in choice.keyed and not findings.copper_plate:
        raise InputError(f"no column for bus, which each unit on a grid needs; {column_flag('bus', 'HEADER')} names it")


def _told(found: list[Column], options: UnitOptions) -> tuple[list[Chosen], list[Column]]:
    """The columns that the user gave a key, which may state a measure, and those to ignore."""
    told: list[Chosen] = []
    ignored: list[Column] = []
    for spelt, text in options.pairs():
        columns = _headed(found, text, spelt == IGNORE)
        if spelt == IGNORE:
            ignored += columns
            continue
        header = parse_header(spelt)
        key = spelt if spelt in KEYS else without_measure(spelt).removesuffix(header.point)
        if key not in KEYS or (key == "output" and not header.point):
            raise unknown("key for a column", spelt, [*(x for x in KEYS if x != "output"), "output_1", IGNORE])
        measure = header.measure if header.keys else bracketed(spelt)  # the `hours` of repair_hours state nothing
        header = header._replace(keys=(key,), measure=measure or stated_measure(columns[0].header, key))
        own = KEYS[key].measure
        if not (converted := conversion(header.measure, own) if own else Conversion()):
            flag = column_flag(f"{key} (MEASURE)", text)
            raise InputError(f"column {shown(text)}: as {key}, it must be in {own and own.words}; state it, as {flag}")
        if key != "type" and any((x.key, x.header.point) == (key, header.point) for x in told):
            raise InputError(f"two columns are given for {key}")
        told.append(Chosen(columns[0], key, header, converted, told=True))
    return told, ignored


def _headed(found: list[Column], text: str, is_pattern: bool) -> list[Column]:
    columns = [x for x in found if x.header == text] or [
        x
        for x in found
        if text.lower() in (x.header.lower(), without_measure(x.header).lower())
        or (is_pattern and fnmatchcase(x.header.lower(), text.lower()))
    ]
    if not columns:
        raise unknown("column", text, [x.header for x in found])
    if len(columns) > 1 and not is_pattern:
        raise InputError(f"{len(columns)} columns are headed {shown(text)}")
    return columns


def _a_is_quadratic(headers: list[Header], options: UnitOptions) -> bool:
    if options.a_is:
        return options.a_is == "quadratic"
    stated = {x.keys[0]: symbols(x.measure) for x in headers if x.word in LETTERS}
    return "2" in stated.get("a", ()) or stated.get("c") in ({"$", "h"}, {"heat", "h"})


def _fitting(column: Column, header: Header, has_heat: bool) -> list[Chosen]:
    """The column under each key that its header, its measure and its cells allow."""
    keys, is_bare = header.keys, says_nothing(header.measure)
    if header.word == "status" and is_bare:
        keys = _status_keys({cell.lower() for cell in column.cells} - {""})
    elif header.word == "fuel" and has_heat and "$" in symbols(header.measure):
        keys = ("fuel_price",)
    elif header.word == "fuelcost" and "heat" not in symbols(header.measure):
        keys = ("fuel_cost",) if not has_heat else ("fuel_price",) if is_bare else keys
    elif header.word in DOUBTFUL and is_bare:
        return []
    elif "heat" in symbols(header.measure):
        keys = tuple(IN_HEAT.get(key, key) for key in keys)
    fitting = []
    for key in keys:
        own = KEYS[key].measure
        converted = conversion(header.measure, own) if own else Conversion() if len(keys) == 1 else None
        if converted:
            fitting.append(Chosen(column, key, header, converted))
    return fitting


def _status_keys(cells: set[str]) -> tuple[str, ...]:
    """Ones and zeros may say that a unit exists, that it is on, or for how long."""
    if cells <= {"on", "off"}:
        return ("initially_on",)
    if cells <= IN_SERVICE | OUT_OF_SERVICE:
        return ("in_service",)
    return ("initial_status",) if all(map(is_number, cells)) and not cells <= TRUE | FALSE else ()


def _add(choice: Choice, chosen: Chosen) -> None:
    key, column = chosen.key + chosen.header.point, chosen.column
    first = choice.keyed.setdefault(key, chosen)
    if first.told and first is not chosen:
        choice.ignored.append(column)
    elif (first.column.cells, first.conversion) != (column.cells, chosen.conversion):
        flags = " or ".join(column_flag(key, x.header) for x in (first.column, column))
        raise InputError(
            f"the columns {shown(first.column.header)} and {shown(column.header)} both mean {key}; choose with {flags}"
        )


def _name(choice: Choice, names: list[Chosen], labels: list[Column]) -> None:
    """Of several columns of names, take the first that tells all rows apart. Failing any, a frame's index serves."""
    names = sorted(names, key=lambda x: (len(set(x.column.cells)) < len(x.column.cells), x.header.word != "name"))
    names = names or [Chosen(x, "name", parse_header("name"), Conversion()) for x in labels[-1:]]
    if names:
        taken = choice.keyed.setdefault("name", names[0]).column
        choice.others.extend(x.column for x in names if x.column.header and x.column.cells != taken.cells)
