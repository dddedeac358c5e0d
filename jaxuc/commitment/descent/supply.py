"""Each hour's fuel cost under a commitment, as `search.market` states it, but for a batch and from running sums."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.search.staircase import unit_steps
from jaxuc.model.costs import fuel_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import Envelope
from jaxuc.model.system import BALANCE, System

_SHIFTS = np.array([-1.5, -0.7, -0.3, -0.1, 0, 0.1, 0.3, 0.7, 1.5])  # of the load, in sizes of the largest unit
_SLIVER_MW = 1e-6  # keeps the grid off the steps at either end that supply nothing

Grid = Float[np.ndarray, "point cell"]

CENTRE = len(_SHIFTS) // 2 + 1
"""The point of the grid that clears the load itself. The first and last are the lowest and highest of all prices."""


class Steps(NamedTuple):
    """Every unit's cost as steps, by rising price. `offset` is the MW above p_min at which a step begins."""

    unit: Int[np.ndarray, " step"]
    offset: Float[np.ndarray, " step"]
    width: Float[np.ndarray, " step"]
    price: Float[np.ndarray, " step"]


@lru_cache(8)
def _steps_of(fleet: Fleet) -> Steps:
    unit, offset, width, price = unit_steps(fleet)
    order = np.argsort(price, kind="stable")
    return Steps(unit[order], offset[order], width[order], price[order])


class _Curve:
    """What the running units and the boxes give in each cell, by price."""

    def __init__(self, system: System, on: Bool[np.ndarray, "cell unit"], bounds: Envelope) -> None:
        fleet, cells = system.fleet, len(on)
        self.steps, self.gives = _steps_of(fleet), system.rows.box_output[BALANCE]
        self.low, self.high = system.boxes.low.reshape(cells, -1), system.boxes.high.reshape(cells, -1)
        self.box_cost = np.tile(system.boxes.cost, (cells // system.hours, 1))
        self.least = (on * fleet.p_min + bounds.floor).sum(1)
        self.least_cost = (on * fuel_cost(fleet, fleet.p_min)).sum(1)
        usable = self._reached(bounds.ceiling)
        if (held := np.flatnonzero(bounds.floor.any(1))).size:
            below = self._reached(bounds.floor[held])
            usable[held] -= below
            self.least_cost[held] += (below * self.steps.price).sum(1)
        self.supply, self.spent = np.zeros((2, cells, len(self.steps.unit) + 1))
        np.cumsum(usable, 1, out=self.supply[:, 1:])
        np.cumsum(np.multiply(usable, self.steps.price, out=usable), 1, out=self.spent[:, 1:])

    def _reached(self, level: Float[np.ndarray, "cell unit"]) -> Float[np.ndarray, "cell step"]:
        reached = level.take(self.steps.unit, 1)
        reached -= self.steps.offset
        return np.minimum(np.maximum(reached, 0, out=reached), self.steps.width, out=reached)

    def at(self, price: Grid) -> tuple[Grid, Grid]:
        """The MW that are offered at these prices or below, and what they cost."""
        cell, taken = np.arange(len(self.least)), np.searchsorted(self.steps.price, price, "right")
        output = np.where(price[..., None] * self.gives >= self.box_cost, self.high, self.low)
        given = self.least + self.supply[cell, taken] + (output * self.gives).sum(-1)
        return given, self.least_cost + self.spent[cell, taken] + (output * self.box_cost).sum(-1)


def price_grid(system: System, on: Bool[np.ndarray, "cell unit"], bounds: Envelope) -> tuple[Grid, Grid]:
    """Prices around the one that clears each cell, and at each of them, price × load + Σ net costs.

    A cell's fuel cost is the largest of those sums.
    """
    curve, load = _Curve(system, on, bounds), system.rows.required[..., BALANCE].ravel()
    ladder = _ladder(system, curve.steps)
    most = curve.at(np.full((1, len(on)), ladder[-1]))[0]
    least = curve.at(np.full((1, len(on)), ladder[0] - 1))[0]
    wanted = np.minimum(np.maximum(load + system.scale.size * _SHIFTS[:, None], least + _SLIVER_MW), most - _SLIVER_MW)
    rung = np.zeros(wanted.shape, int)  # by bisection, the first whose price draws what is wanted
    for stride in 2 ** np.arange(len(ladder).bit_length())[::-1]:
        higher = np.minimum(rung + stride, len(ladder) - 1)
        rung = np.where(curve.at(ladder[higher - 1])[0] < wanted, higher, rung)
    grid = ladder[np.pad(rung, ((1, 1), (0, 0)), constant_values=((0, -1), (0, 0)))]
    given, cost = curve.at(grid)
    return grid, cost + grid * (load - given)


def _ladder(system: System, steps: Steps) -> Float[np.ndarray, " price"]:
    """Every price at which supply changes."""
    gives = system.rows.box_output[BALANCE]
    box_price = system.boxes.cost[:, gives != 0] / gives[gives != 0]
    return np.unique(np.append(steps.price, box_price))
