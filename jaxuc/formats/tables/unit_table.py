"""A table with a row for each unit, restated in jaxuc's case format. The steps are in `units/`."""

import warnings
from collections.abc import Mapping
from typing import Any

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.account import tell
from jaxuc.formats.components import UNIT
from jaxuc.formats.limits import MAX_UNITS, check_count
from jaxuc.formats.options import UnitOptions
from jaxuc.formats.tables.resources.beside import read_beside, refuse_unused
from jaxuc.formats.tables.resources.by_step import apply_steps
from jaxuc.formats.tables.resources.outages import apply_outages
from jaxuc.formats.tables.sheets import frame_table, is_pandas, read_rows
from jaxuc.formats.tables.table import Row, columns, refuse_headless
from jaxuc.formats.tables.units.alignment import Alignment
from jaxuc.formats.tables.units.cells import read_cells
from jaxuc.formats.tables.units.choice import IGNORE, Choice, Chosen, choose, key_bus
from jaxuc.formats.tables.units.defaults import initial_status, least_output, warn_of_defaults
from jaxuc.formats.tables.units.failures import read_failures, take_failures, warn_of_unsampled
from jaxuc.formats.tables.units.fuel import RUNNING_HEAT, fuel_cost, refuse_swapped_letters
from jaxuc.formats.tables.units.header_row import check_names, header_and_body
from jaxuc.formats.tables.units.headers import column_flag, parse_header
from jaxuc.formats.tables.units.other_rows import plants_of, store_columns, stores_of
from jaxuc.formats.tables.units.profiles import Profiles
from jaxuc.formats.tables.units.rows import is_thermal, sort_rows
from jaxuc.formats.tables.units.spare import is_idle_in, leave_out
from jaxuc.formats.tables.units.starts import START_HEAT, start_costs
from jaxuc.formats.tables.units.vocabulary import KEYS
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings

_SAY_WHICH = "--column KEY=HEADER (in Python, columns=) says which column holds a key"
_REPLACED = {"cost_curve": ("a", "c"), "start_costs": ("hot_start_cost", "cold_start_cost", "cold_hours")}


def restate_units(
    source: Any, findings: Findings, options: UnitOptions, alignment: Alignment
) -> tuple[dict[str, Any], list[str]]:
    """A case mapping with no demand, and each unit's line for messages. An empty cell takes the key's default."""
    table = frame_table(source) if is_pandas(source) else read_rows(source, "units", findings)
    told = {header.lower() for _, header in options.pairs()}
    advice = f"no row has headers such as name, p_max and b; {_SAY_WHICH}"
    header, body = header_and_body(
        table.rows, lambda cell: cell if cell.lower() in told else _keys(cell), "unit", advice
    )
    check_count(len(body), MAX_UNITS, "units")
    with located(f"line {header.line}"):
        choice = choose(columns(header, body), options)
        key_bus(choice, findings)
    failures = take_failures(choice)
    _check_columns(choice, header, findings)
    check_names(choice.keyed["name"].column)
    beside = read_beside(source, options, findings)
    profiles, of_stores = Profiles(beside.by_step, alignment), store_columns(choice)
    sizes = [column for column, key in of_stores if key.row.key in ("energy_max", "duration")]
    listed = {store["name"] for store in beside.storage}

    def is_store(row: int, kind: str) -> bool:
        is_sized = kind == "storage" and not all(is_idle_in(column, [row]) for column in sizes)
        is_listed = (name := choice.keyed["name"].column.cells[row]) in listed
        if is_listed and kind != "storage" and is_thermal(choice, row):
            raise InputError(f"line {body[row].line}: {shown(name)} is a unit, but a store has that name too")
        return is_sized or is_listed

    thermal, profiled, stores = sort_rows(choice, options.leave_out, profiles, is_store, findings)
    if not thermal:
        raise InputError("no thermal unit is left")
    with located(f"line {header.line}"):
        idle = [column for column, _ in of_stores if is_idle_in(column, thermal)]
        left = leave_out([column for column in choice.others if column not in idle], thermal, findings)
        left += [*_drop_idle_fuel(choice.keyed), *choice.types, *([] if stores else idle)]
    findings.refuse()

    places = [f"line {body[row].line}, " for row in thermal]
    for key, chosen in choice.keyed.items():
        if KEYS[chosen.key].cell != "number":
            tell("Used", f"{shown(chosen.column.header)} as {key}")
    given = read_cells(choice.keyed, thermal, table.delimiter)
    of_failures, unused = read_failures(failures, choice.keyed, thermal, table.delimiter)
    warn_of_unsampled(failures.keyed.values(), choice.keyed["name"].column, sorted([*profiled, *stores]))
    units = []
    for place, unit, failure in zip(places, given, of_failures):
        with located(f"{place}unit {shown(unit.get('name', ''))}"):
            units.append(_entry(unit, choice.keyed, alignment.step_hours) | failure)
    if not options.a_is:
        refuse_swapped_letters(given, choice.keyed)
    document = {
        "units": units,
        "renewables": profiles.renewables(plants_of(choice, profiled, beside.renewables, table.delimiter)),
        "flexible_loads": beside.flexible_loads,
        "storage": stores_of(choice, stores, beside.storage, table.delimiter),
    }
    for steps, taken in zip(beside.by_step, profiles.taken):
        if not apply_steps(steps, document, alignment, taken) and not taken:
            refuse_unused(steps)
    for label, outages in beside.outages:
        with located(label):
            apply_outages(outages, units, alignment)
    _warn_of_columns([*left, *unused], choice.ignored)
    warn_of_defaults(choice.keyed)
    return document, places


def _keys(header: str) -> tuple[str, ...]:
    """The keys that a header may stand for. A type alone makes no table of units."""
    return () if (keys := parse_header(header).keys) == ("type",) else keys


def _check_columns(choice: Choice, header: Row, findings: Findings) -> None:
    for column in choice.others:
        refuse_headless(column)
    if missing := [key for key in ("name", "p_max") if key not in choice.keyed]:
        with located(f"line {header.line}"):
            leave_out(choice.others, range(len(choice.others[0].cells) if choice.others else 0), findings)
            raise InputError(f"no column for {', '.join(missing)}; {_SAY_WHICH}")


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


def _warn_of_columns(left: list[Column], ignored: list[Column]) -> None:
    """One warning for all that jaxuc left out by itself."""
    for reason, found in (("no bearing on the schedule", left), ("not wanted", ignored)):
        if found:
            tell("Left out", f"{', '.join(shown(column.header) for column in found)}: {reason}")
    if left:
        headers = ", ".join(shown(column.header) for column in sorted(left))
        warnings.warn(f"columns that do not affect the schedule were left out: {headers}", InputWarning, stacklevel=2)
