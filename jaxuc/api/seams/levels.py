"""Guide curves: where a window should leave each store, and where it must, for the sake of the steps after it.

A store's best use of a step follows from the value of a MWh in it. So a dynamic program need only carry back, for each
of a few values, the level at which that is the value. At infinite values this gives the levels from which every later
limit is just in reach.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.api.seams.market import Market, market_of
from jaxuc.api.seams.reach import within_reach
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.resources import Storage
from jaxuc.model.stores import Stores, stores_of

_PRICES = 12  # the market's prices that the values are taken from
_NUDGE = 1e-9  # of the largest price: puts a value clear of the price that it came from
_SLACK = 0.01  # of a step's widest move: a target at the very edge of reach would leave the dispatch no interior
_CYCLE_TRIALS = 12
_TINY = float(np.finfo(float).eps)
_LEAKY = 0.9  # the share of a level that is left after the whole horizon

Level = Float[np.ndarray, " store"]
_Curve = Float[np.ndarray, "store value"]
_Curves = Float[np.ndarray, "hour store value"]


class Ending(NamedTuple):
    """Limits on a window's last levels, and the `worth` of each MWh that is left."""

    low: Level
    high: Level
    worth: Level

    def imposed(self, storage: Storage, first: Level) -> Storage:
        """A window's stores, from these `first` levels to this ending."""
        holding_cost = storage.holding_cost.copy()
        holding_cost[-1] -= self.worth
        levels = {"initial_energy": first, "final_energy_min": self.low, "final_energy_max": self.high}
        return replace(storage, holding_cost=holding_cost, cyclic=np.zeros_like(storage.cyclic), **levels)  # type: ignore[arg-type]


class Guide:
    """For one scenario. `first` are the levels before step 1, to which a cyclic store must return."""

    def __init__(self, case: Case, scenario: Scenarios) -> None:
        case = replace(case, storage=within_reach(case, case.grid, scenario)) if case.grid else case
        self._stores = stores = stores_of(case)
        market = market_of(case, scenario)
        self._values = _values(case.storage, stores, market)
        self._moves = _moves(case.storage, stores, market, self._values)
        self.first = np.where(stores.cyclic, self._cycle(), stores.initial) if stores.cyclic.any() else stores.initial
        self._curves = self._carried_back(self._last(self.first))

    def endings(self, level: Level, steps: slice) -> tuple[Ending, Ending]:
        """For a window from these levels: one that holds to the guide curve, and one that asks only what it must."""
        curve, free = self._curves[steps.stop - 1], np.zeros_like(level)
        target, value = self._follow(self._curves, level, range(steps.start, steps.stop))
        low, high, moves = curve[:, -1], curve[:, 0], self._moves[steps.stop - 1]
        if steps.stop == len(self._curves):
            return (Ending(low, high, free),) * 2
        slack = _SLACK * (moves[:, -1] - moves[:, 0])
        # At the lowest finite value, the store gives all that the demand can take.
        floor, ceiling = np.clip([target - slack, np.maximum(curve[:, 1], target + slack)], low, high)
        return Ending(floor, ceiling, free), Ending(low, high, value)

    def _last(self, returns_to: Level) -> _Curve:
        """What is left at the horizon's end is worth nothing."""
        stores = self._stores
        free = np.where(self._values > 0, stores.low[-1, :, None], stores.high[-1, :, None])
        return np.where(stores.cyclic[:, None], returns_to[:, None], free)

    def _before(self, curve: _Curve, step: int) -> _Curve:
        kept = np.maximum(self._stores.kept[step, :, None], _TINY)
        return (curve - self._moves[step]) / kept

    def _earlier(self, curve: _Curve, step: int) -> _Curve:
        """The curve of the step before, when a MWh was worth less by what it loses and costs until this one ends."""
        before, stores = self._before(curve, step), self._stores
        kept, holding = stores.kept[step], stores.holding_cost[step - 1]
        for store in np.flatnonzero((kept < 1) | (holding != 0)):
            finite = self._values[store, 1:-1]
            later = (finite + holding[store]) / max(kept[store], _TINY)
            before[store, 1:-1] = np.interp(later, finite, before[store, 1:-1])
        return before

    def _carried_back(self, last: _Curve) -> _Curves:
        stores, curves = self._stores, np.empty_like(self._moves)
        curves[-1] = last
        for step in range(len(curves) - 1, 0, -1):
            low, high = stores.low[step - 1, :, None], stores.high[step - 1, :, None]
            curves[step - 1] = np.minimum(np.maximum(self._earlier(curves[step], step), low), high)
        return curves

    def _follow(self, curves: _Curves, level: Level, steps: range) -> tuple[Level, Level]:
        """The levels after these steps, and the values that they then have."""
        stores, store, count = self._stores, np.arange(len(level)), self._values.shape[1]
        for step in steps:
            before = self._before(curves[step], step)  # it falls as the value rises
            upper = np.clip((before > level[:, None]).sum(1), 1, count - 1)
            above, below = before[store, upper - 1], before[store, upper]
            share = np.clip((above - level) / np.maximum(above - below, _TINY), 0, 1)
            move = (1 - share) * self._moves[step, store, upper - 1] + share * self._moves[step, store, upper]
            level = np.clip(stores.kept[step] * level + move, stores.low[step], stores.high[step])
        return level, (1 - share) * self._values[store, upper - 1] + share * self._values[store, upper]

    def _cycle(self) -> Level:
        """The level between two horizons on end, moved until a cycle can close on it.

        They run from half full to half full, but a store that leaks ends empty, since it may not stay so high.
        """
        stores, steps = self._stores, range(len(self._moves))
        low, high = stores.low[-1], stores.high[-1]
        half = (low + high) / 2
        last = self._last(np.where(stores.kept.prod(0) < _LEAKY, low, half))
        second = self._earlier(self._carried_back(last)[0], 0)
        level = self._follow(self._carried_back(np.clip(second, low[:, None], high[:, None])), half, steps)[0]
        for trial in range(_CYCLE_TRIALS):
            miss = (self._follow(self._carried_back(self._last(level)), level, steps)[0] - level) * stores.cyclic
            if (np.abs(miss) < 0.1 * TOLERANCE_MW).all():
                break
            level = np.clip(level + 2**trial * miss, low, high)
        return level


