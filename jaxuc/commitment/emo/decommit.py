"""Decommitment of excessive units: section 3.2, step 3."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.clock import Clock, hours_ahead
from jaxuc.model.costs import fuel_cost, start_cost
from jaxuc.model.fleet import Fleet

_ROUNDING_MW = 1e-7  # a running sum over all scenarios carries floating-point error
_FAR_DEARER = 0.5  # the share of a unit's cost at full output by which the others' must exceed it


def decommit(
    ranked: Fleet,
    on: Bool[np.ndarray, "hour scenario unit"],
    need: Float[np.ndarray, "hour scenario"],
    must_on: Bool[np.ndarray, "hour #scenario unit"],
    load: Float[np.ndarray, "hour scenario"] | None = None,
) -> None:
    """Hour by hour, switch off the dearest units that the reserve and the minimum times can spare.

    A run is shortened at either end but never split, and never so that its start becomes dearer. Given the `load`,
    a unit stays on if its energy would be far dearer from the others.
    """
    ahead, clock = hours_ahead(on), Clock(ranked, on.shape[1:])
    min_up = ranked.min_up.astype(np.int32)
    least_run = np.where(ranked.never_stops, np.iinfo(np.int32).max, min_up)
    spare = np.einsum("tsn,n->ts", on, ranked.p_max) - need
    stack = _Stack(ranked)
    for hour, now in enumerate(on):
        ends = (ahead[hour] == 1) | (hour == len(on) - 1)
        may_stop_sooner = clock.was_on & ends & (clock.age >= least_run)
        may_start_later = ~clock.was_on & (ends | (ahead[hour] > min_up))  # or, for a run of one hour, not at all
        loose = (may_stop_sooner | may_start_later) & now & ~must_on[hour] & (ranked.p_max <= spare[hour, :, None])
        # Units are in merit order, so the reversed list has each scenario's dearest first.
        scenario, unit = np.divmod(np.flatnonzero(loose)[::-1], len(ranked))
        age = clock.age[scenario, unit]
        delayed = ~clock.was_on[scenario, unit] & ~ends[scenario, unit]
        keep = ~delayed | (start_cost(ranked, unit, age + 1) <= start_cost(ranked, unit, age))
        if load is not None and unit.size:
            saved = start_cost(ranked, unit, age) * (~clock.was_on & ends)[scenario, unit]
            keep &= ~stack.would_miss(now, load[hour], scenario, unit, saved)
        _shed(now, spare[hour], scenario[keep], unit[keep], ranked.p_max)
        clock.tick(now)


class _Stack:
    """The units by their mean cost of a MW above p_min."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.full = fleet, fuel_cost(fleet, fleet.p_max)
        self.slope = (self.full - fuel_cost(fleet, fleet.p_min)) / np.maximum(fleet.span, _ROUNDING_MW)
        self.order = np.argsort(self.slope, kind="stable")

    def would_miss(
        self,
        on: Bool[np.ndarray, "scenario unit"],
        load: Float[np.ndarray, " scenario"],
        scenario: Int[np.ndarray, " listed"],
        unit: Int[np.ndarray, " listed"],
        saved: Float[np.ndarray, " listed"],
    ) -> Bool[np.ndarray, " listed"]:
        """Without which of these units an hour would cost far more, after what is `saved` on a start."""
        fleet, order, missed = self.fleet, self.order, np.zeros(len(unit), bool)
        dearest = self.slope[order[::-1][on[:, order[::-1]].argmax(1)]]
        allowed = _FAR_DEARER * np.abs(self.full[unit]) + saved
        some = np.flatnonzero(dearest[scenario] * fleet.p_max[unit] - self.full[unit] > allowed)
        running = np.stack([on[scenario[some]]] * 2)
        running[1, np.arange(len(some)), unit[some]] = False
        spans, above = (running * fleet.span)[..., order], load[scenario[some]] - (running * fleet.p_min).sum(-1)
        given = np.clip(above[..., None] - spans.cumsum(-1) + spans, 0, spans)
        cost = (given * self.slope[order]).sum(-1) + (running * (self.full - self.slope * fleet.span)).sum(-1)
        missed[some] = cost[1] - cost[0] > allowed[some]
        return missed


def _shed(
    on: Bool[np.ndarray, "scenario unit"],
    spare: Float[np.ndarray, " scenario"],
    scenario: Int[np.ndarray, " listed"],
    unit: Int[np.ndarray, " listed"],
    p_max: Float[np.ndarray, " unit"],
) -> None:
    """Go down each scenario's list, switching off every unit that fits in what is still spare."""
    while unit.size:
        size = p_max[unit]
        # One running sum serves all scenarios. `before` is where it stood when each scenario's list began.
        reached = np.cumsum(size)
        before = np.maximum.accumulate((reached - size) * (np.diff(scenario, prepend=-1) != 0))
        fits = reached - before <= spare[scenario] + _ROUNDING_MW
        on[scenario[fits], unit[fits]] = False
        spare -= np.bincount(scenario[fits], size[fits], len(spare))
        left = ~fits & (size <= spare[scenario])
        scenario, unit = scenario[left], unit[left]
