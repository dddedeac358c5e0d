"""Each hour's fuel cost under a commitment, as `search.market` states it, but for a batch and from running sums."""

from functools import lru_cache

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.search.staircase import Steps, box_steps, price_range, unit_steps
from jaxuc.model.envelopes import Envelope
from jaxuc.model.fleet import Fleet
from jaxuc.model.responses import cost_terms
from jaxuc.model.system import BALANCE, System

_SHIFTS = np.array([-1.5, -0.7, -0.3, -0.1, 0, 0.1, 0.3, 0.7, 1.5])  # of the load, in sizes of the largest unit
_SLIVER_MW = 1e-6  # keeps the grid off the steps at either end that supply nothing

Grid = Float[np.ndarray, "point cell"]

INNER, CENTRE = slice(1, len(_SHIFTS) + 1), len(_SHIFTS) // 2 + 1
"""The points of the grid near the load, and the one that clears it. Around them are the lowest and highest prices."""


class _Curve:
    """What the running units and the boxes give in each cell, by price."""

    def __init__(self, system: System, on: Bool[np.ndarray, "scenario hour unit"], bounds: Envelope) -> None:
        fleet, (steps, order) = system.fleet, _ranked_steps(system.fleet)
        cells, self.gives = on[..., 0].size, system.rows.box_output[BALANCE]
        self.low, self.high = system.boxes.low.reshape(cells, -1), system.boxes.high.reshape(cells, -1)
        self.box_cost = np.tile(system.boxes.cost, (len(on), 1))
        self.least = (on * fleet.p_min + bounds.floor).sum(-1).ravel()
        least_cost = (on * cost_terms(fleet, slice(None), slice(None))[0]).sum(-1)
        usable = steps.reached(bounds.ceiling)
        if (held := np.flatnonzero(bounds.floor.any((0, 2)))).size:
            held_steps = Steps(steps.unit, *(values[held] for values in steps[1:])) if order is not None else steps
            below = held_steps.reached(bounds.floor[:, held])
            usable[:, held] -= below
            least_cost[:, held] += (below * held_steps.price).sum(-1)
        self.least_cost, self.price = least_cost.ravel(), steps.price
        if order is not None:
            usable, self.price = np.take_along_axis(usable, order[None], -1), np.take_along_axis(steps.price, order, -1)
        self.supply, self.spent = np.zeros((2, cells, len(steps.unit) + 1))
        np.cumsum(usable.reshape(cells, -1), 1, out=self.supply[:, 1:])
        np.cumsum(np.multiply(usable, self.price, out=usable).reshape(cells, -1), 1, out=self.spent[:, 1:])

    def at(self, price: Grid) -> tuple[Grid, Grid]:
        """The MW that are offered at these prices or below, and what they cost."""
        cell, taken, hours = np.arange(len(self.least)), np.empty(price.shape, int), len(self.price)
        for hour, ladder in enumerate(self.price):
            taken[:, hour::hours] = np.searchsorted(ladder, price[:, hour::hours], "right")
        output = np.where(price[..., None] * self.gives >= self.box_cost, self.high, self.low)
        given = self.least + self.supply[cell, taken] + (output * self.gives).sum(-1)
        return given, self.least_cost + self.spent[cell, taken] + (output * self.box_cost).sum(-1)


@lru_cache(8)
def _ranked_steps(fleet: Fleet) -> tuple[Steps, Int[np.ndarray, "hour step"] | None]:
    """The steps by rising price. Where that differs between hours, the steps as they are and each hour's order."""
    steps = unit_steps(fleet)
    order = np.argsort(steps.price, 1, kind="stable")
    return (steps, order) if len(order) > 1 else (Steps(*(values[..., order[0]] for values in steps)), None)


def price_grid(system: System, on: Bool[np.ndarray, "scenario hour unit"], bounds: Envelope) -> tuple[Grid, Grid]:
    """Prices around the one that clears each cell, and at each of them, price × load + Σ net costs.

    A cell's fuel cost is the largest of those sums.
    """
    curve, load = _Curve(system, on, bounds), system.rows.required[..., BALANCE].ravel()
    ladder = np.unique(np.append(curve.price, box_steps(system)[0]))  # every price at which supply changes
    most = curve.at(np.full((1, len(load)), ladder[-1]))[0]
    least = curve.at(np.full((1, len(load)), ladder[0] - 1))[0]
    wanted = np.minimum(np.maximum(load + system.scale.size * _SHIFTS[:, None], least + _SLIVER_MW), most - _SLIVER_MW)
    rung = np.zeros(wanted.shape, int)  # by bisection, the first whose price draws what is wanted
    for stride in 2 ** np.arange(len(ladder).bit_length())[::-1]:
        higher = np.minimum(rung + stride, len(ladder) - 1)
        rung = np.where(curve.at(ladder[higher - 1])[0] < wanted, higher, rung)
    grid = ladder[np.pad(rung, ((1, 1), (0, 0)), constant_values=((0, -1), (0, 0)))]
    grid = np.clip(grid, *np.tile(price_range(system), len(on)))
    given, cost = curve.at(grid)
    return grid, cost + grid * (load - given)
