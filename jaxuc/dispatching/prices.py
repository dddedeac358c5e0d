"""Which price to report where more than one would support the dispatch.

The rule: what one MWh less would save or, where the load cannot fall, what one more would cost. An interior-point
method left to itself ends in the middle of the valid range, which may reach up to the price of a shortfall.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Scenarios
from jaxuc.model.fleet import TOLERANCE_MW, Fleet

Rows = Float[np.ndarray, "hour 2"]
"""A value for each hour's balance and for its reserve."""

_NUDGE_SHARE = 1e-4  # of the peak load: how far a row is moved to read its price on one side
_NUDGE_MW = 2 * TOLERANCE_MW, 0.05  # the least, for the dispatch to feel it, and the most, to stay on one cost segment
_NOTICEABLE = 1e-3  # of the typical price
_SHORT = 1 / 8  # of the shortfall's price. No true price comes near, and a row that cannot be met is past it.
_RUNS, _RUN_CELLS = 4, 200_000  # prices are settled one by one, in at least so many dispatches or unit-hours


def _nudge(scenario: Scenarios) -> float:
    return float(np.clip(_NUDGE_SHARE * np.abs(scenario.demand).max(), *_NUDGE_MW))


def is_loose(
    price: Rows, sway: Rows, scenario: Scenarios, typical: float, shortfall: float
) -> Bool[np.ndarray, "hour 2"]:
    """The prices that a nudge to the rows would move noticeably, or that a shortfall within tolerance has set."""
    return (sway * _nudge(scenario) > _NOTICEABLE * typical) | (np.abs(price) > _SHORT * shortfall)


def one_sided(
    price: Rows,
    loose: Bool[np.ndarray, "hour 2"],
    moved: Callable[[Rows], Rows],
    scenario: Scenarios,
    shortfall: float,
    cells: int,
) -> Rows:
    """Read each loose price from a dispatch with its row `moved` down or, failing that, up. NaN if neither can be.

    With more loose prices than dispatches to spend, rows that lie far apart are moved together.
    """
    price, loose, runs = price.copy(), loose.copy(), max(_RUN_CELLS // cells, _RUNS)
    none_required = scenario.reserve <= 0
    price[none_required, 1], loose[none_required, 1] = 0, False
    for direction in (-1, 1):
        rows = np.flatnonzero(loose)
        for together in (rows[first::runs] for first in range(min(runs, len(rows)))):
            change = np.zeros(price.shape)
            change.flat[together] = direction * _nudge(scenario)
            price.flat[together] = moved(change).flat[together]
        loose &= ~(np.abs(price) < _SHORT * shortfall)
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
