"""The scenarios' probabilities, from a table: a column or a row of numbers, perhaps beside the scenarios' names."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, located
from jaxuc.formats.tables.load_choice import listed, named
from jaxuc.formats.tables.sheets import read_rows
from jaxuc.formats.tables.table import Row
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number, read_numbers
from jaxuc.formats.text.values import shown

_TOTALS = ("total", "sum")
_VALUE_HEADER = re.compile(r"p|(prob|weight|likelihood|chance).*", re.IGNORECASE)
_NAME_HEADER = re.compile(r"(scenario|name).*", re.IGNORECASE)


def read_probabilities(path: Path, scenarios: Sequence[str]) -> Float[np.ndarray, " scenario"]:
    """In the load's order. Any names are matched to those of its `scenarios`."""
    with located(path):
        rows, delimiter = read_rows(path, "probabilities")
        rows = [row for row in rows if row.cells[0].lower().rstrip(":") not in _TOTALS]
        entries = _under_header(rows) or _entries(rows)
        cells = [row.cells[-1] for row in entries]
        bare = Column(1, "probability", list(map(_bare, cells)), [row.line for row in entries])
        values = read_numbers([bare], delimiter)[0] / [100 if cell.endswith("%") else 1 for cell in cells]
        if all(len(row.cells) == 1 or not row.cells[0] for row in entries):
            return values
        return values[order_of([row.cells[0] for row in entries], scenarios)]


def _bare(cell: str) -> str:
    return cell.removesuffix("%").strip()


def _under_header(rows: list[Row]) -> list[Row]:
    """A row for each scenario, of its name if it has one and its probability, if a header says where that is."""
    for index, (_, header) in enumerate(rows):
        if any(is_number(_bare(cell)) for cell in header):
            break
        if values := [place for place, cell in enumerate(header) if _VALUE_HEADER.fullmatch(cell)]:
            if len(header) == 1 and any(len(row.cells) > 1 for row in rows[index:]):
                continue  # a title
            others = [place for place, cell in enumerate(header) if cell and place != values[0]]
            names = [place for place in others if _NAME_HEADER.fullmatch(header[place])] or others or range(values[0])
            places, padding = [*names[:1], values[0]], [""] * len(header)
            return [Row(line, [(cells + padding)[place] for place in places]) for line, cells in rows[index + 1 :]]
    return []


def _entries(rows: list[Row]) -> list[Row]:
    """The same, by the table's shape."""
    first = next((index for index, row in enumerate(rows) if is_number(_bare(row.cells[-1]))), None)
    if first is None:
        raise InputError("has no numbers; give a column of probabilities, one for each scenario")
    body = rows[first:]
    if len(body) == 1 or (len(body) == 2 and len(body[0].cells) == len(body[1].cells) > 2):
        # The scenarios run across, perhaps after a label, and perhaps under their names.
        (line, cells), above = body[-1], [*rows[:first], *body[:-1]]
        names = above[-1].cells if above else []
        labelled = [[name, cell] for name, cell in zip(names, cells)] if len(names) == len(cells) > 1 else []
        across = [Row(line, entry) for entry in labelled or [[cell] for cell in cells]]
        return across if is_number(_bare(cells[0])) else across[1:]
    for row in body:
        if len(row.cells) > 2 or len(row.cells) != len(body[0].cells):
            raise InputError(f"line {row.line}: each line must have a probability, alone or after its scenario's name")
    return body


def order_of(names: Sequence[str], scenarios: Sequence[str]) -> list[int]:
    """For each of the load's scenarios in turn, the place of its name. Failing that, numbers must count upwards."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the scenario {shown(name)} is named twice")
    places = [named(name, scenarios) for name in names]
    matched = {found[0]: index for index, found in enumerate(places) if len(found) == 1}
    if len(matched) == len(names):
        for lacking in sorted(set(range(len(scenarios))).difference(matched))[:1]:
            raise InputError(f"the load's scenario {shown(scenarios[lacking])} has no probability")
        return [matched[place] for place in sorted(matched)]
    if all(name.isdecimal() for name in names) and (np.diff([int(name) for name in names]) == 1).all():
        return list(range(len(names)))
    stray = next(name for index, name in enumerate(names) if index not in matched.values())
    theirs = f"are {listed(scenarios)}; use those names, or" if scenarios else "have no names;"
    raise InputError(
        f"{shown(stray)} is not one of the load's scenarios, which {theirs} give the probabilities alone, in its order"
    )
