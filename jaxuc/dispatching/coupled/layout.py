"""Laying out one scenario's dispatch as a `CoupledNetwork`, and reading the schedule back."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.alhn.coupled.network import Apart, CoupledNetwork
from jaxuc.dispatching.coupled import misses
from jaxuc.dispatching.coupled.merit import Offers, merit_outlook, merit_price
from jaxuc.dispatching.coupled.pool import Pool
from jaxuc.dispatching.coupled.sizes import Sizes, Sizing, box_width, pool_width
from jaxuc.dispatching.coupled.slots import Outlook, Slots
from jaxuc.dispatching.coupled.stores import StoreLayout
from jaxuc.dispatching.coupled.units import (
    PLAY_MW,
    Chosen,
    Neurons,
    chain_limits,
    cut_to,
    linear,
    of_segments,
    poolable,
    unramped_rows,
)
from jaxuc.errors import InputError
from jaxuc.model.envelopes import envelope
from jaxuc.model.system import BALANCE, System
from jaxuc.runtime.padding import padded, round_up

_RANK_MULTIPLE = 4  # of the most segments that a unit has, so that similar fleets share a compilation
_FEW_LINES, _MOST_LINES = 300, 10_000  # of S. So few are not worth another compilation, and so many take gigabytes.
_IDLE_SPARE = 1.0  # MW. An idle slot is a row that only its own spare enters, and is half full.


class Reading(NamedTuple):
    """The blocks' outputs, and the MW by which each hard row falls below what it requires, or goes above."""

    power: Float[np.ndarray, "hour unit"]
    box_output: Float[np.ndarray, "hour box"]
    level: Float[np.ndarray, "hour store"]
    spill: Float[np.ndarray, "hour store"]
    short: Float[np.ndarray, "hour row"]
    excess: Float[np.ndarray, "hour row"]


