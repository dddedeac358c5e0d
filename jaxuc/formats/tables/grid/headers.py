"""Giving each column of a table of buses, lines or links its key, or leaving it out."""

import re
import warnings
from collections import defaultdict

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.account import tell
from jaxuc.formats.attributes import Component
from jaxuc.formats.tables.resources.keys import Keyed, key_of, rows_by_word
from jaxuc.formats.tables.table import refuse_headless
from jaxuc.formats.tables.units.choice import ROW_LABELS
from jaxuc.formats.tables.units.measures import tokens
from jaxuc.formats.tables.units.spare import is_idle_in
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown

_NO_BEARING = re.compile(
    r"\b([km]?var|q\w?|k?v|v ?(min|max)|voltage|outage|out ?rate|for|mttr|mttf|capital|capex|charging|notes?)\b"
)
_BEARING = re.compile(r"limit|rat(e|ing)|\bcap|cost|penalt|load|demand|shift|loss|effici|react|\b(max|mw|mva)")
_RESPELT = (
    (r"(?i)(?<![a-z])([kmg])va(?![a-z])", r"\1w"),  # the DC model has no reactive power
    (r"(?i)[ _](ohms?|Ω)$", " (ohm)"),
)


def key_at(header: str, component: Component) -> Keyed | None:
    """The key that a header names, if any."""
    if re.search(r"\b[km]?var\b", " ".join(tokens(header))):
        return None
    for pattern, plain in _RESPELT:
        header = re.sub(pattern, plain, header)
    return key_of(header, component)


def keyed_columns(found: list[Column], component: Component) -> tuple[dict[str, list[tuple[Column, Keyed]]], list[str]]:
    """Each key's columns, the one with the likeliest header first; and the headers that have no key."""
    headers = {"".join(tokens(column.header)) for column in found}
    ends = {"bus1": "from", "bus2": "to"} if {"bus1", "bus2"} <= headers and "bus0" not in headers else {}
    keyed: dict[str, list[tuple[Column, Keyed]]] = defaultdict(list)
    labels, left = [column for column in found[:1] if ROW_LABELS.fullmatch(column.header)], []
    for column in found[len(labels) :]:
        refuse_headless(column)
        words = tokens(column.header)
        if key := key_at(ends.get("".join(words), column.header), component):
            keyed[key.row.key].append((column, key))
            continue
        has_numbers = any(re.fullmatch(r"[-+\d.,eE %]+", cell) for cell in column.cells)
        may_bear = _BEARING.search(" ".join(words)) and not _NO_BEARING.search(" ".join(words))
        if may_bear and has_numbers and not is_idle_in(column, range(len(column.cells))):
            raise InputError(
                f"unknown column {shown(column.header)} may affect the schedule; "
                f"remove it, or head it as one of {', '.join(component.attributes)}"
            )
        left.append(column.header)
    rank = list(rows_by_word(component))
    for key_name, rivals in keyed.items():
        rivals.sort(key=lambda rival: rank.index(rival[1].word))
        if key_name != "name" and len(rivals) > 1 and rivals[0][1].word == rivals[1][1].word:
            raise InputError(f"the columns {' and '.join(shown(x.header) for x, _ in rivals[:2])} both mean {key_name}")
    if labels and (name := key_of("name", component)):
        keyed["name"].append((labels[0], name))
    return dict(keyed), left


def warn_of_columns(left: list[str], label: str) -> None:
    """One warning for a table's columns that were not used."""
    if headers := ", ".join(shown(header) for header in left if header):
        tell("Left out", headers)
        warnings.warn(f"{label}: columns that are not used were left out: {headers}", InputWarning, stacklevel=2)
