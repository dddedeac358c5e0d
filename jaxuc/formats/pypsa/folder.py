"""A network's CSV folder as plain tables."""

import re
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.limits import check_size
from jaxuc.formats.pypsa.attributes import COMPONENTS, Ignored, attribute, defaults, is_text
from jaxuc.formats.pypsa.snapshots import MANY_FUTURES, check_rows, read_snapshots
from jaxuc.formats.pypsa.tables import Curve, Row, Tables
from jaxuc.formats.tables.table import Table, columns, read_table
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import read_numbers

_WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "-inf": -np.inf, "": np.nan, "nan": np.nan}
_PIECEWISE = "-pw"  # ends the name of a file of curves
# The files of the other components hold nothing that matters, so they are not opened.
_OPENED = [kind for kind, component in COMPONENTS.items() if component.refused or defaults(kind)]


def folder_tables(folder: Path) -> Tables:
    """The tables of a CSV folder."""
    files = {path.stem.lower(): path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"}
    if "generators" not in files:
        raise InputError("is a folder, but has no generators.csv as PyPSA's folders do")
    for stem in files.keys() & {"investment_periods", "scenarios"}:
        with located(files[stem].name):
            if _read(files[stem]).rows[1:]:  # some versions of PyPSA write the header even when there are none
                raise InputError(MANY_FUTURES)
    with located("snapshots.csv"):
        table = _read(files["snapshots"]) if "snapshots" in files else None
        stamps = [Column(1, "", ("0",), [1])] if table is None else _columns(table)
        tables = Tables(read_snapshots(stamps, "," if table is None else table.delimiter))
    for stem, path in files.items():
        kind, _, suffix = stem.partition("-")
        with located(path.name):
            if kind not in _OPENED:
                if kind not in COMPONENTS and get_close_matches(kind, _OPENED, cutoff=0.8):
                    raise unknown("component", kind, _OPENED)
            elif not suffix:
                tables.static[kind] = _static(_read(path), kind)
            elif key := _kept_key(kind, suffix.removesuffix(_PIECEWISE)):
                if suffix.endswith(_PIECEWISE):
                    tables.curves[kind, key] = _curves(_read(path), key)
                else:
                    tables.series[kind, key] = _series(_read(path), stamps)
    return tables


def _read(path: Path) -> Table:
    return read_table(path, header_first=True)


def _columns(table: Table) -> list[Column]:
    if not table.rows:
        raise InputError("has no header")
    return columns(table.rows[0], table.rows[1:])


def _kept_key(kind: str, header: str) -> str | None:
    """The attribute that a header names, if that is read or refused.

    A folder also holds results and the user's own columns, so of other headers only a near miss is an error.
    """
    word = header.lower().replace(" ", "_")
    if (entry := attribute(kind, word)) is not None:
        return None if isinstance(entry, Ignored) else word
    near = get_close_matches(word, defaults(kind), 1, cutoff=0.85)
    if not near or re.match(rf"{near[0]}[_\d]|mu_|[pe]_nom_|state_of_charge$|bus\d|maintenance|outage|repair", word):
        return None
    raise unknown("attribute", header, defaults(kind))


def _static(table: Table, kind: str) -> dict[str, Row]:
    names, *others = _columns(table)
    check_size(len(names.cells), 1)
    rows: dict[str, Row] = {name: {} for name in names.cells}
    if len(rows) < len(names.cells):
        row = next(row for row, name in enumerate(names.cells) if name in names.cells[:row])
        raise InputError(f"{names.place(row)}: duplicate name {names.cells[row]!r}")
    keyed = {key: column for column in others if (key := _kept_key(kind, column.header))}
    if not keyed:  # under a title, every attribute would silently take its default
        _refuse_late_header(others, kind)
    numeric = [key for key in keyed if not is_text(kind, key)]
    values = dict(zip(numeric, _numbers([keyed[key] for key in numeric], table.delimiter).tolist()))
    for key, column in keyed.items():
        for entry, value in zip(rows.values(), values.get(key, column.cells)):
            if value == value and value != "":
                entry[key] = value
    return rows


def _refuse_late_header(found: list[Column], kind: str) -> None:
    for column in (column for column in found if attribute(kind, column.header) is None):
        for row, cell in enumerate(column.cells):
            if cell in defaults(kind):
                raise InputError(f"line {column.lines[row]} has the header {cell!r}, but the header must be the first")


def _numbers(found: list[Column], delimiter: str) -> Float[np.ndarray, "column row"]:
    """Numbers, with true as 1, false as 0 and an empty cell as NaN."""
    plain = [column._replace(cells=tuple("0" if x.lower() in _WORDS else x for x in column.cells)) for column in found]
    if not found or not found[0].cells:
        return np.zeros((len(found), 0))
    values = read_numbers(plain, delimiter)
    for numbers, column in zip(values, found):
        numbers += [_WORDS.get(cell.lower(), 0) for cell in column.cells]
    return values


def _series(table: Table, stamps: list[Column]) -> dict[str, Float[np.ndarray, " hour"]]:
    index, *others = _columns(table)
    hours = len(stamps[0].cells)
    if len(index.cells) != hours:
        raise InputError(f"has {len(index.cells)} rows, but there are {hours} snapshots")
    check_rows(index, stamps)
    return dict(zip((column.header for column in others), _numbers(others, table.delimiter)))


def _curves(table: Table, key: str) -> dict[str, Curve]:
    """Under a header of names and one of attributes, each component has a column of x and one of `key`."""
    _, *others = _columns(table)
    if len(table.rows) < 2:
        return {}
    axes = [(column.header, column.cells[0] == key) for column in others]
    points = [column._replace(cells=column.cells[1:], lines=column.lines[1:]) for column in others]
    values = dict(zip(axes, _numbers(points, table.delimiter)))
    for name, is_y in axes:
        if (name, not is_y) not in values:
            raise InputError(f"{name!r} needs a column of breakpoints and one of {key}, named so on the second line")
    return {name: Curve.from_padded(values[name, False], values[name, True]) for name, is_y in axes if is_y}
