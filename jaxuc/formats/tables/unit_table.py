"""A table with a row for each unit, restated in jaxuc's case format. The steps are in `units/`."""

import re
import warnings
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import taking_account, tell
from jaxuc.formats.components import UNIT
from jaxuc.formats.limits import MAX_UNITS, check_count
from jaxuc.formats.options import LoadOptions, UnitOptions
from jaxuc.formats.tables.table import Row, Table, columns, is_comment, is_rule, refuse_titles
from jaxuc.formats.tables.timed import Timed
from jaxuc.formats.tables.units.alignment import Alignment
from jaxuc.formats.tables.units.cells import read_cells
from jaxuc.formats.tables.units.choice import IGNORE, Choice, Chosen, choose
from jaxuc.formats.tables.units.defaults import initial_status, least_output, warn_of_defaults
from jaxuc.formats.tables.units.fuel import RUNNING_HEAT, fuel_cost, refuse_swapped_letters
from jaxuc.formats.tables.units.headers import column_flag, parse_header
from jaxuc.formats.tables.units.measures import is_measure
from jaxuc.formats.tables.units.profiles import Plant, Profiles
from jaxuc.formats.tables.units.rows import sort_rows, types
from jaxuc.formats.tables.units.spare import leave_out
from jaxuc.formats.tables.units.starts import START_HEAT, start_costs
from jaxuc.formats.tables.units.vocabulary import KEYS
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings

_TOTAL = re.compile(r"(?:grand |sub-?|fleet )?(?:totals?|totale|sum|summe|gesamt|average|mean)\b\W*(.*)", re.IGNORECASE)
_TOP_ROWS = 50  # among which the header is looked for
_WIDEST = 1000  # columns; public fleets have about a hundred at most
_SAY_WHICH = "--column KEY=HEADER (in Python, columns=) says which column holds a key"
_REPLACED = {"cost_curve": ("a", "c"), "start_costs": ("hot_start_cost", "cold_start_cost", "cold_hours")}


def restate_units(
    table: Table, findings: Findings, options: UnitOptions, load_options: LoadOptions, load: Timed
) -> tuple[dict[str, Any], list[str], int | None]:
    """A case mapping with no demand, each unit's line, and its profiles' steps. An empty cell takes the default."""
    header, body = _header_and_body(table.rows, options)
    check_count(len(body), MAX_UNITS, "units")
    with located(f"line {header.line}"):
        choice = choose(columns(header, body), options)
    _check_columns(choice, header, findings)
    names, profiles = choice.keyed["name"].column, Profiles(options.profiles, Alignment(load, load_options))
    _check_names(names)
    thermal, profiled = sort_rows(choice, options.leave_out, profiles, findings)
    if not thermal:
        raise InputError("no thermal unit is left")
    with located(f"line {header.line}"):
        left = [*leave_out(choice.others, thermal, findings), *_drop_idle_fuel(choice.keyed), *choice.types]
    findings.refuse()

    places = [f"line {body[row].line}, " for row in thermal]
    for key, chosen in choice.keyed.items():
        if KEYS[chosen.key].cell != "number":
            tell("Used", f"{shown(chosen.column.header)} as {key}")
    given = read_cells(choice.keyed, thermal, table.delimiter)
    units = []
    for place, unit in zip(places, given):
        with located(f"{place}unit {shown(unit.get('name', ''))}"):
            units.append(_entry(unit, choice.keyed, profiles.alignment.step_hours))
    if not options.a_is:
        refuse_swapped_letters(given, choice.keyed)
    renewables = profiles.renewables(_plants(choice, profiled, table.delimiter))
    _warn_of_columns(left, choice.ignored)
    warn_of_defaults(choice.keyed)
    return {"units": units, "renewables": renewables}, places, profiles.alignment.steps


def _header_and_body(rows: list[Row], options: UnitOptions) -> tuple[Row, list[Row]]:
    """The header is the row near the top that names the most keys, with a row of measures beside it joined in."""
    check_count(max((len(row.cells) for row in rows), default=0), _WIDEST, "columns")
    told = {header.lower() for _, header in options.pairs()}
    known = [
        len({cell if cell.lower() in told else parse_header(cell).keys for cell in row.cells} - {(), ("type",)})
        for row in rows[:_TOP_ROWS]
    ]
    if max(known, default=0) < 2:
        raise InputError(f"not a table of units: no row has headers such as name, p_max and b; {_SAY_WHICH}")
    start = known.index(max(known))
    header, body = rows[start], [row for row in rows[start + 1 :] if len(row.cells) > 3 or not is_comment(row.cells[0])]
    body = [row for row in body if not is_rule(row.cells)]
    for row in (*rows[max(start - 1, 0) : start], *body[:1]):
        cells = [cell if cell.strip("-–[]()") else "" for cell in row.cells]  # a dash stands for no measure
        measures = sum(map(is_measure, cells))
        if (measures > 1 or (measures == sum(map(bool, cells)) and row.line > header.line)) and not any(
            map(is_number, cells)
        ):
            pairs = zip_longest(header.cells, cells, fillvalue="")
            header = header._replace(cells=[f"{name} ({x})" if name and x else name for name, x in pairs])
            body = [other for other in body if other is not row]
    refuse_titles(rows[:start])
    if not body:
        raise InputError(f"has no units below the header in line {header.line}")
    return header, body


