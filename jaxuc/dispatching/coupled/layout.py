"""Laying out one scenario's dispatch as a `CoupledNetwork`, and reading the schedule back."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.alhn.coupled.network import FALL, RISE, CoupledNetwork
from jaxuc.dispatching.coupled import misses
from jaxuc.model.costs import previous
from jaxuc.model.limits import Envelope, envelope, ramp_limits, usable_span
from jaxuc.model.system import System
from jaxuc.runtime.padding import padded, round_up

STEPS = 16
"""A layout has room for a whole number of sixteenths of the fleet's neurons, so few shapes are compiled."""

_PLAY_MW = 1e-7  # spans below this are fixed, and ramps get this much play, so that an interior exists
# Leaving out a group's idle neurons is not worth another compilation if it has at most so many neuron-hours,
# or at most this share of all neurons.
_SMALL_GROUP, _MINOR_SHARE = 8_000, 1 / 8


class _Sizes(NamedTuple):
    """How many segments of unramped units, segments of ramped units, and ramped units."""

    free: int
    chained: int
    units: int


_MULTIPLES = _Sizes(free=32, chained=32, units=16)  # so that fleets of about one size share a compilation
_RANK_MULTIPLE = 4  # likewise for the most segments that a unit has


class _Chosen(NamedTuple):
    """Cost segments, in the order of their units."""

    unit: Int[np.ndarray, " segment"]
    rank: Int[np.ndarray, " segment"]


class _Neurons(NamedTuple):
    span: Float[np.ndarray, "hour neuron"]
    cost: Float[np.ndarray, "hour neuron"]
    curvature: Float[np.ndarray, " neuron"]


class Reading(NamedTuple):
    """The blocks' outputs, and the MW by which each row falls below what it requires, or goes above."""

    power: Float[np.ndarray, "hour unit"]
    box_output: Float[np.ndarray, "hour box"]
    short: Float[np.ndarray, "hour row"]
    spare: Float[np.ndarray, "hour row"]


def _cut_to(bounds: Envelope, ample: float) -> Envelope:
    """With no more than `ample` MW above each floor, so that a huge unit does not set the barrier's weight."""
    if bounds.top.max() <= ample:
        return bounds
    most = bounds.floor.max(0) + ample
    return Envelope(bounds.floor, *(np.minimum(bound, most) for bound in (bounds.ceiling, bounds.top, bounds.room)))


def _linear(span: Float[np.ndarray, "hour neuron"], cost: Float[np.ndarray, "hour neuron"]) -> _Neurons:
    return _Neurons(span, cost, curvature=np.zeros(span.shape[1]))


