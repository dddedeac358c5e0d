"""Repair with the dispatch in the loop, for shortages that the needs miss, as when ramps or stores join the hours."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from jaxuc.commitment.legal import breaks_hidden_rules
from jaxuc.commitment.search.edits import Edits, legal_edits
from jaxuc.commitment.search.market import Market
from jaxuc.commitment.search.problem import Commitment, Problem, Weights
from jaxuc.commitment.search.repair import repair
from jaxuc.commitment.search.screening import estimate, options_at
from jaxuc.commitment.storage.plans import held
from jaxuc.model.attempt import Attempt
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.needs import LATER_NEEDS, LATER_ROWS, Need, attainable, needs, offered
from jaxuc.model.system import BALANCE, RESERVE

Dispatcher = Callable[[Commitment], Attempt]

_TIGHTENINGS = 12  # a cap on dispatches
_TIGHTENING_PATIENCE, _KICK_PATIENCE = 8, 3  # these repairs are many, and a dispatch judges each, so they end early
_KICK_CELLS = 400_000  # unit-hours of dispatch that the kicks may spend
_FEWEST_KICKS, _MOST_KICKS = 10, 150
_TIED = 0.1  # of the price of a shortfall: what is left of it after the losses of the poorest store


def rescue(problem: Problem, first: Attempt, dispatch: Dispatcher, is_brief: bool = False) -> Attempt:
    """Change the commitment and dispatch again until nothing is lacking, or return the attempt that lacks least."""
    best = tighten(problem, first, dispatch)
    kicks = int(np.clip(_KICK_CELLS // best.commitment.size, _FEWEST_KICKS, _FEWEST_KICKS if is_brief else _MOST_KICKS))
    return best if _is_final(best) or is_hopeless(problem) else _walk(problem, best, dispatch, kicks)


def is_hopeless(problem: Problem) -> bool:
    """Whether a hard row needs more than any commitment offers, which proves a shortfall."""
    beyond = needs(problem.system) > attainable(problem.system) + TOLERANCE_MW
    return bool((beyond & problem.is_hard).any())


def tighten(problem: Problem, attempt: Attempt, dispatch: Dispatcher, rounds: int = _TIGHTENINGS) -> Attempt:
    """Raise the needs and repair, by turns. Returns the attempt that lacks least."""
    best = attempt
    for _ in range(rounds):
        if _is_final(attempt):
            break
        for lacked in _lacks(problem, attempt):
            problem = _raise_needs(problem, attempt, lacked)
            on = repair(_as_dispatched(problem, attempt), attempt.commitment, _TIGHTENING_PATIENCE)
            if (on != attempt.commitment).any():
                break
        else:
            break
        attempt = dispatch(on)
        best = attempt if attempt.shortfall < best.shortfall else best
    return best


def _is_final(attempt: Attempt) -> bool:
    """Whether it lacks nothing, or did not converge and so does not say what it lacks."""
    return attempt.shortfall in (0, np.inf)


def _lacks(problem: Problem, attempt: Attempt) -> Iterator[Weights]:
    """What the dispatch lacked of each need. Then, with stores, also the hours from which a store could bring it."""
    short, lacked = attempt.short.T, np.empty(problem.need.shape)
    lacked[Need.ENERGY] = short[BALANCE]
    lacked[Need.WITH_RESERVE] = short[BALANCE] + short[RESERVE]
    lacked[Need.RESERVE] = short[RESERVE]
    lacked[Need.BACK_DOWN] = attempt.excess[:, BALANCE]
    lacked[LATER_NEEDS] = short[LATER_ROWS]
    yield lacked
    if problem.system.stores.size:
        # The price of a shortfall spreads to every hour in which one more MW would lessen it.
        price = attempt.price[:, BALANCE] / np.abs(attempt.price).max(initial=TOLERANCE_MW)
        for need, sign in (Need.ENERGY, 1), (Need.WITH_RESERVE, 1), (Need.BACK_DOWN, -1):
            if (is_tied := sign * price > _TIED).any():
                lacked[need] = np.maximum(lacked[need], is_tied * lacked[need].sum() / is_tied.sum())
        yield lacked


def _raise_needs(problem: Problem, attempt: Attempt, lacked: Weights) -> Problem:
    """Where something was lacking, ask for that much more than the commitment offered."""
    raised = np.clip(offered(problem.system, attempt.commitment) + lacked, problem.need, attainable(problem.system))
    return replace(problem, need=np.where(lacked > 0, raised, problem.need))


def _as_dispatched(problem: Problem, attempt: Attempt) -> Problem:
    """The same needs, but costs with the stores held as they ran. Otherwise their energy would look free."""
    return replace(problem, system=held(problem.system, attempt.box_output)) if problem.system.stores.size else problem


def _walk(problem: Problem, best: Attempt, dispatch: Dispatcher, kicks: int) -> Attempt:
    """A seeded walk: kick the commitment, and go on from the result unless it is much worse."""
    rng, current, seen = np.random.default_rng(0), best, {best.commitment.tobytes()}
    for _ in range(kicks):
        edits = legal_edits(problem.system, current.commitment)
        if not len(edits.unit):
            break
        on = _kick(problem, current.commitment, _draw_edit(problem, current, edits, rng))
        if on.tobytes() in seen or breaks_hidden_rules(problem.fleet, on).any():
            continue
        seen.add(on.tobytes())
        attempt = tighten(problem, dispatch(on), dispatch, rounds=1)
        # As in annealing, a shortfall that is worse by the share x is accepted with the chance exp(−x).
        if attempt.shortfall < current.shortfall * (1 + rng.exponential()):
            current = attempt
        best = attempt if attempt.shortfall < best.shortfall else best
        if not best.shortfall:
            break
    return best


def _draw_edit(problem: Problem, attempt: Attempt, edits: Edits, rng: np.random.Generator) -> Edits:
    """One edit, most likely among those that the dispatch's prices favour: they are highest where it fell short."""
    on, price, shadow = attempt.commitment, attempt.price.T, np.zeros(problem.need.shape)
    shadow[Need.WITH_RESERVE], shadow[LATER_NEEDS] = price[RESERVE], price[LATER_ROWS]
    # The need with reserve counts output too, so that much of the price of energy is already paid there.
    options = options_at(Market(problem, on), price[BALANCE] - price[RESERVE])
    order = np.argsort(estimate(edits, on, options.at_prices(shadow)), kind="stable")
    rank = int((len(order) + 1) ** rng.random()) - 1  # uniform in its logarithm, so every edit has some chance
    return edits.pick(order[[rank]])


def _kick(problem: Problem, on: Commitment, edit: Edits) -> Commitment:
    """Force one edit, and repair with the other units, so that it is not simply undone."""
    on = on.copy()
    on[:, edit.unit] = edit.schedules(on)
    return repair(problem, on, _KICK_PATIENCE, among=np.arange(on.shape[1]) != edit.unit)
