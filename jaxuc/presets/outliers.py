"""A case without its outliers: units, such as one that sheds load, that are not needed and far out of scale.

A heuristic's path depends on every unit that it sees, used or not. So the presets first solve without these, and
bring them in only where they could matter.
"""

from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.storage.plans import level_cost
from jaxuc.model.boxes import boxes_of
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.costs import cost_floor, start_cost
from jaxuc.model.envelopes import envelope
from jaxuc.model.failures import failed_in, unfailing
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import forced, pinned
from jaxuc.model.needs import attainable, needs, penalties
from jaxuc.model.network import Watch
from jaxuc.model.prices import Prices
from jaxuc.model.responses import net_cost
from jaxuc.model.scale import most_taken, scale_of
from jaxuc.model.solution import Dispatch, Solution
from jaxuc.model.stores import stores_of
from jaxuc.model.system import BALANCE, RESERVE, System, system_of
from jaxuc.model.watching import bus_prices, watching
from jaxuc.pricing.shared import shared_of
from jaxuc.verify.status import conclude


class Core:
    """`case` has the units `kept`. The others rest: off, or on with no output where that is free or required."""

    def __init__(self, whole: Case, outliers: Bool[np.ndarray, " unit"]) -> None:
        candidates, sound = np.flatnonzero(outliers), unfailing(whole.fleet)
        idles, can_stop, idle_reserve = _ways_to_rest(sound.take(candidates), whole.reserve_rule, whole.hours)
        idles &= ~failed_in(whole.fleet)[:, candidates].any(0)  # one that fails can still rest by being off
        rests = (idles | can_stop) & _is_plain(sound)[candidates]
        self.whole, self.resting = whole, candidates[rests]
        self.kept = np.delete(np.arange(len(whole.fleet)), self.resting)
        self.case = replace(whole, fleet=whole.fleet.take(self.kept)) if rests.any() else whole
        self._idles, self._idle_reserve = idles[rests], (idle_reserve * idles)[:, rests]
        self._watch: Watch | None = None

    def watching(self, watch: Watch) -> "Core":
        """The same units, whose systems have this watch in place of the case's shared one."""
        watched = copy(self)
        watched._watch = watch
        return watched

    @property
    def guessed_prices(self) -> Float[np.ndarray, "hour row"] | None:
        """On a grid, a guess at the prices of the shared watch's rows."""
        return shared_of(self.whole).price if self.whole.grid else None

    def pose(self, scenarios: Scenarios) -> Scenarios:
        """What is left for the kept units, once the idle ones hold their reserve."""
        if not self.has_idle_units:
            return scenarios
        return scenarios._replace(reserve=np.maximum(scenarios.reserve - self._idle_reserve.sum(1), 0))

    def suffices(self, scenarios: Scenarios) -> Bool[np.ndarray, " scenario"]:
        """Whether the kept units have the capacity for each scenario's hard rows."""
        system = self.system(scenarios)
        most = np.where(np.isinf(penalties(system)), attainable(system), np.inf)
        return np.all(needs(system) <= most[:, None] + TOLERANCE_MW, (0, 2))

    def system(self, scenarios: Scenarios) -> System:
        """The blocks and rows of the kept units. On a grid it has the case's shared watch, whichever units rest."""
        system = system_of(self.case, self.pose(scenarios))
        return watching(system, self._watch or shared_of(self.whole).watch) if system.network else system

    def conclude(
        self, scenarios: Scenarios, on: Bool[np.ndarray, "scenario hour kept"], dispatched: Dispatch, config: Config
    ) -> Solution:
        """Verify a schedule of the kept units on the whole case."""
        dispatched = replace(dispatched, power=self.widened(dispatched.power, 0.0))
        return conclude(self.whole, scenarios, self.widened(on, self._idles), dispatched, config)

    def narrowed(self, values: np.ndarray) -> np.ndarray:
        """Values by unit, for the kept units alone."""
        return values[..., self.kept] if self.resting.size else values

    def widened(self, values: np.ndarray, at_rest: np.ndarray | float) -> np.ndarray:
        """Values by kept unit, with `at_rest` filled in for the others."""
        if not self.resting.size:
            return values
        whole = np.empty((*values.shape[:-1], len(self.whole.fleet)), values.dtype)
        whole[..., self.kept], whole[..., self.resting] = values, at_rest
        return whole

    def is_woken(self, found: Solution) -> bool:
        """Whether this batch of one makes use of a resting unit."""
        on, power = found.commitment[0], found.power[0]
        return bool((on[:, self.resting] & ~self._idles).any() or (power[:, self.resting] > 1e-3 * TOLERANCE_MW).any())

    @property
    def has_idle_units(self) -> bool:
        """Whether some resting unit is on."""
        return bool(self._idles.any())

    @property
    def resting_cost(self) -> float:
        """What the idle units cost over the horizon."""
        fleet, idle = self.whole.fleet, self.resting[self._idles]
        starting = start_cost(fleet, idle, -fleet.initial_status[idle]) * ~fleet.initially_on[idle]
        return float((fleet.hourly.a.mean(0)[idle] * self.whole.hours + starting).sum())

    def whole_bound(self, scenarios: Scenarios, prices: Prices) -> Float[np.ndarray, " scenario"]:
        """The kept units' bound, made good for the whole fleet."""
        at_bus = prices.proof[..., BALANCE, None]
        if self.whole.grid:
            at_bus = bus_prices(self.watching(prices.watch).system(scenarios), prices.proof)
        saved = self.most_saved(scenarios, at_bus, prices.proof[..., RESERVE])
        return np.maximum(prices.lower_bound + self.resting_cost - saved, _least_cost(self.whole, scenarios))

    def most_saved(
        self,
        scenarios: Scenarios,
        bus_price: Float[np.ndarray, "scenario hour bus"],
        reserve_price: Float[np.ndarray, "scenario hour"],
    ) -> Float[np.ndarray, " scenario"]:
        """An upper bound on what the resting units could earn at these prices, beyond what they do at rest.

        A bound for the kept units, at its own multipliers, falls by no more than this when they are let in.
        """
        fleet, idles = self.whole.fleet.take(self.resting), self._idles
        price, steps = bus_price[..., fleet.bus], reserve_price.size
        # A unit whose p_min is more than anything can take cannot run, unless a surplus has a price.
        taken = np.where(np.isinf(self.whole.penalties.surplus), most_taken(self.whole, scenarios), np.inf)
        room = taken[..., None] - fleet.p_min
        ceiling, unit = np.clip(room, 0, fleet.span).ravel(), np.tile(np.arange(len(fleet)), steps)
        hour = np.arange(steps).repeat(len(fleet)) % self.whole.hours
        earned = -net_cost(fleet, unit, hour, 0 * ceiling, ceiling, price.reshape(1, -1)).reshape(room.shape)
        more_reserve = np.minimum(self.pose(scenarios).reserve[..., None], fleet.span - self._idle_reserve)
        earned += reserve_price[..., None] * more_reserve * fleet.holds_reserve + fleet.hourly.a * idles
        first_start = fleet.start_costs.min(0) * ~(fleet.initially_on | idles)
        return np.maximum(np.maximum(earned * (room > -TOLERANCE_MW), 0).sum(1) - first_start, 0).sum(1)


