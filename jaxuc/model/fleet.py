"""The thermal units, as one array per property."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.records import Steps, arrays_of, during, freeze, is_steady

TOLERANCE_MW = 1e-3
"""How far a schedule may miss any constraint and still be feasible."""

_MANY_UNITS = 100  # below this, picking out some units costs more than working on them all


class Segments(NamedTuple):
    """Fuel cost above p_min in one form for every unit: Σ slope·x + curvature·x², 0 ≤ x ≤ width.

    A quadratic cost is one segment. `offset` is the MW above p_min at which a segment begins.
    """

    offset: Float[np.ndarray, "segment *hour unit"]
    width: Float[np.ndarray, "segment *hour unit"]
    slope: Float[np.ndarray, "segment *hour unit"]
    curvature: Float[np.ndarray, "*hour unit"]


@dataclass(frozen=True, eq=False)
class ByStep:
    """The fields of a `Fleet` that may differ between steps. A unit is off where its p_max is below its p_min.

    Each step's cost holds at any output, beyond that step's limits too.
    """

    p_min: Float[np.ndarray, "hour unit"]
    p_max: Float[np.ndarray, "hour unit"]
    a: Float[np.ndarray, "hour unit"]
    b: Float[np.ndarray, "hour unit"]
    c: Float[np.ndarray, "hour unit"]
    kink_power: Float[np.ndarray, "kink hour unit"]
    kink_slope: Float[np.ndarray, "kink hour unit"]

    def __post_init__(self) -> None:
        freeze(self)


_ONE_FOR_ALL = (  # the fields whose default is one value for every unit
    *("held_on", "free_ends", "first_floor", "last_floor"),
    *("holds_reserve", "shutdown_caps_reserve", "stop_cost", "bus", "outage_rate", "repair_hours", "excused"),
)
_FOR_SAMPLING = "outage_rate", "repair_hours"


@dataclass(frozen=True, eq=False, repr=False)
class Fleet:
    """Units in the case's order. Fields follow the keys of the case file.

    Fuel cost is a + bP + cP². A unit with a cost curve has c = 0, `a` and `b` from its first
    segment, and a row of `kink_power` and `kink_slope` for each later one: from that output on,
    that slope holds. Unused rows sit at p_max. `start_costs` apply from `start_lags` hours off,
    padded by repeating the last. A ramp that is absent is infinite, a start-up or shut-down limit
    that is absent is p_max, and an unknown `initial_power` is NaN. A unit that is `held_on`, as at the
    seam of a rolling window, may not stop in hour 1.

    With `free_ends`, ramps bind only between two hours that are both on. Such a unit's first and last hour of a
    run lie at least `first_floor` and `last_floor` MW above p_min. Its `initial_power` may lie outside its limits,
    and then its `shutdown_limit` reaches up to that power where it is absent. With a `shutdown_limit` below p_min
    it never stops after an hour on.

    A unit adds to the reserve only if it `holds_reserve`. Under the `deliverable` rule the shut-down limit caps
    output plus reserve if `shutdown_caps_reserve`, and otherwise output alone.

    Where limits or costs differ between steps, `by_step` has them. `p_min` and `p_max` are then the lowest and highest
    of any step, and the costs here only a mean, to guide a heuristic. "Above p_min" always means above that lowest.
    `fixed_status` is 1 for on, 0 for off and NaN for free. Times are integers unless some are fractional.

    `outage_rate` and `repair_hours`, which is NaN where unknown, serve only to sample where each unit has `failed`.
    It is then off, whatever else holds it on, and may drop there from any output. A run or a rest that touches a failed
    step owes no minimum time, nor does the one before hour 1 of a unit that is `excused`. A restart ramps as any does.
    """

    names: tuple[str, ...]
    p_min: Float[np.ndarray, " unit"]
    p_max: Float[np.ndarray, " unit"]
    a: Float[np.ndarray, " unit"]
    b: Float[np.ndarray, " unit"]
    c: Float[np.ndarray, " unit"]
    kink_power: Float[np.ndarray, "kink unit"]
    kink_slope: Float[np.ndarray, "kink unit"]
    start_lags: Int[np.ndarray, "category unit"]
    start_costs: Float[np.ndarray, "category unit"]
    min_up: Int[np.ndarray, " unit"]
    min_down: Int[np.ndarray, " unit"]
    must_run: Bool[np.ndarray, " unit"]
    initial_status: Int[np.ndarray, " unit"]
    initial_power: Float[np.ndarray, " unit"]
    ramp_up: Float[np.ndarray, " unit"]
    ramp_down: Float[np.ndarray, " unit"]
    startup_limit: Float[np.ndarray, " unit"]
    shutdown_limit: Float[np.ndarray, " unit"]
    held_on: Bool[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros((), bool))
    free_ends: Bool[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros((), bool))
    first_floor: Float[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros(()))
    last_floor: Float[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros(()))
    holds_reserve: Bool[np.ndarray, " unit"] = field(default_factory=lambda: np.ones((), bool))
    shutdown_caps_reserve: Bool[np.ndarray, " unit"] = field(default_factory=lambda: np.ones((), bool))
    stop_cost: Float[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros(()))
    fixed_status: Float[np.ndarray, "hour unit"] | None = None
    by_step: ByStep | None = None
    bus: Int[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros((), int))
    outage_rate: Float[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros(()))
    repair_hours: Float[np.ndarray, " unit"] = field(default_factory=lambda: np.full((), np.nan))
    failed: Bool[np.ndarray, "hour unit"] | None = None
    excused: Bool[np.ndarray, " unit"] = field(default_factory=lambda: np.zeros((), bool))

    def __post_init__(self) -> None:
        for name in _ONE_FOR_ALL:
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), len(self)))
        freeze(self)

    def __len__(self) -> int:
        return len(self.p_max)

    def __repr__(self) -> str:
        return f"Fleet({len(self)} units, {self.p_max.sum():,.0f} MW)"

    def take(self, units: Int[np.ndarray, " chosen"]) -> "Fleet":
        """The fleet of these units, in this order. An index may repeat."""
        taken: dict = {name: values[..., units] for name, values in arrays_of(self).items()}
        if self.by_step:
            taken["by_step"] = ByStep(**{name: values[..., units] for name, values in arrays_of(self.by_step).items()})
        return Fleet(names=tuple(self._name_array[units]), **taken)

    def during(self, steps: Steps) -> "Fleet":
        """With the data of these steps alone."""
        if self.by_step is None and self.fixed_status is None and self.failed is None:
            return self
        fixed_status = None if self.fixed_status is None else self.fixed_status[steps]
        part = replace(self, fixed_status=fixed_status, failed=None if self.failed is None else self.failed[steps])
        # The costs must be those of these steps, since they are taken as exact if they are steady in them.
        return part._summarised(during(self.by_step, steps), self.p_min, self.p_max) if self.by_step else part

    def with_steps(self, by_step: ByStep) -> "Fleet":
        """With these limits and costs by step, and their summary in the fields of the same names."""
        can_run = by_step.p_max >= by_step.p_min
        p_min = by_step.p_min.min(0, where=can_run | ~can_run.any(0), initial=np.inf)
        p_max = np.maximum(by_step.p_max.max(0, where=can_run, initial=-np.inf), p_min)
        return self._summarised(by_step, p_min, p_max)

    def _summarised(self, by_step: ByStep, p_min: np.ndarray, p_max: np.ndarray) -> "Fleet":
        summary: dict = {
            name: np.where(is_steady(values, -2), values[..., 0, :], values.mean(-2))
            for name, values in arrays_of(by_step).items()
        }
        summary |= {"p_min": p_min, "p_max": p_max, "kink_power": np.clip(summary["kink_power"], p_min, p_max)}
        return replace(self, by_step=by_step, **summary)

    @cached_property
    def hourly(self) -> ByStep:
        """`by_step`, or if there is none the same fields with an hour axis of length 1."""
        return self.by_step or ByStep(**{name: getattr(self, name)[..., None, :] for name in ByStep.__annotations__})

    @cached_property
    def available(self) -> Bool[np.ndarray, "#hour unit"]:
        """Where a unit's limits let it be on, and it has not `failed`."""
        return self._has_room if self.failed is None else self._has_room & ~self.failed

    @cached_property
    def _has_room(self) -> Bool[np.ndarray, "#hour unit"]:
        return self.hourly.p_max >= self.hourly.p_min

    @cached_property
    def lowest(self) -> Float[np.ndarray, "#hour unit"]:
        """Each step's own p_min, in MW above the lowest. Zero where its limits keep the unit off."""
        return np.where(self._has_room, np.maximum(self.hourly.p_min - self.p_min, 0), 0)

    @cached_property
    def highest(self) -> Float[np.ndarray, "#hour unit"]:
        """Each step's own p_max, in MW above the lowest p_min. The whole span where its limits keep the unit off."""
        return np.where(self._has_room, np.minimum(self.hourly.p_max, self.p_max), self.p_max) - self.p_min

    @cached_property
    def limits_vary(self) -> Bool[np.ndarray, " unit"]:
        """Whose p_min or p_max differs between the steps in which they let it be on."""
        return np.logical_or.reduce((self.lowest > 0) | (self.highest < self.span))

    @cached_property
    def has_varying_limits(self) -> bool:
        """Whether any unit's `limits_vary`."""
        return self.by_step is not None and bool(self.limits_vary.any())

    @cached_property
    def has_varying_costs(self) -> bool:
        """Whether any unit's costs differ between steps, so that only `hourly` has the true ones."""
        steps = self.hourly
        costs = steps.a, steps.b, steps.c, steps.kink_power, steps.kink_slope
        return self.by_step is not None and not all(is_steady(values, -2).all() for values in costs)

    @cached_property
    def has_pinned_hours(self) -> bool:
        """Whether a `fixed_status` or an outage holds some unit on or off, in hours that may lie anywhere."""
        return not self.available.all() or (self.fixed_status is not None and not np.isnan(self.fixed_status).all())

    @cached_property
    def _name_array(self) -> np.ndarray:
        return np.array(self.names, object)

    @cached_property
    def span(self) -> Float[np.ndarray, " unit"]:
        """MW between p_min and p_max."""
        return self.p_max - self.p_min

    @cached_property
    def initially_on(self) -> Bool[np.ndarray, " unit"]:
        """Status before hour 1."""
        return self.initial_status > 0

    @cached_property
    def widest_move(self) -> Float[np.ndarray, " unit"]:
        """The most MW by which output can change in an hour on: the span, or more from an initial power outside it."""
        return np.fmax(self.p_max, self.initial_power) - np.fmin(self.p_min, self.initial_power)

    @cached_property
    def switchable(self) -> Bool[np.ndarray, " unit"]:
        """Whose status is a choice that matters: they need not run, and can give or take power."""
        return ~self.must_run & ((self.p_max > 0) | (self.p_min < 0))

    @cached_property
    def never_stops(self) -> Bool[np.ndarray, " unit"]:
        """Whose output cannot come down to the shut-down limit."""
        return self.shutdown_limit < self.p_min

    @cached_property
    def ramped(self) -> Bool[np.ndarray, " unit"]:
        """Whose ramps can bind, and so couple the hours."""
        is_slow = np.minimum(self.ramp_up, self.ramp_down) < self.widest_move
        return is_slow | (self.first_floor + self.last_floor > 0)

    @cached_property
    def has_ramps(self) -> bool:
        """Whether any unit is `ramped`."""
        return bool(self.ramped.any())

    @cached_property
    def has_free_ends(self) -> bool:
        """Whether any `ramped` unit has `free_ends`."""
        return bool((self.ramped & self.free_ends).any())

    @cached_property
    def run_limited(self) -> Bool[np.ndarray, " unit"]:
        """Whose start-up or shut-down limit can bind."""
        return np.minimum(self.startup_limit, self.shutdown_limit) < self.p_max

    @cached_property
    def has_run_limits(self) -> bool:
        """Whether any unit is `run_limited`."""
        return bool(self.run_limited.any())

    @property
    def has_envelopes(self) -> bool:
        """Whether a unit that is on may have less than its whole span."""
        return self.has_ramps or self.has_run_limits or self.has_varying_limits

    @cached_property
    def restricted(self) -> tuple[Int[np.ndarray, " chosen"], "Fleet"]:
        """The units that are `ramped`, `run_limited` or whose `limits_vary`, and their fleet; or all, if many."""
        units = np.flatnonzero(self.ramped | self.run_limited | self.limits_vary)
        is_worth_it = len(self) >= _MANY_UNITS and 0 < len(units) < len(self) / 2
        return (units, self.take(units)) if is_worth_it else (np.arange(len(self)), self)

    @cached_property
    def segments(self) -> Segments:
        """The fuel cost above p_min."""
        return self._segments_of(self)

    @cached_property
    def hourly_segments(self) -> Segments:
        """Each step's own cost over the whole span, with the hour axis of `hourly`."""
        return self._segments_of(self.hourly)

    def _segments_of(self, costs: "Fleet | ByStep") -> Segments:
        first, last = (np.broadcast_to(limit, (1, *costs.b.shape)) for limit in (self.p_min, self.p_max))
        edges = np.concatenate([first, np.clip(costs.kink_power, first, last), last])
        slope = np.concatenate([costs.b + 2 * costs.c * first, costs.kink_slope])
        return Segments(edges[:-1] - first, np.diff(edges, axis=0), slope, costs.c)

    @cached_property
    def kinds(self) -> Int[np.ndarray, " unit"]:
        """A label from 0 up, shared by units that differ in name alone."""
        own = (values for name, values in arrays_of(self).items() if name not in _FOR_SAMPLING)
        arrays = [*own, *(arrays_of(self.by_step).values() if self.by_step else ())]
        rows = [values.reshape(int(np.prod(values.shape[:-1])), len(self)) for values in arrays]
        table = np.nan_to_num(np.vstack(rows), nan=-np.inf, posinf=np.inf)
        return np.unique(table.T, axis=0, return_inverse=True)[1].ravel()
