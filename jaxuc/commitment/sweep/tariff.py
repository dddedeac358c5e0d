"""What an hour costs at least, for any joint state of the units."""

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.search.problem import Problem, shortage
from jaxuc.commitment.search.staircase import balance_prices, box_steps
from jaxuc.commitment.sweep.courses import Courses
from jaxuc.model.needs import LATER_NEEDS, Need, offers, penalties
from jaxuc.model.responses import cost_terms, load_worth, net_cost
from jaxuc.model.system import BALANCE, RESERVE, System

_GRID_POINTS = 64  # the most prices at which the units' costs are sampled in an hour
_QUADRATIC_POINTS = 9  # how many of them a quadratic cost asks for


def summed(table: Float[np.ndarray, "state *column"], states: Int[np.ndarray, "node unit"]) -> np.ndarray:
    """Each node's rows of the table, added a unit at a time to keep the arrays small."""
    return sum((table[column] for column in states.T[1:]), table[states[:, 0]])


def state_costs(problem: Problem, courses: Courses, price: Float[np.ndarray, "point state"]) -> np.ndarray:
    """Each state's `net_cost` at these prices."""
    floor, ceiling = courses.bounds.floor, courses.bounds.ceiling
    return courses.on * net_cost(problem.fleet, courses.unit, courses.hour, floor, ceiling, price)


class Tariff:
    """An hour's cost is the largest, over a grid of prices, of `load_worth` + Σ `net`, as in `Market`.

    The reserve caps the units' output, and the boxes and then unserved load must make up the rest. Each such MW adds
    what its price exceeds the grid's by, but no more than the penalty for missing the reserve.
    """

    def __init__(self, problem: Problem, courses: Courses) -> None:
        system = problem.system
        self.problem, self.penalty, self.grid = problem, penalties(system), _price_grid(system)
        self.offers = offers(system, courses.on * system.fleet.p_min[courses.unit], courses.bounds, courses.unit).T
        self.net = state_costs(problem, courses, self.grid[:, courses.hour]).T.copy()
        self.load_worth = load_worth(system, self.grid).T

        (price, width), unserved = box_steps(system), balance_prices(system)[1][:, None]
        order = np.argsort(price, 1)
        price = np.hstack([np.minimum(np.take_along_axis(price, order, 1), unserved), unserved])
        self._width = np.pad(np.take_along_axis(width, order, 1), ((0, 0), (0, 1)), constant_values=np.inf)
        cheaper = np.pad(self._width[:, :-1].cumsum(1), ((0, 0), (1, 0)))
        wanted = system.left_for_units[1][:, BALANCE] + system.rows.required[:, RESERVE]
        self._left = wanted[:, None] - cheaper
        premium = np.clip(price[..., None] - self.grid.T[:, None], 0, self.penalty[Need.RESERVE, :, None, None])
        self._premium = np.where(np.isinf(premium), 0, premium)  # what is hard is left to the needs

    def cost(self, hour: int, states: Int[np.ndarray, "node unit"]) -> Float[np.ndarray, " node"]:
        """With the boxes' costs and the penalties, of joint states that meet the hard needs."""
        value, is_soft = self.load_worth[hour] + summed(self.net, states), np.isfinite(self.penalty[:, hour])
        if not is_soft.any() and not self._premium[hour].any():
            return value.max(1)
        offered = summed(self.offers, states)
        short = shortage(offered - self.problem.need[:, hour])
        short[:, Need.RESERVE] = shortage(offered[:, Need.RESERVE] - self.problem.system.rows.required[hour, RESERVE])
        # Reserve that the units have no room for is paid for, and so no longer caps their output.
        capacity = offered[:, Need.WITH_RESERVE] + short[:, Need.RESERVE]
        value += np.clip(self._left[hour] - capacity[:, None], 0, self._width[hour]) @ self._premium[hour]
        fined = [need for need in (Need.RESERVE, *range(len(is_soft))[LATER_NEEDS]) if is_soft[need]]
        return value.max(1) + short[:, fined] @ self.penalty[fined, hour]


def _price_grid(system: System) -> Float[np.ndarray, "point hour"]:
    """The prices at which the output of some unit or box changes, or a row is given up. The last may repeat."""
    _, width, slope, curvature = cost_terms(system.fleet, slice(None), slice(None))[1]
    marginal = slope + 2 * curvature * width * np.linspace(0, 1, _QUADRATIC_POINTS).reshape(-1, *[1] * width.ndim)
    grids = []
    for hour, (boxes, lowest, highest) in enumerate(zip(box_steps(system)[0], *balance_prices(system))):
        own = marginal[:, :, hour][:, width[:, hour] > 0] if system.fleet.has_varying_costs else marginal[:, width > 0]
        prices, dear = np.unique(np.append(own, boxes)), np.append(boxes, highest)
        prices = prices[np.linspace(0, len(prices) - 1, min(len(prices), _GRID_POINTS)).round().astype(int)]
        reserve_penalty = system.rows.penalty[hour, RESERVE]
        squeezed = dear - reserve_penalty if np.isfinite(reserve_penalty) else dear
        prices = np.clip(np.concatenate([prices, dear, squeezed, [lowest]]), lowest, highest)
        grids.append(np.unique(prices[np.isfinite(prices)]))
    points = max(map(len, grids))
    return np.transpose([grid[np.minimum(np.arange(points), len(grid) - 1)] for grid in grids])
