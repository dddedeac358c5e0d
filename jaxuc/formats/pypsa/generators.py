"""A PyPSA generator as a unit, a renewable or a flexible load of the case file."""

import math
from typing import Any

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.components import FAILURE_KEYS
from jaxuc.formats.pypsa.attributes import defaults
from jaxuc.formats.pypsa.ramps import END_LIMITS, HOURLY_RAMPS, has_binding_ramp, with_ramps
from jaxuc.formats.pypsa.tables import Curve, Row
from jaxuc.formats.pypsa.values import UNLIMITED, check_within, pinned, share_of, single
from jaxuc.formats.text.values import as_number

_SWITCHING = ("start_up_cost", "shut_down_cost")
_ONLY_IF_COMMITTABLE = ("stand_by_cost", *_SWITCHING, "min_up_time", "min_down_time")
_NO_RAMPS = dict.fromkeys((*HOURLY_RAMPS, *END_LIMITS), math.nan)
_ABSENT = defaults("generators")


def in_megawatts(generator: Row) -> Row:
    """The generator in MW at its bus, with a finite p_nom, and without what PyPSA leaves unused.

    It gains `p_min`, `p_max` and `fixed_status`. The bus receives sign × p, so the sign's size is only a choice of
    unit, and a negative one mirrors the limits and the costs.
    """
    row, sign = dict(generator), generator["sign"]
    if not np.isfinite(row["p_min_pu"]).all():
        raise InputError("p_min_pu must be a finite number")
    if not sign or not math.isfinite(sign):
        raise InputError("sign must be a finite number other than 0")
    if not row["committable"]:
        row |= {key: _ABSENT[key] for key in _ONLY_IF_COMMITTABLE}
    if row["p_nom"] == math.inf:
        _check_unlimited(row)
        row |= {"p_init": math.nan, **_NO_RAMPS}
    size = row["p_nom"] if row["p_nom"] == math.inf else as_number(row["p_nom"], "p_nom") * abs(sign)
    low, high = (share_of(size, row[key]) for key in ("p_min_pu", "p_max_pu"))
    if isinstance(cost := row["marginal_cost"], Curve):
        if len(cost.x) < 2 or cost.x[0] != 0 or np.any(np.diff(cost.x) <= 0):
            raise InputError("the breakpoints of a piecewise marginal_cost must start at 0 and rise")
        low, high = np.maximum(low, 0), np.minimum(high, cost.x[-1] * size)  # PyPSA keeps output on the curve
    row |= {
        "p_nom": UNLIMITED if size == math.inf else size,
        "p_min": low if sign > 0 else 0 - high,
        "p_max": high if sign > 0 else 0 - low,
        "p_init": row["p_init"] * sign,
        "marginal_cost": _totals(cost, size, sign) if isinstance(cost, Curve) else cost / sign,
        "marginal_cost_quadratic": row["marginal_cost_quadratic"] / sign**2,
    }
    row |= _set_points(row, row.pop("p_set") * sign)
    if not row["committable"] and any(np.ndim(row[key]) for key in HOURLY_RAMPS) and not has_binding_ramp(row):
        row |= _NO_RAMPS
    return row


def _check_unlimited(generator: Row) -> None:
    """Any share of an infinite p_nom but 0 is itself infinite."""
    if generator["committable"] or isinstance(generator["marginal_cost"], Curve):
        raise InputError("p_nom is infinite, but must be finite with a status or a piecewise cost")
    if np.any(generator["p_min_pu"] > 0) or np.any(generator["p_max_pu"] < 0):
        raise InputError("p_nom is infinite, so p_min_pu must be 0 or less, and p_max_pu 0 or more")
    if any(np.any(generator[key] <= 0) for key in HOURLY_RAMPS):
        raise InputError("p_nom is infinite, so a ramp limit must be above 0 or absent")


def _totals(marginal: Curve, size: float, sign: float) -> Curve:
    """The cost of an hour by MW at the bus. In PyPSA's curve, each value prices the stretch that ends there."""
    powers = marginal.x * size
    totals = np.r_[0, np.cumsum(np.diff(powers) * (marginal.y[1:] / abs(sign)))]
    return Curve(powers, totals) if sign > 0 else Curve(0 - powers[::-1], totals[::-1])


def _set_points(generator: Row, point: Any) -> Row:
    """The limits, closed on each set point. A committable generator is on for any but 0, and off if on cannot be 0."""
    low, high, status = generator["p_min"], generator["p_max"], np.array(math.nan)
    if generator["committable"]:
        is_off = (point == 0) & ((low > 0) | (high < 0))
        status, point = np.select([is_off, np.abs(point) > 0], [0.0, 1.0], np.nan), np.where(is_off, np.nan, point)
    else:
        check_within(low, -math.inf, high, "p_min_pu is above p_max_pu")
        low = np.minimum(low, high)
    low, high = pinned(low, high, point, "p_set")
    return {"p_min": low, "p_max": high, "fixed_status": single(status)}


