"""A unit-commitment problem, and the load scenarios posed on it."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.errors import InputError
from jaxuc.model.arrays import Vector
from jaxuc.model.checks import checked_megawatts, checked_step
from jaxuc.model.fleet import Fleet
from jaxuc.model.grid import Grid
from jaxuc.model.records import Steps, arrays_of, during, freeze, is_steady, varies
from jaxuc.model.resources import FlexibleLoads, Penalties, Renewables, Storage

Selection = int | np.integer | slice | np.ndarray | tuple[slice, ...]
"""A NumPy index on the scenario axis."""

RESERVE_RULES = ("headroom", "ramp", "deliverable")

_RESOURCES = "renewables", "flexible_loads", "storage"
_WEIGHTS = "cost_weight", "storage_weight"


@dataclass(frozen=True, eq=False)
class Case:
    """A fleet and what it must serve. The reserve is `reserve` plus `reserve_fraction` of demand.

    `notes` record what was set aside on request when the case was read. Results repeat them. A step's running costs
    count `cost_weight` times, and for the stores' levels it lasts `storage_weight` times its length. `overrides` names
    the penalties that `with_penalties` set, as a Solution's fields, so that `jaxuc check` can judge by the same.
    """

    fleet: Fleet
    demand: Float[np.ndarray, " hour"] = field(repr=False)
    reserve: Float[np.ndarray, " hour"] = field(repr=False)
    renewables: Renewables = field(repr=False)
    reserve_fraction: float = 0.0
    reserve_rule: str = "headroom"
    source: str = ""
    notes: tuple[str, ...] = ()
    step_minutes: float = 60
    penalties: Penalties = field(default=Penalties.none(0), repr=False)
    flexible_loads: FlexibleLoads = field(default=FlexibleLoads.none(0), repr=False)
    storage: Storage = field(default=Storage.none(0), repr=False)
    cost_weight: Float[np.ndarray, " hour"] = field(default_factory=lambda: np.ones(()), repr=False)
    storage_weight: Float[np.ndarray, " hour"] = field(default_factory=lambda: np.ones(()), repr=False)
    overrides: tuple[str, ...] = field(default=(), repr=False)
    grid: Grid | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # What is not in use follows the horizon, so that `dataclasses.replace` can change that.
        absent: dict = {name: type(kind) for name in _RESOURCES[1:] if not (kind := getattr(self, name)).names}
        for name, kind in (absent | ({} if self.penalties.any else {"penalties": Penalties})).items():
            object.__setattr__(self, name, kind.none(self.hours))
        for name in _WEIGHTS:
            if (getattr(self, name) == 1).all():
                object.__setattr__(self, name, np.ones(self.hours))
        freeze(self)

    @property
    def hours(self) -> int:
        """The number of steps in the horizon."""
        return len(self.demand)

    @property
    def unit_names(self) -> tuple[str, ...]:
        """The thermal units' names, in the order of every result's last axis."""
        return self.fleet.names

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return self.step_minutes / 60

    @property
    def step_word(self) -> str:
        """What messages call a step."""
        return word_for_step(self.step_minutes)

    @property
    def joins_hours(self) -> bool:
        """Whether one step's outputs limit another's, by a ramp or a store. A grid is dispatched as if they did."""
        return self.fleet.has_ramps or bool(self.storage.names) or self.grid is not None

    def during(self, steps: Steps) -> Self:
        """This case over some of its steps. The state before the first, and the limits on the last levels, stay."""
        return replace(
            self,
            fleet=self.fleet.during(steps),
            grid=self.grid and self.grid.during(steps),
            penalties=Penalties(**{name: price[steps] for name, price in arrays_of(self.penalties).items()}),
            **{name: during(getattr(self, name), steps) for name in _RESOURCES},
            **{name: getattr(self, name)[steps] for name in ("demand", "reserve", *_WEIGHTS)},
        )

    def with_demand(self, demand: Vector, *, step_minutes: float | None = None) -> "Case":
        """This case with another demand, in MW by step. The horizon follows it.

        With shorter `step_minutes` over the same time, whatever else the case gives by step is repeated.
        """
        demand = checked_megawatts(demand, "demand", ("hour",))
        minutes = self.step_minutes if step_minutes is None else checked_step(step_minutes)
        parts = len(demand) // self.hours
        if len(demand) == parts * self.hours and math.isclose(parts * minutes, self.step_minutes):
            steps = np.arange(self.hours).repeat(parts)
        elif varying := self._varying():
            asked, given = f"{len(demand)} hours", str(self.hours)
            if {minutes, self.step_minutes} != {60}:
                asked, given = f"{len(demand)} steps of {minutes:g} min", f"{self.hours} of {self.step_minutes:g} min"
            raise InputError(f"demand has {asked}, but the case gives {' and '.join(varying)} for {given}")
        else:
            steps = np.zeros(len(demand), int)
        is_same = len(demand) == self.hours and minutes == self.step_minutes
        return replace(self if is_same else self.during(steps), demand=demand, step_minutes=minutes)

    def _varying(self) -> list[str]:
        """The keys whose values differ between steps."""
        fleet, fixed = self.fleet, self.fleet.fixed_status
        found = {name: not is_steady(getattr(self, name)) for name in ("reserve", *_WEIGHTS)}
        found |= {name: varies(getattr(self, name)) for name in _RESOURCES}
        found["units"] = varies(fleet.hourly) or (fixed is not None and not is_steady(fixed).all())
        found["penalties"] = not all(map(is_steady, arrays_of(self.penalties).values()))
        if self.grid:  # the buses' demand only shares out the case's, so it may vary as a whole
            found["buses"] = not np.allclose(self.grid.buses.shares, self.grid.buses.shares[0], rtol=1e-9, atol=0)
            found |= {"lines": varies(self.grid.lines), "links": varies(self.grid.links)}
        return [name for name, differs in found.items() if differs]

    def with_penalties(
        self,
        *,
        unserved: float | Vector | None = None,
        surplus: float | Vector | None = None,
        reserve: float | Vector | None = None,
    ) -> "Case":
        """This case with a price per MWh on these shortages, as a number or by step.

        One that is not given stays as it is, and `math.inf` makes its rule hard.
        """
        given = {"unserved": unserved, "surplus": surplus, "reserve": reserve}
        prices = {name: self._checked_penalty(name, value) for name, value in given.items() if value is not None}
        overrides = tuple(sorted({*self.overrides, *(f"{name}_penalty" for name in prices)}))
        return replace(self, penalties=replace(self.penalties, **prices), overrides=overrides)

    def _checked_penalty(self, name: str, value: float | Vector) -> Float[np.ndarray, " hour"]:
        try:
            price = np.array(value, float)
        except (TypeError, ValueError):
            raise InputError(f"the {name} penalty must be a number, or a list of numbers") from None
        if price.shape not in ((), (self.hours,)):
            raise InputError(f"the {name} penalty has {price.size} values, but demand has {self.hours}")
        for step in np.flatnonzero(~(price >= 0))[:1]:
            place = f", {self.step_word} {step + 1}" * price.ndim
            raise InputError(f"the {name} penalty{place}: {price.flat[step]:g} is not a price of 0 or more")
        return np.full(self.hours, price)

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


def word_for_step(minutes: float) -> str:
    """What messages call a step of this length."""
    return "hour" if minutes == 60 else "step"


def checked_commitment(case: Case, commitment: object, batch: bool = True) -> Bool[np.ndarray, "*scenario hour unit"]:
    """A caller's commitment as booleans, with a scenario axis only if `batch` allows."""
    shape = (case.hours, len(case.fleet))
    also = ", or that after a scenario axis" * batch
    try:
        on = np.asarray(commitment)
    except ValueError:
        raise InputError("commitment must have rows of equal length") from None
    if not on.ndim:
        raise InputError(
            f"commitment is a {type(commitment).__name__}, but must be a Plan or an array of shape {shape}"
        )
    if on.ndim not in (2, 2 + batch) or on.shape[-2:] != shape or not on.size:
        raise InputError(f"commitment has shape {on.shape}, but must be {shape}{also}")
    if on.dtype != bool and not np.isin(on, (0, 1)).all():
        raise InputError("commitment must hold only 0 and 1, or booleans")
    return on.astype(bool, copy=False)
