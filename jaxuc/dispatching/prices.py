"""Which price to report where more than one would support the dispatch.

The rule: what one MWh less would save or, where the load cannot fall, what one more would cost. An interior-point
method left to itself ends in the middle of the valid range, which may reach up to the price of a shortfall.
"""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.attempt import Attempt
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.system import BALANCE, RESERVE, System
from jaxuc.model.watching import bus_prices

RowValues = Float[np.ndarray, "hour row"]

_NUDGE_SHARE = 1e-4  # of the peak load: how far a row is moved to read its price on one side
_NUDGE_MW = 2 * TOLERANCE_MW, 0.05  # the least, for the dispatch to feel it, and the most, to stay on one cost segment
_NOTICEABLE = 1e-3  # of itself, or of the typical price: a price unsure by less is not worth another dispatch
_SHORT = 1 / 8  # of the shortfall's price. No true price comes near, and a row that cannot be met is past it.
_RUNS, _RUN_CELLS = 4, 200_000  # prices are settled one by one, in at least so many dispatches or unit-hours

DIRECTIONS = -1, 1
"""A row is moved down and, if that gives no price, up."""


def nudge(system: System) -> float:
    """The MW by which a row is moved."""
    return float(np.clip(_NUDGE_SHARE * np.abs(system.rows.required[:, BALANCE]).max(), *_NUDGE_MW))


def signed(system: System, price: RowValues) -> RowValues:
    """An inequality's price is negative only by rounding. And a MW more of load may always be left unserved."""
    return np.clip(price, np.where(system.rows.is_equality, -np.inf, 0), system.rows.penalty)


def is_loose(
    system: System, price: RowValues, sway: RowValues, shortfall_price: Float[np.ndarray, " row"]
) -> Bool[np.ndarray, "hour row"]:
    """The prices that a nudge to the rows would move noticeably, or that a shortfall within tolerance has set."""

    def would_move(price: np.ndarray, sway: np.ndarray) -> Bool[np.ndarray, "hour place"]:
        return np.abs(sway) * nudge(system) > _NOTICEABLE * np.maximum(np.abs(price), system.scale.price)

    moves = would_move(price, sway)
    if (network := system.network) and (limits := len(network.watch.limits)):
        # A limit's price is worth settling only where it moves some bus's, and a penalty may have set it.
        at_buses = would_move(bus_prices(system, price), bus_prices(system, sway)).any(1, keepdims=True)
        penalty = np.minimum(system.rows.penalty.T, np.minimum(network.unserved_penalty, network.surplus_penalty)).T
        moves[:, -limits:] &= at_buses & is_shortage(price, penalty)[:, -limits:]
    return moves | is_shortage(price, shortfall_price)


def is_shortage(price: np.ndarray, shortfall_price: np.ndarray) -> Bool[np.ndarray, "hour row"]:
    """The prices that only a row that cannot be met would have."""
    return np.abs(price) > _SHORT * shortfall_price


class OneSided:
    """Reads each loose price of an attempt from a dispatch with its row moved.

    With more loose prices than dispatches to spend, rows that lie far apart are moved together.
    """

    def __init__(self, system: System, attempt: Attempt) -> None:
        self._price, self._loose, self._nudge = attempt.price.copy(), attempt.loose.copy(), nudge(system)
        self._runs = max(_RUN_CELLS // attempt.commitment.size, _RUNS)
        no_reserve = system.rows.required[:, RESERVE] <= 0  # so requiring less would save nothing
        self._price[no_reserve, RESERVE], self._loose[no_reserve, RESERVE] = 0, False

    def changes(self, direction: int) -> list[RowValues]:
        """How to move the rows in each dispatch, for the prices that are still loose."""
        unsettled = np.flatnonzero(self._loose)
        changes = np.zeros((min(self._runs, len(unsettled)), self._price.size))
        changes[np.arange(len(unsettled)) % self._runs, unsettled] = direction * self._nudge
        return list(changes.reshape(-1, *self._price.shape))

    def learn(self, change: RowValues, price: RowValues, shortfall_price: Float[np.ndarray, " row"]) -> None:
        """Take the moved rows' prices from the dispatch with this change. They are NaN if it failed."""
        settled = (change != 0) & (np.abs(price) < _SHORT * shortfall_price)
        self._price[settled], self._loose[settled] = price[settled], False

    @property
    def price(self) -> RowValues:
        """NaN where no move has given one."""
        return np.where(self._loose, np.nan, self._price)


def or_running_cost(
    price: Float[np.ndarray, "*batch hour"],
    fleet: Fleet,
    on: Bool[np.ndarray, "*batch hour unit"],
    power: Float[np.ndarray, "*batch hour unit"],
) -> Float[np.ndarray, "*batch hour"]:
    """Where the price is NaN, as the load can neither fall nor rise: the dearest running unit's slope, or else zero."""
    if not (stuck := np.isnan(price)).any():
        return price
    output, costs = power[stuck], fleet.hourly
    hour = np.nonzero(stuck)[-1] % len(costs.b)  # steady costs have one hour, which stands for all
    slope = costs.b[hour] + 2 * costs.c[hour] * output
    for kink, steeper in zip(costs.kink_power, costs.kink_slope):
        slope = np.where(output > kink[hour], steeper[hour], slope)
    price = price.copy()
    price[stuck] = np.nan_to_num(slope.max(1, where=on[stuck], initial=-np.inf), neginf=0)
    return price
