"""Figures in words, as the terminal and the report both give them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.model.axes import PENALTIES
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Solution

SHORTAGES = {"unserved": "unserved", "surplus": "surplus", "missing_reserve": "missing reserve"}
"""A Solution's fields, in words."""

_LATER = {
    "surplus_energy": "Surplus",
    "missing_reserve": "No reserve",
    "overload_energy": "Overload",
    "penalty_cost": "Penalties",
    "storage_charged": "Charged",
    "storage_discharged": "Discharged",
    "storage_spilled": "Spilled",
    "flexible_energy": "Flexible",
}


def money(cost: float) -> str:
    """A cost with two decimals, or more where it is small."""
    return f"{cost:,.2f}" if abs(cost) >= 10 or cost == 0 else f"{cost:.4g}"


def counted(count: int, noun: str) -> str:
    """A count and its noun, singular or plural."""
    return f"{count:,} {noun}" + ("es" if noun.endswith(("s", "ch")) else "s") * (count != 1)


def horizon(steps: int, minutes: float) -> str:
    """Its length: in hours, or else in steps and the hours that they make."""
    if minutes == 60:
        return counted(steps, "hour")
    return f"{counted(steps, 'step')} of {minutes:g} min ({steps * minutes / 60:,.6g} h)"


def energy(megawatt_hours: float) -> str:
    """MWh with three decimals, or more where those would show nothing."""
    return f"{megawatt_hours:.1g} MWh" if 0 < megawatt_hours < 1e-3 else f"{megawatt_hours:,.3f} MWh"


def short_megawatts(fields: Mapping[str, Any]) -> dict[str, Float[np.ndarray, "*scenario hour"]]:
    """The `SHORTAGES` of a Solution's or a Verdict's fields by their words, and the overloads if there are lines."""
    overloads = {"overloaded": fields["overload"].sum(-1)} if fields["overload"].size else {}
    return {words: fields[name] for name, words in SHORTAGES.items()} | overloads


def shortages(fields: Mapping[str, Any], minutes: float) -> str:
    """The MWh of those `short_megawatts` that are not zero. A batch's mean."""
    means = {words: values.sum(-1).mean() * minutes / 60 for words, values in short_megawatts(fields).items()}
    return ", ".join(f"{energy(mean)} {words}" for words, mean in means.items() if mean)


def has_penalties(solution: Solution) -> bool:
    """Whether some shortage had a price."""
    return any(getattr(solution, name) is not None for name in PENALTIES) or bool(np.any(solution.penalty_cost))


def throughput(solution: Solution) -> dict[str, Float[np.ndarray, "*scenario hour store"]]:
    """The MWh that each store charged and discharged, and those spilled if there are any."""
    hours, charge = solution.step_minutes / 60, solution.storage_charge
    moved = {"charged": charge * hours, "discharged": np.maximum(solution.storage_power + charge, 0) * hours}
    return moved | ({"spilled": solution.storage_spill} if (solution.storage_spill > TOLERANCE_MW).any() else {})


def later_means(summary: Mapping[str, np.ndarray]) -> dict[str, str]:
    """The means of the scenarios that converged, for those of a summary's less usual columns that are not zero.

    A grid's overload is given even if it is.
    """
    settled = summary["status"] != NOT_CONVERGED
    means = {name: summary[name][settled].mean() for name in _LATER if name in summary and settled.any()}
    shown = {name: mean for name, mean in means.items() if mean or name == "overload_energy"}
    return {_LATER[name]: (money if name == "penalty_cost" else energy)(mean) for name, mean in shown.items()}


def status_counts(status: np.ndarray | str, is_short: np.ndarray) -> str:
    """How many scenarios have each status, and how many of the feasible ones pay for a shortage."""
    paying = np.count_nonzero(is_short & (status == FEASIBLE))
    remarks = {FEASIBLE: f" ({paying:,} of them with a priced shortage)"} if paying else {}
    counts = zip(*np.unique(status, return_counts=True))
    return ", ".join(f"{count:,} {name}{remarks.get(name, '')}" for name, count in counts)


def percent(gap: float) -> str:
    """A gap."""
    return f"{gap:.3%}"


def bound_and_gap(one: Solution) -> tuple[str, str] | None:
    """One scenario's bound and gap, unless they mean nothing. An older file may hold a bound beside a shortfall."""
    if one.lower_bound is None or one.gap is None or not np.isfinite(one.gap):
        return None
    return money(float(one.lower_bound)), percent(float(one.gap))
