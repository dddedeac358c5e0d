"""The thermal units, as one array per property."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

TOLERANCE_MW = 1e-3
"""How far a schedule may miss any constraint and still be feasible."""

_MANY_UNITS = 100  # below this, picking out some units costs more than working on them all


def freeze(record: Any) -> None:
    """Make every array in a dataclass read-only."""
    for entry in fields(record):
        value = getattr(record, entry.name)
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


class Segments(NamedTuple):
    """Fuel cost above p_min in one form for every unit: Σ slope·x + curvature·x², 0 ≤ x ≤ width.

    A quadratic cost is one segment. `offset` is the MW above p_min at which a segment begins.
    """

    offset: Float[np.ndarray, "segment unit"]
    width: Float[np.ndarray, "segment unit"]
    slope: Float[np.ndarray, "segment unit"]
    curvature: Float[np.ndarray, " unit"]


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

    def __post_init__(self) -> None:
        for name in ("held_on", "free_ends", "first_floor", "last_floor", "holds_reserve", "shutdown_caps_reserve"):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), len(self)))
        freeze(self)

    def __len__(self) -> int:
        return len(self.p_max)

    def __repr__(self) -> str:
        return f"Fleet({len(self)} units, {self.p_max.sum():,.0f} MW)"

    def _arrays(self) -> dict[str, np.ndarray]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.name != "names"}

    def take(self, units: Int[np.ndarray, " chosen"]) -> "Fleet":
        """The fleet of these units, in this order. An index may repeat."""
        arrays = {name: values[..., units] for name, values in self._arrays().items()}
        return Fleet(names=tuple(self._name_array[units]), **arrays)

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

    @cached_property
    def restricted(self) -> tuple[Int[np.ndarray, " chosen"], "Fleet"]:
        """The units that are `ramped` or `run_limited`, and their fleet. All of them, unless those are few."""
        units = np.flatnonzero(self.ramped | self.run_limited)
        is_worth_it = len(self) >= _MANY_UNITS and 0 < len(units) < len(self) / 2
        return (units, self.take(units)) if is_worth_it else (np.arange(len(self)), self)

    @cached_property
    def segments(self) -> Segments:
        """The fuel cost above p_min."""
        edges = np.vstack([self.p_min, self.kink_power, self.p_max])
        slope = np.vstack([self.b + 2 * self.c * self.p_min, self.kink_slope])
        return Segments(edges[:-1] - self.p_min, np.diff(edges, axis=0), slope, self.c)

    @cached_property
    def kinds(self) -> Int[np.ndarray, " unit"]:
        """A label from 0 up, shared by units that differ in name alone."""
        table = np.nan_to_num(np.vstack(list(self._arrays().values())), nan=-1.0, posinf=-1.0)
        return np.unique(table.T, axis=0, return_inverse=True)[1].ravel()
