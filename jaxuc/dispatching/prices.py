"""Which price to report where more than one would support the dispatch.

The rule: what one MWh less would save or, where the load cannot fall, what one more would cost. An interior-point
method left to itself ends in the middle of the valid range, which may reach up to the price of a shortfall.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.attempt import Attempt
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.system import BALANCE, RESERVE, System

RowValues = Float[np.ndarray, "hour row"]

_NUDGE_SHARE = 1e-4  # of the peak load: how far a row is moved to read its price on one side
_NUDGE_MW = 2 * TOLERANCE_MW, 0.05  # the least, for the dispatch to feel it, and the most, to stay on one cost segment
_NOTICEABLE = 1e-3  # of the typical price: a price that is unsure by less is not worth another dispatch
_SHORT = 1 / 8  # of the shortfall's price. No true price comes near, and a row that cannot be met is past it.
_RUNS, _RUN_CELLS = 4, 200_000  # prices are settled one by one, in at least so many dispatches or unit-hours
_DOWN, _UP = -1, 1


def _nudge(system: System) -> float:
    return float(np.clip(_NUDGE_SHARE * np.abs(system.rows.required[:, BALANCE]).max(), *_NUDGE_MW))


def is_loose(
    system: System, price: RowValues, sway: RowValues, shortfall_price: Float[np.ndarray, " row"]
) -> Bool[np.ndarray, "hour row"]:
    """The prices that a nudge to the rows would move noticeably, or that a shortfall within tolerance has set."""
    return (sway * _nudge(system) > _NOTICEABLE * system.scale.price) | (np.abs(price) > _SHORT * shortfall_price)


def one_sided(
    system: System,
    attempt: Attempt,
    price_if_moved: Callable[[RowValues], RowValues],
    shortfall_price: Float[np.ndarray, " row"],
) -> RowValues:
    """Read each loose price from a dispatch with its row moved down or, failing that, up. NaN if neither can be.

    With more loose prices than dispatches to spend, rows that lie far apart are moved together.
    """
    price, loose = attempt.price.copy(), attempt.loose.copy()
    runs = max(_RUN_CELLS // attempt.commitment.size, _RUNS)
    no_reserve = system.rows.required[:, RESERVE] <= 0  # so requiring less would save nothing
    price[no_reserve, RESERVE], loose[no_reserve, RESERVE] = 0, False
    for direction in (_DOWN, _UP):
        unsettled = np.flatnonzero(loose)
        for first in range(min(runs, len(unsettled))):
            together, change = unsettled[first::runs], np.zeros(price.shape)
            change.flat[together] = direction * _nudge(system)
            price.flat[together] = price_if_moved(change).flat[together]
        is_true_price = np.abs(price) < _SHORT * shortfall_price  # false for the NaN of a dispatch that failed
        loose &= ~is_true_price
    return np.where(loose, np.nan, price)


def or_running_cost(
    price: Float[np.ndarray, "*batch hour"],
    fleet: Fleet,
    on: Bool[np.ndarray, "*batch hour unit"],
    power: Float[np.ndarray, "*batch hour unit"],
) -> Float[np.ndarray, "*batch hour"]:
    """Where the price is NaN, as the load can neither fall nor rise: the dearest running unit's slope, or else zero."""
    if not (stuck := np.isnan(price)).any():
        return price
    output = power[stuck]
    slope = fleet.b + 2 * fleet.c * output
    for kink, steeper in zip(fleet.kink_power, fleet.kink_slope):
        slope = np.where(output > kink, steeper, slope)
    price = price.copy()
    price[stuck] = np.nan_to_num(slope.max(1, where=on[stuck], initial=-np.inf), neginf=0)
    return price
