"""Leaving a local optimum: force an edit on one unit, let the others answer it, and then set the unit free again."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.commitment.expected.estimate import Estimate
from jaxuc.commitment.expected.walkers import Walkers
from jaxuc.commitment.legal import breaks_hidden_rules
from jaxuc.commitment.search.edits import legal_edits, rank_within
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.model.costs import start_costs

_MOST_VALUES = 8_000_000  # that a batch of walkers may hold
_MERGED = 8  # the best walkers, whose changes are tried together
_SHUFFLES = 4  # times that each unit is offered the schedule of another
_LEAST_LOSS_PART = 100  # each kick counts as losing one part in so many of the mean more, so that chance ranks the free


def kicked(centre: Walkers, count: int, rng: np.random.Generator, expired: Callable[[], bool]) -> Walkers:
    """The best walker after so many kicks to the one in `centre`, which it may be."""
    column, schedule = _kicks(centre, count, rng)
    size, best = max(_MOST_VALUES // centre.value.size, 1), centre
    for first in range(0, len(column), size):
        if expired():
            break
        unit = column[first : first + size]
        walker = np.arange(len(unit))
        walkers = centre.pick(np.zeros_like(walker))
        walkers.move(walker, unit, schedule[first : first + size])
        walkers.note(walker)
        walkers.descend(expired, held=unit[:, None] == np.arange(centre.on.shape[-1]))
        walkers.descend(expired)
        best = _merged(centre, best, walkers)
    return best


def _merged(centre: Walkers, best: Walkers, walkers: Walkers) -> Walkers:
    """Go on from `best` with each walker that gained on the centre: by adding its changes, or in its place."""
    costs = walkers.cost
    gainful = np.unique(costs, return_index=True)[1][:_MERGED]
    for walker in gainful[costs[gainful] < centre.cost - centre.least_gain]:
        column, both = np.flatnonzero((walkers.on[walker] != centre.on[0]).any(0)), best.pick(np.array([0]))
        both.move(np.zeros_like(column), column, walkers.on[walker].T[column])
        both.note(np.array([0]))
        best = min(best, both, walkers.pick(np.array([walker])), key=lambda one: one.cost[0])
    return best


def _candidates(
    estimate: Estimate, on: Bool[np.ndarray, "hour movable"], rng: np.random.Generator
) -> tuple[Int[np.ndarray, " kick"], Bool[np.ndarray, "hour kick"]]:
    """Each unit's legal edits, and its nearest schedules to always off, to always on, and to those of other units."""
    units, edits = np.arange(on.shape[1]), legal_edits(estimate.market.system.take(estimate.movable), on)
    others = [np.zeros(on.shape), np.ones(on.shape), *(on[:, rng.permutation(units)] for _ in range(_SHUFFLES))]
    column = np.concatenate([edits.unit, np.tile(units, len(others))])
    return column, np.hstack([edits.schedules(on), *round_schedules(estimate.fleet, np.array(others, float))])


def _kicks(
    centre: Walkers, count: int, rng: np.random.Generator
) -> tuple[Int[np.ndarray, " kick"], Bool[np.ndarray, "kick hour"]]:
    """So many of the `_candidates`, spread over the units. Those that lose little at the dual's prices lead."""
    estimate, on = centre.estimate, centre.on[0]
    column, schedule = _candidates(estimate, on, rng)
    if not (kept := np.flatnonzero((schedule != on[:, column]).any(0))).size:
        return kept, schedule.T[kept]
    column, schedule = column[kept], schedule[:, kept]
    movers, margin = estimate.fleet.take(column), estimate.net[0, estimate.places[0]] @ estimate.weights
    flips = schedule - 1.0 * on[:, column]
    loss = (flips * margin[:, column]).sum(0) + start_costs(movers, schedule[None])[0] - centre.starts[0, column]
    # Short edits are many, so each counts for less than one that adds or drops a whole run.
    loss = (np.maximum(loss, 0) + np.abs(loss).mean() / _LEAST_LOSS_PART) / np.sqrt(np.abs(flips).sum(0))
    score = loss * rng.exponential(size=len(loss))
    order = np.argsort(score)
    score[order] *= 1 + rank_within(column[order])  # a unit's later kicks give way to the first of others
    order = np.argsort(score)
    chosen = order[~breaks_hidden_rules(movers, schedule)[order]][:count]
    return column[chosen], schedule.T[chosen]
