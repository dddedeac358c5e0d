"""Fuel, start-up and stop costs, eqs. (1) and (6)."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.fleet import ByStep, Fleet


def fuel_cost(fleet: Fleet | ByStep, power: Float[np.ndarray, "*batch unit"]) -> Float[np.ndarray, "*batch unit"]:
    """The hourly cost of each unit, when on, at this output. Pass `fleet.hourly` for each step's own."""
    cost = fleet.c * power
    cost += fleet.b
    cost *= power
    cost += fleet.a
    for kink, rise in zip(fleet.kink_power, np.diff(fleet.kink_slope, axis=0, prepend=fleet.b[None])):
        cost += rise * np.maximum(power - kink, 0)
    return cost


def start_cost(
    fleet: Fleet, unit: Int[np.ndarray, "..."], hours_off: Int[np.ndarray, "..."]
) -> Float[np.ndarray, "..."]:
    """The cost of starting these units after so many hours off. The arguments broadcast."""
    cost = fleet.start_costs[0][unit] + np.zeros(np.shape(hours_off))
    for lags, costs in zip(fleet.start_lags[1:], fleet.start_costs[1:]):
        cost = np.where(hours_off >= lags[unit], costs[unit], cost)
    return cost


def merit_index(fleet: Fleet | ByStep) -> Float[np.ndarray, "*hour unit"]:
    """Average cost at mid-range output, eqs. (7)-(8). Infinite for a unit with no capacity."""
    middle = (fleet.p_min + fleet.p_max) / 2
    return np.divide(fuel_cost(fleet, middle), middle, out=np.full(middle.shape, np.inf), where=middle > 0)


class Switches(NamedTuple):
    """Every change of status: where it falls, whether it is a start, and how long the old status had lasted."""

    scenario: Int[np.ndarray, " switch"]
    unit: Int[np.ndarray, " switch"]
    hour: Int[np.ndarray, " switch"]
    is_start: Bool[np.ndarray, " switch"]
    after: Int[np.ndarray, " switch"]


def switches(fleet: Fleet, commitment: Bool[np.ndarray, "scenario hour unit"]) -> Switches:
    """List the switches by scenario, unit and hour, counting the hours before the horizon, eq. (9)."""
    hours, units = commitment.shape[1:]
    changed = commitment != previous(commitment, fleet.initially_on)
    lane, hour = np.divmod(np.flatnonzero(changed.transpose(0, 2, 1)), hours)
    scenario, unit = np.divmod(lane, units)
    first = np.diff(lane, prepend=-1) != 0
    after = np.where(first, hour + np.abs(fleet.initial_status)[unit], np.diff(hour, prepend=0))
    return Switches(scenario, unit, hour, commitment[scenario, hour, unit], after)


def start_costs(fleet: Fleet, on: Bool[np.ndarray, "scenario hour unit"]) -> Float[np.ndarray, "scenario unit"]:
    """What each unit's starts and stops cost."""
    changes, (count, _, units) = switches(fleet, on), on.shape
    costs = np.where(changes.is_start, start_cost(fleet, changes.unit, changes.after), fleet.stop_cost[changes.unit])
    summed = np.bincount(changes.scenario * units + changes.unit, costs, count * units)
    return summed.reshape(count, units).astype(float)


def previous(values: np.ndarray, first: np.ndarray) -> np.ndarray:
    """(..., hour, unit) values an hour earlier, with `first` standing before hour 1."""
    shifted = np.empty_like(values)
    shifted[..., 0, :] = first
    shifted[..., 1:, :] = values[..., :-1, :]
    return shifted


def cost_floor(fleet: Fleet, hours: int) -> float:
    """What no schedule can undercut: every unit at its cheapest in every hour. Zero unless some cost is negative."""
    segments = fleet.hourly_segments
    cheapest = fuel_cost(fleet.hourly, fleet.p_min) + (np.minimum(segments.slope, 0) * segments.width).sum(0)
    switching = np.minimum(np.minimum(fleet.start_costs.min(0), fleet.stop_cost), 0)
    return float(hours * (np.minimum(cheapest, 0).mean(0) + switching).sum())
