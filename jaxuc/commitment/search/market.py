"""A quick estimate of a commitment's cost, hour by hour, that is additive in the units."""

import numpy as np
from jaxtyping import Float

from jaxuc.commitment.search.problem import Commitment, Problem, Weights, shortage
from jaxuc.commitment.search.squeeze import squeeze
from jaxuc.commitment.search.staircase import price_grid
from jaxuc.model.envelopes import envelope
from jaxuc.model.needs import offers
from jaxuc.model.responses import load_worth, net_cost


class Market:
    """Each hour's cost of units and boxes is the largest, over prices, of `load_worth` + Σ `net_cost`.

    That is duality for one hour's balance with each unit inside its envelope: exact without ramps, and a little low
    with them, or where a later row moves outputs. Prices come from a `grid` around the hour's present `price`.
    `value` holds the sum at each point of the grid, and `slack` what the units offer beyond each need.
    Where reserve is dear to hold, the grid ends with the points of `squeeze`, which have a `premium`.
    """

    def __init__(self, problem: Problem, on: Commitment) -> None:
        system, fleet = problem.system, problem.fleet
        self.problem, self.on = problem, on
        self.bounds = envelope(fleet, problem.rule, on, problem.expected)
        self.offers = offers(system, on * fleet.p_min, self.bounds)
        self.slack = self.offers.sum(-1) - problem.need
        self.grid = price_grid(system, problem.staircase, on, self.bounds)
        self.price = self.grid[len(self.grid) // 2]
        self.value = load_worth(system, self.grid)
        hour, unit = np.nonzero(on)
        costs = net_cost(fleet, unit, hour, self.bounds.floor[on], self.bounds.ceiling[on], self.grid.take(hour, 1))
        hours, first = np.unique(hour, return_index=True)
        self.value[:, hours] += np.add.reduceat(costs, first, axis=1)
        self.premium: Float[np.ndarray, "point hour"] | None = None
        if problem.is_squeezed:
            self.grid, self.premium, self.value = squeeze(system, on, self.bounds).after(self.grid, self.value)

    def hard_shortage(self) -> float:
        """The MW missing from the needs of hard rows."""
        return float((shortage(self.slack) * self.problem.is_hard).sum())

    def fines(self) -> float:
        """The penalties on the MW missing from the other needs."""
        return float((shortage(self.slack) * np.where(self.problem.is_hard, 0, self.problem.penalty)).sum())

    def raise_weights(self, weight: Weights, factor: float, most: Weights, hours: np.ndarray | bool = True) -> bool:
        """Multiply in place, up to `most`, the weights of the shortages in these hours. False if there are none."""
        lacking = (shortage(self.slack) > 0) & hours
        weight[lacking] = np.minimum(factor * weight, most)[lacking]
        return bool(lacking.any())
