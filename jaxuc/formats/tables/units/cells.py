"""The cells of a table's keyed columns, as values in each key's own measure."""

import json
import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from jaxuc.errors import InputError
from jaxuc.formats.account import tell
from jaxuc.formats.components import UNIT
from jaxuc.formats.tables.units.choice import FALSE, IN_SERVICE, NO_VALUE, OUT_OF_SERVICE, TRUE, Chosen
from jaxuc.formats.tables.units.headers import column_flag
from jaxuc.formats.tables.units.measures import MMBTU_PER_MWH, Conversion, heat_family, symbols
from jaxuc.formats.tables.units.vocabulary import KEYS
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import read_numbers
from jaxuc.formats.text.values import shown

FREE = {*NO_VALUE, "free"}  # in a column of fixed_status
_DIGITS = 15  # of a converted value: those of a float, less the error of converting
_HEAT_RATES = ("heat_rate", "incremental_heat_rate")
_SMALL_HEAT_RATE = 200  # a heat rate is about 10 in MMBtu/MWh or GJ/MWh, and about 10,000 in Btu/kWh or kJ/kWh
_LARGE_UNIT_MW = 10  # beside such units, limits that are all 1 or less are more likely shares than MW


def read_cells(keyed: Mapping[str, Chosen], rows: Sequence[int], delimiter: str) -> list[dict[str, Any]]:
    """For each of these rows, the value of each key whose cell is filled."""
    values = _numbers({key: x for key, x in keyed.items() if KEYS[x.key].cell == "number"}, rows, delimiter)
    units: list[dict[str, Any]] = [{} for _ in rows]
    for key in sorted(keyed, key=lambda key: key != "p_max"):  # shares need p_max
        chosen = keyed[key]
        if key not in values:
            for unit, row in zip(units, rows):
                cell = chosen.column.cells[row]
                if cell and not (key == "fixed_status" and cell.lower() in FREE):
                    unit[key] = other_value(chosen, row)
            continue
        factor, of_capacity = _conversion(chosen, keyed, values, units)
        for place, value in values[key].items():
            scale = factor * (units[place].get("p_max", math.nan) if of_capacity else 1)
            value = value if scale == 1 else rounded(value * scale)
            units[place][key] = value
        how = f", times {factor:.6g}" * (factor != 1) + ", times p_max" * of_capacity
        tell("Used", f"{shown(chosen.column.header)} as {key}{how}")
    return units


def rounded(converted: float) -> float:
    """A value without the error of converting it."""
    return float(f"{converted:.{_DIGITS}g}")


def other_value(chosen: Chosen, row: int) -> Any:
    """A cell that holds no number."""
    column, form = chosen.column, KEYS[chosen.key].cell
    cell = column.cells[row]
    if form == "text":
        return cell
    if form == "flag" and not (chosen.key == "fixed_status" and cell.startswith("[")):
        is_service = chosen.key == "in_service"
        return flag_at(column, row, TRUE | IN_SERVICE, FALSE | OUT_OF_SERVICE) if is_service else flag_at(column, row)
    try:
        return json.loads(cell.replace("(", "[").replace(")", "]"))
    except (ValueError, RecursionError):
        raise InputError(f"{column.place(row)}: {shown(cell)} is not a list like [[10, 300], [50, 900]]") from None


def flag_at(column: Column, row: int, true: set[str] = TRUE, false: set[str] = FALSE) -> bool:
    """A cell that says yes or no."""
    cell = column.cells[row]
    if cell.lower() not in true | false:
        raise InputError(f"{column.place(row)}: {shown(cell)} is neither true nor false")
    return cell.lower() in true


def _numbers(keyed: Mapping[str, Chosen], rows: Sequence[int], delimiter: str) -> dict[str, dict[int, float]]:
    """Each key's numbers as typed, by place in `rows`."""
    columns, filled = [], []
    for chosen in keyed.values():
        may_lack = chosen.key not in UNIT.attributes or UNIT.attributes[chosen.key].nullable
        cells = [chosen.column.cells[row] for row in rows]
        if chosen.header.measure[:1] == ["%"] or chosen.key == "efficiency":
            cells = [cell.removesuffix("%").strip() for cell in cells]
        if (own := KEYS[chosen.key].measure) and own.spellings[0].startswith("$"):
            cells = [cell.strip("$€£ ") or cell for cell in cells]
        filled.append([bool(cell) and not (may_lack and cell.lower() in NO_VALUE) for cell in cells])
        zeroed = tuple(cell if has else "0" for cell, has in zip(cells, filled[-1]))
        columns.append(
            Column(chosen.column.number, chosen.column.header, zeroed, [chosen.column.lines[x] for x in rows])
        )
    numbers = read_numbers(columns, delimiter).tolist()
    return {
        key: {place: value for place, value in enumerate(column) if has[place]}
        for key, column, has in zip(keyed, numbers, filled)
    }


def _conversion(
    chosen: Chosen,
    keyed: Mapping[str, Chosen],
    values: Mapping[str, Mapping[int, float]],
    units: Sequence[Mapping[str, Any]],
) -> Conversion:
    """The header's conversion or, where it leaves the measure open, the one that the numbers show."""
    key, stated = chosen.key, symbols(chosen.header.measure)
    largest = max((x for other in values if keyed[other].key == key for x in values[other].values()), default=0)
    if key == "efficiency":
        return Conversion(0.01 if largest > 1 else 1)
    if key == "output" and largest <= 1 and stated <= {"share"}:
        return Conversion(1, of_capacity=True)
    if key == "fuel_price" and "heat" not in stated:
        return Conversion(chosen.conversion.factor / _price_family(chosen, keyed))
    if chosen.is_bare and (key in _HEAT_RATES or key.endswith("_heat")):
        family = _price_family(keyed["fuel_price"], keyed) if "fuel_price" in keyed else 1
        return Conversion(family / 1000 if key in _HEAT_RATES and largest > _SMALL_HEAT_RATE else family)
    if key in ("p_min", "ramp", "ramp_up", "ramp_down") and 0 < largest <= 1 and not chosen.told:
        _refuse_likely_shares(chosen, units)
    return chosen.conversion


def _price_family(price: Chosen, keyed: Mapping[str, Chosen]) -> float:
    """The MMBtu in the unit of heat that fuel is priced by. A column that states none shares that of the others."""
    if "mw" in symbols(price.header.measure):
        return MMBTU_PER_MWH
    if family := next(filter(None, (heat_family(x.header.measure) for x in (price, *keyed.values()))), None):
        return family
    if "efficiency" in keyed:
        flags = " or ".join(column_flag(f"fuel_price ($/{x})", price.column.header) for x in ("MWh", "GJ", "MMBtu"))
        raise InputError(f"column {shown(price.column.header)} does not say what fuel is priced by; use {flags}")
    return 1.0


def _refuse_likely_shares(chosen: Chosen, units: Sequence[Mapping[str, Any]]) -> None:
    key, header = chosen.key, chosen.column.header
    is_large = median(unit.get("p_max", 0) for unit in units) > _LARGE_UNIT_MW
    if chosen.is_bare and is_large and chosen.header.word != key.replace("_", ""):
        measures = ("pu", "MW") if key == "p_min" else ("pu/h", "pu/min", "MW/h", "MW/min")
    elif chosen.conversion == Conversion(0.01, of_capacity=True):
        measures = ("pu", "%")
    else:
        return
    flags = " or ".join(column_flag(f"{key} ({measure})", header) for measure in measures)
    raise InputError(f"column {shown(header)} is never above 1, so it may be a fraction of p_max; say which: {flags}")
