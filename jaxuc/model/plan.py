"""One commitment for many scenarios, and what it is worth."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Shaped

from jaxuc.model.axes import PENALTIES
from jaxuc.model.case import word_for_step
from jaxuc.model.records import freeze
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, Solution, relative_gap, totals

MEANS = ("power", "renewable_power", "demand", "price", "unserved", "surplus", "missing_reserve")
"""A Solution's fields, of which a Plan has the mean over its scenarios."""

BY_SCENARIO = {
    "scenario_cost": "total_cost",
    "scenario_unserved": "unserved_energy",
    "scenario_surplus": "surplus_energy",
    "scenario_missing_reserve": "missing_reserve",
    "scenario_overload": "overload_energy",
}
"""A Plan's figures for each scenario, with their names among a batch's `totals`."""

BASES = {
    "sample": "fresh scenarios",
    "holdout": "held-out scenarios",
    "halves": "scenarios, each half judged on a plan fitted to the other",
}
"""What a plan's worth can be measured on, with the words for it."""


class Outcome(NamedTuple):
    """How a commitment fares: its mean cost, its mean shortages in MWh, and how many scenarios break a hard rule."""

    cost: float
    unserved: float
    surplus: float
    missing_reserve: float
    overload: float
    infeasible: int


class Worth(NamedTuple):
    """A plan beside the forecast's own commitment, on `scenarios` that it was not fitted to.

    `basis` is "sample", "holdout" or "halves". `saving` is the mean of the forecast's cost less the plan's, and `low`
    and `high` are its 95 % confidence interval. A cost says nothing of a scenario that breaks a hard rule, so the
    costs and the saving are over the scenarios that both commitments serve: NaN if there are none.
    """

    basis: str
    scenarios: int
    saving: float
    low: float
    high: float
    plan: Outcome
    forecast: Outcome


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """One commitment, with each scenario dispatched on it and verified. It serves wherever a commitment is taken.

    `status` is feasible if every scenario's is, and `message` says why not. `lower_bound` is below the expected cost
    of every commitment: None if none was proven, or the plan is not feasible. `power`, `renewable_power`, `demand`,
    `price`, `unserved`, `surplus` and `missing_reserve` are as in a `Solution`, but means over the scenarios. The
    shortages by scenario are in MWh. The penalties are those it was made with. `worth` is None unless asked for.
    """

    status: str
    message: str
    expected_cost: float
    lower_bound: float | None
    commitment: Bool[np.ndarray, "hour unit"]
    probabilities: Float[np.ndarray, " scenario"]
    scenario_status: Shaped[np.ndarray, " scenario"]
    scenario_cost: Float[np.ndarray, " scenario"]
    scenario_unserved: Float[np.ndarray, " scenario"]
    scenario_surplus: Float[np.ndarray, " scenario"]
    scenario_missing_reserve: Float[np.ndarray, " scenario"]
    scenario_overload: Float[np.ndarray, " scenario"]
    power: Float[np.ndarray, "hour unit"]
    renewable_power: Float[np.ndarray, "hour plant"]
    demand: Float[np.ndarray, " hour"]
    lowest_demand: Float[np.ndarray, " hour"]
    highest_demand: Float[np.ndarray, " hour"]
    price: Float[np.ndarray, " hour"]
    unserved: Float[np.ndarray, " hour"]
    surplus: Float[np.ndarray, " hour"]
    missing_reserve: Float[np.ndarray, " hour"]
    unit_names: tuple[str, ...]
    renewable_names: tuple[str, ...] = ()
    step_minutes: float = 60
    notes: tuple[str, ...] = ()
    unserved_penalty: Float[np.ndarray, " hour"] | None = None
    surplus_penalty: Float[np.ndarray, " hour"] | None = None
    reserve_penalty: Float[np.ndarray, " hour"] | None = None
    worth: Worth | None = None

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def gap(self) -> float | None:
        """The most by which the expected cost can exceed the least, as a share. None without a bound."""
        return None if self.lower_bound is None else float(relative_gap(self.expected_cost, self.lower_bound))

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.commitment, dtype)

    def __repr__(self) -> str:
        hours, units = self.commitment.shape
        size = f"{len(self.probabilities)} scenarios, {units} units, {hours} {word_for_step(self.step_minutes)}s"
        return f"Plan({self.status}, expected cost {self.expected_cost:,.2f}, {size})"


def by_scenario(batch: Solution) -> dict[str, Float[np.ndarray, " scenario"]]:
    """The fields of `BY_SCENARIO`."""
    found = totals(batch)
    return {name: found.get(total, np.zeros(len(batch.power))) for name, total in BY_SCENARIO.items()}


def plan_of(batch: Solution, probabilities: Float[np.ndarray, " scenario"], lower_bound: float | None) -> Plan:
    """From a verified batch on one commitment."""
    status, cost = np.asarray(batch.status), float(probabilities @ batch.total_cost)
    worst = next((word for word in (SHORTFALL, NOT_CONVERGED) if word in status), FEASIBLE)
    message, bound = "", None
    if len(failing := np.flatnonzero(status != FEASIBLE)):
        cause = f"Scenario {failing[0]}: {np.asarray(batch.message)[failing[0]]}"
        message = f"{len(failing):,} of {len(status):,} scenarios cannot be served on this commitment. {cause}"
    elif lower_bound is not None and np.isfinite(lower_bound):
        bound = min(float(lower_bound), cost)  # at an optimum, rounding can leave the bound a hair above
    arrays: dict[str, Any] = {name: np.tensordot(probabilities, getattr(batch, name), 1) for name in MEANS}
    arrays |= {name: price[0].copy() for name in PENALTIES if (price := getattr(batch, name)) is not None}
    arrays |= by_scenario(batch)
    return Plan(
        status=worst,
        message=message,
        expected_cost=cost,
        lower_bound=bound,
        commitment=batch.commitment[0].copy(),
        probabilities=probabilities,
        scenario_status=status,
        lowest_demand=batch.demand.min(0),
        highest_demand=batch.demand.max(0),
        unit_names=batch.unit_names,
        renewable_names=batch.renewable_names,
        step_minutes=batch.step_minutes,
        notes=batch.notes,
        **arrays,
    )
