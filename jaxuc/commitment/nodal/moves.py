"""Shortlisted edits with their effect on a `Book`, and the trial of some of them by clearing their hours."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.legal import breaks_hidden_rules
from jaxuc.commitment.nodal.book import Book
from jaxuc.commitment.search.edits import Edits
from jaxuc.model.costs import start_costs
from jaxuc.model.envelopes import Envelope
from jaxuc.model.system import RESERVE

Values = Float[np.ndarray, "point hour"]


class Moves:
    """Each move has an entry for every `hour` that it changes, with what it `adds` to the value at each point.

    A unit moves once, since its other moves were worked out from its old schedule: they are then no longer `open`.
    """

    def __init__(self, book: Book, edits: Edits) -> None:
        self.book, self.unit, self.schedules = book, edits.unit, edits.schedules(book.on)
        movers, old = book.hourly.system.fleet.take(self.unit), book.on[:, self.unit]
        self.bounds = book.hourly.bounds(movers, self.schedules, self.unit)
        before = Envelope(*(bound[:, self.unit] for bound in book.bounds))
        differs = (old != self.schedules) | ~np.isclose(self.bounds, before).all(0)
        self.move, self.hour = np.nonzero(differs.T)
        self.first, cell = np.searchsorted(self.move, np.arange(len(self.unit) + 1)), (self.hour, self.move)
        self._bids = [
            book.hourly.bids(self.hour, self.unit[self.move], on[cell], Envelope(*(bound[cell] for bound in bounds)))
            for on, bounds in ((self.schedules, self.bounds), (old, before))
        ]
        self.adds = self._adds_at(np.arange(len(book.points))[:, None])
        self.start_cost = np.diff(start_costs(movers, np.stack([old, self.schedules])), axis=0)[0]
        self.open: Bool[np.ndarray, " move"] = ~breaks_hidden_rules(movers, self.schedules)

    def _adds_at(self, point: Int[np.ndarray, "point #entry"]) -> Float[np.ndarray, "point entry"]:
        prices = self.book.at_unit[point, self.hour, self.unit[self.move]], self.book.points[point, self.hour, RESERVE]
        return self._bids[0].net_cost(*prices) - self._bids[1].net_cost(*prices)

    def entries(self, move: int) -> slice:
        """Where this move's are."""
        return slice(self.first[move], self.first[move + 1])

    def rises(self, value: Values, entries: np.ndarray | slice = slice(None)) -> Float[np.ndarray, " entry"]:
        """The least that these entries would add to their hours' costs, from these values."""
        return ((value - value.max(0)).take(self.hour[entries], 1) + self.adds[:, entries]).max(0)

    def per_move(self, rises: Float[np.ndarray, " entry"]) -> Float[np.ndarray, " move"]:
        """Summed by move, with the change in start costs."""
        return np.add.reduceat(rises, self.first[:-1]) + self.start_cost

    def try_out(self, moves: list[int], least_gain: float) -> bool:
        """Make these moves of different units if together they gain. The book learns their prices either way."""
        book, unit, value = self.book, self.unit[moves], self.book.value.copy()
        on, bounds = book.on.copy(), Envelope(*(bound.copy() for bound in book.bounds))
        for whole, new in zip((on, *bounds), (self.schedules, *self.bounds)):
            whole[:, unit] = new[:, moves]
        for entries in map(self.entries, moves):
            value[:, self.hour[entries]] += self.adds[:, entries]
        hours = np.unique(self.hour[np.isin(self.move, moves)])
        bids = book.bids(hours, on, bounds)
        price, before = book.hourly.clear(hours, bids, book.price[hours]), book.value[:, hours].max(0)
        place = np.zeros(len(on), int)
        place[hours] = book.learn(hours, price)
        value[place[hours], hours] = book.value_at(hours, bids, price[None])[0]
        self.adds[place[self.hour], np.arange(len(self.hour))] = self._adds_at(place[None, self.hour])[0]
        if (value[:, hours].max(0) - before).sum() + self.start_cost[moves].sum() > -least_gain:
            return False
        book.on, book.bounds, book.value, book.price[hours] = on, bounds, value, price
        self.open &= ~np.isin(self.unit, unit)
        return True


class Draft:
    """Some moves that are taken on the points' word alone, and the least `change` in cost that they come to."""

    def __init__(self, moves: Moves, rises: Float[np.ndarray, " entry"]) -> None:
        self.moves, self.value, self.rises, self.open = moves, moves.book.value.copy(), rises.copy(), moves.open.copy()
        self.touched = np.zeros(len(moves.book.on), bool)
        self.taken: list[int] = []
        self.change = 0.0

    def take(self, move: int) -> None:
        """Add a move."""
        moves, entries = self.moves, self.moves.entries(move)
        self.change += self.rises[entries].sum() + moves.start_cost[move]
        self.value[:, moves.hour[entries]] += moves.adds[:, entries]
        self.open &= moves.unit != moves.unit[move]
        self.taken.append(move)
        now = np.zeros_like(self.touched)
        now[moves.hour[entries]] = self.touched[moves.hour[entries]] = True
        stale = np.flatnonzero(now[moves.hour] & self.open[moves.move])
        self.rises[stale] = moves.rises(self.value, stale)

    def best(self, among: Bool[np.ndarray, " move"] | bool = True) -> tuple[int, float]:
        """The open move that would add least, and how much. Infinite if there is none."""
        change = np.where(self.open & among, self.moves.per_move(self.rises), np.inf)
        return int(change.argmin()), float(change.min())
