"""A table with a row for each bus, line or link, restated as entries of a case."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import tell
from jaxuc.formats.attributes import Component
from jaxuc.formats.components import BUS, LINE, LINK
from jaxuc.formats.kinds import NO_LIMIT
from jaxuc.formats.limits import MAX_BRANCHES, MAX_BUSES, check_count
from jaxuc.formats.tables.grid.headers import key_at, keyed_columns, warn_of_columns
from jaxuc.formats.tables.resources.cells import read_values
from jaxuc.formats.tables.resources.entries import Entry, label_of
from jaxuc.formats.tables.resources.keys import Keyed
from jaxuc.formats.tables.sheets import any_table
from jaxuc.formats.tables.table import columns
from jaxuc.formats.tables.units.choice import FALSE, IN_SERVICE, OUT_OF_SERVICE, ROW_LABELS
from jaxuc.formats.tables.units.header_row import check_names, header_and_body
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import listed

_NEEDED = {BUS: ("name",), LINE: ("from", "to", "reactance"), LINK: ("from", "to", "p_max")}
_LIMITS = ("limit", "emergency_limit")
_UNLIMITED = {NO_LIMIT, "inf", "infinity", "unlimited", "∞"}
_ZERO_IS_NONE = ("ratea", "rateb", "ratec")  # as in MATPOWER and PSS/E

_Chosen = Mapping[str, tuple[Column, Keyed]]


def read_entries(source: Any, kind: str, component: Component, buses: Collection[str] = ()) -> list[Entry]:
    """A line may lack its name, and may have `contingency`. A table of buses is keyed to match the lines' `buses`."""
    with located(label := label_of(source, f"table of {kind}")):
        tell("File", label)
        table = any_table(source, kind)
        advice = f"no row has the headers {', '.join(_NEEDED[component])}"
        least = 1 if component is BUS else 2
        header, body = header_and_body(
            table.rows, lambda cell: _key_name(cell, component), component.name, advice, least
        )
        check_count(len(body), MAX_BUSES if component is BUS else MAX_BRANCHES, kind)
        with located(f"line {header.line}"):
            chosen = _chosen(columns(header, body), component, buses, label)
        if "name" in chosen:
            check_names(chosen["name"][0])
        plain = [(_plain(column, key), key) for column, key in chosen.values()]
        entries, idle = [], []
        for row, values in enumerate(zip(*read_values(plain, table.delimiter))):
            entry = {key: value for key, value in zip(chosen, values) if value is not None}
            with located(f"line {body[row].line}"):
                if entry.pop("in_service", True):
                    entries.append(_settled(entry, component, chosen, row))
                else:
                    idle.append(entry.get("name", f"line {body[row].line}"))
    if idle:
        _warn(label, listed("rows that are out of service were left out", idle))
    return entries


def _key_name(header: str, component: Component) -> str | None:
    try:
        return keyed.row.key if (keyed := key_at(header, component)) else None
    except InputError:  # said once this row is known to be the header
        return header


def _chosen(found: list[Column], component: Component, buses: Collection[str], label: str) -> _Chosen:
    keyed, left = keyed_columns(found, component)
    chosen = {key: rivals[0] for key, rivals in keyed.items()}
    if names := [x for x in keyed.get("name", ()) if component is BUS or not ROW_LABELS.fullmatch(x[0].header)]:
        chosen["name"] = max(names, key=lambda x: (sum(cell in buses for cell in x[0].cells), len(set(x[0].cells))))
    elif "name" in chosen and all(map(str.isdigit, chosen["name"][0].cells)):  # a frame's rows, which are no names
        del chosen["name"]
    if "reactance" in chosen:  # then a susceptance is that of the line's charging
        chosen.pop("susceptance", None)
    if missing := [key for key in _NEEDED[component] if key not in chosen and "susceptance" not in chosen]:
        raise InputError(f"no column for {', '.join(missing)}")
    if "reactance" in chosen:
        _check_reactance(*chosen["reactance"], label)
    if component is LINK and "p_min" not in chosen:
        _warn(label, "no column for p_min: each link flows one way only; a negative p_min lets it flow back")
    for key, (column, _) in chosen.items():
        tell("Used", f"{shown(column.header)} as {key}")
    unused = [x for key, rivals in keyed.items() for x in rivals if x is not chosen.get(key)]
    warn_of_columns([*left, *(x.header for x, _ in unused if not ROW_LABELS.fullmatch(x.header))], label)
    return chosen


def _check_reactance(column: Column, key: Keyed, label: str) -> None:
    if {"/", "km", "mile"} & {*key.measure}:
        raise InputError(f"column {shown(column.header)}: the reactance must be that of the whole line")
    if {"ohm", "ohms", "ω"} & {*key.measure}:
        _warn(label, f"{shown(column.header)} is right only if all lines are at one voltage; else give it per unit")


def _plain(column: Column, key: Keyed) -> Column:
    """With words for no limit blanked, and a state of service as yes or no."""
    spelt = dict.fromkeys(_UNLIMITED, "") if key.row.key in _LIMITS else {}
    if key.row.key == "in_service":
        spelt = dict.fromkeys({*IN_SERVICE, "closed"}, "yes") | dict.fromkeys({*OUT_OF_SERVICE, *FALSE, "open"}, "no")
    return column._replace(cells=tuple(spelt.get(cell.lower(), cell) for cell in column.cells))


def _settled(entry: Entry, component: Component, chosen: _Chosen, row: int) -> Entry:
    if "susceptance" in entry:
        if not entry["susceptance"]:
            raise InputError("its susceptance is 0, so it carries nothing; leave it out")
        entry["reactance"] = 1 / entry.pop("susceptance")
    for key in (key for key in _NEEDED[component] if key not in entry):
        raise InputError(f"{shown(chosen[key][0].header) if key in chosen else key} has no value")
    if shunt := entry.pop("shunt", 0):
        entry["demand"] = entry.get("demand", 0) + shunt
    if entry.pop("shift", 0):
        raise InputError("a phase shift depends on the base MVA; give the MW that it drives in a column headed offset")
    if component is LINE:
        is_percent = "reactance" in chosen and {"%", "pct", "percent"} & {*chosen["reactance"][1].measure}
        entry["reactance"] *= (entry.pop("tap", 0) or 1) / (100 if is_percent else 1)
    for key, (column, keyed) in ((key, chosen[key]) for key in _LIMITS if key in chosen):
        if column.cells[row].lower() in _UNLIMITED:
            entry[key] = NO_LIMIT
        elif entry.get(key) == 0 and keyed.word in _ZERO_IS_NONE:
            del entry[key]
        elif entry.get(key) == 0 and keyed.word != key.replace("_", ""):
            raise InputError(f"{shown(column.header)} is 0; write `{NO_LIMIT}` for no limit, or head the column {key}")
    return entry


def _warn(label: str, message: str) -> None:
    warnings.warn(f"{label}: {message}", InputWarning, stacklevel=3)
