"""Shortlisted edits with their exact effect on a `Market`, and greedy descent among them."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.search.edits import Edits, Modes
from jaxuc.commitment.search.market import Market
from jaxuc.model.costs import start_cost, switches
from jaxuc.model.limits import envelope
from jaxuc.model.needs import offers
from jaxuc.model.responses import net_cost

_ROUNDING_MW = 1e-6


def shortage(slack: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    """MW by which needs are not met."""
    return np.maximum(-_ROUNDING_MW - slack, 0)


def penalised(market: Market, modes: Modes, weight: Float[np.ndarray, "4 hour"]) -> Float[np.ndarray, "mode hour unit"]:
    """The change in weighted shortage under each of the `modes`."""
    change = np.zeros(modes.fuel.shape)
    reach = market.problem.fleet.p_max.max()
    for slack, offered, price in zip(market.slack, modes.offers, weight):
        tight = np.flatnonzero(slack < reach)
        level = slack[tight, None]
        change[:, tight] += price[tight, None] * (shortage(level + offered[:, tight]) - shortage(level))
    return change


class Moves:
    """Edits as sparse entries, one for each hour that an edit changes, in order of edit.

    `apply` updates the market's sums and its commitment in place. A unit moves once, since its
    other moves were worked out from its old schedule. `saved` is the cost saved so far.
    """

    def __init__(self, market: Market, edits: Edits) -> None:
        fleet, on = market.problem.fleet, market.on
        self.market, self.unit, self.schedules = market, edits.unit, edits.schedules(on)
        movers, old = fleet.take(edits.unit), on[:, edits.unit]
        expected = None if market.problem.expected is None else market.problem.expected[:, edits.unit]
        bounds = envelope(movers, market.problem.rule, self.schedules, expected)
        change = (
            offers(market.problem.system, self.schedules * movers.p_min, bounds, edits.unit)
            - market.offers[:, :, edits.unit]
        )
        self.move, self.hour = np.nonzero(((np.abs(change) > 1e-9).any(0) | (old != self.schedules)).T)
        self.first = np.searchsorted(self.move, np.arange(len(self.unit) + 1))
        self.offers = np.ascontiguousarray(change[:, self.hour, self.move])
        unit, grid = self.unit[self.move], market.grid.take(self.hour, 1)
        if fleet.has_ramps or fleet.has_run_limits:
            new, was = (self.hour, self.move), (self.hour, unit)
            self.value = self.schedules[new] * net_cost(fleet, unit, bounds.floor[new], bounds.ceiling[new], grid)
            self.value -= on[was] * net_cost(fleet, unit, market.bounds.floor[was], market.bounds.ceiling[was], grid)
        else:
            span = fleet.span[unit]
            self.value = np.where(on[self.hour, unit], -1, 1) * net_cost(fleet, unit, 0 * span, span, grid)
        changes = switches(movers, np.stack([old, self.schedules]))
        costs = start_cost(movers, changes.unit, changes.after) * changes.is_start * (2 * changes.scenario - 1)
        self.start_cost = np.bincount(changes.unit, costs, len(self.unit))
        self.open, self.saved = np.ones(len(self.unit), bool), 0.0

    def per_move(self, values: Float[np.ndarray, "*batch entry"]) -> Float[np.ndarray, "*batch move"]:
        """Sum entries by move."""
        return np.add.reduceat(values, self.first[:-1], axis=-1)

    def fuel_changes(self) -> Float[np.ndarray, " entry"]:
        """What each entry would add to its hour's fuel cost."""
        return ((self.market.value - self.market.value.max(0)).take(self.hour, 1) + self.value).max(0)

    def shortage_changes(self) -> Float[np.ndarray, "4 entry"]:
        """What each entry would add to its hour's shortages."""
        slack = self.market.slack.take(self.hour, 1)
        return shortage(slack + self.offers) - shortage(slack)

    def cost_change(self) -> Float[np.ndarray, " move"]:
        """What each move would add to fuel and start costs."""
        return self.per_move(self.fuel_changes()) + self.start_cost

    def penalty_change(self, weight: Float[np.ndarray, "4 hour"]) -> Float[np.ndarray, " move"]:
        """What each move would add to the weighted shortage."""
        return self.per_move((weight.take(self.hour, 1) * self.shortage_changes()).sum(0))

    def apply(self, move: int) -> None:
        """Make the move."""
        entries = slice(self.first[move], self.first[move + 1])
        before = self.market.value.max(0)
        self.market.value[:, self.hour[entries]] += self.value[:, entries]
        self.saved += (before - self.market.value.max(0)).sum() - self.start_cost[move]
        self.market.slack[:, self.hour[entries]] += self.offers[:, entries]
        self.market.on[:, self.unit[move]] = self.schedules[:, move]
        self.open &= self.unit != self.unit[move]

    def descend(self, weight: Float[np.ndarray, "4 hour"], least_gain: float, repairs_only: bool = False) -> int:
        """Make the best move until none gains, and return how many were made."""
        made = 0
        while True:
            penalty = self.penalty_change(weight)
            allowed: Bool[np.ndarray, " move"] = self.open & (penalty < 0) if repairs_only else self.open
            change = np.where(allowed, self.cost_change() + penalty, 0)
            if not change.size or change.min() >= -least_gain:
                return made
            self.apply(int(change.argmin()))
            made += 1
