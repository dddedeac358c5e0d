"""Local search on a grid's hours: single edits, and chains of them, each confirmed by a clearing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.nodal.book import Book
from jaxuc.commitment.nodal.moves import Draft, Moves
from jaxuc.commitment.search.edits import legal_edits
from jaxuc.commitment.search.screening import estimate, running_envelopes, shortlist
from jaxuc.model.envelopes import Envelope
from jaxuc.model.system import BALANCE, RESERVE

_BEST_ALONE, _NEAR_THE_MARGIN, _LIST_HOURS = 150, 250, 36  # the sizes of a round's two shortlists, for so many hours
_SCREENED = 96  # units, the most promising at the present prices, whose edits are estimated at every point
_FIRST_STRIDE = 4  # moves that are tried at once. It doubles when they gain, and halves when they do not.
_LONGEST_CHAIN, _CHAINS_PER_UNIT = 4, 3
_SHUFFLE = 0.5  # the spread of the logarithm of the noise on an opener's rank
_MOVES_TO_ENOUGH = 30  # a move counts as a gain if so many like it would be `enough`


class Effort(NamedTuple):
    """The most rounds, the chains that each opens, and the share of the cost that a round must save to go on."""

    rounds: int
    chains: int
    enough: float


class Descent:
    """Edits a book's commitment. Chains are drawn from the edits that cost least at the `guide`'s prices."""

    def __init__(
        self,
        book: Book,
        guide: Float[np.ndarray, "hour row"],
        rng: np.random.Generator,
        expired: Callable[[], bool],
    ) -> None:
        self.book, self.guide, self.rng, self.expired = book, guide, rng, expired
        self.system = system = book.hourly.system
        self._running = running_envelopes(system.fleet, system.reserve_rule, system.hours, book.hourly.expected)
        self._ordinary_cost = system.scale.price * max(
            np.abs(system.rows.required[:, BALANCE]).sum(), system.scale.size
        )

    def run(self, effort: Effort) -> None:
        """Take rounds until one gains too little."""
        book, enough = self.book, effort.enough * self._ordinary_cost
        chains = min(effort.chains, _CHAINS_PER_UNIT * len(self.system.fleet))
        for _ in range(effort.rounds):
            before = book.cost
            if self.expired() or not (listed := self.listed(effort.chains > 0)):
                return
            moves, reduced = listed
            self._singly(moves, enough / _MOVES_TO_ENOUGH)
            rank = np.argsort(np.argsort(reduced, kind="stable")) * self.rng.lognormal(0, _SHUFFLE, len(reduced))
            self._in_chains(moves, np.argsort(rank)[:chains], enough / _MOVES_TO_ENOUGH)
            book.centre()
            if before - book.cost < enough:
                return

    def listed(self, for_chains: bool) -> tuple[Moves, Float[np.ndarray, " move"]] | None:
        """The edits that look best alone, and those near the margin, with their costs at the guide's prices."""
        book, system = self.book, self.system
        if not len((edits := legal_edits(system, book.on)).unit):
            return None
        units, times = np.arange(len(system.fleet)), max(system.hours // (_LIST_HOURS * system.steps_per_hour), 1)
        now, guided = self._changes(np.stack([book.price, self.guide]), units).swapaxes(0, 1)
        at_present, reduced = estimate(edits, book.on, now), estimate(edits, book.on, guided)
        promise = np.full(len(units), np.inf)
        np.minimum.at(promise, edits.unit, at_present)
        screened = np.argsort(promise, kind="stable")[:_SCREENED]
        below_best = (book.value - book.value.max(0))[..., None]
        now[..., screened] = (self._changes(book.points, screened) + below_best).max(1)
        alone = np.where(np.isin(edits.unit, screened), estimate(edits, book.on, now), np.inf)
        chosen = shortlist(edits, alone, times * _BEST_ALONE, system.steps_per_hour)
        if for_chains:
            chosen = np.union1d(chosen, shortlist(edits, reduced, times * _NEAR_THE_MARGIN, system.steps_per_hour))
        return Moves(book, edits.pick(chosen)), reduced[chosen]

    def _changes(self, points: np.ndarray, unit: np.ndarray) -> Float[np.ndarray, "option point hour unit"]:
        """What these units would add to the sums at these points, by each `Option`."""
        book, hour = self.book, self.book.every_hour[:, None]
        prices = points @ self.system.rows.unit_output[:, unit], points[..., [RESERVE]]
        states = (book.on, book.bounds), *((np.ones_like(book.on), bounds) for bounds in self._running)
        present, *running = (
            book.hourly.bids(hour, unit, on[:, unit], Envelope(*(x[:, unit] for x in bounds))).net_cost(*prices)
            for on, bounds in states
        )
        return np.stack([np.zeros_like(present), *running]) - present

    def _singly(self, moves: Moves, least_gain: float) -> None:
        """Make the moves that gain, several at a time while the points prove right."""
        stride = _FIRST_STRIDE
        while not self.expired():
            draft = Draft(moves, moves.rises(self.book.value))
            while len(draft.taken) < stride and (best := draft.best())[1] < -least_gain:
                draft.take(best[0])
            if not draft.taken:
                return
            if moves.try_out(draft.taken, least_gain):
                stride *= 2
            elif not (stride := len(draft.taken) // 2):
                moves.open[draft.taken], stride = False, 1

    def _in_chains(self, moves: Moves, openers: np.ndarray, least_gain: float) -> None:
        """Try the chain of each opener that seems to gain."""
        rises = moves.rises(self.book.value)
        for opener in openers:
            if not moves.open[opener] or self.expired():
                continue
            draft = _chain(moves, rises, opener, least_gain)
            if draft.change < -least_gain:
                moves.try_out(draft.taken, least_gain)
                rises = moves.rises(self.book.value)

    def neighbours(self, openers: int) -> Iterator[Bool[np.ndarray, "hour unit"]]:
        """The commitments to which the listed moves lead, and each step of the chains that the cheapest open."""
        if not (listed := self.listed(for_chains=True)):
            return
        moves, reduced = listed
        rises, order = moves.rises(self.book.value), np.argsort(reduced, kind="stable")
        for rank, opener in enumerate(order[moves.open[order]]):
            on = self.book.on
            for move in _chain(moves, rises, opener, 0.0).taken if rank < openers else [opener]:
                on = on.copy()
                on[:, moves.unit[move]] = moves.schedules[:, move]
                yield on


def _chain(moves: Moves, rises: Float[np.ndarray, " entry"], opener: int, least_gain: float) -> Draft:
    """The opener, followed by the best moves of other units in its hours until the whole seems to gain."""
    draft = Draft(moves, rises)
    draft.take(opener)
    while draft.change > -least_gain and len(draft.taken) < _LONGEST_CHAIN:
        move, change = draft.best(np.logical_or.reduceat(draft.touched[moves.hour], moves.first[:-1]))
        if change > -least_gain:
            break
        draft.take(move)
    return draft
