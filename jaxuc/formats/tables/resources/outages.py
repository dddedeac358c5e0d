"""A list of planned outages, with a row for each: the unit, and when it begins and ends."""

import numpy as np
from jaxtyping import Bool

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.account import tell
from jaxuc.formats.tables.resources.entries import Entry
from jaxuc.formats.tables.span import moment
from jaxuc.formats.tables.table import Row, columns
from jaxuc.formats.tables.units.alignment import Alignment
from jaxuc.formats.tables.units.vocabulary import KEY_OF
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.stamps import HOUR
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import letters_of

_ENDS = {"from": ("from", "start", "begin", "first"), "to": ("to", "end", "until", "last")}
_TOP_ROWS = 10  # among which the header is looked for


def find_outages(rows: list[Row]) -> dict[str, Column] | None:
    """The columns `name`, `from` and `to`, if the table is such a list."""
    for place, header in enumerate(rows[:_TOP_ROWS]):
        if {"name", *_ENDS} <= set(map(_role, header.cells)):
            found = columns(header, rows[place + 1 :])
            for column in (x for x in found if "mw" in letters_of(x.header)):
                raise InputError(
                    f"column {shown(column.header)}: a listed outage is whole; give derates as p_max by step"
                )
            return {role: column for column in reversed(found) if (role := _role(column.header))}
    return None


def apply_outages(listed: dict[str, Column], units: list[Entry], alignment: Alignment) -> None:
    """Hold each listed unit off in every step that its outage touches."""
    by_name = {unit.get("name", ""): unit for unit in units}
    for row, name in enumerate(listed["name"].cells):
        with located(f"line {listed['name'].lines[row]}"):
            if name not in by_name:
                raise unknown("unit", name, by_name)
            if alignment.known_steps():
                is_out = _steps_out(listed["from"].cells[row], listed["to"].cells[row], alignment)
                hold_off(by_name[name], is_out)
                tell("Used", f"an outage of {shown(name)}, in {is_out.sum():,} of the steps")


def hold_off(unit: Entry, is_out: Bool[np.ndarray, " step"]) -> None:
    """Set `fixed_status` to off in these steps, and leave the others as they are."""
    before = unit.get("fixed_status")
    before = before if isinstance(before, list) else [before] * len(is_out)
    unit["fixed_status"] = [False if out else own for out, own in zip(is_out, before)]


def _role(header: str) -> str | None:
    word = letters_of(header).removeprefix("outage")
    ends = (
        role
        for role, openings in _ENDS.items()
        for opening in openings
        if word.startswith(opening) and word[len(opening) :] in ("", "date", "time", "day", "hour", "step")
    )
    return "name" if KEY_OF.get(word) == "name" else next(ends, None)


def _steps_out(first: str, last: str, alignment: Alignment) -> Bool[np.ndarray, " step"]:
    """A step's number or a day counts whole at either end. A time of day is the moment itself."""
    if first.isdecimal() and last.isdecimal():
        begins, length = np.arange(1.0, alignment.known_steps() + 1), 1.0
        start, end = float(first), float(last) + 1
        if not start:
            raise InputError("steps count from 1")
    elif alignment.dates is None:
        raise InputError(f"{shown(first)} to {shown(last)}: the load has no dates, so give the numbers of the steps")
    else:
        begins, length = alignment.dates.local, alignment.step_hours * HOUR
        start, end = moment(first, "its start")[0], sum(moment(last, "its end"))
    if end <= start:
        raise InputError(f"its end {shown(last)} is not after its start {shown(first)}")
    return (begins < end) & (begins + length > start)
