"""Gathering the tables that are given beside a case, as files, frames or its workbook's other sheets."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import taking_account
from jaxuc.formats.components import LISTED, RENEWABLE
from jaxuc.formats.options import UnitOptions
from jaxuc.formats.tables.loads import PARQUET
from jaxuc.formats.tables.resources.by_step import StepTable, step_table
from jaxuc.formats.tables.resources.entries import Entry, label_of, read_entries, settled
from jaxuc.formats.tables.resources.keys import rows_by_word
from jaxuc.formats.tables.resources.outages import find_outages
from jaxuc.formats.tables.sheet_names import BESIDE_UNITS, step_key_of
from jaxuc.formats.tables.sheets import Sheet, any_table, is_pandas, sheets_beside
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import as_list
from jaxuc.formats.unmodelled import Findings, letters_of

_TOP_ROWS = 10  # among which a sheet of renewables has its header

FOR_ANY_CASE = ("storage", "flexible_loads")
"""The tables that may be added to a case of any format."""


class Beside(NamedTuple):
    """Stores and renewables are not yet `settled`, since a row among the units may say more of them."""

    storage: list[Entry]
    flexible_loads: list[Entry]
    renewables: list[Entry]
    by_step: list[StepTable]
    outages: list[tuple[str, dict[str, Column]]]  # each list, with how messages name it


def read_beside(source: Any, options: UnitOptions, findings: Findings) -> Beside:
    """All that stands beside a table of units."""
    sheets: dict[str, list[Sheet]] = {kind: [] for kind in BESIDE_UNITS} if is_pandas(source) else sheets_beside(source)
    unlisted = [sheet for sheet in sheets["renewables"] if not _lists_plants(sheet)]
    sheets["renewables"] = [sheet for sheet in sheets["renewables"] if sheet not in unlisted]
    stores, loads, plants = (
        read_entries([*sheets[kind], *getattr(options, kind)], LISTED[kind], findings) for kind in Beside._fields[:3]
    )
    by_step, outages = [], []
    for key, table in (*options.profiles, *((step_key_of(x.name), x) for x in (*sheets["profiles"], *unlisted))):
        if step_key_of(str(key)) == "outage" and not str(table).lower().endswith(PARQUET):
            with located(label := label_of(table, "profiles")), taking_account():
                listed = find_outages(any_table(table, "profiles").rows)
            if listed:
                outages.append((label, listed))
                continue
        try:
            by_step.append(step_table(table, key))
        except InputError as error:
            if not isinstance(table, Sheet):
                raise
            warnings.warn(f"{table.path}: left out {error}", InputWarning, stacklevel=2)
    return Beside(stores, [settled(load, LISTED["flexible_loads"]) for load in loads], plants, by_step, outages)


def refuse_unused(table: StepTable) -> None:
    """For a table by step of which nothing was used. A sheet may have been meant for something else."""
    cause = "no column is headed by the name or type of a row that is kept"
    if not isinstance(table.source, Sheet):
        raise InputError(f"{table.label}: {cause}")
    warnings.warn(f"{table.source}: was left out, since {cause}", InputWarning, stacklevel=2)


def with_resources(document: Any, options: UnitOptions, findings: Findings) -> Any:
    """A case mapping of any origin, with the stores and flexible loads of these tables added."""
    for kind in FOR_ANY_CASE:
        if (tables := getattr(options, kind)) and isinstance(document, Mapping):
            added = [settled(entry, LISTED[kind]) for entry in read_entries(tables, LISTED[kind], findings)]
            document = {**document, kind: [*as_list(document.get(kind) or [], kind), *added]}
    return document


def _lists_plants(sheet: Sheet) -> bool:
    """Whether a sheet has a column of names, and so is not the plants' profiles."""
    names = {word for word, row in rows_by_word(RENEWABLE).items() if row.key == "name"}
    return any(letters_of(cell) in names for row in sheet.read().rows[:_TOP_ROWS] for cell in row.cells)
