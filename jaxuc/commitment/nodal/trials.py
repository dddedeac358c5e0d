"""The last stage for a small fleet on a grid: dispatch the neighbours that all dispatches so far put lowest.

A dispatch's prices and water values give a *cut*: an estimate for every commitment that is exact for its own, and
errs low elsewhere. So a neighbour that proves dear, or falls short, also speaks against those that resemble it.
"""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.nodal.book import Book
from jaxuc.commitment.nodal.descent import Descent
from jaxuc.commitment.nodal.hours import Hourly
from jaxuc.commitment.nodal.turns import Tried, Turns
from jaxuc.model.costs import start_costs
from jaxuc.model.envelopes import Envelope, envelope
from jaxuc.model.system import RESERVE

Commitments = Bool[np.ndarray, "neighbour hour unit"]

_OPENERS = 60  # of chains, in each view of the hours
_KEPT = 200  # neighbours that are estimated under every cut
_OLD_CUTS = 16  # the cheapest trials, and as many of the latest, by which new neighbours are estimated
_DOUBT = 4e-3  # the share of the cost by which an estimate may be too high, as ramps and the stores' modes can make it
_HOPE = 0.3  # the share of its estimate that a neighbour takes from the dispatch's own prices, which is the lower


class Cut:
    """Blends two estimates: at the dispatch's prices, which know of ramps, and with each hour's free to respond."""

    def __init__(self, turns: Turns, tried: Tried) -> None:
        attempt, self.system = tried.attempt, turns.system
        self.book = Book(Hourly(turns.without_stores(tried.plan, 1.0)), attempt.commitment, turns.padded(attempt.price))
        self.points = np.concatenate([turns.padded(attempt.price)[None], self.book.around])
        self._worth = self.book.hourly.worth(self.book.every_hour, self.points)
        fines = ((attempt.short + attempt.excess) * np.abs(attempt.price)).sum()
        self._lift = np.zeros(1)
        self._lift = np.sum(tried.found.total_cost) + fines - self(attempt.commitment[None])

    def __call__(self, on: Commitments) -> Float[np.ndarray, " neighbour"]:
        fleet, units = self.system.fleet, np.arange(on.shape[-1])
        # Neighbours share most of their units' schedules, so each is worked out once.
        lanes = np.column_stack(
            [np.tile(units, len(on)), np.packbits(on, axis=1).swapaxes(1, 2).reshape(len(on) * len(units), -1)]
        )
        _, first, lane = np.unique(lanes, axis=0, return_index=True, return_inverse=True)
        neighbour, unit = np.divmod(first, len(units))
        schedules, movers, lane = on[neighbour, :, unit].T, fleet.take(unit), lane.reshape(len(on), -1)
        bounds: Envelope = envelope(movers, self.system.reserve_rule, schedules)
        bids = self.book.hourly.bids(self.book.every_hour[:, None], unit, schedules, bounds)
        net = bids.net_cost(self.points @ self.system.rows.unit_output[:, unit], self.points[..., [RESERVE]])
        value = self._worth[..., None] + sum(net[..., column] for column in lane.T)
        starts = start_costs(movers, schedules[None])[0][lane].sum(1)
        return (_HOPE * value[0] + (1 - _HOPE) * value.max(0)).sum(0) + starts + self._lift


class Trials:
    """A search that goes on from the cheapest commitment whose neighbours it has not yet listed."""

    def __init__(self, turns: Turns) -> None:
        self.turns, self._cuts = turns, dict[bytes, Cut]()
        self._listed: set[bytes] = set()

    def run(self, dispatches: int, lists: int) -> None:
        """For so many dispatches, among the neighbours of so many commitments besides each new best."""
        turns, most = self.turns, len(self.turns.tried) + dispatches
        while len(turns.tried) < most and not turns.expired():
            new = {name: tried for name, tried in turns.tried.items() if name not in self._listed}
            name = min(new, key=lambda name: new[name].rank, default=None)
            if name is None or not new[name].attempt.converged:
                return
            if new[name] is not turns.best and (lists := lists - 1) < 0:
                return
            self._listed.add(name)
            self._try_out(self._neighbours(new[name]), new[name], most)

    def _try_out(self, on: Commitments, centre: Tried, most: int) -> None:
        """Dispatch the most promising, until one is the new best or none is likely to be."""
        turns, best = self.turns, self.turns.best
        on = on[[each.tobytes() not in turns.tried for each in on]]
        if not len(on):
            return
        on = on[np.argsort(self._cut(centre)(on), kind="stable")[:_KEPT]]
        usable = [tried for tried in turns.tried.values() if tried.attempt.converged]
        old = [centre, *sorted(usable, key=lambda tried: tried.rank)[:_OLD_CUTS], *usable[-_OLD_CUTS:]]
        estimates = np.max([cut(on) for cut in dict.fromkeys(map(self._cut, old))], 0)
        ceiling = best.cost * (1 + _DOUBT * np.sign(best.cost))
        while len(turns.tried) < most and not turns.expired() and turns.best is best:
            if not estimates[lowest := estimates.argmin()] < ceiling:
                return
            tried, estimates[lowest] = turns.judge(on[lowest]), np.inf
            if tried.attempt.converged:
                estimates = np.maximum(estimates, self._cut(tried)(on))

    def _cut(self, tried: Tried) -> Cut:
        name = tried.attempt.commitment.tobytes()
        if name not in self._cuts:
            self._cuts[name] = Cut(self.turns, tried)
        return self._cuts[name]

    def _neighbours(self, tried: Tried) -> Commitments:
        """Single edits, and the chains that answer them with the stores held, freer and free."""
        turns, on, price = self.turns, tried.attempt.commitment, self.turns.padded(tried.attempt.price)
        found: dict[bytes, np.ndarray] = {}
        for hourly in turns.views(tried, is_bold=True):
            descent = Descent(Book(hourly, on, price), turns.padded(turns.guide.row_price), turns.rng, turns.expired)
            found |= {each.tobytes(): each for each in descent.neighbours(_OPENERS)}
        return np.array(list(found.values()), bool).reshape(-1, *on.shape)
