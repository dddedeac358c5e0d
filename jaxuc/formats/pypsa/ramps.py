"""PyPSA's ramp rules, in the keys of a unit with `free_ends`.

With status s, and limits in MW, PyPSA has one constraint on a rise and one on a fall:

    p[t] − p[t−1] ≤ up × s[t−1] + start_up × (s[t] − s[t−1])
    p[t−1] − p[t] ≤ down × s[t] + shut_down × (s[t−1] − s[t])

Each holds if either of its limits is given, and then an absent one is p_nom. So the first also asks for at least
start_up − up before a stop, and the second for at least shut_down − down after a start. In hour 1 they hold for a
generator that was off, or that has a p_init. With a negative sign, all this holds of the MW that it takes.
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.limits import MAX_HORIZON
from jaxuc.formats.pypsa.tables import Row
from jaxuc.formats.pypsa.values import ROUNDING_MW
from jaxuc.formats.text.values import shown

HOURLY_RAMPS = ("ramp_limit_up", "ramp_limit_down")
END_LIMITS = ("ramp_limit_start_up", "ramp_limit_shut_down")
_ADVICE = "give it ramp_limit_start_up and ramp_limit_shut_down from p_min_pu up, within a ramp of each other"


class _Constraint(NamedTuple):
    """The MW that one of the two constraints allows: between hours on, and at its own end of a run."""

    ramp: float
    end: float

    @property
    def least_at_other_end(self) -> float:
        return self.end - self.ramp if math.isfinite(self.end + self.ramp) else -math.inf


class _Window(NamedTuple):
    """A range of MW, such as those allowed in the first or the last hour of a run."""

    least: float
    most: float

    @property
    def mirrored(self) -> "_Window":
        return _Window(-self.most, -self.least)

    def meets(self, low: float, high: float) -> bool:
        return max(self.least, low) <= min(self.most, high) + ROUNDING_MW


def _constraints(generator: Row) -> list[_Constraint]:
    """On a rise, and on a fall. A ramp that varies by hour counts at its tightest."""
    found = []
    for ramp, end in zip(HOURLY_RAMPS, END_LIMITS):
        shares = np.array([np.fmin.reduce(np.atleast_1d(generator[ramp])), generator[end]], float)
        if np.isnan(shares).all():
            found.append(_Constraint(math.inf, math.inf))
        else:
            limits = np.where(np.isnan(shares), 1.0, shares)
            found.append(_Constraint(*(x if x == math.inf else x * generator["p_nom"] for x in limits.tolist())))
    return found


def _reach(generator: Row) -> float:
    """The largest change of output that the limits and p_init leave room for."""
    levels = np.hstack([generator["p_min"], generator["p_max"], generator["p_init"]])
    return float(np.fmax.reduce(levels) - np.fmin.reduce(levels))


def has_binding_ramp(generator: Row) -> bool:
    """Whether a generator that is always on can be held back by a ramp."""
    # An hour with no limit, among hours that have one, may be held to p_nom.
    return any(
        ramp < math.inf and min(ramp, generator["p_nom"]) < _reach(generator) for ramp, _ in _constraints(generator)
    )


def with_ramps(unit: dict[str, Any], generator: Row) -> dict[str, Any]:
    """The unit with its ramps, its initial power and its limits at the ends of a run. It counts in snapshots."""
    unit, limits = {**unit, "free_ends": True}, _widest(unit)
    rise, fall = _constraints(generator)
    first, last = _Window(fall.least_at_other_end, rise.end), _Window(rise.least_at_other_end, fall.end)
    keys = ["ramp_up", "ramp_down"]
    if generator["sign"] < 0:
        keys, first, last = keys[::-1], first.mirrored, last.mirrored
    for key, given, ramp in zip(keys, HOURLY_RAMPS, (rise.ramp, fall.ramp)):
        if ramp < (_reach(generator) if math.isnan(generator[given]) else math.inf):
            unit[key] = ramp
    power = generator["p_init"]
    is_bound = limits.meets(power, power) or min(*rise, *fall) < math.inf
    if unit["initial_status"] > 0 and not math.isnan(power) and is_bound:
        unit["initial_power"] = power
    if not generator["committable"]:
        return unit
    if limits.least > limits.most:
        return _out_of_service(unit, last)
    return unit | _start_keys(unit, first, generator["name"]) | _stop_keys(unit, last, generator["name"])


def _widest(unit: dict[str, Any]) -> _Window:
    """The limits over the snapshots in which the unit can run. They cross if there are none."""
    p_min, p_max = np.broadcast_arrays(unit["p_min"], unit["p_max"])
    can_run = p_min <= p_max
    return _Window(float(p_min[can_run].min(initial=math.inf)), float(p_max[can_run].max(initial=-math.inf)))


def _may_stop_at_once(unit: dict[str, Any], last: _Window) -> bool:
    """Whether the unit is on before hour 1, and may be off in that hour."""
    power = unit.get("initial_power")
    return unit["initial_status"] >= max(unit["min_up"], 1) and (power is None or last.meets(power, power))


def _out_of_service(unit: dict[str, Any], last: _Window) -> dict[str, Any]:
    """With p_max_pu below p_min_pu, as in an outage, PyPSA keeps a committable generator off."""
    if unit["initial_status"] > 0 and not _may_stop_at_once(unit, last):
        raise InputError("p_max_pu is below p_min_pu, so it cannot run, but it cannot stop in hour 1 either")
    size = float(np.max(unit["p_max"]))
    unit = {**unit, "p_min": size, "p_max": size, "initial_power": None}
    if unit["initial_status"] > 0 and unit["stop_cost"]:
        return unit | {"fixed_status": False}
    return unit | {"initial_status": -1, "min_down": MAX_HORIZON + 1}


def _start_keys(unit: dict[str, Any], first: _Window, name: str) -> dict[str, Any]:
    if first.meets(*_widest(unit)):
        return _end_keys(unit, first, "first_floor", "startup_limit")
    _warn(name, "can never start")
    return {"min_down": _endless(unit)}


def _stop_keys(unit: dict[str, Any], last: _Window, name: str) -> dict[str, Any]:
    p_min, p_max = _widest(unit)
    if last.meets(p_min, p_max):
        # `last_floor` counts from p_min, so it cannot hold back a unit that begins below that.
        is_held = unit.get("initial_power", math.inf) < min(last.least, p_min) - ROUNDING_MW
        return _end_keys(unit, last, "last_floor", "shutdown_limit") | {"held_on": is_held}
    if not _may_stop_at_once(unit, last):
        _warn(name, "can never stop")
        return {"min_up": _endless(unit)}
    # A shut-down limit below p_min forbids every stop but one in hour 1, from an initial power within that limit.
    keys = {"initial_power": unit.get("initial_power")}
    if keys["initial_power"] is None and unit.get("ramp_up", math.inf) >= p_max - p_min:
        # With no limit on a rise, any power below p_min leaves hour 1 as free as it was.
        keys = {"initial_power": 0.0 if p_min > ROUNDING_MW else p_min - 1, "ramp_up": None}
    if keys["initial_power"] is None or keys["initial_power"] >= p_min - ROUNDING_MW:
        raise InputError(f"under PyPSA's ramp rules it can stop only in hour 1; set p_init, or {_ADVICE}")
    _warn(name, "can stop only in hour 1")
    return {**keys, "shutdown_limit": keys["initial_power"]}


def _end_keys(unit: dict[str, Any], window: _Window, floor: str, limit: str) -> dict[str, Any]:
    above_p_min = round(max(window.least - _widest(unit).least, 0.0), 9)
    return {floor: above_p_min, limit: window.most if window.most < math.inf else None}


def _endless(unit: dict[str, Any]) -> float:
    """A minimum time that outlasts any horizon."""
    return MAX_HORIZON + abs(unit["initial_status"])


def _warn(name: str, fate: str) -> None:
    warnings.warn(f"under PyPSA's ramp rules generator {shown(name)} {fate}; {_ADVICE}", InputWarning, stacklevel=2)
