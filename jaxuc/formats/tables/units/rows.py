"""Sorting a table's rows into thermal units, plants that follow a profile, and rows that are left out."""

import re
import shlex
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from glob import escape

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.account import tell
from jaxuc.formats.tables.units.cells import other_value
from jaxuc.formats.tables.units.choice import NO_VALUE, Choice
from jaxuc.formats.tables.units.profiles import Profiles
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings, listed

# The first that matches counts. The short words are the codes of the EIA and of Dispa-SET.
_KINDS = {
    "storage": r"storage|batter(y|ies)|bess|pumped|phs|hphs|bats|flywheel",
    "condenser": r"sync\w* ?cond\w*|condenser",
    "weather": r"(on|off)?(shore)?wind|wnd|wto[nf]|solar|sun|(rt|u|d)?pv|photovoltaics?|phot|csp|tidal|wave",
    "hydro": r"hydro(electric|power)?|water|wat|ror|hror|hdam|run of river",
}
_PROFILED = ("weather", "hydro")


def sort_rows(
    choice: Choice,
    patterns: Sequence[str],
    profiles: Profiles,
    is_store: Callable[[int, str], bool],
    findings: Findings,
) -> tuple[list[int], list[int], list[int]]:
    """The rows of the thermal units, of the plants that have a profile, and of stores, as told by row and kind."""
    names = choice.keyed["name"].column.cells
    thermal, plants, stores, priced = [], [], [], []
    unsettled: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in _kept(choice, patterns, findings):
        kind, label = _kind(types(choice, row))
        may_be_plant = kind in _PROFILED or (not kind and not is_thermal(choice, row))
        if is_store(row, kind):
            stores.append(row)
        elif may_be_plant and profiles.header_for(names[row], types(choice, row) if kind else []):
            plants.append(row)
        elif not kind or _is_priced(choice, row, kind):
            thermal.append(row)
            priced += [names[row]] * bool(kind)
        else:
            unsettled[kind, label].append(names[row])
    if unsettled:
        raise _question(unsettled)
    if priced:
        fact = listed("rows of a type that is not thermal have costs, and were read as thermal units", priced)
        warnings.warn(f"{fact}; --profiles or --leave-out changes that", InputWarning, stacklevel=2)
    return thermal, plants, stores


def types(choice: Choice, row: int) -> list[str]:
    """What the table calls a row's type, fuel or category."""
    return [column.cells[row] for column in choice.types if column.cells[row]]


def _kept(choice: Choice, patterns: Sequence[str], findings: Findings) -> list[int]:
    names = choice.keyed["name"].column.cells
    labels = [[label.lower() for label in (name, *types(choice, row))] for row, name in enumerate(names)]
    dropped: dict[str, list[int]] = {}
    for pattern in patterns:
        wanted = pattern.lower()
        rows = [row for row, own in enumerate(labels) if any(x == wanted or fnmatchcase(x, wanted) for x in own)]
        if not rows:
            raise InputError(f"--leave-out {shown(pattern)} matches no row's name or type")
        dropped[f"the rows that match {pattern!r}"] = rows
    flag = choice.keyed.get("in_service")
    if flag and (rows := [row for row, cell in enumerate(flag.column.cells) if cell and not other_value(flag, row)]):
        dropped["the rows that are out of service"] = rows
        fact = listed("rows that are out of service were left out", [names[row] for row in rows])
        warnings.warn(fact, InputWarning, stacklevel=2)
    for reason, rows in dropped.items():
        fact = listed(reason, [names[row] for row in rows])
        tell("Left out", fact)
        findings.notes.append(f"left out {fact}")
    return sorted(set(range(len(names))).difference(*dropped.values()))


def _kind(labels: Sequence[str]) -> tuple[str, str]:
    """The kind of a row that is not thermal, and the label that shows it."""
    for kind, pattern in _KINDS.items():
        for label in labels:
            if re.search(rf"\b({pattern})\b", re.sub(r"[\W\d_]+", " ", label.lower())):
                return kind, label
    return "", ""


def _is_priced(choice: Choice, row: int, kind: str) -> bool:
    """Whether the row was meant to be dispatched: hydro with a cost, or any with a cost above 0 and a status."""
    cells = {key: x.column.cells[row] for key, x in choice.keyed.items() if x.column.cells[row].lower() not in NO_VALUE}
    costs = "".join(cells.get(key, "") for key in ("b", "cost_curve"))
    return bool(costs) and (kind == "hydro" or ("initial_status" in cells and bool(re.search("[1-9]", costs))))


def is_thermal(choice: Choice, row: int) -> bool:
    """Whether a row of no telling type has what only a unit has, so that a profile merely limits it."""
    keys = ("p_min", "a", "b", "cost_curve", "fuel_price", "fuel_cost", "hot_start_cost")
    is_costly = any(re.match(r"[^-]*[1-9]", choice.keyed[key].column.cells[row]) for key in keys if key in choice.keyed)
    return is_costly and _kind([choice.keyed["name"].column.cells[row]])[0] not in _PROFILED


def _question(unsettled: dict[tuple[str, str], list[str]]) -> InputError:
    sentences = []
    for kinds, opening in (
        (
            _PROFILED,
            "these rows need a profile: {}. Give --profiles FILE, with a column for each name or type, or leave ",
        ),
        (
            ("storage",),
            "these stores have no size in MWh: {}. Give --storage FILE, with name and energy_max, or leave ",
        ),
        (("condenser",), "jaxuc does not model the condensers in these rows: {}. Leave "),
    ):
        rows = {label: names for (kind, label), names in unsettled.items() if kind in kinds}
        if rows:
            flags = " ".join(f"--leave-out {shlex.quote(escape(label))}" for label in rows)
            sentences.append(opening.format(", ".join(listed(*x) for x in rows.items())) + f"them out with {flags}")
    return InputError(f"{'; and '.join(sentences)} (in Python, profiles=, storage= and leave_out=)")
