"""A rough market for the stores' guide curves: a merit order in each step, with no starts, ramps or minimum outputs."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.costs import fuel_cost
from jaxuc.model.limits import pinned


class Market(NamedTuple):
    """Offers from the cheapest up. `spare` is the MW left over the demand when so many of them are taken."""

    price: Float[np.ndarray, "hour offer"]
    spare: Float[np.ndarray, "hour offer+1"]

    def spare_at(self, step: int, price: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
        """What is offered at these prices beyond the demand. It is negative where that falls short."""
        return self.spare[step, np.searchsorted(self.price[step], price, "right")]

    def marginal(self, extra: Float[np.ndarray, " hour"]) -> Float[np.ndarray, " hour"]:
        """The price of the last offer that is needed for so many MW beyond the demand."""
        offer = (self.spare[:, 1:-1] < extra[:, None]).sum(1)
        return self.price[np.arange(len(offer)), offer]


def market_of(case: Case, scenario: Scenarios) -> Market:
    """A unit offers at its mean cost at full load. Whatever may consume is a demand, and an offer to do without."""
    fleet, loads, penalties = case.fleet, case.flexible_loads, case.penalties
    may_run = ~pinned(fleet)[1]
    base, top = np.minimum(fleet.hourly.p_min, 0), np.maximum(fleet.hourly.p_max, 0)
    width = (top - base) * may_run
    cost = fuel_cost(fleet.hourly, top) - np.where(base < 0, fuel_cost(fleet.hourly, base), 0)
    may_shed = np.isfinite(penalties.unserved)
    offers = (
        (cost / np.where(width > 0, width, np.inf), width),
        (case.renewables.cost, scenario.renewable_max - scenario.renewable_min),
        (loads.value, loads.p_max),
        (np.where(may_shed, penalties.unserved, 0)[:, None], (scenario.demand * may_shed)[:, None]),
    )
    price, size = (np.hstack([np.broadcast_to(x, (case.hours, x.shape[1])) for x in part]) for part in zip(*offers))
    demand = scenario.demand + loads.p_max.sum(1) - scenario.renewable_min.sum(1) - (base * may_run).sum(1)
    order = np.argsort(price, axis=1)
    supply = np.pad(np.take_along_axis(size, order, 1).cumsum(1), ((0, 0), (1, 0)))
    most = supply[:, -1] - scenario.reserve * np.isinf(penalties.reserve)
    return Market(np.take_along_axis(price, order, 1), np.minimum(supply, most[:, None]) - demand[:, None])
