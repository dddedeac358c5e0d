"""Results. One scenario has no scenario axis, and plain floats and strings for its scalars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from jaxuc.model import labelled
from jaxuc.model.axes import NUMBERS, OPTIONAL_FIELDS
from jaxuc.model.case import Selection, word_for_step
from jaxuc.model.foreign import DataFrame, Dataset, Series
from jaxuc.model.records import freeze

FEASIBLE, SHORTFALL, NOT_CONVERGED = "feasible", "shortfall", "not_converged"
STATUSES = FEASIBLE, SHORTFALL, NOT_CONVERGED

_NO_MONEY = 1e-5  # about what rounding in the dispatch and in HiGHS leaves of a cost or a bound of zero

PerScenario = Float[np.ndarray, " scenario"] | float


def _none() -> np.ndarray:
    return np.zeros(0)


def _widen_absent(result: "Dispatch | Solution") -> None:
    """Fill the fields that were left out with zeros, of which there are none for resources that the case lacks."""
    for name in OPTIONAL_FIELDS:
        if hasattr(result, name) and getattr(result, name).ndim == 1 and (axis := NUMBERS[name].axis):
            count = len(getattr(result, axis.names, ()))
            object.__setattr__(result, name, np.zeros((*result.power.shape[:-1], count)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Dispatch:
    """ALHN's output for a given commitment. It is not verified: `converged` only says that ALHN came to rest."""

    power: Float[np.ndarray, "*scenario hour unit"]
    renewable_power: Float[np.ndarray, "*scenario hour plant"]
    price: Float[np.ndarray, "*scenario hour"]
    reserve_price: Float[np.ndarray, "*scenario hour"]
    iterations: Int[np.ndarray, " scenario"] | int
    converged: Bool[np.ndarray, " scenario"] | bool
    flexible_power: Float[np.ndarray, "*scenario hour load"] = field(default_factory=_none)
    storage_power: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    storage_charge: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    storage_energy: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    storage_spill: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    bus_price: Float[np.ndarray, "*scenario hour bus"] = field(default_factory=_none)
    shed: Float[np.ndarray, "*scenario hour bus"] = field(default_factory=_none)
    flow: Float[np.ndarray, "*scenario hour branch"] = field(default_factory=_none)
    line_price: Float[np.ndarray, "*scenario hour branch"] = field(default_factory=_none)

    def __post_init__(self) -> None:
        _widen_absent(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A schedule and the verifier's word on it. Index a batch to get one scenario.

    `unserved`, `surplus` and `missing_reserve` are MW by hour, and `message` explains a status
    other than feasible. `lower_bound` is None where the preset proves none, and NaN for a scenario
    that is not feasible. `demand`, `reserve` (required) and `renewable_max` are what was solved, and
    `overrides` names those of them that the caller gave in place of the case's own.

    `total_cost` is `fuel_cost`, which has every running cost less the value of flexible load served, plus `start_cost`,
    which has the stops too, plus `penalty_cost`. `storage_power` is a store's discharge less its `storage_charge`, in
    MW. `storage_energy` is its level at the end of a step, and `storage_spill` the MWh spilled in the step.
    `unserved_penalty`, `surplus_penalty` and `reserve_penalty` are the prices per MWh that it was solved with: infinite
    in a step where the rule is hard, and None if it always is. `overrides` may name them too.

    On a grid, `price` is the mean of `bus_price` by the buses' shares of the demand. `shed` is the MW not served at
    each bus, and negative for a surplus. `flow` has the lines and then the links, from source to target. `line_price`
    is what a MW more on a branch's limits would save, and `overload` the MW of a line's worst overload.
    `congestion_cost` is that price times the MW at the limit that binds, over the step: NaN where a limit binds in a
    schedule that is not feasible. `branch_from` and `branch_to` name buses, and `bus_x` and `bus_y` place them.
    """

    status: Shaped[np.ndarray, " scenario"] | str
    message: Shaped[np.ndarray, " scenario"] | str
    total_cost: PerScenario
    fuel_cost: PerScenario
    start_cost: PerScenario
    lower_bound: PerScenario | None
    starts: Int[np.ndarray, " scenario"] | int
    iterations: Int[np.ndarray, " scenario"] | int
    commitment: Bool[np.ndarray, "*scenario hour unit"]
    power: Float[np.ndarray, "*scenario hour unit"]
    renewable_power: Float[np.ndarray, "*scenario hour plant"]
    price: Float[np.ndarray, "*scenario hour"]
    reserve_price: Float[np.ndarray, "*scenario hour"]
    unserved: Float[np.ndarray, "*scenario hour"]
    surplus: Float[np.ndarray, "*scenario hour"]
    missing_reserve: Float[np.ndarray, "*scenario hour"]
    held_reserve: Float[np.ndarray, "*scenario hour"]
    demand: Float[np.ndarray, "*scenario hour"]
    reserve: Float[np.ndarray, "*scenario hour"]
    renewable_max: Float[np.ndarray, "*scenario hour plant"]
    unit_names: tuple[str, ...]
    renewable_names: tuple[str, ...] = ()
    overrides: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    penalty_cost: PerScenario = 0.0
    flexible_power: Float[np.ndarray, "*scenario hour load"] = field(default_factory=_none)
    storage_power: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    storage_charge: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    storage_energy: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    storage_spill: Float[np.ndarray, "*scenario hour store"] = field(default_factory=_none)
    flexible_names: tuple[str, ...] = ()
    storage_names: tuple[str, ...] = ()
    step_minutes: float = 60
    unserved_penalty: Float[np.ndarray, "*scenario hour"] | None = None
    surplus_penalty: Float[np.ndarray, "*scenario hour"] | None = None
    reserve_penalty: Float[np.ndarray, "*scenario hour"] | None = None
    bus_price: Float[np.ndarray, "*scenario hour bus"] = field(default_factory=_none)
    shed: Float[np.ndarray, "*scenario hour bus"] = field(default_factory=_none)
    flow: Float[np.ndarray, "*scenario hour branch"] = field(default_factory=_none)
    line_price: Float[np.ndarray, "*scenario hour branch"] = field(default_factory=_none)
    overload: Float[np.ndarray, "*scenario hour branch"] = field(default_factory=_none)
    congestion_cost: Float[np.ndarray, "*scenario hour branch"] = field(default_factory=_none)
    bus_names: tuple[str, ...] = ()
    branch_names: tuple[str, ...] = ()
    branch_from: tuple[str, ...] = ()
    branch_to: tuple[str, ...] = ()
    bus_x: tuple[float, ...] = ()
    bus_y: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        _widen_absent(self)
        if self.is_batch and not np.ndim(self.penalty_cost):
            object.__setattr__(self, "penalty_cost", np.full(len(self.power), self.penalty_cost))
        freeze(self)

    @property
    def is_batch(self) -> bool:
        """Whether the arrays have a scenario axis."""
        return self.power.ndim == 3

    @property
    def gap(self) -> PerScenario | None:
        """The most by which the cost can exceed the optimum, as a `relative_gap`. Infinite unless feasible."""
        if self.lower_bound is None:
            return None
        return _plain(np.where(self.status == FEASIBLE, relative_gap(self.total_cost, self.lower_bound), np.inf))

    def to_pandas(self, field: str = "power") -> DataFrame | Series:
        """One field as a labelled DataFrame or Series. Steps count from 1."""
        return labelled.to_pandas(vars(self), field, getattr(self, field))

    def to_xarray(self) -> Dataset:
        """Every field, in a labelled Dataset."""
        return labelled.to_xarray(vars(self))

    def __getitem__(self, which: Selection | list[int] | list[bool]) -> "Solution":
        if not self.is_batch:
            raise TypeError("this solution is one scenario, not a batch")
        return select(self, which)

    def __repr__(self) -> str:
        size = f"{self.power.shape[-1]} units, {self.power.shape[-2]} {word_for_step(self.step_minutes)}s"
        if self.is_batch:
            return f"Solution({len(self.power)} scenarios, {np.sum(self.status == FEASIBLE)} feasible, {size})"
        return f"Solution({self.status}, cost {self.total_cost:,.2f}, {size})"


Batch = TypeVar("Batch", Dispatch, Solution)


def totals(batch: Solution) -> dict[str, np.ndarray]:
    """A batch's figures over the horizon, by scenario. A bound that is not proven is NaN."""
    hours = batch.step_minutes / 60
    columns = {
        "status": batch.status,
        "total_cost": batch.total_cost,
        "lower_bound": np.full(len(batch.power), np.nan) if batch.lower_bound is None else batch.lower_bound,
        "unserved_energy": batch.unserved.sum(1) * hours,
        "curtailment": (batch.renewable_max - batch.renewable_power).sum((1, 2)) * hours,
        "starts": batch.starts,
        "surplus_energy": batch.surplus.sum(1) * hours,
        "missing_reserve": batch.missing_reserve.sum(1) * hours,
        "fuel_cost": batch.fuel_cost,
        "start_cost": batch.start_cost,
        "energy": batch.demand.sum(1) * hours,
        "penalty_cost": batch.penalty_cost,
        "storage_charged": batch.storage_charge.sum((1, 2)) * hours,
        "storage_discharged": (batch.storage_power + batch.storage_charge).sum((1, 2)) * hours,
        "storage_spilled": batch.storage_spill.sum((1, 2)),
        "flexible_energy": batch.flexible_power.sum((1, 2)) * hours,
    }
    if batch.bus_names:
        columns["overload_energy"] = batch.overload.sum((1, 2)) * hours
        columns["congestion_cost"] = batch.congestion_cost.sum((1, 2))
    return {name: np.asarray(values) for name, values in columns.items()}


def is_short(summary: Mapping[str, np.ndarray]) -> Bool[np.ndarray, " scenario"]:
    """Which scenarios' `totals` have unserved load, a surplus, missing reserve or an overload, priced or not."""
    lacking = summary["unserved_energy"] + summary["surplus_energy"] + summary["missing_reserve"]
    return lacking + summary.get("overload_energy", 0) > 0


def relative_gap(cost: PerScenario, lower_bound: PerScenario) -> Float[np.ndarray, "*scenario"]:
    """How far a cost lies above its bound, as a share of the larger in size. Zero if both are as good as zero."""
    size = np.maximum(np.abs(cost), np.abs(lower_bound))
    return np.where(size <= _NO_MONEY, 0.0, np.maximum(cost - lower_bound, 0) / np.maximum(size, _NO_MONEY))


def _plain(value: np.ndarray) -> np.ndarray | float:
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value


def _array_fields(batch: Dispatch | Solution) -> list[str]:
    return [entry.name for entry in fields(batch) if isinstance(getattr(batch, entry.name), np.ndarray)]


def select(batch: Batch, which: Selection | list[int] | list[bool]) -> Batch:
    """A batch of results at a NumPy index on its scenario axis."""
    picked: dict[str, Any] = {name: _plain(getattr(batch, name)[which]) for name in _array_fields(batch)}
    return replace(batch, **picked)


def join(batches: Sequence[Batch]) -> Batch:
    """Batches of results, end to end."""
    if len(batches) == 1:
        return batches[0]
    names = _array_fields(batches[0])
    joined: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in batches]) for name in names}
    return replace(batches[0], **joined)
