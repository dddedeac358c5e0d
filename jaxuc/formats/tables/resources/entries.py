"""A table with a row for each store, flexible load or renewable, restated as entries of a case."""

import math
import os
import warnings
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import tell
from jaxuc.formats.attributes import Component
from jaxuc.formats.components import STORE
from jaxuc.formats.limits import MAX_UNITS, check_count
from jaxuc.formats.tables.grid.bus_columns import bus_column
from jaxuc.formats.tables.resources.cells import Share, read_values
from jaxuc.formats.tables.resources.keys import Keyed, key_of, rows_by_word
from jaxuc.formats.tables.sheets import Sheet, any_table, is_pandas
from jaxuc.formats.tables.table import columns, refuse_headless
from jaxuc.formats.tables.units.choice import ROW_LABELS
from jaxuc.formats.tables.units.failures import failure_column, warn_of_unsampled
from jaxuc.formats.tables.units.header_row import check_names, header_and_body
from jaxuc.formats.tables.units.headers import without_measure
from jaxuc.formats.tables.units.measures import tokens
from jaxuc.formats.tables.units.spare import is_idle_in
from jaxuc.formats.tables.units.vocabulary import NO_BEARING
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings, letters_of

Entry = dict[str, Any]


def label_of(source: Any, what: str) -> str:
    """How messages name a table. A sheet's workbook has been named already."""
    if isinstance(source, Sheet):
        return f"sheet {source.name!r}"
    if not is_pandas(source) and not isinstance(source, str | os.PathLike):
        raise InputError(f"{what} has {shown(source)}, but must have files or DataFrames")
    return f"the {what}" if is_pandas(source) else str(source)


def read_entries(sources: Sequence[Any], component: Component, findings: Findings) -> list[Entry]:
    """The filled cells of each row, by key. They may include keys that only tables have, until they are `settled`."""
    entries = []
    for source in sources:
        label = label_of(source, f"table of {component.name}s")
        with located(label):
            tell("File", label)
            table = any_table(source, "storage" if component is STORE else f"{component.name}s".replace(" ", "_"))
            advice = f"no row has two headers such as {', '.join(component.required)}"
            header, body = header_and_body(table.rows, lambda cell: _key_name(cell, component), component.name, advice)
            check_count(len(body), MAX_UNITS, "rows")
            with located(f"line {header.line}"):
                keyed = _keyed(columns(header, body), component, findings, label)
            entries += entries_of(keyed, table.delimiter)
    return entries


def entries_of(keyed: Sequence[tuple[Column, Keyed]], delimiter: str) -> list[Entry]:
    """An entry for each row of these columns, of which one has the names."""
    names = next(column for column, key in keyed if key.row.key == "name")
    check_names(names)
    for row in (row for row, name in enumerate(names.cells) if not name):
        raise InputError(f"{names.place(row)}: the name is missing")
    for column, key in keyed:
        tell("Used", f"{shown(column.header)} as {key.row.key}")
    keys = [key.row.key for _, key in keyed]
    return [{k: x for k, x in zip(keys, row) if x is not None} for row in zip(*read_values(keyed, delimiter))]


def settled(entry: Entry, component: Component) -> Entry:
    """An entry under the keys of the case format alone."""
    entry = dict(entry)
    with located(f"{component.name} {shown(entry['name'])}"):
        if component is STORE:
            _settle_store(entry)
        size = "energy_max" if component is STORE else "p_max"
        for key in (key for key, value in entry.items() if isinstance(value, Share)):
            if not isinstance(entry.get(size), float):
                raise InputError(f"{key} is a share of {size}, which is missing")
            entry[key] = entry[key].fraction * entry[size]
    return entry


def _settle_store(store: Entry) -> None:
    if "capacity" in store:
        has_energy, has_power = (
            bool(store.keys() & x) for x in ({"energy_max", "duration"}, {"power", "discharge_max"})
        )
        if has_energy == has_power:
            raise InputError("its capacity could be power or energy; add (MW) or (MWh) to that header")
        store["power" if has_energy else "energy_max"] = store.pop("capacity")
    if (power := store.pop("power", None)) is not None:
        store.update({"charge_max": power, "discharge_max": power} | store)
    if (hours := store.pop("duration", None)) is not None and "discharge_max" in store:
        energy: float = hours * store["discharge_max"]
        store.setdefault("energy_max", energy)
        if not math.isclose(store["energy_max"], energy, rel_tol=0.01):
            raise InputError(f"its duration gives {energy:g} MWh, but energy_max is {store['energy_max']:g}")
    if (both := store.pop("round_trip_efficiency", None)) is not None:
        STORE.attributes["charge_efficiency"].kind.check(both, "round_trip_efficiency")
        if own := store.keys() & {"charge_efficiency", "discharge_efficiency"}:
            raise InputError(f"round_trip_efficiency and {min(own)} conflict; give only one of them")
        store["charge_efficiency"] = store["discharge_efficiency"] = math.sqrt(both)


def _key_name(header: str, component: Component) -> str | None:
    try:
        return keyed.row.key if (keyed := key_of(header, component)) else None
    except InputError:  # said once this row is known to be the header
        return header


def _keyed(found: list[Column], component: Component, findings: Findings, label: str) -> list[tuple[Column, Keyed]]:
    keyed: dict[str, tuple[Column, Keyed]] = {}
    labels, left = [x for x in found[:1] if ROW_LABELS.fullmatch(x.header)], []
    bus, of_buses = bus_column(found, findings.buses) if findings.buses else (None, [])
    if bus and (key := key_of("bus", component)):
        keyed["bus"] = bus, key
    for column in (column for column in found[len(labels) :] if column not in of_buses):
        if (key := key_of(column.header, component)) and key.row.key != "bus":
            first, _ = keyed.setdefault(key.row.key, (column, key))
            if first is not column and key.row.kind.cell != "text":
                raise InputError(
                    f"the columns {shown(first.header)} and {shown(column.header)} both mean {key.row.key}"
                )
        elif not findings.add_named(without_measure(column.header)):
            if not failure_column(column):
                _refuse_if_bearing(column, component)
            left.append(shown(column.header))
    if "name" not in keyed:
        if not labels or not (name := key_of("name", component)):
            raise InputError("no column for name")
        keyed["name"] = labels[0], name
    names = keyed["name"][0]
    warn_of_unsampled(filter(None, map(failure_column, found)), names, range(len(names.cells)))
    if left:
        tell("Left out", f"{', '.join(left)}: no bearing on the schedule")
        message = f"{label}: columns that do not affect the schedule were left out: {', '.join(left)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return list(keyed.values())


def _refuse_if_bearing(column: Column, component: Component) -> None:
    """An unknown column may be left out if it is known not to matter, or holds only words, zeros and blanks."""
    refuse_headless(column)
    if NO_BEARING.search(" ".join(tokens(column.header))):
        return
    known = rows_by_word(component)
    near = get_close_matches(letters_of(without_measure(column.header)), known, n=1, cutoff=0.7)
    has_numbers = any(not any(map(str.isalpha, cell)) and any(map(str.isdigit, cell)) for cell in column.cells)
    is_flag = bool(near) and known[near[0]].kind.cell == "flag"
    if is_flag or (has_numbers and (near or not is_idle_in(column, range(len(column.cells))))):
        hint = f"did you mean {known[near[0]].key!r}?" if near else f"expected one of {', '.join(component.attributes)}"
        raise InputError(f"unknown column {shown(column.header)} for a {component.name}; {hint}")
