"""The tables that give wind, solar and hydro plants their MW by hour."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import taking_account, tell
from jaxuc.formats.tables.loads import timed_load
from jaxuc.formats.tables.resources.by_step import StepTable
from jaxuc.formats.tables.units.alignment import Alignment
from jaxuc.formats.tables.units.headers import without_measure
from jaxuc.formats.tables.units.measures import is_measure, symbols, tokens
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import listed

_SMALL_PLANT_MW = 2  # up to this size, values that never pass 1 may well be MW
_ROUNDING = 1.01  # how far above its p_max a plant's profile may go unremarked


class Plant(NamedTuple):
    """A row that follows a profile."""

    name: str
    types: list[str]
    p_max: float  # NaN if it is not given
    others: dict[str, Any]  # its other keys


class _Place(NamedTuple):
    table: int
    header: str


class Profiles:
    """Finds a plant's column by its name or else its type, and reads it as a load is read."""

    def __init__(self, tables: Sequence[StepTable], alignment: Alignment) -> None:
        self._tables, self.alignment = tables, alignment
        self._headers = [[x.header for x in table.columns if table.key in (None, "p_max")] for table in tables]
        self.taken: list[list[str]] = [[] for _ in tables]  # the headers that plants have used
        self._places: dict[str, list[_Place]] = defaultdict(list)
        for table, headers in enumerate(self._headers):
            for header in headers:
                for label in {header.lower(), _label(header)}:
                    self._places[label].append(_Place(table, header))

    def header_for(self, name: str, types: Sequence[str]) -> _Place | None:
        """The column of this plant, if there is one."""
        for label in (name, *types):
            if places := self._places.get(label.lower()):
                if len(places) > 1:
                    raise InputError(f"the profiles have {len(places)} columns for {shown(label)}")
                return places[0]
        return None

    def renewables(self, plants: Sequence[Plant]) -> list[dict[str, Any]]:
        """The plants as entries of a case."""
        sharing: dict[_Place | None, list[Plant]] = defaultdict(list)
        if bare := [plant.name for plant in plants if not self.header_for(plant.name, plant.types)]:
            raise InputError(
                f"{listed('renewables need a profile', bare)}; give --profiles FILE (in Python, profiles=)"
            )
        for plant in plants:
            sharing[self.header_for(plant.name, plant.types)].append(plant)
        available = {}
        for index, table in enumerate(self._tables):
            headers = [header for header in self._headers[index] if _Place(index, header) in sharing]
            self.taken[index] = headers
            for header, values in self._read(table, headers).items():
                with located(f"{table.label}, column {shown(header)}"):
                    available.update(_shared_out(header, values, sharing[_Place(index, header)]))
        if above := [plant.name for plant in plants if available[plant.name].max() > _ROUNDING * plant.p_max]:
            warnings.warn(listed("profiles that pass p_max were kept as given", above), InputWarning, stacklevel=2)
        return [{"name": plant.name, **plant.others, "p_max": available[plant.name]} for plant in plants]

    def _read(self, table: StepTable, headers: list[str]) -> dict[str, Float[np.ndarray, " hour"]]:
        """MW, or fractions under a header that says that it holds shares."""
        found: dict[str, Float[np.ndarray, " hour"]] = {}
        for peak in (None, 1.0):
            if wanted := tuple(header for header in headers if _is_share(header) == bool(peak)):
                with taking_account():  # what the reader tells would pass for facts about the load
                    given = timed_load(table.source, replace(self.alignment.options, column=wanted, peak=peak))
                values = self.alignment.fitted(given, table.label)
                if len(values) != len(wanted):
                    raise InputError(f"{table.label} must have a row for each hour, and a column for each plant")
                found.update(zip(wanted, values))
        return found


def _label(header: str) -> str:
    """A header without its measure, be that in brackets or its last word."""
    label = without_measure(header).lower()
    cut = max(label.rfind(" "), label.rfind("_"))
    return label[:cut] if cut > 0 and is_measure(label[cut:]) else label


def _stated(header: str) -> set[str]:
    return symbols(tokens(header[len(_label(header)) :]))


def _is_share(header: str) -> bool:
    return "share" in _stated(header)


def _shared_out(header: str, values: Float[np.ndarray, " hour"], plants: list[Plant]) -> dict[str, Any]:
    """Each plant's MW from a column of shares of p_max, or of the MW of all these plants together."""
    capacity, is_bare = sum(plant.p_max for plant in plants), not _stated(header) & {"mw", "share"}
    is_own = plants[0].name.lower() in (header.lower(), _label(header)) and len(plants) == 1
    is_share = _is_share(header) or (is_bare and values.max() <= 1 and (not is_own or capacity > _SMALL_PLANT_MW))
    if is_bare and is_own and is_share and values.any():
        message = "profiles that are never above 1 were read as shares of p_max; head them (MW) if they are not"
        warnings.warn(message, InputWarning, stacklevel=2)
    if is_bare and not is_own and not is_share and values.max() <= 100:
        raise InputError("it passes 1, so it is no fraction of p_max; add (MW) or (%) to its header")
    if np.isnan(capacity) and (is_share or not is_own):
        raise InputError("it is shared out by p_max, which is missing")
    how = "shares of p_max" if is_share else "MW"
    tell("Used", listed(f"the profile {shown(header)}, as {how}, for renewables", [x.name for x in plants]))
    if is_share:
        return {plant.name: values * plant.p_max for plant in plants}
    return {plant.name: values if is_own else values * plant.p_max / (capacity or 1) for plant in plants}
