"""Local search, guided by the dual's prices."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.search.edits import Edits, legal_edits
from jaxuc.commitment.search.exchanges import exchange
from jaxuc.commitment.search.market import Market
from jaxuc.commitment.search.moves import Moves
from jaxuc.commitment.search.problem import Commitment, Problem
from jaxuc.commitment.search.repair import repair
from jaxuc.commitment.search.screening import estimate, options_at, shortlist
from jaxuc.model.needs import shadow_prices

_ROUNDS = 40  # a cap on time
_IDLE_ROUNDS = 2  # rounds are random, so one without gain is not yet the end
_BEST_ALONE, _NEAR_THE_MARGIN = 100, 300  # the sizes of a round's two shortlists
_WINDOW_HOURS = 24  # each stretch of about this length gets its own shortlists
_CHAINS, _BATCHES = 48, 3  # so many chains grow at once, so many times for each shortlist
_SHUFFLE = 0.5  # the spread of the logarithm of the noise on an opener's rank
_LEAST_WEIGHT = 0.05  # in typical prices: a shortage that the dual does not price must still cost something
_PROHIBITIVE = 1e6  # in typical prices: no saving pays for a shortage at this weight
_GROWTH, _RAISES = 1.6, 4  # a lasting shortage's weight grows gently, so as not to overshoot the cheapest cure
_MOVES_TO_ENOUGH = 1000  # a move counts as a gain if so many like it would be `enough`


def improve(
    problem: Problem,
    on: Commitment,
    row_price: Float[np.ndarray, "hour row"],
    enough: float,
    rng: np.random.Generator,
    expired: Callable[[], bool],
) -> Commitment:
    """Meet the hard needs, then descend by single moves and exchanges until rounds gain less than `enough`."""
    on = on.copy()
    descent = _Descent(problem, row_price, enough, rng, expired)
    for _ in range(_ROUNDS):
        if not descent.busy_windows().size or expired() or not len((edits := legal_edits(problem.system, on)).unit):
            break
        descent.take_round(Market(problem, on), edits)
    return repair(problem, on)


class _Descent:
    """The rounds of one search, and its weights on shortages, none of which exceeds its row's penalty.

    `soft` is just above the dual's `shadow` price, and steers exchanges. `hard` is what a shortage truly costs.
    `growing` serves until the hard needs are met: it starts soft, and grows while a shortage lasts.
    """

    def __init__(
        self,
        problem: Problem,
        row_price: Float[np.ndarray, "hour row"],
        enough: float,
        rng: np.random.Generator,
        expired: Callable[[], bool],
    ) -> None:
        self.least_gain, self.rng, self.expired = enough / _MOVES_TO_ENOUGH, rng, expired
        hours, typical = problem.system.hours, problem.system.scale.price
        self.shadow = problem.capped(shadow_prices(problem.need, row_price))
        self.soft = problem.capped(self.shadow + _LEAST_WEIGHT * typical)
        self.hard = problem.capped(_PROHIBITIVE * typical)
        self.growing = self.soft.copy()
        self.steps_per_hour = problem.system.steps_per_hour
        self.windows = max(round(hours / (_WINDOW_HOURS * self.steps_per_hour)), 1)
        self.window_of = np.arange(hours) * self.windows // hours
        self.enough, self.idle = enough / self.windows, np.zeros(self.windows, int)

    def busy_windows(self) -> Int[np.ndarray, " window"]:
        """Those that still gain. Each rests by itself, or a long horizon would wait everywhere for its slowest day."""
        return np.flatnonzero(self.idle < _IDLE_ROUNDS)

    def take_round(self, market: Market, edits: Edits) -> None:
        """Edit the market's commitment in place, window by window.

        It shortlists the edits that look best alone, and those that cost least at the dual's prices: these cannot be
        made alone, but are the likely parts of an exchange.
        """
        on, options, is_met = market.on, options_at(market, market.price), not market.hard_shortage()
        weight = self.hard if is_met else self.growing
        alone = estimate(edits, on, options.fuel + options.weighted_shortage(market, weight))
        reduced = estimate(edits, on, options.at_prices(self.shadow))
        unmoved = np.ones(on.shape[1], bool)
        for window in self.rng.permutation(self.busy_windows()):
            self.idle[window] += is_met
            here = np.flatnonzero((self.window_of[edits.first] == window) & unmoved[edits.unit])
            near = edits.pick(here)
            best_alone = shortlist(near, alone[here], _BEST_ALONE, self.steps_per_hour)
            chosen = np.union1d(best_alone, shortlist(near, reduced[here], _NEAR_THE_MARGIN, self.steps_per_hour))
            if not chosen.size or self.expired():
                continue
            moves, fines = Moves(market, near.pick(chosen)), market.fines()
            if is_met:
                self._cut_cost(moves)
            else:
                self._close_shortages(moves, self.window_of == window)
            if moves.saved + (fines - market.fines()) >= self.enough:
                self.idle[window] = 0
            unmoved[moves.moved] = False

    def _cut_cost(self, moves: Moves) -> None:
        """Descend, then open chains with the moves that look best at the soft weights, in a slightly shuffled order."""
        moves.descend(self.hard, self.least_gain)
        rank = np.argsort(np.argsort(moves.cost_change() + moves.penalty_change(self.soft), kind="stable"))
        order = np.argsort(rank * self.rng.lognormal(0, _SHUFFLE, len(rank)), kind="stable")
        for batch in range(_BATCHES):
            openers = order[batch * _CHAINS : (batch + 1) * _CHAINS]
            if moves.open[openers].any():
                exchange(moves, openers[moves.open[openers]], self.soft, self.hard, self.least_gain)

    def _close_shortages(self, moves: Moves, hours: Bool[np.ndarray, " hour"]) -> None:
        """Descend, and raise the weight on each shortage that is left in these hours."""
        for _ in range(_RAISES):
            moves.descend(self.growing, self.least_gain)
            if not moves.market.raise_weights(self.growing, _GROWTH, self.hard, hours):
                return
