"""Laying out one scenario's dispatch as a `CoupledNetwork`, and reading the schedule back."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.alhn.coupled.network import CoupledNetwork
from jaxuc.model.case import Scenarios
from jaxuc.model.costs import previous
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import Envelope, envelope, ramp_limits, usable_span
from jaxuc.model.scale import ample_megawatts
from jaxuc.runtime.padding import padded, round_up

_PLAY_MW = 1e-7  # spans below this are fixed, and ramps get this much play, so that an interior exists
_SMALL = 8_000  # neuron-hours up to which leaving out idle units is not worth another compilation
STEPS = 16
"""A layout has room for a whole number of sixteenths of the fleet's neurons, so few shapes are compiled."""

# Renewables, unserved load, surplus, missing reserve and spare reserve, in the balance and reserve rows.
_SYSTEM_ROWS = np.array([[1.0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
_SYSTEM_COSTS = np.array([0, 1, 1, 0.25, 0])


class Reading(NamedTuple):
    """Thermal and renewable output, and the unserved load, surplus and missing reserve."""

    power: Float[np.ndarray, "hour unit"]
    renewable: Float[np.ndarray, " hour"]
    lacking: Float[np.ndarray, "3 hour"]


def _cut_to(bounds: Envelope, ample: float) -> Envelope:
    """With no more than `ample` MW above each floor, so that a huge unit does not set the barrier's weight."""
    if bounds.top.max() <= ample:
        return bounds
    most = bounds.floor.max(0) + ample
    return Envelope(bounds.floor, *(np.minimum(bound, most) for bound in bounds[1:]))


class Layout:
    """The neurons that can move under one commitment. Output is counted from each envelope's floor.

    A unit whose ramps cannot bind needs no ladder: its segments are free neurons, and each MW
    that they give is a MW less of reserve.
    """

    def __init__(self, fleet: Fleet, rule: str, scenario: Scenarios, on: Bool[np.ndarray, "hour unit"]) -> None:
        self.fleet, self.rule, self.scenario, self.on = fleet, rule, scenario, on
        self.bounds = _cut_to(envelope(fleet, rule, on), float(ample_megawatts(scenario)))
        self.base = on * fleet.p_min + self.bounds.floor
        real = fleet.segments.width.T > 0
        reached = real & (fleet.segments.offset < self.bounds.ceiling.max(0)).T
        self.free, self.ramped = (np.nonzero(reached & kind[:, None]) for kind in (~fleet.ramped, fleet.ramped))
        self.units = np.flatnonzero(self.bounds.top.any(0) & fleet.ramped)
        self.totals = np.array([real[~fleet.ramped].sum(), real[fleet.ramped].sum(), fleet.ramped.sum()])
        used = np.array([len(self.free[0]), len(self.ramped[0]), len(self.units)])
        self.always_whole = self.totals <= max(self.totals.sum() // 8, _SMALL // len(on))
        self.steps = int(np.ceil(STEPS * used / np.maximum(self.totals, 1)).max(initial=1, where=~self.always_whole))

    def _sizes(self, steps: int) -> Int[np.ndarray, " 3"]:
        sizes = np.where(self.always_whole, self.totals, -(-self.totals * steps // STEPS))
        return np.array(list(map(round_up, sizes, (32, 32, 16))))

    def _segments(self, which: tuple[np.ndarray, ...], size: int) -> list[np.ndarray]:
        """Span, cost and curvature of these segments, padded to `size`."""
        segments, (unit, rank) = self.fleet.segments, which
        skipped, span = usable_span(segments, rank, unit, self.bounds.floor[:, unit], self.bounds.ceiling[:, unit])
        curvature = segments.curvature[unit]
        return [padded(x, size, -1) for x in (span, segments.slope[rank, unit] + 2 * curvature * skipped, curvature)]

    def shortfall_price(self, typical: float) -> float:
        """A price above any that this dispatch can need: one more MW may move the dearest unit in every hour."""
        segments, highest = self.fleet.segments, self.bounds.ceiling.max(0)
        steepest = np.abs(segments.slope) + 2 * segments.curvature * highest
        return 16 * (len(self.on) + 4) * float(steepest.max(initial=typical, where=segments.offset < highest))

    def network(self, steps: int, typical_price: float) -> CoupledNetwork:
        """The problem, padded to this many `STEPS` of the fleet."""
        fleet, scenario, units = self.fleet, self.scenario, self.units
        free_size, segment_size, unit_size = self._sizes(steps)
        floor, ceiling, top, room = (bound[:, units] for bound in self.bounds)
        hours, deliverable = len(floor), self.rule == "deliverable"
        thermal = scenario.most_thermal - self.base.sum(1)
        unramped_reserve = (self.bounds.top - self.bounds.floor)[:, ~fleet.ramped & fleet.holds_reserve].sum(1)
        ample = 2 * ((self.base + self.bounds.top).max(0).sum() + np.abs(scenario.most_thermal) + scenario.reserve + 1)
        system_span = np.column_stack([scenario.most_thermal - scenario.least_thermal, *[ample] * 4])
        groups = (
            (system_span, np.tile(_SYSTEM_COSTS * self.shortfall_price(typical_price), (hours, 1)), np.zeros(5)),
            self._segments(self.free, free_size),
            self._segments(self.ramped, segment_size),
            (padded(room, unit_size, -1), np.zeros((hours, unit_size)), np.zeros(unit_size)),
        )
        span, cost, curvature = (np.concatenate(parts, -1) for parts in zip(*groups))
        span[span < _PLAY_MW] = 0

        up, down = (ramp[..., units] for ramp in ramp_limits(fleet, self.on))
        drift, free = floor - previous(floor, floor[0]), ceiling - floor
        limit = np.stack([top - floor, up - drift, down + drift])
        most = np.stack([free + room, top - floor if deliverable else free, previous(free, free[0])])
        binding = most > limit + _PLAY_MW
        binding[1:, 0] = False  # the envelope already holds hour 1 to the initial power
        free_rows = np.column_stack([np.ones(free_size), padded(-1.0 * fleet.holds_reserve[self.free[0]], free_size)])
        owner = np.searchsorted(units, self.ramped[0])
        members = np.full((round_up(len(fleet.segments.width), 4), unit_size), segment_size)
        members[self.ramped[1], owner] = np.arange(len(owner))
        return CoupledNetwork._make(
            (
                span,
                cost,
                curvature,
                np.vstack([_SYSTEM_ROWS, free_rows]),
                padded(owner, segment_size),
                members,
                np.column_stack([thermal, scenario.reserve - unramped_reserve]),
                padded(limit + _PLAY_MW, unit_size, -1),
                padded(binding, unit_size, -1),
                np.float64(deliverable),
            )
        )

    def read(self, outputs: Float[np.ndarray, "hour neuron"], steps: int) -> Reading:
        """The schedule that these outputs of `network(steps)` stand for."""
        power, system = self.base.copy(), len(_SYSTEM_ROWS)
        for first, (unit, _) in ((system, self.free), (system + self._sizes(steps)[0], self.ramped)):
            owners, starts = np.unique(unit, return_index=True)
            power[:, owners] += np.add.reduceat(outputs[:, first : first + len(unit)], starts, axis=1)
        return Reading(power, outputs[:, 0], outputs[:, 1:4].T)
