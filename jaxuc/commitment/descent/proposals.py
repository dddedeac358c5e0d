"""New schedules for some units of each scenario, with their effect on a `Ledger`, and the choice among them."""

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.commitment.descent.ledger import ByNeed, Ledger, snapped
from jaxuc.commitment.descent.responding import respond, single
from jaxuc.commitment.search.problem import shortage
from jaxuc.model.costs import start_costs
from jaxuc.model.envelopes import Envelope, envelope
from jaxuc.model.needs import Need, offers


class Proposals:
    """Each is one unit's new schedule in one scenario, and has an *entry* for each hour that it changes.

    An entry has its `owner`, its `cell`, and its unit's `column` in the ledger. A proposal's entries begin at its
    `first`. Every proposal changes some hour, and no unit has two in one scenario.
    """

    def __init__(
        self,
        ledger: Ledger,
        scenario: Int[np.ndarray, " proposal"],
        unit: Int[np.ndarray, " proposal"],
        schedule: Bool[np.ndarray, "hour proposal"],
    ) -> None:
        self.ledger, self.scenario, self.unit, self.schedule = ledger, scenario, unit, schedule
        movers = ledger.fleet.take(unit)
        expected = None if ledger.expected is None else ledger.expected[scenario, :, unit].T
        bounds = snapped(envelope(movers, ledger.system.reserve_rule, schedule, expected))
        old = Envelope(*(x.reshape(ledger.on.shape)[scenario, :, unit].T for x in ledger.bounds))
        was_on = ledger.on[scenario, :, unit].T
        differs = np.logical_or.reduce([schedule != was_on, *(new != before for new, before in zip(bounds, old))])
        self.owner, hour = np.nonzero(differs.T)
        self.first = np.searchsorted(self.owner, np.arange(len(unit)))
        self.cell, self.column = scenario[self.owner] * ledger.hours + hour, unit[self.owner]
        is_on, was_on = schedule[hour, self.owner], was_on[hour, self.owner]
        self.bounds, old = (Envelope(*(x[hour, self.owner] for x in both)) for both in (bounds, old))

        base = is_on * ledger.fleet.p_min[self.column]
        self.offers = offers(ledger.system, base, self.bounds, ledger.movable[self.column])
        self.more_offers = self.offers - ledger.offers[:, self.cell, self.column]
        grid = single(ledger.grid).take(self.cell, 1)
        self.more_value = respond(ledger.fleet, self.bounds, grid, self.column, hour)[0] * is_on
        self.more_value -= respond(ledger.fleet, old, grid, self.column, hour)[0] * was_on
        if ledger.premium is not None:
            self.more_value -= ledger.premium.take(self.cell, 1) * self.more_offers[Need.WITH_RESERVE]
        self.start_cost = start_costs(movers, schedule[None])[0]
        self.more_start_cost = self.start_cost - ledger.start_cost[scenario, unit]
        self.taken = np.zeros(len(unit), bool)
        self._fuel, self._short = np.zeros(len(self.cell)), np.zeros(self.offers.shape)
        self._judge(np.arange(len(self.cell)))

    def _judge(self, entries: Int[np.ndarray, " entry"]) -> None:
        """Work out afresh what these entries would add to their cells' fuel cost and shortages."""
        cell = self.cell[entries]
        value, slack = self.ledger.value.take(cell, 1), self.ledger.slack.take(cell, 1)
        self._fuel[entries] = (value + self.more_value.take(entries, 1)).max(0) - value.max(0)
        self._short[:, entries] = shortage(slack + self.more_offers.take(entries, 1)) - shortage(slack)

    def take_gainful(self, weight: ByNeed, least_gain: float) -> None:
        """In each scenario, take the best proposals until none gains. The ledger's sums follow at once."""
        ledger, by_entry = self.ledger, weight.take(self.cell, 1)
        while True:
            change = np.add.reduceat(self._fuel + (by_entry * self._short).sum(0), self.first) + self.more_start_cost
            gainful = np.flatnonzero((change < -least_gain) & ~self.taken)
            if not gainful.size:
                return
            entries = self._apart(gainful[np.argsort(change[gainful], kind="stable")])
            cell = self.cell[entries]
            ledger.value[:, cell] += self.more_value[:, entries]
            ledger.slack[:, cell] += self.more_offers[:, entries]
            self.taken[self.owner[entries]] = True
            touched = np.zeros(ledger.slack.shape[1], bool)
            touched[cell] = True
            self._judge(np.flatnonzero(touched[self.cell] & ~self.taken[self.owner]))

    def _apart(self, ranked: Int[np.ndarray, " chosen"]) -> Int[np.ndarray, " entry"]:
        """The entries of those proposals that share no cell with one ranked before them. Their gains add up."""
        rank = np.full(len(self.unit), len(ranked))
        rank[ranked] = np.arange(len(ranked))
        claim, first_claim = rank[self.owner], np.full(self.ledger.slack.shape[1], len(ranked))
        np.minimum.at(first_claim, self.cell, claim)
        wins = np.logical_and.reduceat(first_claim[self.cell] == claim, self.first) & (rank < len(ranked))
        return np.flatnonzero(wins[self.owner])

    def record(self) -> tuple[Int[np.ndarray, " entry"], Int[np.ndarray, " entry"]]:
        """Write the schedules that were taken into the ledger, and return the cells and units that changed."""
        ledger, taken, entries = self.ledger, self.taken, self.taken[self.owner]
        ledger.on[self.scenario[taken], :, self.unit[taken]] = self.schedule[:, taken].T
        ledger.start_cost[self.scenario[taken], self.unit[taken]] = self.start_cost[taken]
        cell, column = self.cell[entries], self.column[entries]
        for kept, new in zip(ledger.bounds, self.bounds):
            kept[cell, column] = new[entries]
        ledger.offers[:, cell, column] = self.offers[:, entries]
        return cell, column
