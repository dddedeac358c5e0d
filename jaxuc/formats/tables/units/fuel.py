"""A unit's fuel cost from its heat rates, fuel price and variable cost. Heat is in MMBtu."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.tables.units.choice import IGNORE, Chosen
from jaxuc.formats.tables.units.headers import column_flag
from jaxuc.formats.tables.units.measures import MMBTU_PER_MWH
from jaxuc.formats.tables.units.vocabulary import LETTERS
from jaxuc.formats.text.values import shown

RUNNING_HEAT = ("heat_rate", "incremental_heat_rate", "efficiency", "no_load_heat", "quadratic_heat", "output")
_PLAUSIBLE_HEAT_RATES = (3, 100)  # MMBtu/MWh at full output: from a perfect machine's to ten times the usual
_END_ROUNDING = 0.005  # of p_max: how far a point given in whole per cent may miss a limit
_STEEP = 5  # c·p_max over b. Real units stay below 1, and a constant mistaken for c gives hundreds.
_SLIGHT = 1e-3  # a over b·p_max. A real no-load cost is some per cent of the cost at full output.


def fuel_cost(unit: Mapping[str, Any], keyed: Mapping[str, Chosen]) -> dict[str, Any]:
    """The case format's keys for the fuel cost, where the row gives that by its parts."""
    heat = {key: unit[key] for key in unit if keyed[key].key in RUNNING_HEAT}
    parts = [key for key in ("variable_cost", "fuel_cost") if unit.get(key)]
    burns = any(value for key, value in heat.items() if keyed[key].key != "output")
    if whole := next((key for key in ("b", "cost_curve") if key in unit), None):
        if parts := parts + ["fuel_price"] * (burns and "fuel_price" in unit):
            raise _either(keyed[whole], keyed[parts[0]])
        return {}
    variable = unit.get("variable_cost", 0) + unit.get("fuel_cost", 0)
    if not burns or "fuel_cost" in unit:
        if unit.get("fuel_price") and "fuel_cost" not in unit:
            raise InputError("it has a fuel price, but no heat rate or efficiency")
        return {"b": variable} if unit.keys() & {"variable_cost", "fuel_cost", "fuel_price"} else {}
    if "fuel_price" not in unit:
        raise InputError(
            f"it has a heat rate, but no fuel price; name that with {column_flag('fuel_price', 'HEADER')}, or the "
            f"whole cost per MWh with {column_flag('b', 'HEADER')}"
        )
    price, p_max = unit["fuel_price"], unit["p_max"]
    if any(key[-1].isdigit() for key in heat):
        points = _heat_curve(heat, unit.get("p_min"), p_max)
        _check_plausible(points[-1][1], points[-1][0])
        constant, quadratic = unit.get("a", 0), unit.get("c", 0)
        if quadratic or heat.get("quadratic_heat"):
            raise InputError("it has both a quadratic term and heat rates by segment")
        return {"cost_curve": [[power, constant + price * burnt + variable * power] for power, burnt in points]}
    no_load, slope, quadratic = *_heat_line(heat), heat.get("quadratic_heat", 0)
    _check_plausible(no_load + slope * p_max + quadratic * p_max**2, p_max)
    return {
        "a": unit.get("a", 0) + price * no_load,
        "b": price * slope + variable,
        "c": unit.get("c", 0) + price * quadratic,
    }


def refuse_swapped_letters(units: Sequence[Mapping[str, Any]], keyed: Mapping[str, Chosen]) -> None:
    """Ask, if the magnitudes show aP² + bP + c and the headers do not say."""
    letters = [keyed[key] for key in "ac" if key in keyed]
    if not all(x.header.word in LETTERS and not x.told and set(x.header.measure) <= {"$"} for x in letters):
        return
    curved = [unit for unit in units if unit.get("b", 0) > 0 and (unit.get("a") or unit.get("c"))]
    swapped = [unit for unit in curved if _looks_swapped(unit.get("a", 0), unit["b"], unit.get("c", 0), unit["p_max"])]
    if 2 * len(swapped) >= len(curved) > 0:
        unit = swapped[0]
        raise InputError(
            f"the fuel cost looks like aP² + bP + c ({shown(unit.get('name'))} has a = {unit.get('a', 0):g} and "
            f"c = {unit.get('c', 0):g}), but jaxuc's is a + bP + cP²; say which with --a-is quadratic or "
            "--a-is constant (in Python, a_is=)"
        )


