"""What each state of a unit's courses costs and offers, in its own hour and in those to come."""

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.search.market import Problem
from jaxuc.commitment.sweep.courses import Courses
from jaxuc.model.costs import previous
from jaxuc.model.limits import ramp_limits
from jaxuc.model.needs import offers
from jaxuc.model.responses import net_cost

_GRID_POINTS = 64  # the most prices at which an hour's fuel cost is sampled
_QUADRATIC_POINTS = 9  # how many of them a quadratic cost asks for
_FORESIGHT = 6  # the hours ahead in which a joint state must still be able to meet the needs
_PRICE_ROUNDS = 40


class Outlook:
    """Tables by state. Each adds up over the units, so a joint state is judged by summing its rows.

    An hour's fuel cost is the largest, over a grid of prices, of `load_worth` + Σ `net`, as in `Market`.
    A step from one state to the next adds `step_offers` to `step_needs`. `foreseen` is the most that a state
    can offer to the `coming_needs`. At prices that about clear each hour, a state's own hour costs `priced`,
    and the rest of the horizon at least `to_go`.
    """

    def __init__(self, problem: Problem, courses: Courses) -> None:
        self.problem, self.courses = problem, courses
        fleet, scenario, hours = problem.fleet, problem.scenario, problem.need.shape[1]
        self.by_hour = [np.flatnonzero(courses.hour == hour) for hour in range(-1, hours)]
        self.offers = offers(problem.system, courses.on * fleet.p_min[courses.unit], courses.bounds, courses.unit).T
        self.grid = _price_grid(problem)
        self.net = self._net_cost(np.repeat(self.grid[:, None], len(courses.on), 1)).T.copy()
        self.load_worth = self.grid * np.where(
            self.grid > 0, scenario.least_thermal[:, None], scenario.most_thermal[:, None]
        )
        self.step_offers, self.step_needs = self._steps()
        self.foreseen, self.coming_needs = self._foresee()
        self.priced, self.to_go = self._clear_prices()

    def _net_cost(self, price: Float[np.ndarray, "point state"]) -> Float[np.ndarray, "point state"]:
        courses = self.courses
        return courses.on * net_cost(self.problem.fleet, courses.unit, *courses.bounds[:2], price)

    def _steps(self) -> tuple[Float[np.ndarray, "state step 7"], Float[np.ndarray, "hour 7"]]:
        """The four needs, and three between two hours: to rise, to rise and hold reserve, and to fall."""
        courses, after = self.courses, self.courses.following
        running = courses.on[:, None] & courses.on[after]
        up, down = (np.where(running, ramp[courses.unit, None], np.inf) for ramp in ramp_limits(self.problem.fleet))
        most, _, _, back = self.offers.T[..., None]
        next_most, next_top, next_room, next_back = np.moveaxis(self.offers[after], -1, 0)
        rise, fall = np.minimum(next_most + back, up), np.minimum(most + next_back, down)
        with_reserve = np.minimum(next_top + back, up if self.problem.rule == "deliverable" else rise + next_room)
        need = self.problem.need.T
        # Hour 1 has no needs of this kind: its envelopes already start from the initial powers.
        before = previous(need, np.full(4, -np.inf))
        between = need[:, 0] + before[:, 3], need[:, 1] + before[:, 3], before[:, 0] + need[:, 3]
        return np.dstack([self.offers[after], rise, with_reserve, fall]), np.column_stack([need, *between])

    def _foresee(self) -> tuple[Float[np.ndarray, "state coming"], Float[np.ndarray, "hour coming"]]:
        courses, need = self.courses, self.problem.need.T
        legal, best, ahead = np.isfinite(courses.start_cost)[..., None], self.offers, []
        for _ in range(_FORESIGHT):
            best = np.where(legal, best[courses.following], -np.inf).max(1)
            ahead.append(best)
        padded = np.pad(need, ((0, _FORESIGHT), (0, 0)), constant_values=-np.inf)
        return np.hstack(ahead), np.hstack([padded[lead : lead + len(need)] for lead in range(1, _FORESIGHT + 1)])

    def _self_schedule(
        self, priced: Float[np.ndarray, " state"]
    ) -> tuple[Float[np.ndarray, " state"], Int[np.ndarray, "hour unit"]]:
        """The least cost to go from each state, and each unit's cheapest course."""
        courses, to_go, choice = self.courses, np.zeros(len(priced)), np.zeros(len(priced), int)
        step_cost = courses.start_cost + priced[courses.following]
        for states in self.by_hour[-2::-1]:
            cost = step_cost[states] + to_go[courses.following[states]]
            to_go[states], choice[states] = cost.min(1), cost.argmin(1)
        path = [courses.roots]
        for _ in self.by_hour[1:]:
            path.append(courses.following[path[-1], choice[path[-1]]])
        return to_go, np.array(path[1:])

    def _clear_prices(self) -> tuple[Float[np.ndarray, " state"], Float[np.ndarray, " state"]]:
        """Move the prices of energy and capacity towards balance, in steps that shrink each time they turn round."""
        scenario, hour = self.problem.scenario, self.courses.hour
        scale, capacity = self.problem.scale.price, self.problem.need[1]
        price = np.outer([scale, 0], np.ones(len(capacity)))
        stride, heading, nudge = np.full(price.shape, scale / 5), np.zeros(price.shape), 1e-6 * scale
        for _ in range(_PRICE_ROUNDS):
            net, nudged = self._net_cost(price[0, hour] + np.array([[0], [nudge]]))
            priced = net - price[1, hour] * self.offers[:, 1]
            to_go, path = self._self_schedule(priced)
            output = (net - nudged)[path].sum(1) / nudge  # the slope of a net cost in the price is minus the output
            load = np.where(price[0] > 0, scenario.least_thermal, scenario.most_thermal)
            wanted = np.sign([load - output, capacity - self.offers[path, 1].sum(1)])
            stride = np.minimum(stride * np.where(wanted == heading, 1.2, 0.6), scale)
            price, heading = price + stride * wanted, wanted
            price[1] = np.maximum(price[1], 0)
        return priced, to_go


def _price_grid(problem: Problem) -> Float[np.ndarray, " point"]:
    """The prices at which some unit's output changes, and zero for the renewables."""
    _, width, slope, curvature = problem.fleet.segments
    marginal = slope + 2 * curvature * width * np.linspace(0, 1, _QUADRATIC_POINTS)[:, None, None]
    prices = np.unique(np.append(marginal[:, width > 0], 0.0))
    return prices[np.linspace(0, len(prices) - 1, min(len(prices), _GRID_POINTS)).round().astype(int)]