def _check_columns(choice: Choice, header: Row, findings: Findings) -> None:
    for column in choice.others:
        if not column.header:
            row = next(row for row, cell in enumerate(column.cells) if cell)
            raise InputError(
                f"{column.place(row)}: {shown(column.cells[row])} has no header; a comma may have split a value"
            )
    if missing := [key for key in ("name", "p_max") if key not in choice.keyed]:
        with located(f"line {header.line}"):
            leave_out(choice.others, range(len(choice.others[0].cells) if choice.others else 0), findings)
            raise InputError(f"no column for {', '.join(missing)}; {_SAY_WHICH}")


def _check_names(names: Column) -> None:
    for row, name in enumerate(names.cells):
        if (total := _TOTAL.fullmatch(name)) and (not total[1] or row == len(names.cells) - 1):
            raise InputError(f"{names.place(row)}: {shown(name)} looks like a row of totals; remove or rename it")
        if is_comment(name):
            message = f"{names.place(row)}: {shown(name)} was read as a unit; delete the row if it is a comment"
            warnings.warn(message, InputWarning, stacklevel=2)


def _drop_idle_fuel(keyed: dict[str, Chosen]) -> list[Column]:
    """Take out heat rates that stand beside a whole cost and have no fuel price, since they change nothing."""
    if not keyed.keys() & {"b", "cost_curve", "fuel_cost"}:
        return []
    if "fuel_price" not in keyed:
        return [keyed.pop(key).column for key in list(keyed) if keyed[key].key in RUNNING_HEAT]
    if not any(chosen.key in (*RUNNING_HEAT, *START_HEAT) for chosen in keyed.values()):
        header = keyed["fuel_price"].column.header
        raise InputError(
            f"column {shown(header)} prices fuel, but no column is in heat. If a, b and c are, name them as "
            f"no_load_heat, incremental_heat_rate and quadratic_heat with --column; if not, use "
            f"{column_flag(IGNORE, header)}"
        )
    return []


def _entry(unit: Mapping[str, Any], keyed: Mapping[str, Chosen], step_hours: float) -> dict[str, Any]:
    """A row's values under the keys of the case format alone."""
    if "p_max" not in unit:
        raise InputError("p_max is missing")
    derived = {**fuel_cost(unit, keyed), **start_costs(unit, step_hours), **initial_status(unit, keyed, step_hours)}
    replaced = {part for key in derived for part in _REPLACED.get(key, ())}
    entry = {key: value for key, value in unit.items() if key in UNIT.attributes and key not in replaced} | derived
    if "ramp" in unit:
        entry = {"ramp_up": unit["ramp"], "ramp_down": unit["ramp"]} | entry
    if "p_min" not in keyed:
        entry["p_min"] = least_output(entry)
    return entry


def _plants(choice: Choice, rows: list[int], delimiter: str) -> list[Plant]:
    if not rows:
        return []
    keyed, plants = {key: choice.keyed[key] for key in ("name", "p_max")}, []
    with taking_account():  # these columns have been told of
        given = read_cells(keyed, rows, delimiter)
    for row, plant in zip(rows, given):
        if missing := keyed.keys() - plant.keys():
            raise InputError(f"{keyed[min(missing)].column.place(row)}: the value is missing")
        plants.append(Plant(plant["name"], types(choice, row), plant["p_max"]))
    return plants


def _warn_of_columns(left: list[Column], ignored: list[Column]) -> None:
    """One warning for all that jaxuc left out by itself."""
    for reason, found in (("no bearing on the schedule", left), ("not wanted", ignored)):
        if found:
            tell("Left out", f"{', '.join(shown(column.header) for column in found)}: {reason}")
    if left:
        headers = ", ".join(shown(column.header) for column in sorted(left))
        warnings.warn(f"columns that do not affect the schedule were left out: {headers}", InputWarning, stacklevel=2)