class Layout:
    """The neurons that can move under one commitment. Output is counted from the least that each block can give.

    The free ones are the boxes, the rows' `misses`, the `pool`, and the unramped units' segments that are not in it.
    The boxes that are a store's rates go with the `stores`.
    An unramped unit needs no neuron for reserve: it holds all that it does not give. `steps` is the fewest `STEPS`
    that have room for the neurons. The pool is finest `near` these prices, or else near those of the merit order.
    On a grid there is no pool, and the `slots` hold the limits that are tightest in the `outlook`, or in merit order.
    """

    def __init__(
        self,
        system: System,
        on: Bool[np.ndarray, "hour unit"],
        near: Float[np.ndarray, "hour row"] | None = None,
        may_pool: bool = True,
        outlook: Outlook | None = None,
    ) -> None:
        fleet, segments = system.fleet, system.fleet.hourly_segments
        self.system, self.on = system, on
        self.bounds = cut_to(envelope(fleet, system.reserve_rule, on), float(system.ample))
        self.base = on * fleet.p_min + self.bounds.floor
        self.shortfall_price = misses.shortfall_price(system, self.bounds)
        self.required = self._required()
        self.sides = misses.sides(system)
        self.stores = StoreLayout(system, self.shortfall_price) if system.stores.size else None
        rates = np.concatenate([system.stores.charge, system.stores.discharge])
        self.boxes = np.delete(np.arange(system.boxes.cost.shape[1]), rates)

        exists = segments.width.max(1).T > 0
        in_pool, self.pool_width = poolable(system), pool_width(int(exists.sum()))
        if not may_pool or system.network or exists[in_pool].sum() <= self.pool_width:
            in_pool, self.pool_width = np.zeros(len(fleet), bool), 0
        is_free = ~fleet.ramped & ~in_pool
        reached = exists & (segments.offset.min(1) < self.bounds.ceiling.max(0)).T
        self.free, self.chained, pooled = (
            Chosen(*np.nonzero(reached & kind[:, None])) for kind in (is_free, fleet.ramped, in_pool)
        )
        self.units = np.flatnonzero(self.bounds.top.any(0) & fleet.ramped)
        self.free_neurons = of_segments(fleet, self.bounds, self.free)
        self.chained_neurons = of_segments(fleet, self.bounds, self.chained)

        by_slope = np.argsort(segments.slope[pooled.rank, 0, pooled.unit], kind="stable")
        self.pooled = Chosen(pooled.unit[by_slope], pooled.rank[by_slope])
        self.pool_rows = unramped_rows(system)[:, in_pool.argmax()]
        self.pool = self._pool(near) if len(by_slope) else None
        self.outlook = (outlook or merit_outlook(system, self._offers())) if system.network else None
        self.slots = Slots(system, self.outlook) if self.outlook else None
        self.rows = self.slots.row.shape[1] if self.slots else self.required.shape[1]
        self.box_width = box_width(system, len(self.boxes))

        totals = Sizes(int(exists[is_free].sum()), int(exists[fleet.ramped].sum()), int(fleet.ramped.sum()))
        self._sizing = Sizing(totals, self.pool_width, hours=len(on))
        self.steps = self._sizing.steps_for(Sizes(len(self.free.unit), len(self.chained.unit), len(self.units)))

    def _boxes(self) -> Neurons:
        low, high, cost = (values[:, self.boxes] for values in self.system.boxes)
        return linear(high - low, cost)

    def _pool(self, near: Float[np.ndarray, "hour row"] | None) -> Pool:
        neurons = of_segments(self.system.fleet, self.bounds, self.pooled)
        price = merit_price(self.system, self._offers(neurons)) if near is None else near @ self.pool_rows
        return Pool(neurons.cost[:, 0], neurons.span, price, self.pool_width)

    def _offers(self, *pooled: Neurons) -> Offers:
        rows, units = self.system.rows, np.concatenate([self.free.unit, self.chained.unit, self.pooled.unit])
        neurons = Neurons(*map(np.concatenate, zip(self._boxes(), self.free_neurons, self.chained_neurons, *pooled)))
        return Offers(neurons, np.hstack([rows.box_output[:, self.boxes], rows.unit_output[:, units]]), self.required)

    def by_row(self, values: Float[np.ndarray, "hour slot *side"]) -> Float[np.ndarray, "hour row *side"]:
        """Values for the network's rows, as values for the system's."""
        return self.slots.scattered(values) if self.slots else values

    def _by_slot(self, values: Float[np.ndarray, "hour row *side"], idle: float | list[float]) -> np.ndarray:
        """The reverse of `by_row`, with the sides side by side."""
        return (self.slots.gathered(values, idle) if self.slots else values).reshape(len(values), -1)

    def _coefficients(self, by_row: Float[np.ndarray, "row neuron"]) -> Float[np.ndarray, "*hour slot neuron"]:
        return self.slots.coefficients(by_row) if self.slots else by_row

    def network(self, steps: int) -> CoupledNetwork:
        """The problem, padded to this many `STEPS` of the fleet."""
        rows, sizes = self.system.rows, self._sizing.sizes(steps)
        neurons, (limit, binding) = self._neurons(sizes), chain_limits(self.system, self.on, self.bounds, self.units)
        pool_rows = np.tile(self.pool_rows[:, None], self.pool_width)
        of_units = np.hstack([pool_rows, unramped_rows(self.system)[:, self.free.unit]])
        of_boxes = padded(rows.box_output[:, self.boxes], self.box_width, -1)
        of_misses = misses.coefficients(padded(misses.balances(self.system)[: self.rows], self.rows), self.sides)
        left_for_misses = np.zeros((len(of_boxes), of_misses.shape[1]))  # which belong to the slots, not to the rows
        free_rows = self._coefficients(np.hstack([of_boxes, left_for_misses, padded(of_units, sizes.free, -1)]))
        free_rows[..., self.box_width : self.box_width + of_misses.shape[1]] = of_misses
        required = self._by_slot(self.required, -_IDLE_SPARE)
        owner = np.searchsorted(self.units, self.chained.unit).astype(np.int32)
        ranks = round_up(len(self.system.fleet.segments.width), _RANK_MULTIPLE)
        members = np.full((ranks, sizes.units), sizes.chained - 1, np.int32)
        members[self.chained.rank, owner] = np.arange(len(owner))
        on_host: dict = dict(  # NumPy arrays, which `jit` puts on the device
            span=np.where(neurons.span < PLAY_MW, 0, neurons.span),
            cost=neurons.cost,
            curvature=neurons.curvature,
            required=np.hstack([required, self.stores.required]) if self.stores else required,
            free_rows=free_rows,
            level_rows=self._coefficients(padded(rows.unit_output[:, self.units], sizes.units, -1)),
            reserve_rows=self._coefficients(padded(rows.unit_reserve[:, self.units], sizes.units, -1)),
            owner=padded(owner, sizes.chained),
            members=members,
            limit=padded(limit, sizes.units, -1),
            binding=padded(binding, sizes.units, -1),
            deliverable=np.float64(self.system.reserve_rule == "deliverable"),
            stores=self.stores.blocks(self._coefficients) if self.stores else None,
        )
        return CoupledNetwork(**on_host, hours_apart=Apart() if self._has_hours_apart() else None)

    def _has_hours_apart(self) -> bool:
        """Whether to solve a grid's hours each by itself. Where they are joined, too many lines are refused."""
        lines = self.system.hours * self.rows
        if self.slots and not (self.stores or self.system.fleet.ramped.any()):
            return lines > _FEW_LINES
        if self.slots and lines > _MOST_LINES:
            raise InputError(
                f"ramps and stores on this grid can be dispatched across at most {_MOST_LINES // self.rows:,} steps "
                f"at once, not {self.system.hours:,}; solve with a rolling window, or in shorter parts"
            )
        return False

    def _neurons(self, sizes: Sizes) -> Neurons:
        """Flat, and in the order of the network's `Groups`."""
        system, sides = self.system, self.sides
        capacity = (np.abs(self.base) + self.bounds.top).max(0).sum()
        unused, room = np.zeros((system.hours, self.pool_width)), self.bounds.room[:, self.units]
        spans, costs = misses.spans(system, capacity, sides), misses.costs(system, self.shortfall_price, sides)
        groups = (
            self._boxes(),
            linear(self._by_slot(spans, [0, 2 * _IDLE_SPARE]), self._by_slot(costs, 0)),
            linear(self.pool.span, self.pool.cost) if self.pool else linear(unused, unused),
            self.free_neurons,
            self.chained_neurons,
            linear(room, np.zeros(room.shape)),
        )

        def flat(box: np.ndarray, miss: np.ndarray, *others: np.ndarray) -> np.ndarray:
            pooled, unpooled, chained, reserve = others
            free = np.vstack([padded(box, self.box_width), miss, padded(np.vstack([pooled, unpooled]), sizes.free)])
            return np.concatenate([free.T, padded(chained, sizes.chained), padded(reserve, sizes.units).T], axis=None)

        neurons = Neurons(*map(flat, *groups))
        if self.stores is None:
            return neurons
        return Neurons(*map(np.append, neurons, (self.stores.span, self.stores.cost, 0 * self.stores.cost)))

    def _required(self) -> Float[np.ndarray, "hour row"]:
        """What the rows still require when every neuron is at zero."""
        rows = self.system.rows
        held = (self.bounds.top - self.bounds.floor) * ~self.system.fleet.ramped
        # `einsum`, as a matrix product of this size would wake BLAS's threads.
        by_units = np.einsum("tu,ru->tr", self.base, rows.unit_output) + np.einsum("tu,ru->tr", held, rows.unit_reserve)
        return rows.required - self.system.boxes.low @ rows.box_output.T - by_units

    def is_exact(self, price: Float[np.ndarray, "hour row"]) -> bool:
        """Whether a solution of the network at these prices is one of the dispatch, which the pool may prevent."""
        return self.pool is None or self.pool.is_exact(price @ self.pool_rows)

    def cost(self, outputs: Float[np.ndarray, " neuron"], steps: int) -> float:
        """What these outputs of `network(steps)` cost, less what the commitment alone settles."""
        neurons, boxes, stores = self._neurons(self._sizing.sizes(steps)), self.system.boxes, self.system.stores
        at_zero = (boxes.cost * boxes.low).sum() + (stores.holding_cost * stores.low).sum()
        return float(at_zero + ((neurons.cost + neurons.curvature * outputs) * outputs).sum())

    def read(self, outputs: Float[np.ndarray, " neuron"], steps: int) -> Reading:
        """The schedule that these outputs of `network(steps)` stand for."""
        low, hours = self.system.boxes.low, self.system.hours
        widths, sizes = [self.box_width, self.sides * self.rows, self.pool_width], self._sizing.sizes(steps)
        ends = hours * np.cumsum([sum(widths[:2]) + sizes.free, sizes.chained, sizes.units])
        free, chained, _, in_stores = np.split(outputs, ends)
        boxes, missed, pooled, unpooled = np.split(free.reshape(hours, -1), np.cumsum(widths), axis=1)
        given = [(self.free, unpooled.T), (self.chained, chained.reshape(-1, hours))]
        if self.pool:
            given.append((self.pooled, self.pool.share_out(pooled)))
        power = self.base.copy()
        for chosen, by_segment in given:
            for rank in np.unique(chosen.rank):  # a unit has one segment of each rank, so no index repeats
                lines = np.flatnonzero(chosen.rank == rank)
                power.T[chosen.unit[lines]] += by_segment[lines]
        short, excess = misses.unpriced(self.system, self.by_row(missed.reshape(hours, self.rows, -1)))
        box_output = low.copy()
        box_output[:, self.boxes] += boxes[:, : len(self.boxes)]
        level = spill = np.zeros((hours, 0))
        if self.stores:
            level, spill, lacking = self.stores.read(in_stores, box_output)
            short[:, BALANCE] += np.maximum(lacking, 0)
            excess[:, BALANCE] += np.maximum(-lacking, 0)
        return Reading(power, box_output, level, spill, short, excess)
