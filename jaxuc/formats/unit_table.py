"""A table with a row for each unit, restated in jaxuc's case format."""

import json
import re
import warnings
from typing import Any

from jaxuc.formats.limits import MAX_UNITS, check_count
from jaxuc.formats.numerals import read_numbers
from jaxuc.formats.table import Column, Row, Table, columns
from jaxuc.formats.units import REQUIRED, UNIT_KEYS
from jaxuc.formats.unmodelled import refuse_key
from jaxuc.formats.values import shown
from jaxuc.model.errors import InputError, InputWarning, located, unknown

_SYNONYMS = {
    "name": "unit unitname unitid generator generatorname gen id",
    "p_min": "minp minpower minoutput minimumpower minimumoutput",
    "p_max": "maxp maxpower maxoutput maximumpower maximumoutput capacity",
    "a": "noloadcost",
    "b": "marginalcost linearcost",
    "c": "quadraticcost",
    "min_up": "minuptime minimumuptime",
    "min_down": "mindowntime minimumdowntime",
    "hot_start_cost": "startcost startupcost hotstartupcost",
    "cold_start_cost": "coldstartupcost",
    "cold_hours": "coldstarthours coldstarthrs",
    "initial_status": "initialstate",
    "ramp_up": "rampuplimit rampuprate",
    "ramp_down": "rampdownlimit rampdownrate",
}
_KEY_OF = {word: key for key in UNIT_KEYS for word in (key.replace("_", ""), *_SYNONYMS.get(key, "").split())}
_REMARKS = {"note", "notes", "comment", "comments", "remarks", "description", "fuel", "type", "technology", "owner"}
_TOTAL = re.compile(r"(grand |sub-?|fleet )?(totals?|totale|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
_MEASURE = re.compile(r"(?<=\w)[\s_/,]+(?:in )?(?:mwh?|mw/h|h|hrs?|hours|usd|eur|[$€£]\S*)$")
_OTHER_MEASURE = re.compile(
    r"(?<![a-z])(?:[kg]wh?|min(?:ute)?s?|days?|p\.?u|mm?btu|gj|[km][$€£]|keur|kusd|thousands?|cents?|ct|1?000s?)"
    r"(?![a-z])|%"
)
_PER_MW = {"a": 0, "b": 1, "c": 2, "hot_start_cost": 0, "cold_start_cost": 0}  # the power of MW in each cost's measure
_TRUE = {"true", "yes", "y", "x", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero"}
_FALSE = {"false", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non", "falso"}
_NO_LIMIT = {"-", "–", "none", "null", "n/a", "na", "nan", "inf"}
_LIMITS = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "initial_power")
_LISTS = ("cost_curve", "start_costs")


def restate_units(table: Table) -> tuple[dict[str, Any], list[str]]:
    """A case mapping with no demand, and each unit's line for messages. An empty cell takes the key's default."""
    start = _header_row(table.rows)
    header, body = table.rows[start], table.rows[start + 1 :]
    if not body:
        raise InputError(f"has no units below the header in line {header.line}")
    check_count(len(body), MAX_UNITS, "units")
    found = _by_key(columns(header, body), header)
    names = found["name"]
    for row, name in enumerate(names.cells):
        if _TOTAL.fullmatch(name):
            raise InputError(f"{names.place(row)}: {shown(name)} looks like a row of totals; remove or rename it")
    filled = {key: _filled(key, column) for key, column in found.items()}
    numeric = [key for key in found if key not in ("name", "must_run", *_LISTS)]
    zeroed = [
        found[key]._replace(cells=tuple(cell if has else "0" for cell, has in zip(found[key].cells, filled[key])))
        for key in numeric
    ]
    numbers = dict(zip(numeric, read_numbers(zeroed, table.delimiter).tolist()))
    units = [
        {
            key: numbers[key][row] if key in numbers else _other_value(key, column, row)
            for key, column in found.items()
            if filled[key][row]
        }
        for row in range(len(body))
    ]
    return {"units": units}, [f"line {row.line}, " for row in body]


def _word(header: str) -> str:
    """A header's letters and digits, without its unit of measure."""
    bare = _BRACKETS.sub("", header.lower()).strip()
    whole, short = (re.sub(r"[\W_]", "", text) for text in (bare, _MEASURE.sub("", bare)))
    return whole if whole in _KEY_OF else short


def _header_row(rows: list[Row]) -> int:
    """The row near the top that names the most keys. What stands above it is a title."""
    known = [len({_word(cell) for cell in row.cells} & _KEY_OF.keys()) for row in rows[:50]]
    if max(known, default=0) < 2:
        raise InputError(f"not a table of units: no row has headers such as {', '.join(REQUIRED)} and b")
    return known.index(max(known))


def _by_key(found: list[Column], header: Row) -> dict[str, Column]:
    keyed: dict[str, Column] = {}
    first, remarks = found[0], []
    if first.header.lower() in ("", "index", "unnamed: 0", "#", "no", "no."):  # a frame's index, or row numbers
        found = found[1:]
        if "name" not in (_KEY_OF.get(_word(column.header)) for column in found):
            keyed["name"] = first
    for column in found:
        if not column.header:
            row = next(row for row, cell in enumerate(column.cells) if cell)
            raise InputError(
                f"{column.place(row)}: {shown(column.cells[row])} has no header; a comma may have split a value"
            )
        if _word(column.header) in _REMARKS:
            remarks.append(shown(column.header))
            continue
        with located(f"line {header.line}"):
            key = _key(column.header)
            if key in keyed:
                raise InputError(f"the columns {shown(keyed[key].header)} and {shown(column.header)} both mean {key}")
        keyed[key] = column
    if missing := [key for key in REQUIRED if key not in keyed]:
        raise InputError(f"line {header.line}: no column for {', '.join(missing)}")
    if remarks:
        warnings.warn(f"columns of remarks were left out: {', '.join(remarks)}", InputWarning, stacklevel=2)
    return keyed


def _key(header: str) -> str:
    """The key that a header stands for, once its unit of measure is found to be the key's own."""
    if (key := _KEY_OF.get(_word(header))) is None:
        refuse_key(_BRACKETS.sub("", header).strip())
        raise unknown("column", header, UNIT_KEYS, _BRACKETS.sub("", header).strip())
    measure = "".join(_BRACKETS.findall(header.lower()))
    if other := _OTHER_MEASURE.search(measure):
        raise InputError(f"column {shown(header)} is in {other[0]}, but values must be in MW, hours and one currency")
    per_mw = ("mw" in measure) + bool(re.search(r"[2²]", measure))
    if "/" in measure and per_mw != _PER_MW.get(key, per_mw):
        raise InputError(f"the measure of column {shown(header)} does not fit: fuel is a + bP + cP², starts are sums")
    return key


def _filled(key: str, column: Column) -> list[bool]:
    return [bool(cell) and not (key in _LIMITS and cell.lower() in _NO_LIMIT) for cell in column.cells]


def _other_value(key: str, column: Column, row: int) -> Any:
    cell = column.cells[row]
    if key == "name":
        return cell
    if key == "must_run":
        if cell.lower() not in _TRUE | _FALSE:
            raise InputError(f"{column.place(row)}: {shown(cell)} is neither true nor false")
        return cell.lower() in _TRUE
    try:
        return json.loads(cell.replace("(", "[").replace(")", "]"))
    except (ValueError, RecursionError):
        raise InputError(f"{column.place(row)}: {shown(cell)} is not a list like [[10, 300], [50, 900]]") from None
