"""A case without its outliers: units, such as one that sheds load, that are not needed and far out of scale.

A heuristic's path depends on every unit that it sees, used or not. So the presets first solve without these, and
bring them in only where they could matter.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.costs import start_cost
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.limits import attainable, envelope, forced, needs, net_cost
from jaxuc.model.scale import scale_of
from jaxuc.model.solution import Dispatch


class Core:
    """`case` has the units `kept`. The others rest: off, or on with no output where that is free or required."""

    def __init__(self, whole: Case, outliers: Bool[np.ndarray, " unit"]) -> None:
        fleet, (must_on, must_off) = whole.fleet, forced(whole.fleet, whole.hours)
        starts_free = fleet.initially_on | ~fleet.start_costs.any(0)
        always_on = envelope(fleet, whole.reserve_rule, np.ones_like(must_on))
        can_idle = (fleet.p_min == 0) & ~always_on.floor.any(0) & ~must_off[0]
        idles = can_idle & (fleet.must_run | (fleet.a <= 0) & starts_free)
        resting = outliers & (idles | ~must_on[0])
        self.whole, self.kept, self.resting = whole, np.flatnonzero(~resting), np.flatnonzero(resting)
        self.case = replace(whole, fleet=fleet.take(self.kept)) if resting.any() else whole
        self._idles = idles[resting]
        # Under the deliverable rule a unit could hold more than this, but only by having run the hour before.
        idle = envelope(fleet, whole.reserve_rule, np.ones_like(must_on), expected=np.zeros(must_on.shape))
        self._idle_reserve = np.minimum(idle.top, idle.room)[:, resting] * self._idles

    def pose(self, scenarios: Scenarios) -> Scenarios:
        """What is left for the kept units, once the idle ones hold their reserve."""
        if not self._idles.any():
            return scenarios
        return scenarios._replace(reserve=np.maximum(scenarios.reserve - self._idle_reserve.sum(1), 0))

    def suffices(self, scenarios: Scenarios) -> Bool[np.ndarray, " scenario"]:
        """Whether the kept units have the capacity for each scenario."""
        most = attainable(self.case.fleet, self.case.reserve_rule, self.case.hours)
        return (needs(self.pose(scenarios)) <= most[:, None] + TOLERANCE_MW).all((0, 2))

    def commitment(self, on: Bool[np.ndarray, "*batch hour kept"]) -> Bool[np.ndarray, "*batch hour unit"]:
        """The whole fleet's commitment."""
        return self.widened(on, self._idles)

    def dispatch(self, dispatched: Dispatch) -> Dispatch:
        """The whole fleet's dispatch."""
        return replace(dispatched, power=self.widened(dispatched.power, 0.0))

    def widened(self, values: np.ndarray, at_rest: np.ndarray | float) -> np.ndarray:
        """Values by kept unit, with `at_rest` filled in for the others."""
        if not self.resting.size:
            return values
        whole = np.empty((*values.shape[:-1], len(self.whole.fleet)), values.dtype)
        whole[..., self.kept], whole[..., self.resting] = values, at_rest
        return whole

    def is_woken(self, on: Bool[np.ndarray, "hour unit"], power: Float[np.ndarray, "hour unit"]) -> bool:
        """Whether this schedule of the whole fleet makes use of a resting unit."""
        return bool((on[:, self.resting] & ~self._idles).any() or (power[:, self.resting] > 1e-3 * TOLERANCE_MW).any())

    @property
    def resting_cost(self) -> float:
        """What the idle units cost over the horizon."""
        fleet, idle = self.whole.fleet, self.resting[self._idles]
        starting = start_cost(fleet, idle, -fleet.initial_status[idle]) * ~fleet.initially_on[idle]
        return float((fleet.a[idle] * self.whole.hours + starting).sum())

    def most_saved(
        self,
        scenarios: Scenarios,
        price: Float[np.ndarray, "scenario hour"],
        reserve_price: Float[np.ndarray, "scenario hour"],
    ) -> Float[np.ndarray, " scenario"]:
        """An upper bound on what the resting units could earn at these prices, beyond what they do at rest.

        A bound for the kept units, at its own multipliers, falls by no more than this when they are let in.
        """
        fleet, idles = self.whole.fleet.take(self.resting), self._idles
        room = scenarios.most_thermal[..., None] - fleet.p_min
        ceiling, unit = np.clip(room, 0, fleet.span).ravel(), np.tile(np.arange(len(fleet)), price.size)
        earned = -net_cost(fleet, unit, 0 * ceiling, ceiling, price.repeat(len(fleet))[None]).reshape(room.shape)
        more_reserve = np.minimum(self.pose(scenarios).reserve[..., None], fleet.span - self._idle_reserve)
        earned += reserve_price[..., None] * more_reserve * fleet.holds_reserve + fleet.a * idles
        first_start = fleet.start_costs.min(0) * ~(fleet.initially_on | idles)
        return np.maximum(np.maximum(earned * (room > -TOLERANCE_MW), 0).sum(1) - first_start, 0).sum(1)


@lru_cache(8)
def core_of(case: Case) -> Core | None:
    """The case without its outliers, or None if it has none that can rest."""
    outliers = scale_of(case).outliers
    core = Core(case, outliers) if outliers.any() else None
    return core if core and core.resting.size else None
