"""One commitment for many scenarios: that of least expected cost, each scenario being dispatched by itself."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.expected.search import Effort, Search
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets import preset_for
from jaxuc.presets.progress import listening
from jaxuc.presets.together_trials import Jury
from jaxuc.pricing.expected import ExpectedPrices, price_together
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stages import stage
from jaxuc.runtime.threads import side_by_side

_PRICING_SHARE = 0.5  # of the time limit, so that some is left for the search
_LEAST_WEIGHT = 1e-6  # of an even share
_SMALL_CELLS = 600  # unit-hours
_QUICK = Effort(roundings=2, kicks=0, rounds=0, trials=1, turns=3, patience=1, doubt=0.0, gap=5e-3)
_USUAL = Effort(roundings=3, kicks=32, rounds=2, trials=1, turns=6, patience=1, doubt=0.0, gap=1e-3)
_THOROUGH = Effort(roundings=16, kicks=96, rounds=3, trials=10, turns=16, patience=4, doubt=2e-3, gap=2e-4)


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
    # A scenario that has no weight must still keep the hard rules.
    jury = Jury(case, scenarios, np.maximum(weights, _LEAST_WEIGHT / len(weights)), config)
    until = Deadline(_PRICING_SHARE * deadline.left)

    def own() -> Solution:
        with listening(None):
            return preset_for(config)(case, forecast_of(scenarios, weights), config, until)

    def priced() -> ExpectedPrices:
        with stage("price"):
            return price_together(jury.system, weights, until, jury.core.guessed_prices)

    forecast, prices = side_by_side(own, priced)
    search = Search(jury.system, jury.weights, prices.each, jury, _effort(case, config), deadline)
    with stage("search"):
        on = search.run([forecast.commitment[0]], prices.lower_bound).on
    return Committed(on, jury.settled(on), prices.lower_bound)


def _effort(case: Case, config: Config) -> Effort:
    """The smaller the case, the cheaper a dispatch is, and the more one unit's ramp can mislead an estimate."""
    if config.commitment.method != "priced":
        return _QUICK
    cells = case.hours * len(case.fleet)
    return _THOROUGH if cells <= _SMALL_CELLS else _USUAL