class Layout:
    """The neurons that can move under one commitment. Output is counted from the least that each block can give.

    They come in this order: boxes, the rows' `misses`, and unramped units' segments, which are all free; then ramped
    units' segments, and their reserves. An unramped unit needs no neuron for reserve: it holds all that it does
    not give. `steps` is the fewest `STEPS` that have room for them.
    """

    def __init__(self, system: System, on: Bool[np.ndarray, "hour unit"]) -> None:
        fleet = system.fleet
        self.system, self.on = system, on
        self.bounds = _cut_to(envelope(fleet, system.reserve_rule, on), float(system.ample))
        self.base = on * fleet.p_min + self.bounds.floor
        self.shortfall_price = misses.shortfall_price(system, self.bounds)

        exists = fleet.segments.width.T > 0
        reached = exists & (fleet.segments.offset < self.bounds.ceiling.max(0)).T
        self.free = _Chosen(*np.nonzero(reached & ~fleet.ramped[:, None]))
        self.chained = _Chosen(*np.nonzero(reached & fleet.ramped[:, None]))
        self.units = np.flatnonzero(self.bounds.top.any(0) & fleet.ramped)

        self.totals = _Sizes(int(exists[~fleet.ramped].sum()), int(exists[fleet.ramped].sum()), int(fleet.ramped.sum()))
        self.kept_whole = max(_MINOR_SHARE * sum(self.totals), _SMALL_GROUP / len(on))
        used = _Sizes(len(self.free.unit), len(self.chained.unit), len(self.units))
        shares = [count / total for count, total in zip(used, self.totals) if total > self.kept_whole]
        self.steps = max(math.ceil(STEPS * max(shares, default=0)), 1)

    def _sizes(self, steps: int) -> _Sizes:
        room = (total if total <= self.kept_whole else math.ceil(total * steps / STEPS) for total in self.totals)
        return _Sizes(*map(round_up, room, _MULTIPLES))

    def network(self, steps: int) -> CoupledNetwork:
        """The problem, padded to this many `STEPS` of the fleet."""
        rows, sizes = self.system.rows, self._sizes(steps)
        neurons, (limit, binding) = self._neurons(sizes), self._limits()
        # Each MW that an unramped unit gives is a MW less of its reserve.
        unramped_rows = padded((rows.unit_output - rows.unit_reserve)[:, self.free.unit], sizes.free, -1)
        owner = np.searchsorted(self.units, self.chained.unit)
        ranks = round_up(len(self.system.fleet.segments.width), _RANK_MULTIPLE)
        members = np.full((ranks, sizes.units), sizes.chained)
        members[self.chained.rank, owner] = np.arange(len(owner))
        on_host: dict = dict(  # NumPy arrays, which `jit` puts on the device
            span=neurons.span,
            cost=neurons.cost,
            curvature=neurons.curvature,
            required=self._required(),
            free_rows=np.hstack([rows.box_output, misses.coefficients(rows), unramped_rows]),
            level_rows=padded(rows.unit_output[:, self.units], sizes.units, -1),
            reserve_rows=padded(rows.unit_reserve[:, self.units], sizes.units, -1),
            owner=padded(owner, sizes.chained),
            members=members,
            limit=padded(limit, sizes.units, -1),
            binding=padded(binding, sizes.units, -1),
            deliverable=np.float64(self.system.reserve_rule == "deliverable"),
        )
        return CoupledNetwork(**on_host)

    def _neurons(self, sizes: _Sizes) -> _Neurons:
        system, boxes = self.system, self.system.boxes
        capacity = (self.base + self.bounds.top).max(0).sum()
        room = padded(self.bounds.room[:, self.units], sizes.units, -1)
        groups = (
            _linear(boxes.high - boxes.low, boxes.cost),
            _linear(misses.spans(system, capacity), misses.costs(system.rows, self.shortfall_price)),
            self._segments(self.free, sizes.free),
            self._segments(self.chained, sizes.chained),
            _linear(room, np.zeros(room.shape)),
        )
        neurons = _Neurons(*(np.concatenate(parts, -1) for parts in zip(*groups)))
        neurons.span[neurons.span < _PLAY_MW] = 0
        return neurons

    def _segments(self, chosen: _Chosen, size: int) -> _Neurons:
        """The part of each segment that lies within its unit's envelope, padded to `size`."""
        segments, (unit, rank) = self.system.fleet.segments, chosen
        skipped, span = usable_span(segments, rank, unit, self.bounds.floor[:, unit], self.bounds.ceiling[:, unit])
        curvature = segments.curvature[unit]
        cost = segments.slope[rank, unit] + 2 * curvature * skipped
        return _Neurons(*(padded(values, size, -1) for values in (span, cost, curvature)))

    def _required(self) -> Float[np.ndarray, "hour row"]:
        """What the rows still require when every neuron is at zero."""
        rows = self.system.rows
        held = (self.bounds.top - self.bounds.floor) * ~self.system.fleet.ramped
        # `einsum`, as a matrix product of this size would wake BLAS's threads.
        by_units = np.einsum("tu,ru->tr", self.base, rows.unit_output) + np.einsum("tu,ru->tr", held, rows.unit_reserve)
        return rows.required - self.system.boxes.low @ rows.box_output.T - by_units

    def _limits(self) -> tuple[Float[np.ndarray, "limit hour unit"], Bool[np.ndarray, "limit hour unit"]]:
        """The chains' limits, and which of them the neurons' own spans do not already keep."""
        floor, ceiling, top, room = (bound[:, self.units] for bound in self.bounds)
        up, down = (ramp[..., self.units] for ramp in ramp_limits(self.system.fleet, self.on))
        drift, span = floor - previous(floor, floor[0]), ceiling - floor  # a floor that moves uses up some of the ramp
        limit = np.stack([top - floor, up - drift, down + drift]) + _PLAY_MW
        most_rise = top - floor if self.system.reserve_rule == "deliverable" else span
        binding = np.stack([span + room, most_rise, previous(span, span[0])]) > limit
        binding[[RISE, FALL], 0] = False  # the envelope already holds hour 1 to the initial power
        return limit, binding

    def read(self, outputs: Float[np.ndarray, "hour neuron"], steps: int) -> Reading:
        """The schedule that these outputs of `network(steps)` stand for."""
        low, (hours, rows) = self.system.boxes.low, self.system.rows.required.shape
        widths = [low.shape[1], 2 * rows, self._sizes(steps).free]
        boxes, missed, free, chained = np.split(outputs, np.cumsum(widths), axis=1)
        power = self.base.copy()
        for chosen, given in ((self.free, free), (self.chained, chained)):
            owners, starts = np.unique(chosen.unit, return_index=True)
            power[:, owners] += np.add.reduceat(given[:, : len(chosen.unit)], starts, axis=1)
        missed = missed.reshape(hours, rows, 2)
        return Reading(power, low + boxes, short=missed[..., misses.SHORT], spare=missed[..., misses.SPARE])
