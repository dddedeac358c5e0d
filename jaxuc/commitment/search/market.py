"""A quick estimate of a commitment's cost, hour by hour, that is additive in the units."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Scenarios
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import Envelope, envelope
from jaxuc.model.needs import offers
from jaxuc.model.responses import net_cost
from jaxuc.model.scale import Scale
from jaxuc.model.system import System

_OFFSETS = np.array([0.04, 0.1, 0.2, 0.4, 0.8, 1.6])  # where the price grid samples, in largest units of load
_PIECES = 8  # steps that stand for a quadratic cost when the grid is placed


class Problem(NamedTuple):
    """One scenario as the search sees it. `need` is as in `limits.needs`, and `expected` as in `limits.envelope`."""

    system: System
    need: Float[np.ndarray, "4 hour"]
    expected: Float[np.ndarray, "hour unit"] | None = None

    @property
    def fleet(self) -> Fleet:
        """The units."""
        return self.system.fleet

    @property
    def rule(self) -> str:
        """The reserve rule."""
        return self.system.reserve_rule

    @property
    def scenario(self) -> Scenarios:
        """The load."""
        return self.system.scenario

    @property
    def scale(self) -> Scale:
        """What is ordinary."""
        return self.system.scale


class Market:
    """Each hour's fuel cost is the largest, over prices, of price × load + Σ `net_cost`.

    That is duality for one hour with each unit inside its envelope: exact without ramps, a little
    low with them. Prices come from a grid around the hour's present one. `value` holds the sum at
    each, and `slack` what the units offer beyond each need.
    """

    def __init__(self, problem: Problem, on: Bool[np.ndarray, "hour unit"]) -> None:
        fleet, scenario = problem.fleet, problem.scenario
        self.problem, self.on = problem, on
        self.bounds = envelope(fleet, problem.rule, on, problem.expected)
        self.offers = offers(problem.system, on * fleet.p_min, self.bounds)
        self.slack = self.offers.sum(-1) - problem.need
        self.grid = _price_grid(problem, on, self.bounds)
        self.price = self.grid[len(self.grid) // 2]
        hour, unit = np.nonzero(on)
        costs = net_cost(fleet, unit, self.bounds.floor[on], self.bounds.ceiling[on], self.grid.take(hour, 1))
        self.value = self.grid * np.where(self.grid > 0, scenario.least_thermal, scenario.most_thermal)
        hours, first = np.unique(hour, return_index=True)
        self.value[:, hours] += np.add.reduceat(costs, first, axis=1)


def _price_grid(
    problem: Problem, on: Bool[np.ndarray, "hour unit"], bounds: Envelope
) -> Float[np.ndarray, "point hour"]:
    """The prices that would clear a little less or more load, between the fleet's lowest and highest."""
    fleet, scenario = problem.fleet, problem.scenario
    offsets, widths, slopes, curvature = fleet.segments
    segment, unit = np.nonzero(widths > 0)
    pieces = np.where(curvature[unit] > 0, _PIECES, 1)
    segment, unit, step = np.repeat(segment, pieces), np.repeat(unit, pieces), np.arange(pieces.sum())
    width = widths[segment, unit] / np.repeat(pieces, pieces)
    inner = (step - np.repeat(np.cumsum(pieces) - pieces, pieces)) * width
    offset = offsets[segment, unit] + inner
    prices = np.append(slopes[segment, unit] + curvature[unit] * (2 * inner + width), 0.0)
    usable = np.clip(bounds.ceiling[:, unit] - offset, 0, width)
    if fleet.has_ramps:
        usable -= np.clip(bounds.floor[:, unit] - offset, 0, width)
    order = np.argsort(prices, kind="stable")
    supply = np.column_stack([usable, scenario.most_thermal - scenario.least_thermal])[:, order].cumsum(1)
    wanted = scenario.most_thermal - (on * fleet.p_min + bounds.floor).sum(1)
    shifts = problem.scale.size * np.concatenate([-_OFFSETS[::-1], [0], _OFFSETS])
    steps = [np.searchsorted(row, np.clip(load + shifts, 1e-9, row[-1])) for row, load in zip(supply, wanted)]
    return prices[order][np.pad(np.transpose(steps), ((1, 1), (0, 0)), constant_values=((0, -1), (0, 0)))]
