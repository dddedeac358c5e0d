"""Local search, guided by the dual's prices."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.search.edits import estimate, legal_edits, modes, shortlist
from jaxuc.commitment.search.exchanges import exchange
from jaxuc.commitment.search.market import Market, Problem
from jaxuc.commitment.search.moves import Moves, penalised, shortage
from jaxuc.commitment.search.repair import repair
from jaxuc.model.system import RESERVE

Weights = Float[np.ndarray, "4 hour"]

_ROUNDS = 40
_IDLE_ROUNDS = 2
_BEST_ALONE, _NEAR_THE_MARGIN = 100, 300  # the sizes of a round's two shortlists
_WINDOW_HOURS = 24  # each stretch of about this length gets its own shortlists
_CHAINS, _BATCHES = 48, 3


def improve(
    problem: Problem,
    on: Bool[np.ndarray, "hour unit"],
    row_price: Float[np.ndarray, "hour row"],
    enough: float,
    rng: np.random.Generator,
    expired: Callable[[], bool],
) -> Bool[np.ndarray, "hour unit"]:
    """Meet the needs, then descend by single moves and exchanges until rounds gain less than `enough`.

    A shortage starts at the dual's price for it, which grows while it lasts. Each round shortlists
    the edits that look best alone, and those that cost least at the dual's prices: these cannot be
    made alone, but are the likely parts of an exchange.
    """
    on, price = on.copy(), problem.scale.price
    # When renewables alone could serve, reserve is limited by what the units can hold, not by their capacity.
    ample = problem.scenario.least_thermal + problem.scenario.reserve < 0
    shadow = row_price[:, RESERVE] * np.stack([0 * ample, ~ample, ample, 0 * ample])
    soft = shadow + 0.05 * price
    weight, hard, idle, least = soft.copy(), np.full(shadow.shape, 1e6 * price), 0, enough / 1000
    windows = max(round(len(on) / _WINDOW_HOURS), 1)
    window_of = np.arange(len(on)) * windows // len(on)
    for _ in range(_ROUNDS):
        if idle == _IDLE_ROUNDS or expired() or not len((edits := legal_edits(problem.fleet, on)).unit):
            break
        market = Market(problem, on)
        met, options = not shortage(market.slack).any(), modes(market, market.price)
        alone = estimate(edits, on, options.fuel + penalised(market, options, hard if met else weight))
        reduced = estimate(edits, on, options.fuel - np.einsum("kt,kmtn->mtn", shadow[1:3], options.offers[1:3]))
        saved, unmoved = 0.0, np.ones(len(problem.fleet), bool)
        for window in rng.permutation(windows):
            here = np.flatnonzero((window_of[edits.first] == window) & unmoved[edits.unit])
            near = edits.pick(here)
            chosen = np.union1d(
                shortlist(near, alone[here], _BEST_ALONE), shortlist(near, reduced[here], _NEAR_THE_MARGIN)
            )
            if not chosen.size or expired():
                continue
            moves = Moves(market, near.pick(chosen))
            if met:
                _exchange(moves, soft, hard, least, rng)
            else:
                _close_shortages(moves, weight, hard, least, window_of == window)
            saved, unmoved[moves.unit[~moves.open]] = saved + moves.saved, False
        idle = idle + 1 if met and saved < enough else 0
    return repair(problem, on)


def _exchange(moves: Moves, soft: Weights, hard: Weights, least_gain: float, rng: np.random.Generator) -> None:
    """Descend, then open chains with the moves that look best at the soft weights, in a slightly shuffled order."""
    moves.descend(hard, least_gain)
    rank = np.argsort(np.argsort(moves.cost_change() + moves.penalty_change(soft), kind="stable"))
    order = np.argsort(rank * rng.lognormal(0, 0.5, len(rank)), kind="stable")
    for openers in np.split(order, _CHAINS * np.arange(1, _BATCHES + 1))[:-1]:
        if moves.open[openers].any():
            exchange(moves, openers[moves.open[openers]], soft, hard, least_gain)


def _close_shortages(
    moves: Moves, weight: Weights, most: Weights, least_gain: float, hours: Bool[np.ndarray, " hour"]
) -> None:
    """Descend, and raise the weight on each shortage that is left in these hours."""
    for _ in range(4):
        moves.descend(weight, least_gain)
        lacking = (shortage(moves.market.slack) > 0) & hours
        if not lacking.any():
            return
        weight[lacking] = np.minimum(1.6 * weight, most)[lacking]
