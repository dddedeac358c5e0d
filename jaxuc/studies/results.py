"""A finished study, and the answers that it gives."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.model.aliases import PathLike
from jaxuc.model.arrays import Vector
from jaxuc.model.case import word_for_step
from jaxuc.model.foreign import DataFrame, Dataset
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, is_short
from jaxuc.runtime.extras import optional


@dataclass(frozen=True, eq=False)
class Study:
    """`summary` maps each column of summary.parquet to an array with a value per scenario.

    Cost statistics cover every scenario that converged, shortfalls included. They count a shortage at its penalty, and
    put no price on one that has none.

    On a grid, `congestion` maps each column of congestion.parquet to an array with a value per branch: `branch` (its
    name), `probability`, and the means `hours`, `cost` and `overload_energy`. Without a grid it is empty.
    """

    path: Path
    manifest: dict[str, Any] = field(repr=False)
    summary: dict[str, np.ndarray] = field(repr=False)
    on_probability: Float[np.ndarray, "hour unit"] = field(repr=False)
    congestion: dict[str, np.ndarray] = field(default_factory=dict, repr=False)

    @property
    def unit_names(self) -> tuple[str, ...]:
        """The labels of `on_probability`'s last axis."""
        return tuple(self.manifest["unit_names"])

    @property
    def branch_names(self) -> tuple[str, ...]:
        """The lines, and then the links."""
        return tuple(self.manifest.get("branch_names", ()))

    @property
    def congestion_probability(self) -> Float[np.ndarray, " branch"]:
        """The share of scenarios in which each branch binds, or is overloaded, in some step."""
        return self.congestion.get("probability", np.zeros(0))

    @property
    def step_minutes(self) -> float:
        """The length of a step."""
        return self.manifest.get("step_minutes", 60)

    def _converged(self, column: str) -> Float[np.ndarray, " scenario"]:
        values = self.summary[column][self.summary["status"] != NOT_CONVERGED]
        return values if values.size else np.full(1, np.nan)

    @property
    def mean_cost(self) -> float:
        """The mean of the total costs."""
        return float(self._converged("total_cost").mean())

    def cost_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Student's confidence interval for the mean cost. It assumes that scenarios are independent draws."""
        from scipy.special import stdtrit

        costs = self._converged("total_cost")
        if len(costs) < 2:
            return -np.inf, np.inf
        half = float(stdtrit(len(costs) - 1, (1 + confidence) / 2) * costs.std(ddof=1) / np.sqrt(len(costs)))
        return self.mean_cost - half, self.mean_cost + half

    def cost_quantiles(self, levels: float | Vector = (0.05, 0.5, 0.95)) -> Float[np.ndarray, "..."]:
        """Quantiles of the total cost."""
        return np.quantile(self._converged("total_cost"), np.asarray(levels))

    @property
    def shortfall_share(self) -> float:
        """The share of scenarios with unserved load, a surplus, missing reserve or an overload, priced or not."""
        status = self.summary["status"]
        return float(np.mean((status == SHORTFALL) | ((status == FEASIBLE) & is_short(self.summary))))

    @property
    def expected_unserved_energy(self) -> float:
        """Mean unserved MWh over the horizon."""
        return float(self._converged("unserved_energy").mean())

    def to_pandas(self) -> DataFrame:
        """The summary, indexed by scenario."""
        import pandas as pd

        return pd.DataFrame(self.summary).set_index("scenario")

    def to_xarray(self) -> Dataset:
        """The summary by scenario, `on_probability` by step and unit, and `congestion_probability` by branch."""
        variables: dict[str, Any] = {name: ("scenario", values) for name, values in self.summary.items()}
        step = word_for_step(self.step_minutes)
        labels = {step: np.arange(1, len(self.on_probability) + 1), "unit": list(self.unit_names)}
        variables["on_probability"] = ((step, "unit"), self.on_probability)
        if self.congestion:
            labels["branch"] = list(self.branch_names)
            variables["congestion_probability"] = ("branch", self.congestion_probability)
        return optional("xarray", "xarray").Dataset(variables, labels, {"step_minutes": self.step_minutes})


def read_study(path: PathLike) -> Study:
    """Open a finished study's folder."""
    from jaxuc.studies.store import CONGESTION, ON_PROBABILITY, SUMMARY, read_manifest, read_table

    folder = Path(path)
    manifest = read_manifest(folder)
    if not (folder / SUMMARY).exists():
        raise InputError(f"{folder}: the study is not finished; run the same command again to resume it")
    table = read_table(folder / SUMMARY)
    status = table["status"].combine_chunks().dictionary_encode()
    summary = {
        name: np.array(status.dictionary.to_pylist())[status.indices.to_numpy()]
        if name == "status"
        else column.to_numpy()
        for name, column in zip(table.column_names, table.columns)
    }
    chance = read_table(folder / ON_PROBABILITY)["probability"].to_numpy()
    by_branch = read_table(folder / CONGESTION).to_pydict() if "branch_names" in manifest else {}
    congestion = {name: np.array(values) for name, values in by_branch.items()}
    return Study(folder, manifest, summary, chance.reshape(manifest["hours"], -1), congestion)