def unmodelled_features(generator: Row) -> list[str]:
    """What a generator `in_megawatts` asks for beyond what a unit can state."""
    cost = generator["marginal_cost"]
    is_curved = isinstance(cost, Curve)
    asked = {
        "a piecewise marginal_cost that falls": is_curved and not _is_convex(cost),
        "a piecewise marginal_cost beside a quadratic one": is_curved and np.any(generator["marginal_cost_quadratic"]),
        "a negative marginal_cost_quadratic": np.any(generator["marginal_cost_quadratic"] < 0),
        **{f"a {key} that varies by snapshot": np.ndim(generator[key]) for key in (*_SWITCHING, *HOURLY_RAMPS)},
        **{f"a negative {key}": np.any(generator[key] < 0) for key in _SWITCHING},
    }
    return [feature for feature, is_asked in asked.items() if is_asked]


def _is_convex(totals: Curve) -> bool:
    slopes = np.diff(totals.y) / np.diff(totals.x) if totals.x.any() else np.zeros(1)
    return bool(np.allclose(slopes, np.maximum.accumulate(slopes), rtol=1e-9))


def as_renewable(generator: Row) -> dict[str, Any] | None:
    """If it is only a price, and limits that follow the weather."""
    low, high = generator["p_min"], generator["p_max"]
    if not (_is_only_a_price(generator) and (np.ndim(low) or np.ndim(high)) and np.all(low >= 0)):
        return None
    return {"p_min": low, "p_max": high, "cost": generator["marginal_cost"]}


def as_flexible_load(generator: Row) -> dict[str, Any] | None:
    """If it is only a price, and may take anything from nothing up."""
    if not (_is_only_a_price(generator) and np.any(generator["p_min"]) and not np.any(generator["p_max"])):
        return None
    return {"p_max": 0 - generator["p_min"], "value": generator["marginal_cost"]}


def _is_only_a_price(generator: Row) -> bool:
    is_linear = not isinstance(generator["marginal_cost"], Curve) and not np.any(generator["marginal_cost_quadratic"])
    return is_linear and not generator["committable"] and not has_binding_ramp(generator)


def as_unit(generator: Row, hours: int, step_hours: float) -> dict[str, Any]:
    """Any generator `in_megawatts`, in the keys of a unit."""
    unit = {"p_min": generator["p_min"], "p_max": generator["p_max"], "initial_status": 1, "must_run": True}
    if generator["committable"]:
        unit |= {
            "must_run": False,
            "hot_start_cost": generator["start_up_cost"],
            "stop_cost": generator["shut_down_cost"],
            "min_up": generator["min_up_time"],
            "min_down": generator["min_down_time"],
            "initial_status": _initial_status(generator),
        }
    if not np.isnan(status := generator["fixed_status"]).all():
        unit["fixed_status"] = [None if math.isnan(on) else bool(on) for on in np.broadcast_to(status, hours)]
    if np.all(generator["p_max"] <= 0) and np.any(generator["p_min"] < 0):
        unit["holds_reserve"] = False
    unit = with_ramps(unit, generator)
    # So far it is all counted in snapshots, as PyPSA counts.
    unit |= {key: unit[key] * step_hours for key in ("min_up", "min_down", "initial_status") if key in unit}
    unit |= {key: unit[key] / step_hours for key in ("ramp_up", "ramp_down") if unit.get(key)}
    return unit | _failures(generator) | _fuel(generator, np.min(unit["p_min"]), np.max(unit["p_max"]))


def may_fail(generator: Row) -> bool:
    """Whether it has an outage rate. A column that is added to a network is NaN or 0 for the other generators."""
    rate = generator["outage_rate"]
    return bool(np.any((rate == rate) & (rate != 0)))


def _failures(generator: Row) -> dict[str, Any]:
    """`repair_hours` counts hours, whatever the snapshots' length."""
    if not may_fail(generator):
        return {}
    if varying := [key for key in FAILURE_KEYS if np.ndim(generator[key])]:
        raise InputError(f"{varying[0]} varies by snapshot, but must be one value")
    return {key: generator[key] for key in FAILURE_KEYS if generator[key] == generator[key]}


def _initial_status(generator: Row) -> float:
    """Time off overrides time on. With neither, the generator is off and free to start."""
    if generator["down_time_before"] > 0:
        return -generator["down_time_before"]
    return generator["up_time_before"] if generator["up_time_before"] > 0 else -max(generator["min_down_time"], 1)


def _fuel(generator: Row, p_min: float, p_max: float) -> dict[str, Any]:
    cost, stand_by = generator["marginal_cost"], generator["stand_by_cost"]
    if not isinstance(cost, Curve):
        return {"a": stand_by, "b": cost, "c": generator["marginal_cost_quadratic"]}
    powers = np.unique(np.clip([p_min, *cost.x, p_max], p_min, p_max))
    curves = [np.column_stack([powers, np.interp(powers, cost.x, a + cost.y)]).tolist() for a in np.ravel(stand_by)]
    return {"cost_curve": curves if np.ndim(stand_by) else curves[0]}
