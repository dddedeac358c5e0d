"""A finished study, and the answers that it gives."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.model.aliases import PathLike
from jaxuc.model.arrays import Vector
from jaxuc.model.case import word_for_step
from jaxuc.model.foreign import DataFrame, Dataset
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, is_short
from jaxuc.runtime.extras import optional
from jaxuc.studies.adequacy import Adequacy, adequacy_of, check_confidence

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class Study:
    """`summary` maps each column of summary.parquet to an array with a value per scenario.

    Cost statistics cover every scenario that converged, shortfalls included. They count a shortage at its penalty, and
    put no price on one that has none.

    On a grid, `congestion` maps each column of congestion.parquet to an array with a value per branch: `branch` (its
    name), `probability`, and the means `hours`, `cost` and `overload_energy`. Without a grid it is empty.

    `risk` maps the columns of risk.parquet to arrays with a value per step: the `probability` of losing load, and the
    mean MW `unserved`. It is empty for a study begun by a release that did not record when load was lost.
    """

    path: Path
    manifest: dict[str, Any] = field(repr=False)
    summary: dict[str, np.ndarray] = field(repr=False)
    on_probability: Float[np.ndarray, "hour unit"] = field(repr=False)
    congestion: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    risk: dict[str, np.ndarray] = field(default_factory=dict, repr=False)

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

    @property
    def has_outages(self) -> bool:
        """Whether forced outages were sampled."""
        return self.manifest.get("outages", False)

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

        check_confidence(confidence)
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

    @cached_property
    def adequacy(self) -> Adequacy | None:
        """The measures of lost load with their 95 % intervals, and the risk by step. None if `risk` is empty."""
        return self.adequacy_at(0.95) if self.risk else None

    def adequacy_at(self, confidence: float) -> Adequacy:
        """`adequacy`, with intervals of another confidence."""
        check_losses_recorded(self.path, bool(self.risk))
        return adequacy_of(self.summary, self.risk, self.step_minutes, confidence)

    def _mean_loss(self, column: str) -> float:
        check_losses_recorded(self.path, bool(self.risk))
        return float(self._converged(column).mean())

    @property
    def loss_of_load_hours(self) -> float:
        """The mean hours over the horizon in which load is lost. Missing reserve is not lost load."""
        return self._mean_loss("loss_of_load_hours")

    @property
    def loss_of_load_days(self) -> float:
        """The mean number of days with some lost load, counted in 24 hours from the first step."""
        return self._mean_loss("loss_of_load_days")

    @property
    def loss_of_load_events(self) -> float:
        """The mean number of unbroken spells of lost load."""
        return self._mean_loss("loss_of_load_events")

    def to_pandas(self) -> DataFrame:
        """The summary, indexed by scenario."""
        import pandas as pd

        return pd.DataFrame(self.summary).set_index("scenario")

    def to_xarray(self) -> Dataset:
        """The summary, `on_probability`, `loss_of_load_probability` by step and `congestion_probability` by branch."""
        variables: dict[str, Any] = {name: ("scenario", values) for name, values in self.summary.items()}
        step = word_for_step(self.step_minutes)
        labels = {step: np.arange(1, len(self.on_probability) + 1), "unit": list(self.unit_names)}
        variables["on_probability"] = ((step, "unit"), self.on_probability)
        if self.risk:
            variables["loss_of_load_probability"] = (step, self.risk["probability"])
        if self.congestion:
            labels["branch"] = list(self.branch_names)
            variables["congestion_probability"] = ("branch", self.congestion_probability)
        return optional("xarray", "xarray").Dataset(variables, labels, {"step_minutes": self.step_minutes})


def check_losses_recorded(folder: Path, are_recorded: bool) -> None:
    """Refuse to measure the adequacy of a study that lacks them."""
    if not are_recorded:
        raise InputError(
            f"{folder}: an earlier jaxuc began this study, and did not record when load was lost; "
            "run it again in a new folder"
        )


def _columns(table: "pa.Table") -> dict[str, np.ndarray]:
    """A `status` has few values, so each is turned into text just once."""
    columns = dict(zip(table.column_names, table.columns))
    if "status" in columns:
        status = columns["status"].combine_chunks().dictionary_encode()
        columns["status"] = np.array(status.dictionary.to_pylist())[status.indices.to_numpy()]
    return {name: np.asarray(column) for name, column in columns.items()}


def read_study(path: PathLike) -> Study:
    """Open a finished study's folder."""
    from jaxuc.studies.store import CONGESTION, ON_PROBABILITY, RISK, SUMMARY, read_manifest, read_table

    folder = Path(path)
    manifest = read_manifest(folder)
    if not (folder / SUMMARY).exists():
        raise InputError(f"{folder}: the study is not finished; run the same command again to resume it")
    summary = _columns(read_table(folder / SUMMARY))
    risk = _columns(read_table(folder / RISK)) if "loss_of_load_hours" in summary else {}
    chance = read_table(folder / ON_PROBABILITY)["probability"].to_numpy()
    by_branch = read_table(folder / CONGESTION).to_pydict() if "branch_names" in manifest else {}
    congestion = {name: np.array(values) for name, values in by_branch.items()}
    return Study(folder, manifest, summary, chance.reshape(manifest["hours"], -1), congestion, risk)
