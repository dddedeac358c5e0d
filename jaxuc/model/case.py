"""A unit-commitment problem, and the load scenarios posed on it."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.errors import InputError
from jaxuc.model.arrays import Vector
from jaxuc.model.fleet import Fleet, freeze

Selection = int | np.integer | slice | np.ndarray | tuple[slice, ...]
"""A NumPy index on the scenario axis."""

RESERVE_RULES = ("headroom", "ramp", "deliverable")


@dataclass(frozen=True, eq=False)
class Renewables:
    """Free, curtailable plants. They hold no reserve."""

    names: tuple[str, ...]
    p_min: Float[np.ndarray, "hour plant"]
    p_max: Float[np.ndarray, "hour plant"]

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def none(cls, hours: int) -> "Renewables":
        """No plants."""
        return cls((), np.zeros((hours, 0)), np.zeros((hours, 0)))


@dataclass(frozen=True, eq=False)
class Case:
    """A fleet and what it must serve. The reserve is `reserve` plus `reserve_fraction` of demand.

    `notes` record what was set aside on request when the case was read. Results repeat them.
    """

    fleet: Fleet
    demand: Float[np.ndarray, " hour"] = field(repr=False)
    reserve: Float[np.ndarray, " hour"] = field(repr=False)
    renewables: Renewables = field(repr=False)
    reserve_fraction: float = 0.0
    reserve_rule: str = "headroom"
    source: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def hours(self) -> int:
        """The length of the horizon."""
        return len(self.demand)

    @property
    def unit_names(self) -> tuple[str, ...]:
        """The thermal units' names, in the order of every result's last axis."""
        return self.fleet.names

    def with_demand(self, demand: Vector) -> "Case":
        """This case with another demand, in MW by hour. The horizon follows it."""
        demand = checked_megawatts(demand, "demand", ("hour",))
        if len(demand) == self.hours:
            return replace(self, demand=demand)
        if self.renewables.names or np.ptp(self.reserve) > 0:
            raise InputError(
                f"demand has {len(demand)} hours, but the case gives reserve or renewables for {self.hours}"
            )
        reserve = np.full(len(demand), self.reserve[0])
        return replace(self, demand=demand, reserve=reserve, renewables=Renewables.none(len(demand)))

    def with_reserve(self, reserve: float | Vector = 0.0, *, fraction: float = 0.0) -> "Case":
        """This case with another reserve: MW, as a number or by hour, or a `fraction` of demand."""
        megawatts = checked_megawatts([reserve] * self.hours if np.isscalar(reserve) else reserve, "reserve", ("hour",))
        if len(megawatts) != self.hours:
            raise InputError(f"reserve has {len(megawatts)} hours, but demand has {self.hours}")
        if not 0 <= fraction <= 1:
            raise InputError(f"the reserve fraction is {fraction}, but must be from 0 to 1 (0.1 means 10 %)")
        return replace(self, reserve=megawatts, reserve_fraction=float(fraction))


class Scenarios(NamedTuple):
    """What varies between scenarios, in MW. `pick` with one index drops the scenario axis."""

    demand: Float[np.ndarray, "*scenario hour"]
    reserve: Float[np.ndarray, "*scenario hour"]
    renewable_min: Float[np.ndarray, "*scenario hour plant"]
    renewable_max: Float[np.ndarray, "*scenario hour plant"]

    def pick(self, which: Selection) -> "Scenarios":
        """The scenarios at a NumPy index."""
        return Scenarios(*(values[which] for values in self))

    @property
    def least_thermal(self) -> Float[np.ndarray, "*scenario hour"]:
        """The load left for the units when no renewable is curtailed."""
        return self.demand - self.renewable_max.sum(-1)

    @property
    def most_thermal(self) -> Float[np.ndarray, "*scenario hour"]:
        """The load left for the units when renewables are curtailed in full."""
        return self.demand - self.renewable_min.sum(-1)

    def share_out(self, used: Float[np.ndarray, "*scenario hour"]) -> Float[np.ndarray, "*scenario hour plant"]:
        """Each plant's output when `used` MW above the minimums are taken. All are curtailed in proportion."""
        span = self.renewable_max - self.renewable_min
        return self.renewable_min + span * np.clip(used / np.maximum(span.sum(-1), 1e-12), 0, 1)[..., None]


def pose(case: Case, demand: object = None, renewable_max: object = None) -> tuple[Scenarios, bool]:
    """Check the caller's loads, and return them as a batch along with whether they came as one.

    `demand` is None, (T,) or (S, T), and `renewable_max` None, (T, R) or (S, T, R). Where a
    scenario has less of a renewable than the plant's p_min, p_min gives way.
    """
    plants = case.renewables
    load = case.demand if demand is None else checked_megawatts(demand, "demand", ("hour",), batch=True)
    if load.shape[-1] != case.hours:
        fix = "transpose it" if len(load) == case.hours else "use case.with_demand to change the horizon"
        raise InputError(f"demand has {load.shape[-1]} hours, but the case has {case.hours}; {fix}")
    most = plants.p_max
    if renewable_max is not None:
        most = checked_megawatts(renewable_max, "renewable_max", ("hour", "plant"), batch=True)
        if most.shape[-2:] != plants.p_max.shape:
            raise InputError(f"renewable_max has shape {most.shape}, but must end in {plants.p_max.shape}")
    counts = {*load.shape[:-1], *most.shape[:-2]}
    if len(counts) > 1:
        raise InputError(f"demand has {len(load)} scenarios, but renewable_max has {len(most)}")
    shape = (max(counts, default=1), *plants.p_max.shape)
    load = np.broadcast_to(load, shape[:2])
    least = np.broadcast_to(np.minimum(plants.p_min, most), shape)
    reserve = case.reserve + case.reserve_fraction * load
    return Scenarios(load, reserve, least, np.broadcast_to(most, shape)), bool(counts)


def checked_megawatts(
    values: object, what: str, axes: tuple[str, ...], batch: bool = False
) -> Float[np.ndarray, "..."]:
    """A finite, non-negative copy of `values` with these axes, after a scenario axis if `batch` allows."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold numbers only, in rows of equal length") from None
    if batch and array.ndim == len(axes) + 1:
        axes = ("scenario", *axes)
    if array.ndim != len(axes) or array.size == 0:
        raise InputError(f"{what} has shape {array.shape}, but must have at least one value by {' and '.join(axes)}")
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        index = np.argwhere(bad)[0]
        place = ", ".join(f"{axis} {i + (axis != 'scenario')}" for axis, i in zip(axes, index))
        value = array[tuple(index)]
        raise InputError(
            f"{what}, {place}: {'NaN' if np.isnan(value) else value} is not a finite MW value of 0 or more"
        )
    return array


def checked_commitment(case: Case, commitment: object, batch: bool = True) -> Bool[np.ndarray, "*scenario hour unit"]:
    """A caller's commitment as booleans, with a scenario axis only if `batch` allows."""
    shape = (case.hours, len(case.fleet))
    also = ", or that after a scenario axis" * batch
    try:
        on = np.asarray(commitment)
    except ValueError:
        raise InputError("commitment must have rows of equal length") from None
    if on.ndim not in (2, 2 + batch) or on.shape[-2:] != shape or not on.size:
        raise InputError(f"commitment has shape {on.shape}, but must be {shape}{also}")
    if on.dtype != bool and not np.isin(on, (0, 1)).all():
        raise InputError("commitment must hold only 0 and 1, or booleans")
    return on.astype(bool, copy=False)
