"""A commitment on a grid, with each hour's sum at a few sets of prices, or *points*."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.nodal.bids import Bids
from jaxuc.commitment.nodal.hours import ByRow, Hourly, Hours, Points
from jaxuc.model.costs import start_costs
from jaxuc.model.envelopes import Envelope
from jaxuc.model.system import BALANCE, RESERVE

_LEARNT = 12  # points that an hour keeps from its clearings
# In typical prices: how far more points lie from the present one, in the price of energy and in that of capacity.
_ENERGY_SHIFTS = np.array([0, -np.inf, -0.5, -0.15, -0.04, 0.04, 0.15, 0.5, np.inf])
_CAPACITY_SHIFTS = np.array([-np.inf, 0.3, np.inf])


class Book:
    """Each hour costs at least its largest `value`, whatever the commitment, and just that for the present one.

    So an edit's cost is at least what the points make of it, and only one that they favour needs a clearing. That adds
    its prices to the points, in place of the hour's oldest. `price` clears the present commitment.
    """

    def __init__(self, hourly: Hourly, on: Bool[np.ndarray, "hour unit"], near: Float[np.ndarray, "hour row"]) -> None:
        self.hourly, self.on, self.every_hour = hourly, on.copy(), np.arange(len(on))
        self.bounds = Envelope(*map(np.array, hourly.bounds(hourly.system.fleet, on, slice(None))))
        near = np.clip(near, hourly.lowest, hourly.highest)
        self.price = hourly.clear(self.every_hour, self.bids(self.every_hour), near)
        self.points: Points = np.stack([near] * _LEARNT)
        self._oldest = np.zeros(len(on), int)
        self.centre()

    def centre(self) -> None:
        """Put the points that are not learnt around the present prices."""
        hourly, rows = self.hourly, self.hourly.system.rows
        capacity = _CAPACITY_SHIFTS if rows.required[:, RESERVE].any() else _CAPACITY_SHIFTS[:0]
        shift = hourly.system.scale.price * np.append(_ENERGY_SHIFTS, capacity)[:, None]
        room = hourly.lowest - self.price, hourly.highest - self.price
        shifted, with_reserve = np.stack([self.price] * len(shift)), slice(len(_ENERGY_SHIFTS), None)
        shift = np.clip(shift, *(side[:, BALANCE] for side in room))
        shift[with_reserve] = np.clip(shift[with_reserve], *(side[:, RESERVE] for side in room))
        shifted[..., BALANCE] += shift
        shifted[with_reserve, :, RESERVE] += shift[with_reserve]
        self.points = np.concatenate([self.points[:_LEARNT], shifted])
        self.at_unit: Float[np.ndarray, "point hour unit"] = self.points @ rows.unit_output
        self.value = self.value_at(self.every_hour, self.bids(self.every_hour), self.points)

    @property
    def around(self) -> Points:
        """The points around the present prices."""
        return self.points[_LEARNT:]

    @property
    def cost(self) -> float:
        """Of the whole horizon, with penalties and starts."""
        return float(self.value.max(0).sum() + start_costs(self.hourly.system.fleet, self.on[None]).sum())

    def bids(self, hours: Hours, on: np.ndarray | None = None, bounds: Envelope | None = None) -> Bids:
        """Every unit's in these hours, under the present commitment or another."""
        on, bounds = self.on if on is None else on, bounds or self.bounds
        return self.hourly.bids(
            hours[:, None], np.arange(on.shape[1]), on[hours], Envelope(*(bound[hours] for bound in bounds))
        )

    def value_at(self, hours: Hours, bids: Bids, price: Points) -> Float[np.ndarray, "point cell"]:
        """The sums of these hours with these bids."""
        net = bids.net_cost(price @ self.hourly.system.rows.unit_output, price[..., [RESERVE]])
        return self.hourly.worth(hours, price) + net.sum(-1)

    def learn(self, hours: Hours, price: ByRow) -> Int[np.ndarray, " cell"]:
        """Add a point to each of these hours, and return its place."""
        place = self._oldest[hours]
        self._oldest[hours] = (place + 1) % _LEARNT
        self.points[place, hours] = price
        self.at_unit[place, hours] = price @ self.hourly.system.rows.unit_output
        self.value[place, hours] = self.value_at(hours, self.bids(hours), price[None])[0]
        return place
