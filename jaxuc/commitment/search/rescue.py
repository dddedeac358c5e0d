"""Repair with the dispatch in the loop, for shortages that only ramps between hours reveal."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.search.edits import estimate, legal_edits, modes
from jaxuc.commitment.search.market import Market, Problem
from jaxuc.commitment.search.repair import repair
from jaxuc.model.attempt import Attempt
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.needs import attainable, needs, offered
from jaxuc.model.system import BALANCE, RESERVE

Commitment = Bool[np.ndarray, "hour unit"]
Dispatcher = Callable[[Commitment], Attempt]

_TIGHTENINGS = 12
_KICK_CELLS = 400_000  # unit-hours of dispatch that the kicks may spend
_KICKS = 10, 150  # the fewest and the most


def rescue(problem: Problem, on: Commitment, dispatch: Dispatcher) -> Attempt:
    """Change the commitment and dispatch again until nothing is lacking, or return the attempt that lacks least."""
    best = tighten(problem, dispatch(on), dispatch)
    return best if best.shortfall in (0, np.inf) or is_hopeless(problem) else _kick(problem, best, dispatch)


def is_hopeless(problem: Problem) -> bool:
    """Whether the scenario needs more than any commitment offers, which proves a shortfall."""
    most = attainable(problem.system)
    return bool((needs(problem.system) > most + TOLERANCE_MW).any())


def _raise_needs(problem: Problem, attempt: Attempt) -> Problem:
    """Where the dispatch lacked something, ask for that much more than the commitment offered."""
    unserved, surplus, missing = attempt.short[:, BALANCE], attempt.excess[:, BALANCE], attempt.short[:, RESERVE]
    extra = np.stack([unserved, unserved + missing, missing, surplus])
    wanted = offered(problem.system, attempt.commitment) + extra
    most = attainable(problem.system)
    return problem._replace(need=np.where(extra > 0, np.clip(wanted, problem.need, most), problem.need))


def tighten(problem: Problem, attempt: Attempt, dispatch: Dispatcher, rounds: int = _TIGHTENINGS) -> Attempt:
    """Raise the needs and repair, by turns. Returns the attempt that lacks least."""
    best = attempt
    for _ in range(rounds):
        if attempt.shortfall in (0, np.inf):
            break
        problem = _raise_needs(problem, attempt)
        on = repair(problem, attempt.commitment, patience=8)
        if (on == attempt.commitment).all():
            break
        attempt = dispatch(on)
        best = min(best, attempt, key=lambda tried: tried.shortfall)
    return best


def _kick(problem: Problem, best: Attempt, dispatch: Dispatcher) -> Attempt:
    """A seeded walk: force an edit that the shortage prices favour, repair around it, and keep it unless much worse."""
    rng, current, seen = np.random.default_rng(0), best, {best.commitment.tobytes()}
    for _ in range(int(np.clip(_KICK_CELLS // best.commitment.size, *_KICKS))):
        on = current.commitment.copy()
        edits = legal_edits(problem.fleet, on)
        if not len(edits.unit):
            break
        price, reserve_price = current.price[:, BALANCE], current.price[:, RESERVE]
        options = modes(Market(problem, on), price - reserve_price)
        order = np.argsort(
            estimate(edits, on, options.fuel - reserve_price[:, None] * options.offers[1]), kind="stable"
        )
        edit = edits.pick(order[[int((len(order) + 1) ** rng.random()) - 1]])
        on[:, edit.unit] = edit.schedules(on)
        on = repair(problem, on, patience=3, among=np.arange(on.shape[1]) != edit.unit)
        if on.tobytes() in seen:
            continue
        seen.add(on.tobytes())
        attempt = tighten(problem, dispatch(on), dispatch, rounds=1)
        if attempt.shortfall < current.shortfall * (1 + rng.exponential()):
            current = attempt
        best = min(best, attempt, key=lambda tried: tried.shortfall)
        if not best.shortfall:
            break
    return best
