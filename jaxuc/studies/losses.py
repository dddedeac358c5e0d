"""The steps in which load is lost, and what they add up to by scenario and by step."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Int

from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.solution import NOT_CONVERGED, Solution

MINUTES_A_DAY = 1440


def losses(batch: Solution, scenarios: range) -> dict[str, np.ndarray]:
    """A row for each `scenario` that converged and each `step`, from 1, with its MW `unserved` beyond the tolerance."""
    scenario, step = np.nonzero((batch.unserved > TOLERANCE_MW) & np.reshape(batch.status != NOT_CONVERGED, (-1, 1)))
    return {"scenario": scenario + scenarios.start, "step": step + 1, "unserved": batch.unserved[scenario, step]}


def by_scenario(rows: Mapping[str, np.ndarray], scenarios: range, step_minutes: float) -> dict[str, np.ndarray]:
    """The summary's columns for these `losses`. A step belongs to the day in which it begins."""
    scenario, step = rows["scenario"] - scenarios.start, rows["step"] - 1
    is_first = np.diff(scenario, prepend=-1) > 0

    def count_of_leaps(values: np.ndarray, beyond: int) -> Int[np.ndarray, " scenario"]:
        return np.bincount(scenario[is_first | (np.diff(values, prepend=0) > beyond)], minlength=len(scenarios))

    return {
        "loss_of_load_hours": np.bincount(scenario, minlength=len(scenarios)) * step_minutes / 60,
        "loss_of_load_days": count_of_leaps(step * step_minutes // MINUTES_A_DAY, beyond=0),
        "loss_of_load_events": count_of_leaps(step, beyond=1),
    }
