"""Tables with a row for each step and a column for each resource: limits, costs, outages, inflows and the like."""

import re
import warnings
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, InputWarning, located, unknown
from jaxuc.formats import kinds
from jaxuc.formats.account import taking_account, tell
from jaxuc.formats.attributes import Component
from jaxuc.formats.components import LISTED, STORE, UNIT
from jaxuc.formats.tables.column_loads import read_parquet
from jaxuc.formats.tables.load_columns import sort_columns
from jaxuc.formats.tables.loads import PARQUET, read_columns
from jaxuc.formats.tables.resources.cells import Share, read_values
from jaxuc.formats.tables.resources.entries import Entry, label_of
from jaxuc.formats.tables.resources.keys import ENERGY, Keyed, key_of
from jaxuc.formats.tables.resources.outages import hold_off
from jaxuc.formats.tables.sheet_names import step_key_of
from jaxuc.formats.tables.sheets import Sheet, frame_table, is_pandas
from jaxuc.formats.tables.table import columns
from jaxuc.formats.tables.time_headers import is_time_header
from jaxuc.formats.tables.timed import Timed
from jaxuc.formats.tables.timeline import hours_of
from jaxuc.formats.tables.units.alignment import Alignment
from jaxuc.formats.tables.units.measures import says_nothing, symbols
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import listed

_GAP = re.compile(r"[\s._:/(\[-]")  # between a name and the rest of its header
_NEAR = 0.75  # difflib's ratio for one wrong letter in four
_SMALL_MW = 2  # up to this size, values that never pass 1 may well be MW


class StepTable(NamedTuple):
    """`key` is what a column holds that is headed by a name alone."""

    source: Any
    key: str | None
    label: str
    columns: list[Column]
    delimiter: str


def step_table(source: Any, key: str | None) -> StepTable:
    """A frame, a sheet or a file, as columns of text."""
    label = label_of(source, "profiles")
    with located(label), taking_account():  # what the reader tells would pass for facts about the load
        if not is_pandas(source) and not isinstance(source, Sheet):
            source = Path(source)
        is_parquet = isinstance(source, Path) and source.suffix.lower() in PARQUET
        if not is_pandas(source) and not is_parquet:
            return StepTable(source, key, label, *read_columns(source)[1:])
        rows = frame_table(read_parquet(source) if is_parquet else source).rows
        if len(rows) < 2:
            raise InputError("has no values")
        return StepTable(source, key, label, columns(rows[0], rows[1:]), "")


def apply_steps(table: StepTable, document: dict[str, Any], alignment: Alignment, taken: Sequence[str]) -> bool:
    """Give the document's entries the table's values, and say if it has any. `taken` are the plants' own profiles."""
    owners = {x["name"].lower(): (x, LISTED[kind]) for kind in LISTED for x in document[kind] if "name" in x}
    with located(table.label):
        found = [
            x for column in table.columns if column.header not in taken if (x := _owned(column, table.key, owners))
        ]
        used = [column.header for column, *_ in found]
        if found or taken:
            _report_others(table, [*used, *taken], owners)
        if not found:
            return False
        blanked = [x._replace(cells=()) if x.header in used else x for x in table.columns]
        with taking_account():
            hours = hours_of(sort_columns(blanked, taken).timed, len(found[0][0].lines), alignment.options, table.label)
    rows = alignment.fitted(Timed(np.arange(hours.hour[-1] + 1), dates=hours.dates), table.label)[0]
    kept = np.isin(hours.hour, rows)
    with located(table.label):
        read = read_values([(column.take(hours.rows[kept]), key) for column, key, *_ in found], table.delimiter)
        for (column, key, entry, component), values in zip(found, read):
            with located(f"column {shown(column.header)}"):
                parts = np.array(_filled(values, entry, component, key)).reshape(len(rows), -1)
                _apply(entry, key, parts, alignment.step_hours)
            tell("Used", f"{shown(column.header)} as {key.row.key} of {shown(entry['name'])}, by step")
    return True


