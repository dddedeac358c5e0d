"""A finished study's tables, from its chunks'. Rows add up in the scenarios' order, so chunk sizes change no digit."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from jaxtyping import Int

from jaxuc.model.case import word_for_step
from jaxuc.model.congestion import by_branch
from jaxuc.model.solution import NOT_CONVERGED
from jaxuc.studies.losses import by_scenario


def step_word(manifest: Mapping[str, Any]) -> str:
    """The heading of a column of steps."""
    return word_for_step(manifest.get("step_minutes", 60))


def on_probability(manifest: Mapping[str, Any], times_on: Int[np.ndarray, " hour*unit"]) -> pa.Table:
    """A row for each step and unit."""
    hours, names = manifest["hours"], manifest["unit_names"]
    keys = {step_word(manifest): np.arange(1, hours + 1).repeat(len(names)), "unit": names * hours}
    return pa.table({**keys, "probability": times_on / manifest["scenarios"]})


def congestion(manifest: Mapping[str, Any], congested: Iterable[pa.Table]) -> pa.Table:
    """A row for each branch."""
    names, table = manifest["branch_names"], pa.concat_tables(congested)
    branch = pc.index_in(table["branch"], pa.array(names, pa.string()))
    rows = {name: (branch if name == "branch" else table[name]).to_numpy() for name in table.column_names}
    return pa.table(by_branch(rows, names, manifest["scenarios"]))


def with_losses(
    manifest: Mapping[str, Any], summary: pa.Table, losses: Iterable[tuple[range, pa.Table]]
) -> tuple[pa.Table, pa.Table]:
    """The summary with its measures of lost load, and the risk by step."""
    hours, step, measures = manifest["hours"], step_word(manifest), []
    times_lost, megawatts = np.zeros((2, hours))
    for scenarios, table in losses:
        rows = {"scenario": table["scenario"].to_numpy(), "step": table[step].to_numpy()}
        measures.append(by_scenario(rows, scenarios, manifest.get("step_minutes", 60)))
        np.add.at(times_lost, rows["step"] - 1, 1)
        np.add.at(megawatts, rows["step"] - 1, table["unserved"].to_numpy())
    for name in measures[0]:
        summary = summary.append_column(name, pa.array(np.concatenate([part[name] for part in measures])))
    count = pc.sum(pc.not_equal(summary["status"], NOT_CONVERGED)).as_py() or np.nan
    risk = {step: np.arange(1, hours + 1), "probability": times_lost / count, "unserved": megawatts / count}
    return summary, pa.table(risk)
