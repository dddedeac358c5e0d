"""One commitment for many scenarios: that of least expected cost, each scenario being dispatched by itself."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.expected.search import Effort, Search
from jaxuc.commitment.expected.trials import Guide, Trial
from jaxuc.commitment.storage.plans import Plan
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import Config
from jaxuc.model.solution import Solution
from jaxuc.presets import preset_for
from jaxuc.presets.batches import commit_by_merit
from jaxuc.presets.progress import listening
from jaxuc.presets.together_trials import Jury
from jaxuc.pricing.expected import price_together
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stages import stage

_PRICING_SHARE = 0.5  # of the time limit, so that some is left for the search
_FORECAST_SHARE = 0.5  # of the time then left, for the forecast's own commitment
_LEAST_WEIGHT = 1e-6  # of an even share
_SMALL_CELLS = 600  # unit-hours
_ALIKE = 0.005  # scenarios hardly differ if their loads deviate by no more than this share of the peak
_DOUBT_WITH_STORES = 1e-2  # an estimate sees neither their levels nor their modes
_QUICK = Effort(roundings=2, kicks=12, rounds=1, trials=1, turns=4, patience=2, doubt=0.0, gap=5e-3)
_USUAL = Effort(roundings=3, kicks=24, rounds=2, trials=3, turns=6, patience=2, doubt=3e-4, gap=1e-3)
_THOROUGH = Effort(roundings=16, kicks=96, rounds=3, trials=4, turns=8, patience=4, doubt=1e-3, gap=2e-4)


class Committed(NamedTuple):
    """A commitment, every scenario's verified dispatch on it, and a bound on any commitment's expected cost, or NaN."""

    commitment: Bool[np.ndarray, "hour unit"]
    dispatched: Solution
    lower_bound: float


def forecast_of(scenarios: Scenarios, weights: Float[np.ndarray, " scenario"]) -> Scenarios:
    """The weighted mean, as a batch of one."""
    return Scenarios(*(np.tensordot(weights, values, 1)[None] for values in scenarios))


def commit_together(
    case: Case, scenarios: Scenarios, weights: Float[np.ndarray, " scenario"], config: Config, deadline: Deadline
) -> Committed:
    """For a case counted `per_step`, and `weights` that sum to one. Each batch that beats the last is offered."""
    if len(weights) == 1:
        found = preset_for(config)(case, scenarios, config, deadline)
        return Committed(found.commitment[0], found, np.array(found.lower_bound, float).item())
    # A scenario that has no weight must still keep the hard rules.
    jury = Jury(case, scenarios, np.maximum(weights, _LEAST_WEIGHT / len(weights)), config)
    until, known = Deadline(_PRICING_SHARE * deadline.left), list[Trial]()
    # A load beyond the whole fleet is a proven shortfall, which no effort will mend.
    is_priced = config.commitment.method != "emo" and jury.core.suffices(scenarios).all()
    if not is_priced or np.isfinite(deadline.left):
        known.append(jury(_for_the_peaks(jury)))
    if is_priced and not deadline():
        guide, bound = _priced(jury, weights, until)
    else:
        guide, bound = _guide_from(jury, known[0]), np.nan
    # The merit order costs little, and so short a search as follows it may miss the forecast's own commitment.
    if (config.commitment.method == "emo" or _are_alike(scenarios)) and not deadline():
        known.append(jury(_for_the_forecast(jury, weights, Deadline(_FORECAST_SHARE * deadline.left))))
    effort = _effort(case, config) if is_priced else _QUICK
    with stage("search"):
        Search(jury.system, jury.weights, guide, jury, effort, deadline).run(known, bound)
    found = jury.verdict(deadline)
    return Committed(found.commitment[0], found, bound)


def _for_the_peaks(jury: Jury) -> Bool[np.ndarray, "hour unit"]:
    """The merit order's commitment for the scenario that leaves the units the most, hour by hour."""
    highest, hours = jury.scenarios.least_thermal.argmax(0), np.arange(jury.case.hours)
    peaks = Scenarios(*(values[highest, hours][None] for values in jury.scenarios))
    legal = jury.config.changed("commitment", min_up_down=True, repair=True)
    return commit_by_merit(jury.core, peaks, legal, repairs=True)[0]


def _for_the_forecast(
    jury: Jury, weights: Float[np.ndarray, " scenario"], until: Deadline
) -> Bool[np.ndarray, "hour unit"]:
    """The preset's commitment for the scenarios' mean. Its progress is no plan, and so is not offered."""
    forecast = forecast_of(jury.scenarios, weights)
    with listening(None):
        return preset_for(jury.config)(jury.case, forecast, jury.config, until).commitment[0]


def _priced(jury: Jury, weights: Float[np.ndarray, " scenario"], until: Deadline) -> tuple[Guide, float]:
    """The dual's guidance and its bound."""
    with stage("price"):
        bound, chance, each = price_together(jury.system, weights, until, jury.core.guessed_prices)
    plan = Plan(each.box_output, each.water_value)
    return Guide(chance, each.level, plan, each.row_price, [each.watch] * len(weights)), bound


def _guide_from(jury: Jury, trial: Trial) -> Guide:
    """One dispatch in place of the dual. A unit that is off is expected halfway up."""
    level = np.where(trial.on, trial.level, np.minimum(jury.case.fleet.span, jury.system.scale.size) / 2)
    return Guide(trial.on.astype(float), level, trial.plan, trial.price, trial.watches)


def _are_alike(scenarios: Scenarios) -> bool:
    """Whether the forecast's own commitment may well be the best."""
    return bool(scenarios.least_thermal.std(0).mean() <= _ALIKE * np.abs(scenarios.demand).max())


def _effort(case: Case, config: Config) -> Effort:
    """The smaller the case, the cheaper a dispatch is, and the more one unit's ramp can mislead an estimate."""
    if config.commitment.method == "guided":
        return _USUAL._replace(gap=config.commitment.gap)
    if case.hours * len(case.fleet) > _SMALL_CELLS:
        return _USUAL
    return _THOROUGH._replace(doubt=_DOUBT_WITH_STORES) if case.storage.names else _THOROUGH