def _values(storage: Storage, stores: Stores, market: Market) -> _Curve:
    """Rising values of a MWh in store, at which its use changes. The first and the last stand for infinite ones."""
    extras = -storage.discharge_max.sum(1), np.zeros(len(market.price)), storage.charge_max.sum(1)
    seen = np.unique([market.marginal(extra) for extra in extras])
    largest = np.abs(market.price).max() + np.abs([storage.charge_cost, storage.discharge_cost]).max() or 1.0
    prices = np.quantile(seen, np.linspace(0, 1, _PRICES))[:, None] + _NUDGE * largest
    to_discharge = (prices - storage.discharge_cost.mean(0)) / stores.drain.mean(0)
    to_charge = (prices + storage.charge_cost.mean(0)) / stores.gain.mean(0)
    beyond = 2 * (largest / stores.gain.min(0) + np.abs(stores.spill_cost).max(0))
    ends = np.outer([-1, -1, -_NUDGE, _NUDGE, 1, 1], beyond)
    return np.sort(np.vstack([to_discharge, to_charge, ends]), axis=0).T


def _moves(storage: Storage, stores: Stores, market: Market, values: _Curve) -> _Curves:
    """What each step adds to a level at each value, if every store answers the market at the same share of its rate."""
    fixed = np.array([storage.fixed_charge, storage.fixed_discharge])
    least = np.nan_to_num(fixed)
    most = np.fmin([storage.charge_max, storage.discharge_max], fixed) * ~(stores.exclusive & (least[::-1] > 0))
    total = np.maximum(most.sum(-1), TOLERANCE_MW)
    moves = np.empty((len(stores.kept), *values.shape))
    for step in range(len(moves)):
        gain, drain, inflow = (rows[step, :, None] for rows in (stores.gain, stores.drain, stores.inflow))
        spare = market.spare_at(step, values * gain - storage.charge_cost[step, :, None])
        lacking = -market.spare_at(step, values * drain + storage.discharge_cost[step, :, None])
        shares = np.clip(np.array([spare, lacking]) / total[:, step, None, None], 0, 1)
        shares[..., 0], shares[..., -1] = [[0], [1]], [[1], [0]]
        charge, discharge = np.maximum(shares * most[:, step, :, None], least[:, step, :, None])
        spill = np.maximum(inflow, 0) * (values < -stores.spill_cost[step, :, None])
        moves[step] = gain * charge - drain * discharge + inflow - spill
    return moves
