"""Shortlisted edits with their exact effect on a `Market`, and greedy descent among them."""

from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.legal import breaks_hidden_rules
from jaxuc.commitment.search.edits import Edits
from jaxuc.commitment.search.market import Market
from jaxuc.commitment.search.problem import Weights, shortage
from jaxuc.model.costs import start_costs
from jaxuc.model.envelopes import Envelope, envelope
from jaxuc.model.needs import Need, offers
from jaxuc.model.responses import net_cost

_UNCHANGED_MW = 1e-9  # an offer that moves by less has only been rounded another way


class Moves:
    """Edits as sparse entries, one for each hour that an edit changes, in order of edit.

    An entry has its `move` and `hour`, and what it adds to the market's `offers` and `value` there. A move's entries
    begin at its `first`. Through ramps they may reach beyond the hours that it flips.

    `apply` updates the market's sums and its commitment in place. A unit moves once, since its other moves were
    worked out from its old schedule: they are then no longer `open`. Nor is one that leaves strain.
    `saved` is the cost saved so far.
    """

    def __init__(self, market: Market, edits: Edits) -> None:
        problem = market.problem
        self.market, self.unit, self.schedules = market, edits.unit, edits.schedules(market.on)
        movers, old = problem.fleet.take(self.unit), market.on[:, self.unit]
        expected = None if problem.expected is None else problem.expected[:, self.unit]
        bounds = envelope(movers, problem.rule, self.schedules, expected)
        offered = offers(problem.system, self.schedules * movers.p_min, bounds, self.unit)
        change = offered - market.offers[:, :, self.unit]
        self.move, self.hour = np.nonzero(((np.abs(change) > _UNCHANGED_MW).any(0) | (old != self.schedules)).T)
        self.first = np.searchsorted(self.move, np.arange(len(self.unit) + 1))
        self.offers = np.ascontiguousarray(change[:, self.hour, self.move])
        self.value = self._value_changes(bounds)
        if market.premium is not None:
            self.value -= market.premium.take(self.hour, 1) * self.offers[Need.WITH_RESERVE]
        self.start_cost = np.diff(start_costs(movers, np.stack([old, self.schedules])), axis=0)[0]
        self.open, self.saved = ~breaks_hidden_rules(movers, self.schedules), 0.0
        self.moved: list[int] = []

    def _value_changes(self, bounds: Envelope) -> Float[np.ndarray, "point entry"]:
        """Each entry's net cost within its new `bounds` less that within its old, at every price of the grid."""
        market, fleet = self.market, self.market.problem.fleet
        unit, grid = self.unit[self.move], market.grid.take(self.hour, 1)
        new, old = (self.hour, self.move), (self.hour, unit)
        if not fleet.has_envelopes:  # then each entry switches a unit's whole span on or off
            span = fleet.span[unit]
            return np.where(market.on[old], -1, 1) * net_cost(fleet, unit, self.hour, np.zeros_like(span), span, grid)
        value = self.schedules[new] * net_cost(fleet, unit, self.hour, bounds.floor[new], bounds.ceiling[new], grid)
        value -= market.on[old] * net_cost(
            fleet, unit, self.hour, market.bounds.floor[old], market.bounds.ceiling[old], grid
        )
        return value

    @cached_property
    def hours(self) -> tuple[Int[np.ndarray, " changed"], Int[np.ndarray, " entry"]]:
        """The hours that have an entry, and each entry's place among them."""
        return np.unique(self.hour, return_inverse=True)

    def per_move(self, values: Float[np.ndarray, "*batch entry"]) -> Float[np.ndarray, "*batch move"]:
        """Sum entries by move."""
        return np.add.reduceat(values, self.first[:-1], axis=-1)

    def fuel_changes(self) -> Float[np.ndarray, " entry"]:
        """What each entry would add to its hour's fuel cost."""
        return ((self.market.value - self.market.value.max(0)).take(self.hour, 1) + self.value).max(0)

    def shortage_changes(self) -> Float[np.ndarray, "need entry"]:
        """What each entry would add to its hour's shortages."""
        slack = self.market.slack.take(self.hour, 1)
        return shortage(slack + self.offers) - shortage(slack)

    def cost_change(self) -> Float[np.ndarray, " move"]:
        """What each move would add to fuel and start costs."""
        return self.per_move(self.fuel_changes()) + self.start_cost

    def penalty_change(self, weight: Weights) -> Float[np.ndarray, " move"]:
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
        self.moved.append(self.unit[move])

    def descend(self, weight: Weights, least_gain: float, repairs_only: bool = False) -> int:
        """Make the best move until none gains, and return how many were made. A repair lowers the shortage."""
        made = 0
        while True:
            penalty = self.penalty_change(weight)
            allowed: Bool[np.ndarray, " move"] = self.open & (penalty < 0) if repairs_only else self.open
            change = np.where(allowed, self.cost_change() + penalty, 0)
            if not change.size or change.min() >= -least_gain:
                return made
            self.apply(int(change.argmin()))
            made += 1
