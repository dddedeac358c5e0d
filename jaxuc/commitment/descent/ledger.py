"""The state of a descent: the commitments, and the sums by which a change to them is judged."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.descent.supply import price_grid
from jaxuc.commitment.search.problem import fines_of, shortage
from jaxuc.commitment.search.squeeze import is_squeezed, squeeze
from jaxuc.model.costs import start_costs
from jaxuc.model.envelopes import Envelope, envelope
from jaxuc.model.needs import attainable, needs, offers
from jaxuc.model.system import System

ByNeed = Float[np.ndarray, "need cell"]
Offers = Float[np.ndarray, "need cell movable"]
_GRAIN = 2.0**24


def snapped(bounds: Envelope) -> Envelope:
    """To under a millionth of a MW. An envelope's last digits depend on the other units it was worked out with."""
    return Envelope(*(np.rint(bound * _GRAIN) / _GRAIN for bound in bounds))


class Ledger:
    """A batch of commitments in which only the `movable` units change. `fleet` holds those alone.

    Each cell's fuel cost is the largest `value` over its `grid` of prices, and `slack` is what the commitment offers
    beyond each need. `premium` is as in `search.market`, and `expected` levels are as in `limits.envelope`.
    """

    def __init__(
        self,
        system: System,
        on: Bool[np.ndarray, "scenario hour unit"],
        movable: Int[np.ndarray, " movable"],
        expected: Float[np.ndarray, "scenario hour unit"] | None,
    ) -> None:
        self.system, self.movable, self.fleet = system, movable, system.fleet.take(movable)
        self.count, self.hours, units = on.shape
        cells = self.count * self.hours
        self.on: Bool[np.ndarray, "scenario hour movable"] = on.take(movable, -1)
        self.expected = None if expected is None else expected.take(movable, -1)
        on_by_cell, bounds = on.reshape(cells, units), envelope(system.fleet, system.reserve_rule, on, expected)
        self.grid, self.value = price_grid(system, on, bounds)
        self.premium: Float[np.ndarray, "point cell"] | None = None
        if is_squeezed(system):
            self.grid, self.premium, self.value = squeeze(system, on, bounds).after(self.grid, self.value)
        bounds = Envelope(*(bound.reshape(cells, units) for bound in bounds))
        base = on_by_cell * system.fleet.p_min
        self.bounds = snapped(Envelope(*(bound.take(movable, -1) for bound in bounds)))
        self.offers: Offers = offers(system, base.take(movable, -1), self.bounds, movable)
        wanted, fines = needs(system), fines_of(system)
        self.need = np.minimum(wanted, attainable(system)[:, None])
        self.slack: ByNeed = offers(system, base, bounds).sum(-1) - self.need.reshape(-1, cells)
        self.penalty: ByNeed = np.tile(fines, self.count)
        every_start = start_costs(system.fleet, on)
        self.start_cost: Float[np.ndarray, "scenario movable"] = every_start.take(movable, -1)
        unavoidable = ((wanted - self.need) * np.where(np.isinf(fines), 0, fines)[:, None]).sum(0).sum(-1)
        self._fixed_cost = np.delete(every_start, movable, -1).sum(-1) + unavoidable

    def by_scenario(self, values: Float[np.ndarray, " cell"]) -> Float[np.ndarray, " scenario"]:
        """Sum over each scenario's hours."""
        return values.reshape(self.count, self.hours).sum(1)

    def costs(self) -> tuple[Float[np.ndarray, " scenario"], Float[np.ndarray, " scenario"]]:
        """Each scenario's cost with its penalties, and the MW by which it misses hard needs."""
        lacking, is_hard = shortage(self.slack), np.isinf(self.penalty)
        hourly = self.value.max(0) + (lacking * np.where(is_hard, 0, self.penalty)).sum(0)
        cost = self.by_scenario(hourly) + self.start_cost.sum(1) + self._fixed_cost
        return cost, self.by_scenario((lacking * is_hard).sum(0))