def _looks_swapped(a: float, b: float, c: float, p_max: float) -> bool:
    if not c:
        return 0 < a < min(1, _SLIGHT * b * p_max)
    return c > a and c * p_max > _STEEP * b and (a > 0 or c >= 1)


def _either(whole: Chosen, part: Chosen) -> InputError:
    headers = whole.column.header, part.column.header
    flags = " or ".join(column_flag(IGNORE, header) for header in headers)
    return InputError(f"{shown(headers[0])} may or may not include {shown(headers[1])}; leave one out with {flags}")


def _heat_line(heat: Mapping[str, float]) -> tuple[float, float]:
    """The heat per hour at no load, and per MWh."""
    average = heat.get("heat_rate") or (MMBTU_PER_MWH / heat["efficiency"] if heat.get("efficiency") else 0)
    incremental = heat.get("incremental_heat_rate")
    if incremental and average and "no_load_heat" not in heat:
        raise InputError(
            "it has an average and an incremental heat rate, but not the output at which the average holds; "
            f"leave one out with {column_flag(IGNORE, 'HEADER')}"
        )
    if heat.get("no_load_heat") and average and not incremental:
        raise InputError(
            "it has a no-load heat, which an average heat rate would include; if the rate is incremental, say so with "
            f"{column_flag('incremental_heat_rate', 'HEADER')}"
        )
    return heat.get("no_load_heat", 0), incremental or average


def _heat_curve(heat: Mapping[str, float], p_min: float | None, p_max: float) -> list[tuple[float, float]]:
    """(MW, heat per hour) points. An average rate holds at its point, and an incremental one up to its point."""
    numbers = sorted({int(key.rpartition("_")[2]) for key in heat if key[-1].isdigit()})
    has_increments = any(heat.get(f"incremental_heat_rate_{number}") for number in numbers)
    points: list[tuple[float, float]] = []
    for number in numbers:
        power, average, incremental = (
            heat.get(f"{x}_{number}") for x in ("output", "heat_rate", "incremental_heat_rate")
        )
        if points and not (power or average or incremental):  # a curve with fewer points than the table has room for
            continue
        if power is None:
            raise InputError(
                f"its heat rate number {number} has no output; "
                f"name that with {column_flag(f'output_{number}', 'HEADER')}"
            )
        power = next((x for x in (p_min, p_max) if x is not None and _is_rounded(power, x, p_min, p_max)), power)
        if average:
            burnt = average * power
        elif incremental and (points or "no_load_heat" in heat or "heat_rate" not in heat):
            points = points or [(0, heat.get("no_load_heat", 0))]
            burnt = points[-1][1] + incremental * (power - points[-1][0])
        elif points and points[-1][0] and incremental == 0 and not has_increments:  # the average holds throughout
            burnt = points[-1][1] / points[-1][0] * power
        else:
            raise InputError(
                f"output_{number} has no heat rate; {column_flag(f'heat_rate_{number}', 'HEADER')} names the "
                "average heat rate there"
            )
        points.append((power, burnt))
    if p_min and points[0][0] < p_min <= points[-1][0]:
        powers, heats = zip(*points)
        points = [(p_min, float(np.interp(p_min, powers, heats))), *(x for x in points if x[0] > p_min)]
    return points


def _is_rounded(power: float, limit: float, p_min: float | None, p_max: float) -> bool:
    """The second bound keeps the inner points of a narrow range apart from its ends."""
    return abs(power - limit) <= min(_END_ROUNDING * p_max, (p_max - (p_min or 0)) / 20)


def _check_plausible(heat: float, power: float) -> None:
    low, high = _PLAUSIBLE_HEAT_RATES
    if power and not low <= heat / power <= high:
        raise InputError(
            f"its heat rate comes to {heat / power:.4g} MMBtu/MWh, which no plant has; state the measure, as in "
            f"{column_flag('heat_rate (Btu/kWh)', 'HEADER')}"
        )
