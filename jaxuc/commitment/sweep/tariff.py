"""What an hour costs at least, for any joint state of the units."""

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.search.problem import Problem, shortage
from jaxuc.commitment.search.staircase import balance_prices, box_steps
from jaxuc.commitment.sweep.courses import Courses
from jaxuc.model.needs import LATER_NEEDS, Need, offers, penalties
from jaxuc.model.responses import cost_terms, load_worth, net_cost
from jaxuc.model.system import RESERVE, System

_GRID_POINTS = 64  # the most prices at which the units' costs are sampled in an hour
_QUADRATIC_POINTS = 9  # how many of them a quadratic cost asks for
_ROUNDING = 1e-9  # of a penalty, by which two prices that differ by it may seem to differ by more


def summed(table: Float[np.ndarray, "state *column"], states: Int[np.ndarray, "node unit"]) -> np.ndarray:
    """Each node's rows of the table, added a unit at a time to keep the arrays small."""
    return sum((table[column] for column in states.T), np.zeros((len(states), *table.shape[1:])))


def state_costs(problem: Problem, courses: Courses, price: Float[np.ndarray, "point state"]) -> np.ndarray:
    """Each state's `net_cost` at these prices."""
    floor, ceiling = courses.bounds.floor, courses.bounds.ceiling
    return courses.on * net_cost(problem.fleet, courses.unit, courses.hour, floor, ceiling, price)


class Tariff:
    """An hour's cost is the largest, over a grid of prices, of `load_worth` + Σ `net`, as in `Market`.

    Where reserve takes output from the units that hold it, they are a market of their own. Their price is then lower
    than the others' and the boxes', by no more than the penalty for missing the reserve.
    """

    def __init__(self, problem: Problem, courses: Courses) -> None:
        system, fleet = problem.system, problem.fleet
        self.problem, self.penalty, self.grid = problem, penalties(system), _price_grid(system)
        self.offers = offers(system, courses.on * fleet.p_min[courses.unit], courses.bounds, courses.unit).T
        self.net = state_costs(problem, courses, self.grid[:, courses.hour]).T.copy()
        lowest, highest = balance_prices(system)
        is_possible = (self.grid >= lowest) & (self.grid <= highest)
        self.load_worth = np.where(is_possible, load_worth(system, self.grid), -np.inf).T
        is_plain = fleet.holds_reserve.all() and problem.is_hard.all() and not problem.is_squeezed
        self.reserve = system.rows.required[:, RESERVE] * (not is_plain)

    def cost(self, hour: int, states: Int[np.ndarray, "node unit"]) -> Float[np.ndarray, " node"]:
        """With the boxes' costs and the penalties, of joint states that meet the hard needs."""
        if self.reserve[hour]:
            cost = self._in_two_markets(hour, states)
        else:
            cost = (self.load_worth[hour] + summed(self.net, states)).max(1)
        for need in len(Need) + np.flatnonzero(np.isfinite(self.penalty[LATER_NEEDS, hour])):
            missing = shortage(self.offers[states, need].sum(1) - self.problem.need[need, hour])
            cost += self.penalty[need, hour] * missing
        return cost

    def _in_two_markets(self, hour: int, states: Int[np.ndarray, "node unit"]) -> Float[np.ndarray, " node"]:
        holds, price = self.problem.fleet.holds_reserve, self.grid[:, hour]
        offered, penalty = summed(self.offers, states[:, holds]), self.penalty[Need.RESERVE, hour]
        # Reserve that the holders have no room for is paid for, and so no longer caps their output.
        held = np.minimum(offered[:, Need.RESERVE], self.reserve[hour])
        worth_of_cap = (offered[:, Need.WITH_RESERVE] - held)[:, None] * price
        holders = summed(self.net, states[:, holds]) + worth_of_cap
        others = summed(self.net, states[:, ~holds]) + self.load_worth[hour] - worth_of_cap
        # The holders' part is concave in their price, so the best within a range is the nearest to the best of all.
        lowest = np.searchsorted(price, price - penalty * (1 + _ROUNDING))
        best = np.clip(holders.argmax(1)[:, None], lowest, np.arange(len(price)))
        fine = penalty * (self.reserve[hour] - held) if np.isfinite(penalty) else 0
        return (np.take_along_axis(holders, best, 1) + others).max(1) + fine


def _price_grid(system: System) -> Float[np.ndarray, "point hour"]:
    """The prices at which the output of some unit or box changes, or a row is given up. The last may repeat."""
    _, width, slope, curvature = cost_terms(system.fleet, slice(None), slice(None))[1]
    marginal = slope + 2 * curvature * width * np.linspace(0, 1, _QUADRATIC_POINTS).reshape(-1, *[1] * width.ndim)
    grids, rows = [], system.rows
    for hour, (boxes, *ends) in enumerate(zip(box_steps(system)[0], *balance_prices(system))):
        own = marginal[:, :, hour][:, width[:, hour] > 0] if system.fleet.has_varying_costs else marginal[:, width > 0]
        prices = np.unique(np.append(own, boxes))
        prices = prices[np.linspace(0, len(prices) - 1, min(len(prices), _GRID_POINTS)).round().astype(int)]
        prices = np.concatenate([prices, boxes, [end for end in ends if np.isfinite(end)]])
        if rows.required[hour, RESERVE] and np.isfinite(penalty := rows.penalty[hour, RESERVE]):
            prices = np.concatenate([prices - penalty, prices, prices + penalty])
        grids.append(np.unique(prices))
    points = max(map(len, grids))
    return np.transpose([grid[np.minimum(np.arange(points), len(grid) - 1)] for grid in grids])
