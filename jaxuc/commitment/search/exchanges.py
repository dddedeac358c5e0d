"""Exchanges between units: chains of moves that gain together, though the first alone loses."""

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.search.moves import Moves, shortage

_LENGTH = 4
_STIFFENING = 1.3


class _Chains:
    """The market as each chain would leave it. Arrays have the chain on their last axis but one."""

    def __init__(self, moves: Moves, count: int) -> None:
        market = moves.market
        self.moves, self.hours = moves, len(market.on)
        self.needs = np.flatnonzero((market.slack < 2 * market.problem.fleet.p_max.max()).any(1))
        self.entry = np.full((len(moves.unit), self.hours), -1)  # −1 finds the zero that pads the next two
        self.entry[moves.move, moves.hour] = np.arange(len(moves.move))
        self.values = np.pad(moves.value, ((0, 0), (0, 1))).astype(np.float32)
        self.offers = np.pad(moves.offers[self.needs], ((0, 0), (0, 1)))
        self.fuel_alone, self.short_alone = moves.fuel_changes(), moves.shortage_changes()[self.needs]
        self.value = np.repeat((market.value - market.value.max(0)).astype(np.float32)[:, None], count, 1)
        self.slack = np.repeat(market.slack[self.needs, None], count, 1)
        self.short_before = shortage(self.slack)
        self.start_cost, self.touched = np.zeros(count), np.zeros((count, self.hours), bool)
        self.open = np.tile(moves.open, (count, 1))

    def extend(self, move: Int[np.ndarray, " chain"]) -> None:
        self.value += self.values[:, self.entry[move]]
        self.slack += self.offers[:, self.entry[move]]
        self.start_cost += self.moves.start_cost[move]
        self.touched |= self.entry[move] >= 0
        self.open &= self.moves.unit != self.moves.unit[move, None]

    def scores(self, *weights: Float[np.ndarray, "4 hour"]) -> list[Float[np.ndarray, "chain move"]]:
        """Each chain's cost with each move added, under each weighting. Infinite if they share no hour.

        Outside the hours that a chain has touched a move does what it would alone, so only those are worked out.
        """
        moves, shape = self.moves, self.open.shape
        chain, entry = np.nonzero(self.touched[:, moves.hour])
        hour = moves.hour[entry]
        cell, pair = chain * self.hours + hour, chain * shape[1] + moves.move[entry]

        def at_cells(values: np.ndarray) -> np.ndarray:
            return values.reshape(len(values), len(self.touched) * self.hours).take(cell, 1)

        fuel, short = self.value.max(0), shortage(self.slack)
        more_fuel = (
            (at_cells(self.value) + self.values.take(entry, 1)).max(0) - fuel.take(cell) - self.fuel_alone[entry]
        )
        more_short = shortage(at_cells(self.slack) + self.offers.take(entry, 1)) - at_cells(short)
        more_short -= self.short_alone.take(entry, 1)
        allowed = self.open & (np.bincount(pair, minlength=self.open.size) > 0).reshape(shape)
        scores = []
        for weight in (weight[self.needs] for weight in weights):
            so_far = self.start_cost + fuel.sum(1) + (weight[:, None] * (short - self.short_before)).sum((0, 2))
            alone = moves.per_move(self.fuel_alone + (weight.take(moves.hour, 1) * self.short_alone).sum(0))
            joint = np.bincount(pair, more_fuel + (weight.take(hour, 1) * more_short).sum(0), self.open.size)
            scores.append(np.where(allowed, so_far[:, None] + moves.start_cost + alone + joint.reshape(shape), np.inf))
        return scores


def exchange(
    moves: Moves,
    openers: Int[np.ndarray, " chain"],
    soft: Float[np.ndarray, "4 hour"],
    hard: Float[np.ndarray, "4 hour"],
    least_gain: float,
) -> None:
    """Grow a chain from each opening move, all at once, and make the best chains that share no hour.

    A chain takes next the best move that overlaps it, with shortages at the `soft` weights, which
    stiffen as it grows. It may end at any move that leaves a gain at the `hard` ones.
    """
    chains, path = _Chains(moves, len(openers)), [openers]
    best, endings = np.full(len(openers), -least_gain), {}
    for length in range(1, _LENGTH):
        chains.extend(path[-1])
        ending, onward = chains.scores(hard, soft * _STIFFENING**length)
        for chain in np.flatnonzero(ending.min(1) < best):
            best[chain], endings[chain] = ending[chain].min(), [*(step[chain] for step in path), ending[chain].argmin()]
        path.append(onward.argmin(1))
        chains.open[np.isinf(onward.min(1))] = False
    used = np.zeros(chains.hours, bool)
    for chain in sorted(endings, key=best.__getitem__):
        hours = (chains.entry[endings[chain]] >= 0).any(0)
        if moves.open[endings[chain]].all() and not (hours & used).any():
            used |= hours
            for move in endings[chain]:
                moves.apply(move)
