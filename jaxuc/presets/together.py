"""One commitment for many scenarios: that of least expected cost, each scenario being dispatched by itself."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.presets import preset_for
from jaxuc.presets.batches import settle
from jaxuc.presets.outliers import whole_of
from jaxuc.pricing.pricer import Pricer
from jaxuc.runtime.deadline import Deadline


class Committed(NamedTuple):
    """A commitment, every scenario's verified dispatch on it, and a bound on any commitment's expected cost."""

    commitment: Bool[np.ndarray, "hour unit"]
    dispatched: Solution
    lower_bound: float


def forecast_of(scenarios: Scenarios, weights: Float[np.ndarray, " scenario"]) -> Scenarios:
    """The weighted mean, as a batch of one."""
    return Scenarios(*(np.tensordot(weights, values, 1)[None] for values in scenarios))


def commit_together(
    case: Case, scenarios: Scenarios, weights: Float[np.ndarray, " scenario"], config: Config, deadline: Deadline
) -> Committed:
    """For a case counted `per_step`, and `weights` that sum to one."""
    core, count = whole_of(case), len(weights)
    loads = forecast_of(scenarios, weights), scenarios.pick([int(scenarios.least_thermal.max(1).argmax())])
    plans = [preset_for(config)(case, load, config, deadline).commitment[0] for load in loads]
    tried = [settle(core, scenarios, np.broadcast_to(on, (count, *on.shape)), config) for on in plans]
    best = min(tried, key=lambda batch: (np.sum(batch.status != FEASIBLE), weights @ batch.total_cost))
    own = core.system(loads[0])
    pricer = Pricer(own, core.guessed_prices)
    pricer.warm_up(own, deadline)
    bounds = [pricer(core.system(scenarios.pick(slice(k, k + 1))), deadline).lower_bound[0] for k in range(count)]
    return Committed(best.commitment[0], best, float(weights @ bounds))