def _report_others(table: StepTable, used: Sequence[str], owners: Collection[str]) -> None:
    """A table may serve other ends too, so the warning is for those columns that look meant for a resource."""
    others = [x.header for x in table.columns if x.header and x.header not in used and not is_time_header(x.header)]
    if others:
        tell("Left out", listed(f"columns of {table.label} that name no resource", others))

    def looks_meant(header: str) -> bool:
        tails = (header[gap.end() :].lower() for gap in _GAP.finditer(header))
        return any(map(step_key_of, tails)) or bool(get_close_matches(header.lower(), owners, n=1, cutoff=_NEAR))

    if doubtful := [header for header in others if table.key not in (None, "p_max") or looks_meant(header)]:
        fact = listed("columns that name no resource were left out", doubtful)
        warnings.warn(f"{table.label}: {fact}", InputWarning, stacklevel=2)


def _owned(
    column: Column, table_key: str | None, owners: dict[str, tuple[Entry, Component]]
) -> tuple[Column, Keyed, Entry, Component] | None:
    """The resource whose name is the longest opening of the header, and the key that the rest or the table names."""
    header = column.header
    ends = (len(header), *(gap.start() for gap in reversed(list(_GAP.finditer(header)))))
    if not (end := next((end for end in ends if header[:end].lower() in owners), 0)):
        return None
    entry, component = owners[header[:end].lower()]
    rest, plain = header[end:].lstrip(" ._:/-"), table_key or ("inflow" if component is STORE else "p_max")
    if component is STORE and not table_key and not rest:
        raise InputError(f"column {shown(header)} must say which key of the store it holds, as in '{header} inflow'")
    for text in (rest, f"{plain} {rest}"):
        if (key := _key_by_step(text, component)) is not None:
            return column, key, entry, component
    keys = [key for key, row in component.attributes.items() if row.by_step or row.may_vary]
    with located(f"column {shown(header)}"):
        raise unknown(f"key by step of a {component.name}", rest or plain, keys + ["outage"] * (component is UNIT))


def _key_by_step(text: str, component: Component) -> Keyed | None:
    key = key_of(text, component, by_step=True)
    return key if key and (key.row.by_step or key.row.may_vary) else None


def _filled(values: list[Any], entry: Entry, component: Component, key: Keyed) -> list[float]:
    """Numbers, with the entry's own value in each empty cell, or NaN if that is free."""
    name = key.row.key
    size: Any = entry.get("energy_max" if component is STORE else "p_max")
    own = False if name == "outage" else entry.get(name, key.row.default)
    if isinstance(own, list | np.ndarray):
        raise InputError(f"{name} of {shown(entry['name'])} is given by step twice")
    numbers = [x for x in values if isinstance(x, float)]
    is_large = isinstance(size, float) and size > _SMALL_MW
    if name == "p_max" and says_nothing(key.measure) and is_large and 0 < max(numbers, default=0) <= 1:
        raise InputError("it is never above 1, so it may be a fraction of p_max; add (pu) or (MW) to its header")
    if any(isinstance(x, Share) for x in values) and not isinstance(size, float):
        raise InputError("it holds shares of a size that is not one number; give it in MW")
    if None in values and not isinstance(own, float | int):
        raise InputError(f"it has an empty cell, and {shown(entry['name'])} has no {name} of its own to fill it")
    return [float(own if x is None else x.fraction * size if isinstance(x, Share) else x) for x in values]


def _apply(entry: Entry, key: Keyed, parts: Float[np.ndarray, "step row"], step_hours: float) -> None:
    """`parts` has, for each step, the rows that are averaged to it."""
    name = key.row.key
    if key.row.kind.cell == "flag":
        states = np.nan_to_num(parts, nan=-1)
        if name == "outage":  # a unit that is out for part of a step is out for all of it
            hold_off(entry, parts.max(1) > 0)
            return
        if np.ptp(states, axis=1).any():
            raise InputError("it changes within a step, so it cannot be averaged")
        entry[name] = [None if state < 0 else bool(state) for state in states[:, 0]]
        return
    is_energy = ENERGY & {*key.measure} and "h" not in symbols(key.measure)
    if is_energy and key.row.measure in (kinds.MW, kinds.PART_OF_CAPACITY):
        parts = parts * parts.shape[1] / step_hours  # each row's energy, over that row's hours
    entry[name] = [None if np.isnan(value) else value for value in parts.mean(1).tolist()]
