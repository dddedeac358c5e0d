"""A table with a row for each unit, restated in jaxuc's case format."""

import json
import re
import warnings
from itertools import takewhile, zip_longest
from typing import Any

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.components import UNIT
from jaxuc.formats.limits import MAX_UNITS, check_count
from jaxuc.formats.tables.headers import checked_key, is_measure, is_remark, key_named, without_measure
from jaxuc.formats.tables.table import Row, Table, columns, is_comment, refuse_titles
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number, read_numbers
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings

_TOTAL = re.compile(r"(?:grand |sub-?|fleet )?(?:totals?|totale|sum|summe|gesamt|average|mean)\b\W*(.*)", re.IGNORECASE)
_ROW_LABELS = re.compile(r"|index|level_\d|unnamed: 0.*|#|no\.?", re.IGNORECASE)
_TRUE = {"true", "yes", "y", "x", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero"}
_FALSE = {"false", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non", "falso"}
_NO_LIMIT = {"-", "–", "none", "null", "n/a", "na", "nan", "inf"}


def restate_units(table: Table, findings: Findings) -> tuple[dict[str, Any], list[str]]:
    """A case mapping with no demand, and each unit's line for messages. An empty cell takes the key's default."""
    header, body = _header_and_body(table.rows)
    check_count(len(body), MAX_UNITS, "units")
    found = _by_key(
        [column for column in columns(header, body) if not findings.add_named(without_measure(column.header))], header
    )
    _check_names(found["name"])
    filled = {key: _filled(key, column) for key, column in found.items()}
    numeric = [key for key in found if UNIT.attributes[key].kind.cell == "number"]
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


def _header_and_body(rows: list[Row]) -> tuple[Row, list[Row]]:
    """The header is the row near the top that names the most keys, with a row of measures beside it joined in."""
    known = [len(set(map(key_named, row.cells)) - {None}) for row in rows[:50]]
    if max(known, default=0) < 2:
        raise InputError(f"not a table of units: no row has headers such as {', '.join(UNIT.required)} and b")
    start = known.index(max(known))
    header, body = rows[start], [row for row in rows[start + 1 :] if len(row.cells) > 3 or not is_comment(row.cells[0])]
    for row in (*rows[max(start - 1, 0) : start], *body[:1]):
        if sum(map(is_measure, row.cells)) > 1 and not any(map(is_number, row.cells)):
            pairs = zip_longest(header.cells, row.cells, fillvalue="")
            header = header._replace(cells=[f"{name} ({x})" if name and x else name for name, x in pairs])
            body = [other for other in body if other is not row]
    refuse_titles(rows[:start])
    if not body:
        raise InputError(f"has no units below the header in line {header.line}")
    return header, body


def _by_key(found: list[Column], header: Row) -> dict[str, Column]:
    keyed: dict[str, Column] = {}
    labels, remarks = list(takewhile(lambda column: _ROW_LABELS.fullmatch(column.header), found)), []
    if labels and "name" not in map(key_named, header.cells):  # a frame's index
        keyed["name"] = labels[-1]
    for column in found[len(labels) :]:
        if not column.header:
            row = next(row for row, cell in enumerate(column.cells) if cell)
            raise InputError(
                f"{column.place(row)}: {shown(column.cells[row])} has no header; a comma may have split a value"
            )
        if is_remark(column.header):
            remarks.append(shown(column.header))
            continue
        with located(f"line {header.line}"):
            key = checked_key(column.header)
            if key in keyed and keyed[key].cells != column.cells:
                raise InputError(f"the columns {shown(keyed[key].header)} and {shown(column.header)} both mean {key}")
        keyed[key] = column
    if missing := [key for key in UNIT.required if key not in keyed]:
        raise InputError(f"line {header.line}: no column for {', '.join(missing)}")
    if remarks:
        warnings.warn(f"columns of remarks were left out: {', '.join(remarks)}", InputWarning, stacklevel=2)
    return keyed


def _check_names(names: Column) -> None:
    for row, name in enumerate(names.cells):
        if (total := _TOTAL.fullmatch(name)) and (not total[1] or row == len(names.cells) - 1):
            raise InputError(f"{names.place(row)}: {shown(name)} looks like a row of totals; remove or rename it")
        if is_comment(name):
            message = f"{names.place(row)}: {shown(name)} was read as a unit; delete the row if it is a comment"
            warnings.warn(message, InputWarning, stacklevel=2)


def _filled(key: str, column: Column) -> list[bool]:
    return [bool(cell) and not (UNIT.attributes[key].nullable and cell.lower() in _NO_LIMIT) for cell in column.cells]


def _other_value(key: str, column: Column, row: int) -> Any:
    cell, form = column.cells[row], UNIT.attributes[key].kind.cell
    if form == "text":
        return cell
    if form == "flag":
        if cell.lower() not in _TRUE | _FALSE:
            raise InputError(f"{column.place(row)}: {shown(cell)} is neither true nor false")
        return cell.lower() in _TRUE
    try:
        return json.loads(cell.replace("(", "[").replace(")", "]"))
    except (ValueError, RecursionError):
        raise InputError(f"{column.place(row)}: {shown(cell)} is not a list like [[10, 300], [50, 900]]") from None
