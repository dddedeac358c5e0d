"""A PyPSA network, live or in its CSV folder, as plain tables. Neither needs PyPSA to be imported."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.formats.limits import check_size
from jaxuc.formats.numerals import is_number, read_numbers
from jaxuc.formats.sheets import frame_table
from jaxuc.formats.stamps import is_stamp
from jaxuc.formats.table import Column, Table, columns, read_table
from jaxuc.formats.timeline import without_time
from jaxuc.model.errors import InputError, located, unknown

_TEXT = ("bus", "bus0", "bus1", "bus2", "carrier")
_WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "-inf": -np.inf, "": np.nan, "nan": np.nan}
_PASSIVE = ("network", "snapshots", "carriers", "line_types", "transformer_types", "sub_networks", "shapes")


class Tables(NamedTuple):
    """`static` has each component's rows by name, and `series` each (component, attribute)'s hours by name.

    Only the attributes asked for are kept, and an empty cell is absent. `curved` lists generators with piecewise costs.
    """

    hours: int
    static: dict[str, dict[str, dict[str, Any]]]
    series: dict[tuple[str, str], dict[str, Float[np.ndarray, " hour"]]]
    curved: list[str]


def is_network(value: Any) -> bool:
    """Whether this is a `pypsa.Network`."""
    return any(kind.__module__.startswith("pypsa.") and kind.__name__ == "Network" for kind in type(value).__mro__)


def network_tables(network: Any, wanted: Mapping[str, Collection[str]]) -> Tables:
    """The tables of a live network."""
    if network.has_scenarios or network.snapshots.nlevels > 1:
        raise InputError("jaxuc does not model investment periods or stochastic networks")
    with located("snapshots"):
        hours = _hours(_columns(frame_table(network.snapshot_weightings.rename_axis("snapshot"))))
    tables = Tables(hours, {}, {}, [])
    for component in network.components:
        kind, frame = component.list_name, component.static
        if kind in _PASSIVE:
            continue
        keys = [key for key in wanted.get(kind, ("active",)) if key in frame]
        rows = zip(map(str, frame.index), frame[keys].to_numpy(object).tolist())
        tables.static[kind] = {name: {k: v for k, v in zip(keys, row) if v == v and v != ""} for name, row in rows}
        for key in component.dynamic.keys() & set(wanted.get(kind, ())):
            tables.series[kind, key] = {str(name): x.to_numpy(float) for name, x in component.dynamic[key].items()}
    curves = getattr(network.components["generators"], "piecewise", {}).get("marginal_cost")
    tables.curved.extend([] if curves is None or curves.empty else curves.columns.unique(0))
    return tables


def folder_tables(folder: Path, wanted: Mapping[str, Collection[str]], components: Collection[str]) -> Tables:
    """The tables of a CSV folder, whose files must be those of `components`."""
    files = {path.stem.lower(): path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"}
    if "generators" not in files:
        raise InputError("is a folder, but has no generators.csv as PyPSA's folders do")
    if files.keys() & {"investment_periods", "scenarios"}:
        raise InputError("jaxuc does not model investment periods or stochastic networks")
    stamps = [Column(1, "", ("0",), [1])]
    with located("snapshots.csv"):
        stamps = _columns(read_table(files["snapshots"])) if "snapshots" in files else stamps
        tables = Tables(_hours(stamps), {}, {}, [])
    for stem, path in files.items():
        kind, _, key = stem.partition("-")
        keys = wanted.get(kind, ("active",))
        with located(path.name):
            if kind not in (*components, *_PASSIVE):
                if get_close_matches(kind, components, cutoff=0.8):
                    raise unknown("component", kind, components)
            elif kind == "generators" and key == "marginal_cost-pw":
                tables.curved.extend(dict.fromkeys(read_table(path).rows[0].cells[1:]))
            elif kind in components and not key:
                tables.static[kind] = _static(read_table(path), keys)
            elif kind in wanted and (attribute := _attribute(key, keys)):
                tables.series[kind, attribute] = _series(read_table(path), stamps)
    return tables


def _columns(table: Table) -> list[Column]:
    if not table.rows:
        raise InputError("has no header")
    return columns(table.rows[0], table.rows[1:])


def _hours(found: list[Column]) -> int:
    """The number of snapshots, once they are found to be hours."""
    if not found or not found[0].cells:
        raise InputError("there are none")
    check_size(1, len(found[0].cells))
    weights = [column for column in found if column.header in ("objective", "generators", "weightings")]
    if weights and (weight := read_numbers(weights, ",")).size and (weight != 1).any():
        step = weight[weight != 1][0]
        raise InputError(
            f"jaxuc does not model {'sub-hourly' if step < 1 else 'weighted'} steps (a weighting is {step:g})"
        )
    labels = next((column for column in found if column.header in ("snapshot", "name")), found[0])
    if is_stamp(labels.cells[0]):
        with located("jaxuc does not model sub-hourly or uneven steps"):
            without_time([labels._replace(header="snapshot")])
    return len(labels.cells)


def _attribute(header: str, keys: Collection[str]) -> str | None:
    """The wanted attribute that a header names. PyPSA has more, and allows any, so only a near miss is an error."""
    word = header.lower().replace(" ", "_")
    if word in keys:
        return word
    near = get_close_matches(word, keys, 1, cutoff=0.85)
    if not near or re.match(rf"{near[0]}[_\d]|mu_|p_nom_|bus\d", word):
        return None
    raise unknown("attribute", header, keys)


def _static(table: Table, keys: Collection[str]) -> dict[str, dict[str, Any]]:
    names, *others = _columns(table)
    check_size(len(names.cells), 1)
    rows: dict[str, dict[str, Any]] = {name: {} for name in names.cells}
    if len(rows) < len(names.cells):
        row = next(row for row, name in enumerate(names.cells) if name in names.cells[:row])
        raise InputError(f"{names.place(row)}: duplicate name {names.cells[row]!r}")
    keyed = {key: column for column in others if (key := _attribute(column.header, keys))}
    numeric = [key for key in keyed if key not in _TEXT]
    values = dict(zip(numeric, _numbers([keyed[key] for key in numeric], table.delimiter).tolist()))
    for key, column in keyed.items():
        for entry, value in zip(rows.values(), values.get(key, column.cells)):
            if value == value and value != "":
                entry[key] = value
    return rows


def _numbers(found: list[Column], delimiter: str) -> Float[np.ndarray, "column row"]:
    """Numbers, with true as 1, false as 0 and an empty cell as NaN."""
    plain = [column._replace(cells=tuple("0" if x.lower() in _WORDS else x for x in column.cells)) for column in found]
    values = read_numbers(plain, delimiter) if found else np.zeros((0, 0))
    for numbers, column in zip(values, found):
        numbers += [_WORDS.get(cell.lower(), 0) for cell in column.cells]
    return values


def _series(table: Table, stamps: list[Column]) -> dict[str, Float[np.ndarray, " hour"]]:
    index, *others = _columns(table)
    hours = len(stamps[0].cells)
    if len(index.cells) != hours:
        raise InputError(f"has {len(index.cells)} rows, but there are {hours} snapshots")
    if is_stamp(index.cells[0]) or (is_number(index.cells[0]) and all(index.cells != x.cells for x in stamps)):
        without_time([index._replace(header="snapshot")])
    return dict(zip((column.header for column in others), _numbers(others, table.delimiter)))
