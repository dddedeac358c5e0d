"""What each state of a unit's courses costs and offers, in its own hour and in those to come."""

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.search.problem import Problem
from jaxuc.commitment.search.staircase import balance_prices
from jaxuc.commitment.sweep.courses import Courses
from jaxuc.commitment.sweep.tariff import Tariff, state_costs
from jaxuc.model.costs import previous
from jaxuc.model.limits import ramp_limits
from jaxuc.model.needs import Need
from jaxuc.model.responses import box_response

_FORESIGHT = 6  # the hours ahead in which a joint state must still be able to meet the needs
_PRICE_ROUNDS = 40  # the prices only rank states, so rough ones will do
_FIRST_STRIDES = 5  # so many of a price's first steps make a typical price
_LENGTHEN, _SHORTEN = 1.2, 0.6  # a step after one in the same direction, and after a turn
_NUDGE = 1e-6  # in typical prices: the step of a finite difference
_ENERGY, _CAPACITY = 0, 1  # the two prices of an hour


class Outlook:
    """Tables by state. Each adds up over the units, so a joint state is judged by summing its rows.

    The `tariff` has each hour's cost.
    A step from one state to the next adds `step_offers` to `step_needs`. `foreseen` is the most that a state
    can offer to the `coming_needs`. Only hard rows have needs of these two kinds. At prices that about clear each
    hour, a state's own hour costs `priced`, and the rest of the horizon at least `to_go`.
    """

    def __init__(self, problem: Problem, courses: Courses) -> None:
        self.problem, self.courses = problem, courses
        hours = problem.system.hours
        self.hard_need = np.where(problem.is_hard, problem.need, -np.inf).T
        self.by_hour = [np.flatnonzero(courses.hour == hour) for hour in range(-1, hours)]
        self.tariff = Tariff(problem, courses)
        self.offers = self.tariff.offers
        self.step_offers, self.step_needs = self._steps()
        self.foreseen, self.coming_needs = self._foresee()
        self.priced, self.to_go = self._clear_prices()

    def _steps(self) -> tuple[Float[np.ndarray, "state step step_need"], Float[np.ndarray, "hour step_need"]]:
        """The needs of an hour, and three between two hours: to rise, to rise and hold reserve, and to fall.

        Offers and needs to back down are negated outputs, so adding one takes the other hour's least output away.
        """
        courses, after = self.courses, self.courses.following
        running = courses.on[:, None] & courses.on[after]
        up, down = (np.where(running, ramp[courses.unit, None], np.inf) for ramp in ramp_limits(self.problem.fleet))
        old, new = self.offers.T[..., None], self.offers.T[:, after]
        rise = np.minimum(new[Need.ENERGY] + old[Need.BACK_DOWN], up)
        fall = np.minimum(old[Need.ENERGY] + new[Need.BACK_DOWN], down)
        most_with_reserve = up if self.problem.rule == "deliverable" else rise + new[Need.RESERVE]
        with_reserve = np.minimum(new[Need.WITH_RESERVE] + old[Need.BACK_DOWN], most_with_reserve)
        # Hour 1 has no needs of this kind: its envelopes already start from the initial powers.
        now, before = self.hard_need.T, previous(self.hard_need, np.array(-np.inf)).T
        to_rise = now[Need.ENERGY] + before[Need.BACK_DOWN]
        to_rise_with_reserve = now[Need.WITH_RESERVE] + before[Need.BACK_DOWN]
        to_fall = before[Need.ENERGY] + now[Need.BACK_DOWN]
        return (
            np.dstack([self.offers[after], rise, with_reserve, fall]),
            np.column_stack([self.hard_need, to_rise, to_rise_with_reserve, to_fall]),
        )

    def _foresee(self) -> tuple[Float[np.ndarray, "state coming"], Float[np.ndarray, "hour coming"]]:
        """The most that each state can offer in each of the next hours, and the needs of those hours."""
        courses, need = self.courses, self.hard_need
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
        problem, hour = self.problem, self.courses.hour
        typical, capacity = problem.system.scale.price, self.offers[:, Need.WITH_RESERVE]
        price = np.outer([typical, 0], np.ones(problem.system.hours))
        stride, heading, nudge = np.full(price.shape, typical / _FIRST_STRIDES), np.zeros(price.shape), _NUDGE * typical
        for _ in range(_PRICE_ROUNDS):
            net, nudged = state_costs(problem, self.courses, price[_ENERGY, hour] + np.array([[0], [nudge]]))
            priced = net - price[_CAPACITY, hour] * capacity
            to_go, path = self._self_schedule(priced)
            output = (net - nudged)[path].sum(1) / nudge  # the slope of a net cost in the price is minus the output
            (load,), _ = box_response(problem.system, price[[_ENERGY]])
            wanted = np.sign([load - output, problem.need[Need.WITH_RESERVE] - capacity[path].sum(1)])
            stride = np.minimum(stride * np.where(wanted == heading, _LENGTHEN, _SHORTEN), typical)
            price, heading = price + stride * wanted, wanted
            price[_ENERGY] = np.clip(price[_ENERGY], *balance_prices(problem.system))
            price[_CAPACITY] = np.clip(price[_CAPACITY], 0, self.tariff.penalty[Need.WITH_RESERVE])
        return priced, to_go
