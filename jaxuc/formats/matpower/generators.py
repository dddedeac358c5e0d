"""MATPOWER's generators and their costs, as units and flexible loads."""

from typing import Any

import numpy as np

from jaxuc.errors import InputError, located
from jaxuc.formats.matpower.columns import COLUMNS, Record
from jaxuc.formats.text.values import as_signed, shown

_COST = COLUMNS["gencost"]


def restate_generator(generator: Record, cost: Record, bus: str) -> tuple[str, dict[str, Any]]:
    """The case's key that it belongs under, and its entry. It is on before step 1, and free to change at once."""
    with located(generator.place):
        low, high = generator.at("PMIN"), generator.at("PMAX")
        if low > high:
            raise InputError(f"PMIN {shown(low)} is above PMAX {shown(high)}")
    with located(cost.place):
        fuel = running_cost(cost, low, high)
        switching = {"hot_start_cost": cost.at("STARTUP"), "stop_cost": cost.at("SHUTDOWN")}
    named = {"name": f"g{generator.number}", "bus": bus}
    unit = named | {"p_min": low, "p_max": high, **fuel, "initial_status": 1}
    if not low < 0 == high:
        return "units", unit | switching
    if is_linear(fuel):  # MATPOWER's dispatchable load, whose negative cost is what it earns
        return "flexible_loads", named | {"p_max": -low, "value": fuel["b"]}
    return "units", unit | {"must_run": True, "holds_reserve": False}


def is_linear(fuel: dict[str, Any]) -> bool:
    """Whether a `running_cost` is `b` for each MWh and nothing else."""
    return "b" in fuel and not fuel["a"] and not fuel["c"]


def running_cost(cost: Record, low: float, high: float) -> dict[str, Any]:
    """A unit's keys for a row of costs, from `low` to `high` MW."""
    model, count = cost.at("MODEL"), cost.at("NCOST")
    if model not in (_COST["PW_LINEAR"], _COST["POLYNOMIAL"]):
        raise InputError(f"MODEL is {shown(model)}, but must be 1 for piecewise linear or 2 for polynomial")
    is_curve, given = model == _COST["PW_LINEAR"], cost.values[_COST["COST"] - 1 :]
    if count % 1 or not 2 * is_curve <= count <= len(given) // (1 + is_curve):
        needs = "2 or more points" if is_curve else "coefficients"
        raise InputError(f"NCOST is {shown(count)}, but must count the {needs} in the {len(given)} numbers after it")
    numbers = [as_signed(number, "a number of the cost") for number in given[: int(count) * (1 + is_curve)]]
    if is_curve:
        return {"cost_curve": _curve(np.array(numbers[::2]), np.array(numbers[1::2]), low, high)}
    a, b, c, *higher = (*numbers[::-1], 0.0, 0.0, 0.0)
    if any(higher):
        raise InputError("jaxuc does not model a cost of degree above 2")
    return {"a": a, "b": b, "c": c}


def _curve(power: np.ndarray, cost: np.ndarray, low: float, high: float) -> list[list[float]]:
    """MATPOWER's end segments go on past their points."""
    if (np.diff(power) <= 0).any():
        raise InputError("the MW of its points must increase")
    wanted = np.unique([low, *power[(low < power) & (power < high)], high])
    slopes = np.diff(cost) / np.diff(power)
    beyond = slopes[0] * np.minimum(wanted - power[0], 0) + slopes[-1] * np.maximum(wanted - power[-1], 0)
    return np.column_stack([wanted, np.interp(wanted, power, cost) + beyond]).tolist()
