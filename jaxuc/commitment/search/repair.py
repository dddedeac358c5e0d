"""Changing a commitment, at least cost, until it meets the hard needs and those that it pays to meet."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.search.edits import Edits, legal_edits
from jaxuc.commitment.search.market import Market
from jaxuc.commitment.search.moves import Moves
from jaxuc.commitment.search.problem import Commitment, Problem, Weights, shortage
from jaxuc.commitment.search.screening import estimate, options_at, shortlist
from jaxuc.model.needs import attainable, needs, offered
from jaxuc.model.scale import trimmed
from jaxuc.model.system import System

_SHORTLIST = 400
_GROWTH = 3.0  # of the weight on a shortage that lasts; it starts one such step below the typical price
_TRIES = 2  # a shortlist that gave no move is tried again at the raised weights, which is cheaper than a new one
_PATIENCE = 25  # by then a weight has outgrown any cost
_PROGRESS_MW = 1e-9  # a shortage that falls by less has only been rounded another way


def pose_problem(system: System, expected: Float[np.ndarray, "hour unit"] | None = None) -> Problem:
    """One scenario, or a batch, with each need cut to what is attainable."""
    most, wanted = attainable(system, expected), needs(system)
    need = np.minimum(wanted, most if wanted.ndim == most.ndim else most[:, None])
    return Problem(system._replace(fleet=trimmed(system.fleet, system.ample.max())), need, expected)


def repair_batch(system: System, commitment: Bool[np.ndarray, "scenario hour unit"]) -> None:
    """Repair, in place, the scenarios that miss a need."""
    batch = pose_problem(system)
    missing = shortage(offered(system, commitment) - batch.need) * (batch.penalty > 0)[:, None]
    for index in np.flatnonzero(missing.any((0, 2))):
        commitment[index] = repair(pose_problem(system.pick(index)), commitment[index])


def repair(
    problem: Problem, on: Commitment, patience: int = _PATIENCE, among: Bool[np.ndarray, " unit"] | None = None
) -> Commitment:
    """The first commitment found that meets every hard need, or else the nearest. Priced needs are met if that pays.

    Each need in each hour has a weight on its shortage, which starts low and grows while it lasts, up to its row's
    penalty. So the cheapest cure per MW comes first, and a stubborn shortage ends up worth a new one elsewhere, which
    takes the search out of a dead end. It gives up after `patience` rounds without a smaller shortage, and changes
    only the units `among`.
    """
    weight = problem.capped(problem.system.scale.price / _GROWTH)
    best, least, idle, on, is_settled = on, (np.inf, np.inf), 0, on.copy(), False
    while idle < patience:
        market = Market(problem, on)
        missing, fines = market.hard_shortage(), market.fines()
        idle += 1
        if missing < least[0] - _PROGRESS_MW or (missing <= least[0] and fines < least[1]):
            best, least, idle = on.copy(), (missing, fines), 0
        if not missing and (not fines or is_settled):
            break
        if not len((edits := legal_edits(problem.system, on, among)).unit):
            break
        moves = Moves(market, _likely_cures(market, edits, weight))
        for _ in range(_TRIES):
            is_full = (weight == problem.penalty)[shortage(market.slack) > 0].all()
            made = moves.descend(weight, least_gain=0.0, repairs_only=True)
            is_settled = bool(is_full) and not made
            market.raise_weights(weight, _GROWTH, problem.penalty)
            if made:
                break
    return best


def _likely_cures(market: Market, edits: Edits, weight: Weights) -> Edits:
    """A shortlist that begins with the edits that seem to lower the weighted shortage, the cheapest in all first."""
    options = options_at(market, market.price)
    cost = estimate(edits, market.on, options.fuel)
    # Every estimate includes the start costs, and `cost` has them already.
    cure = estimate(edits, market.on, options.weighted_shortage(market, weight)) - edits.start_cost
    promise = np.where(cure < 0, cost + cure, np.inf)
    return edits.pick(shortlist(edits, promise, _SHORTLIST, market.problem.system.steps_per_hour))
