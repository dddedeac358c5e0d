"""The prices and sizes that are ordinary for a case. Slopes, temperatures and tolerances follow them.

They come from the units that the merit order needs for the case's own load, so no unit beyond those moves them.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.costs import fuel_cost, start_cost
from jaxuc.model.failures import unfailing
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced

_LOAD_SHARES = (0.6, 0.8, 1.0)  # each hour's stack is sampled at these shares of what it needs
_TYPICAL, _LOW = 2 / 3, 0.1  # quantiles of those samples
_MOST_SPREAD = 100  # a price so many times the low one is that of shedding load, however many hours have it
_OUT_OF_SCALE = 2  # an hour of such a unit at full output costs more than so many of the fleet's dearest hours
_AMPLE = 1.5  # times the peak need: a unit of that size is never near its limit


class Scale(NamedTuple):
    """A typical price per MWh, the MW of the largest unit needed, and the units not needed and far out of scale."""

    price: float
    size: float
    outliers: Bool[np.ndarray, " unit"]

    @property
    def cost_factor(self) -> float:
        """The power of ten that brings the typical price to between 10 and 100."""
        return float(10.0 ** (1 - np.floor(np.log10(self.price) + 1e-9)))


def ample_for(
    load: Float[np.ndarray, "*scenario hour"], reserve: Float[np.ndarray, "*scenario hour"]
) -> Float[np.ndarray, "*scenario"]:
    """More MW than a unit can use of its span, for output and reserve together. Cutting a span to it loses nothing."""
    return _AMPLE * (np.abs(load) + reserve).max(-1) + 1


def absorbed_by_fleet(fleet: Fleet, surplus_penalty: Float[np.ndarray, " hour"], on_grid: bool) -> float:
    """The most MW beyond the load that it can pay to give: what units consume, and what gains even as surplus.

    On a grid any unit's surplus may gain, by easing a line.
    """
    consumed = np.maximum(-fleet.p_min, 0).sum()
    if np.isinf(surplus_penalty).all():
        return float(consumed)
    pays = (fleet.hourly_segments.slope.min(0) + surplus_penalty[:, None] < 0).any(0) | on_grid
    return float(consumed + fleet.span[pays].sum())


def most_taken(case: Case, scenarios: Scenarios) -> Float[np.ndarray, "*scenario hour"]:
    """The most that it can pay the units to give in each hour, beyond what their own floors force on them."""
    taken = case.flexible_loads.p_max.sum(1) + case.storage.charge_max.sum(1)
    if case.grid:
        loss = 1 - case.grid.links.efficiency
        taken = taken + np.maximum(loss * case.grid.links.p_max, loss * case.grid.links.p_min).clip(0).sum(1)
    return scenarios.most_thermal + taken + absorbed_by_fleet(case.fleet, case.penalties.surplus, case.grid is not None)


def ample_megawatts(case: Case, scenarios: Scenarios) -> Float[np.ndarray, "*scenario"]:
    """What is `ample_for` these scenarios."""
    return ample_for(most_taken(case, scenarios), scenarios.reserve)


def trimmed(fleet: Fleet, ample: float) -> Fleet:
    """The fleet with each span cut to the MW that are `ample`. The optimum stays as it is."""
    floor = np.maximum.reduce([fleet.first_floor, fleet.last_floor, fleet.lowest.max(0)])
    lowest = np.fmax(fleet.p_min + floor, fleet.initial_power)
    p_max = np.minimum(fleet.p_max, lowest + ample)
    if (p_max == fleet.p_max).all():
        return fleet
    limits = ("kink_power", "startup_limit", "shutdown_limit")
    ceiling = np.where(p_max < fleet.p_max, p_max, np.inf)
    return replace(fleet, p_max=p_max, **{name: np.minimum(getattr(fleet, name), ceiling) for name in limits})


@lru_cache(8)
def scale_of(case: Case) -> Scale:
    """Stack the units by average cost against each hour's load and reserve. Failures leave the scale as it is."""
    fleet, own = case.fleet, pose(case)[0].pick(0)
    need = np.maximum(own.least_thermal, 0) + own.reserve
    peak = max(need.max(), 1e-9)
    cost = _average_cost(case, own)
    order = np.argsort(cost, kind="stable")[: max(np.isfinite(cost).sum(), 1)]
    stacked = np.minimum(np.cumsum(np.maximum(fleet.p_max[order], 0)), peak)
    used = np.zeros(len(fleet))
    used[order] = np.diff(stacked, prepend=0)

    marginal = np.minimum(np.searchsorted(stacked, np.outer(_LOAD_SHARES, need[need > 0])), len(order) - 1)
    samples, priced = (
        values[np.isfinite(values) & (values > 0)] for values in map(np.abs, (cost[order][marginal], cost))
    )
    if samples.size:
        low, typical = np.quantile(samples, [_LOW, _TYPICAL], method="lower")
        price = min(typical, _MOST_SPREAD * low)
    else:  # free sources cover every hour
        price = priced.min() if priced.size else 1.0

    dearest_hour = max(np.nan_to_num(np.abs(cost), posinf=0) @ used, price * peak)
    full_hour = np.maximum(np.nan_to_num(cost, posinf=0), price) * fleet.p_max
    outliers = (used == 0) & (full_hour > _OUT_OF_SCALE * dearest_hour)
    return Scale(float(price), float(used.max()) if need.any() else float(np.median(fleet.p_max)), outliers)


def _average_cost(case: Case, own: Scenarios) -> Float[np.ndarray, " unit"]:
    """Per MWh at the middle of the range that the load can use, with one start. Infinite for a unit that cannot run."""
    fleet, most = case.fleet, max(most_taken(case, own).max(), 0)
    middle = (fleet.p_min + np.minimum(fleet.p_max, fleet.p_min + ample_megawatts(case, own))) / 2
    starting = start_cost(fleet, np.arange(len(fleet)), -fleet.initial_status) * ~fleet.initially_on
    can_run = (middle > 0) & ~forced(unfailing(fleet), case.hours)[1].all(0) & ((fleet.p_min <= most) | (most == 0))
    hourly = fuel_cost(fleet, middle) + starting / case.hours
    return np.divide(hourly, middle, out=np.full(len(fleet), np.inf), where=can_run)
