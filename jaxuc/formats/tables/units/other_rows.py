"""The rows of a table of units that are stores or renewables, joined with the tables that say more of them."""

import math
from collections.abc import Sequence

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.account import taking_account
from jaxuc.formats.components import RENEWABLE, STORE
from jaxuc.formats.tables.resources.entries import Entry, entries_of, settled
from jaxuc.formats.tables.resources.keys import Keyed, key_of
from jaxuc.formats.tables.units.cells import read_cells
from jaxuc.formats.tables.units.choice import Choice
from jaxuc.formats.tables.units.profiles import Plant
from jaxuc.formats.tables.units.rows import types
from jaxuc.formats.text.column import Column

_COSTS = ("b", "variable_cost")
_AS_STORE = {"bus": "bus", "p_max": "power", "efficiency": "round_trip_efficiency"}
_AS_STORE |= dict.fromkeys(_COSTS, "discharge_cost")


def store_columns(choice: Choice) -> list[tuple[Column, Keyed]]:
    """The columns that have no key of a unit, but one of a store."""
    found = []
    for column in choice.others:
        try:
            key = key_of(column.header, STORE)
        except InputError:  # then it is judged as any other unknown column
            continue
        if key and key.row.key not in ("name", "bus"):
            found.append((column, key))
    return found


def stores_of(choice: Choice, rows: list[int], listed: Sequence[Entry], delimiter: str) -> list[Entry]:
    """The stores in these rows, and the `listed` ones. What those say comes first."""
    own = []
    if rows and (name := key_of("name", STORE)):
        keyed = [(choice.keyed["name"].column, name), *store_columns(choice)]
        own = entries_of([(column.take(np.array(rows)), key) for column, key in keyed], delimiter)
        for store, unit in zip(own, _given(choice, _AS_STORE, rows, delimiter)):
            store.update({_AS_STORE[key]: value for key, value in unit.items() if value} | store)
    return [settled(store, STORE) for store in _joined(own, listed)]


def plants_of(choice: Choice, rows: list[int], listed: Sequence[Entry], delimiter: str) -> list[Plant]:
    """Likewise, the renewables."""
    own = []
    for row, plant in zip(rows, _given(choice, ("name", "bus", "p_max", *_COSTS), rows, delimiter)):
        if missing := {"name", "p_max"} - plant.keys():
            raise InputError(f"{choice.keyed[min(missing)].column.place(row)}: the value is missing")
        cost = next((plant[key] for key in _COSTS if key in plant), 0.0)
        kept = {key: value for key, value in plant.items() if key not in _COSTS}
        own.append({**kept, "cost": cost, "types": types(choice, row)})
    plants = []
    for entry in (settled(plant, RENEWABLE) for plant in _joined(own, listed)):
        labels = [*filter(None, [entry.pop("type", "")]), *entry.pop("types", ())]
        plants.append(Plant(entry.pop("name"), labels, entry.pop("p_max", math.nan), entry))
    return plants


def _given(choice: Choice, keys: Sequence[str] | dict[str, str], rows: list[int], delimiter: str) -> list[Entry]:
    with taking_account():  # these columns have been told of
        return (
            read_cells({key: choice.keyed[key] for key in keys if key in choice.keyed}, rows, delimiter) if rows else []
        )


def _joined(own: list[Entry], listed: Sequence[Entry]) -> list[Entry]:
    """A name that comes twice in one of the two stays twice, and is refused with the case."""
    joined, by_name = list(own), {entry["name"]: entry for entry in own}
    for entry in listed:
        if (same := by_name.pop(entry["name"], None)) is not None:
            same.update(entry)
        else:
            joined.append(entry)
    return joined
