"""Changing a commitment, at least cost, until it meets its needs."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.search.edits import estimate, legal_edits, modes, shortlist
from jaxuc.commitment.search.market import Market, Problem
from jaxuc.commitment.search.moves import Moves, penalised, shortage
from jaxuc.model.needs import attainable, needs, offered
from jaxuc.model.scale import trimmed
from jaxuc.model.system import System

_SHORTLIST = 400
_GROWTH = 3.0


def pose_problem(system: System, expected: Float[np.ndarray, "hour unit"] | None = None) -> Problem:
    """One scenario, or a batch, with each need cut to what is attainable."""
    most, wanted = attainable(system, expected), needs(system)
    need = np.minimum(wanted, most if wanted.ndim == most.ndim else most[:, None])
    return Problem(system._replace(fleet=trimmed(system.fleet, system.ample.max())), need, expected)


def repair_batch(system: System, commitment: Bool[np.ndarray, "scenario hour unit"]) -> None:
    """Repair, in place, the scenarios that miss a need."""
    slack = offered(system, commitment) - pose_problem(system).need
    for index in np.flatnonzero(shortage(slack).any((0, 2))):
        commitment[index] = repair(pose_problem(system.pick(index)), commitment[index])


def repair(
    problem: Problem,
    on: Bool[np.ndarray, "hour unit"],
    patience: int = 25,
    among: Bool[np.ndarray, " unit"] | None = None,
) -> Bool[np.ndarray, "hour unit"]:
    """The first commitment found that meets every need, or else the nearest.

    Each need in each hour has a price on its shortage, which starts low and grows while it lasts.
    So the cheapest cure per MW comes first, and a stubborn shortage ends up worth a new one
    elsewhere, which takes the search out of a dead end. It gives up after `patience` rounds
    without a smaller shortage, and changes only the units `among`.
    """
    weight = np.full(problem.need.shape, problem.scale.price / _GROWTH)
    best, least, idle, on = on, np.inf, 0, on.copy()
    while idle < patience:
        market = Market(problem, on)
        missing = shortage(market.slack).sum()
        idle += 1
        if missing < least - 1e-9:
            best, least, idle = on.copy(), missing, 0
        edits = legal_edits(problem.fleet, on, among) if missing else None
        if edits is None or not len(edits.unit):
            break
        options = modes(market, market.price)
        relief = penalised(market, options, weight)
        cost = estimate(edits, on, options.fuel)
        cure = estimate(edits, on, relief) - edits.start_cost
        moves = Moves(market, edits.pick(shortlist(edits, np.where(cure < 0, cost + cure, np.inf), _SHORTLIST)))
        for _ in range(2):
            made = moves.descend(weight, 0.0, repairs_only=True)
            weight[shortage(market.slack) > 0] *= _GROWTH
            if made:
                break
    return best