def _least_cost(case: Case, scenarios: Scenarios) -> Float[np.ndarray, " scenario"] | float:
    """What no schedule can undercut: every block at its cheapest, whatever the rows require."""
    floor = cost_floor(case.fleet, case.hours)
    if not (case.renewables.cost.any() or case.flexible_loads.names or case.storage.names or case.grid):
        return floor
    (low, high, cost), stores = boxes_of(case, scenarios), stores_of(case)
    return floor + np.minimum(cost * low, cost * high).sum((-2, -1)) + level_cost(stores, np.zeros(stores.low.shape))


def _is_plain(fleet: Fleet) -> Bool[np.ndarray, " unit"]:
    """Whose rest is the same in every hour, and who can gain from waking only by what they sell."""
    pinned_on, pinned_off = pinned(fleet)
    is_pinned = ((pinned_on != fleet.must_run) | pinned_off).any(0)
    return ~is_pinned & (fleet.p_min >= 0) & ~fleet.lowest.any(0) & (fleet.stop_cost == 0)


def _ways_to_rest(
    fleet: Fleet, rule: str, hours: int
) -> tuple[Bool[np.ndarray, " unit"], Bool[np.ndarray, " unit"], Float[np.ndarray, "hour unit"]]:
    """Which units idle, which may be off throughout, and the reserve that each would hold while it idles."""
    must_on, must_off = forced(fleet, hours)
    idle = envelope(fleet, rule, np.ones_like(must_on), expected=np.zeros(must_on.shape))
    can_idle = (fleet.p_min == 0) & ~idle.floor.any(0) & ~must_off[0]
    is_free = (fleet.hourly.a <= 0).all(0) & (fleet.initially_on | ~fleet.start_costs.any(0))
    return can_idle & (fleet.must_run | is_free), ~must_on[0], np.minimum(idle.top, idle.room)


@lru_cache(8)
def core_of(case: Case) -> Core:
    """The case without those of its outliers that can rest. On a grid, one may be needed behind a line."""
    scale = scale_of(case)
    if case.grid and scale.outliers.any():
        return Core(case, scale.outliers & ~shared_of(case).is_used)
    return Core(case, scale.outliers)


@lru_cache(8)
def whole_of(case: Case) -> Core:
    """The case with no unit left out."""
    return Core(case, np.zeros(len(case.fleet), bool))
