"""Exchanges between units: chains of moves that gain together, though the first alone loses."""

from __future__ import annotations  # or each call would build the array types of its inner functions anew

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.search.moves import Moves
from jaxuc.commitment.search.problem import Weights, shortage

_LENGTH = 4  # the most moves in a chain
_STIFFENING = 1.3  # shortages weigh so much more with each move, which turns a chain towards closing them
_TIGHT_UNITS = 2  # a need is watched if so many of the largest units could use up its slack
_NO_ENTRY = -1  # as an index it finds the zero that pads the entries


class _Overlaps(NamedTuple):
    """The entries that fall in an hour that a chain has touched, and what they add there beyond their effect alone.

    `pair` is a flat index by chain and move.
    """

    pair: Int[np.ndarray, " overlap"]
    hour: Int[np.ndarray, " overlap"]
    fuel: Float[np.ndarray, " overlap"]
    short: Float[np.ndarray, "need overlap"]


class _Chains:
    """The market as each chain would leave it: `value` by point, chain and hour, and `slack` by need, chain and hour.

    Only the hours that some move changes are kept, and the `needs` that are tight in one of them. `hour` is each
    entry's place among those. `entry` is by move and hour, and `open` by chain and move.
    """

    def __init__(self, moves: Moves, count: int) -> None:
        market = moves.market
        self.kept, self.hour = moves.hours
        self.moves, self.hours = moves, len(self.kept)
        value, slack = market.value[:, self.kept], market.slack[:, self.kept]
        self.needs = np.flatnonzero((slack < _TIGHT_UNITS * market.problem.reach).any(1))
        self.entry = np.full((len(moves.unit), self.hours), _NO_ENTRY)
        self.entry[moves.move, self.hour] = np.arange(len(moves.move))
        self.entry_value = np.pad(moves.value, ((0, 0), (0, 1))).astype(np.float32)
        self.entry_offers = np.pad(moves.offers[self.needs], ((0, 0), (0, 1)))
        self.fuel_alone, self.short_alone = moves.fuel_changes(), moves.shortage_changes()[self.needs]
        # Values are taken from each hour's present cost, which leaves them small enough for single precision.
        self.value = np.repeat((value - value.max(0)).astype(np.float32)[:, None], count, 1)
        self.slack = np.repeat(slack[self.needs, None], count, 1)
        self.short_before = shortage(self.slack)
        self.start_cost, self.touched = np.zeros(count), np.zeros((count, self.hours), bool)
        self.open = np.tile(moves.open, (count, 1))

    def extend(self, move: Int[np.ndarray, " chain"]) -> None:
        """Add one move to each chain."""
        entry = self.entry[move]
        self.value += self.entry_value[:, entry]
        self.slack += self.entry_offers[:, entry]
        self.start_cost += self.moves.start_cost[move]
        self.touched |= entry != _NO_ENTRY
        self.open &= self.moves.unit != self.moves.unit[move, None]

    def scores(self, *weights: Weights) -> list[Float[np.ndarray, "chain move"]]:
        """Each chain's cost with each move added, under each weighting. Infinite if they share no hour.

        It is the chain's cost so far, plus the move's cost alone, plus a correction where they overlap.
        """
        moves, fuel, short = self.moves, self.value.max(0), shortage(self.slack)
        overlaps = self._overlaps(fuel, short)
        allowed = self.open & (self._per_pair(overlaps) > 0)
        scores = []
        for weight in (weight[self.needs][:, self.kept] for weight in weights):
            so_far = self.start_cost + fuel.sum(1) + (weight[:, None] * (short - self.short_before)).sum((0, 2))
            alone = moves.per_move(self.fuel_alone + (weight.take(self.hour, 1) * self.short_alone).sum(0))
            joint = self._per_pair(overlaps, overlaps.fuel + (weight.take(overlaps.hour, 1) * overlaps.short).sum(0))
            scores.append(np.where(allowed, so_far[:, None] + moves.start_cost + alone + joint, np.inf))
        return scores

    def _overlaps(
        self, fuel: Float[np.ndarray, "chain hour"], short: Float[np.ndarray, "need chain hour"]
    ) -> _Overlaps:
        """Work out each entry afresh, on top of each chain that has touched its hour."""
        chain, entry = np.nonzero(self.touched[:, self.hour])
        hour = self.hour[entry]
        cell = chain * self.hours + hour

        def at_cells(values: Float[np.ndarray, "layer chain hour"]) -> Float[np.ndarray, "layer overlap"]:
            return values.reshape(len(values), self.touched.size).take(cell, 1)  # faster than two indices

        fuel_after = (at_cells(self.value) + self.entry_value.take(entry, 1)).max(0)
        short_after = shortage(at_cells(self.slack) + self.entry_offers.take(entry, 1))
        return _Overlaps(
            pair=chain * len(self.moves.unit) + self.moves.move[entry],
            hour=hour,
            fuel=fuel_after - fuel.take(cell) - self.fuel_alone[entry],
            short=short_after - at_cells(short) - self.short_alone.take(entry, 1),
        )

    def _per_pair(
        self, overlaps: _Overlaps, values: Float[np.ndarray, " overlap"] | None = None
    ) -> Float[np.ndarray, "chain move"]:
        """Sum values by chain and move, or with none count the overlaps."""
        return np.bincount(overlaps.pair, values, self.open.size).reshape(self.open.shape)


def exchange(moves: Moves, openers: Int[np.ndarray, " chain"], soft: Weights, hard: Weights, least_gain: float) -> None:
    """Grow a chain from each opening move, all at once, and make the best chains that share no hour."""
    chains = _Chains(moves, len(openers))
    used = np.zeros(chains.hours, bool)
    for chain in _grow(chains, openers, soft, hard, least_gain):
        hours = (chains.entry[chain] != _NO_ENTRY).any(0)
        # Hours are costed apart, so a chain's gain still holds after chains in other hours and units.
        if moves.open[chain].all() and not (hours & used).any():
            used |= hours
            for move in chain:
                moves.apply(move)


def _grow(
    chains: _Chains, openers: Int[np.ndarray, " chain"], soft: Weights, hard: Weights, least_gain: float
) -> list[list[int]]:
    """The moves of each chain that gains, best first.

    A chain takes next the best move that overlaps it, with shortages at the `soft` weights, which stiffen as it
    grows. It may end at any move that leaves a gain at the `hard` ones.
    """
    problem, path = chains.moves.market.problem, [openers]
    best, endings = np.full(len(openers), -least_gain), {}
    for length in range(1, _LENGTH):
        chains.extend(path[-1])
        ending, onward = chains.scores(hard, problem.capped(soft * _STIFFENING**length))
        for chain in np.flatnonzero(ending.min(1) < best):
            best[chain] = ending[chain].min()
            endings[chain] = [*(step[chain] for step in path), ending[chain].argmin()]
        path.append(onward.argmin(1))
        chains.open[np.isinf(onward.min(1))] = False  # no move was left to this chain, so it goes no further
    return [endings[chain] for chain in sorted(endings, key=best.__getitem__)]
