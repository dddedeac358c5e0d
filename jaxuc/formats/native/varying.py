"""A unit whose limits or costs differ between steps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxuc.errors import InputError, located
from jaxuc.formats.attributes import Horizon
from jaxuc.formats.kinds import CurvesByStep
from jaxuc.formats.limits import MAX_UNIT_HOURS, check_count
from jaxuc.formats.native.fuel import Fuel, build_fuel, fuel_within
from jaxuc.model.fleet import ByStep, Fleet
from jaxuc.model.records import arrays_of, is_steady

LIMITS_AND_COSTS = "p_min", "p_max", "a", "b", "c"


def is_varying(unit: Mapping[str, Any]) -> bool:
    """Whether the unit gives some limit or cost as a list."""
    return isinstance(unit["cost_curve"], CurvesByStep) or any(np.ndim(unit[key]) for key in LIMITS_AND_COSTS)


def split_steps(unit: dict[str, Any], horizon: Horizon) -> tuple[ByStep, Fuel]:
    """The unit's data by step, as a fleet of one, and one step's fuel cost. Its limits become the widest, in place."""
    p_min, p_max = (np.full(horizon.steps, unit[key]) for key in ("p_min", "p_max"))
    can_run = p_max >= p_min
    low = float(p_min.min(where=can_run | ~can_run.any(), initial=np.inf))
    high = float(p_max.max(where=can_run, initial=low))
    unit.update(p_min=low, p_max=high)
    if unit["cost_curve"] is None:
        a, b, c = (np.full(horizon.steps, value) for value in build_fuel(unit)[:3])
        fuel, kinks = Fuel(a[0], b[0], c[0]), np.zeros((2, 0, horizon.steps))
    else:
        if isinstance(unit["cost_curve"], CurvesByStep):
            fuels = _each_step(unit["cost_curve"], np.where(can_run, [p_min, p_max], np.nan), low, high, horizon)
        else:
            fuels = [fuel_within(unit["cost_curve"], (low, high) if can_run.any() else None, low, high)] * horizon.steps
        fuel, most = fuels[0]._replace(dips=any(one.dips for one in fuels)), max(len(one.kinks) for one in fuels)
        a, b, c = np.array([one[:3] for one in fuels]).T
        kinks = np.array([one.padded_kinks(most, high) for one in fuels]).reshape(horizon.steps, most, 2).T
    return ByStep(*(values[..., None] for values in (p_min, p_max, a, b, c, *kinks))), fuel


def _each_step(curves: CurvesByStep, limits: np.ndarray, low: float, high: float, horizon: Horizon) -> list[Fuel]:
    if len(curves) != horizon.steps:
        raise InputError(f"cost_curve has {len(curves)} {horizon.word}s, but demand has {horizon.steps}")
    fuels = []
    for step, (points, own) in enumerate(zip(curves, limits.T), 1):
        with located(f"{horizon.word} {step}"):
            fuels.append(fuel_within(points, None if np.isnan(own[0]) else tuple(own), low, high))
    return fuels


def with_varying(fleet: Fleet, varying: Sequence[ByStep | None], steps: int) -> Fleet:
    """The fleet with these units' data by step. Lists that repeat one value leave it as it is."""
    given = {unit: own for unit, own in enumerate(varying) if own is not None}
    if all(is_steady(values, -2).all() for own in given.values() for values in arrays_of(own).values()) and all(
        (own.p_max >= own.p_min).all() for own in given.values()
    ):
        return fleet
    kinks = max(len(fleet.kink_power), *(len(own.kink_power) for own in given.values()))
    check_count(
        kinks * steps * len(fleet), MAX_UNIT_HOURS, "cost points, at the longest curve's for each unit and step"
    )
    table = {name: values.repeat(steps, -2) for name, values in _widened(fleet.hourly, kinks, fleet.p_max).items()}
    for unit, own in given.items():
        for name, values in _widened(own, kinks, fleet.p_max[[unit]]).items():
            table[name][..., unit] = values[..., 0]
    return fleet.with_steps(ByStep(**table))


def _widened(data: ByStep, kinks: int, p_max: np.ndarray) -> dict[str, np.ndarray]:
    """With so many kinks. The spare ones sit at p_max, and keep the last slope."""
    shape, last = (kinks - len(data.kink_power), *data.b.shape), np.concatenate([data.b[None], data.kink_slope])[-1]
    return arrays_of(data) | {
        "kink_power": np.concatenate([data.kink_power, np.broadcast_to(p_max, shape)]),
        "kink_slope": np.concatenate([data.kink_slope, np.broadcast_to(last, shape)]),
    }
