"""A PyPSA generator as a unit or a renewable of the case file."""

import math
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.pypsa.attributes import defaults
from jaxuc.formats.pypsa.ramps import END_LIMITS, HOURLY_RAMPS, ROUNDING_MW, has_binding_ramp, with_ramps
from jaxuc.formats.pypsa.tables import Curve, Row
from jaxuc.formats.text.values import as_number

UNLIMITED_MW = 1e7
"""Stands for an infinite p_nom. It is above the whole world's load, so it caps no scenario."""

_ONLY_IF_COMMITTABLE = ("stand_by_cost", "start_up_cost", "min_up_time", "min_down_time")
_ABSENT = defaults("generators")


def in_megawatts(generator: Row) -> Row:
    """The generator with a sign of 1 and a finite p_nom, and without what PyPSA leaves unused.

    It gains `p_min` and `p_max` in MW. PyPSA's bus receives sign × p, so a positive sign is only a choice of unit.
    """
    row, scale = dict(generator), generator["sign"]
    if not np.isfinite(row["p_min_pu"]).all():
        raise InputError("p_min_pu must be a finite number")
    if not row["committable"]:
        row |= {key: _ABSENT[key] for key in _ONLY_IF_COMMITTABLE}
    if row["p_nom"] == math.inf:
        row |= _made_finite(row)
    else:
        row["p_nom"] = as_number(row["p_nom"], "p_nom") * scale
    row |= {key: row[key] * scale for key in ("p_init", "p_set")}
    row["marginal_cost_quadratic"] = row["marginal_cost_quadratic"] / scale**2
    row |= {"p_min": row["p_nom"] * row["p_min_pu"], "p_max": row["p_nom"] * row["p_max_pu"]}
    if isinstance(cost := row["marginal_cost"], Curve):
        if len(cost.x) < 2 or cost.x[0] != 0 or np.any(np.diff(cost.x) <= 0):
            raise InputError("the breakpoints of a piecewise marginal_cost must start at 0 and rise")
        row["marginal_cost"] = Curve(cost.x * row["p_nom"], cost.y / scale)
        row["p_max"] = np.minimum(row["p_max"], cost.x[-1] * row["p_nom"])  # PyPSA keeps output on the curve
    else:
        row["marginal_cost"] = cost / scale
    return row if np.isnan(row["p_set"]).all() else row | _pinned(row)


def _made_finite(generator: Row) -> Row:
    """Any share of an infinite p_nom but 0 is itself infinite."""
    if generator["committable"] or isinstance(generator["marginal_cost"], Curve):
        raise InputError("p_nom is infinite, but must be finite with a status or a piecewise cost")
    if np.any(generator["p_min_pu"]):
        raise InputError("p_nom is infinite, so p_min_pu must be 0")
    if any(np.any(generator[key] <= 0) for key in HOURLY_RAMPS):
        raise InputError("p_nom is infinite, so a ramp limit must be above 0 or absent")
    no_ramps = dict.fromkeys((*HOURLY_RAMPS, *END_LIMITS, "p_init"), math.nan)
    return {"p_nom": UNLIMITED_MW, "p_max_pu": _single(np.sign(generator["p_max_pu"])), **no_ramps}


def _pinned(generator: Row) -> Row:
    """The limits, closed on the set point in each hour that has one."""
    point = np.asarray(generator["p_set"], float)
    is_free = np.isnan(point)
    if np.any((point < generator["p_min"] - ROUNDING_MW) | (point > generator["p_max"] + ROUNDING_MW)):
        raise InputError("p_set lies outside its limits, so PyPSA has no schedule either")
    return {key: _single(np.where(is_free, generator[key], point)) for key in ("p_min", "p_max")}


def _single(values: Any) -> Any:
    """One value, unless they vary by hour."""
    return values if np.ptp(values) else float(np.max(values))


def unmodelled_features(generator: Row) -> list[str]:
    """What PyPSA's generator asks for, in attributes that are read, beyond what a unit can state."""
    cost = generator["marginal_cost"]
    is_curved = isinstance(cost, Curve)
    asked = {
        "price-sensitive load, in a sign that is not positive": not generator["sign"] > 0,
        "price-sensitive load, in a negative p_min_pu": np.min(generator["p_min_pu"]) < 0,
        "set points on a committable generator, in p_set": (
            generator["committable"] and not np.isnan(generator["p_set"]).all()
        ),
        "a piecewise marginal_cost that falls": is_curved and np.any(np.diff(cost.y[1:]) < 0),
        "a piecewise marginal_cost beside a quadratic one": is_curved and np.any(generator["marginal_cost_quadratic"]),
    }
    return [feature for feature, is_asked in asked.items() if is_asked]


def hourly_keys(generator: Row) -> list[str]:
    """The attributes that vary by hour."""
    return [key for key, value in generator.items() if isinstance(value, np.ndarray)]


def is_renewable(generator: Row) -> bool:
    """Free and unramped, with limits that follow the weather."""
    is_free = not any(np.any(generator[key]) for key in ("committable", "marginal_cost", "marginal_cost_quadratic"))
    return is_free and bool({"p_min", "p_max"} & set(hourly_keys(generator))) and not has_binding_ramp(generator)


def restate_unit(generator: Row) -> dict[str, Any]:
    """A generator `in_megawatts`, with no `hourly_keys`, in the keys of a unit."""
    unit = {"p_min": generator["p_min"], "p_max": generator["p_max"], "initial_status": 1, "must_run": True}
    if generator["committable"]:
        unit |= {
            "must_run": False,
            "hot_start_cost": generator["start_up_cost"],
            "min_up": generator["min_up_time"],
            "min_down": generator["min_down_time"],
            "initial_status": _initial_status(generator),
        }
    unit = with_ramps(unit, generator)
    return unit | _fuel(generator, unit["p_min"], unit["p_max"])


def _initial_status(generator: Row) -> float:
    """Time off overrides time on. With neither, the generator is off and free to start."""
    if generator["down_time_before"] > 0:
        return -generator["down_time_before"]
    return generator["up_time_before"] if generator["up_time_before"] > 0 else -max(generator["min_down_time"], 1)


def _fuel(generator: Row, p_min: float, p_max: float) -> dict[str, Any]:
    cost, stand_by = generator["marginal_cost"], generator["stand_by_cost"]
    if not isinstance(cost, Curve):
        return {"a": stand_by, "b": cost, "c": generator["marginal_cost_quadratic"]}
    # Each breakpoint's value prices the stretch that ends there.
    totals = stand_by + np.r_[0, np.cumsum(np.diff(cost.x) * cost.y[1:])]
    powers = np.unique(np.clip([p_min, *cost.x, p_max], p_min, p_max))
    return {"cost_curve": np.column_stack([powers, np.interp(powers, cost.x, totals)]).tolist()}
