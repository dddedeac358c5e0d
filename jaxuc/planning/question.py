"""What a plan is asked for, checked before any work is done."""

import warnings
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, InputWarning
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.checks import check_whole, checked_megawatts
from jaxuc.model.config import Config
from jaxuc.studies.sampling import ForecastErrors, checked_errors, draw

Weights = Float[np.ndarray, " scenario"]

_SUM_TOLERANCE = 1e-4  # thirds that are written to five places pass, and are made to sum to one
_NEEDS_PENALTIES = (
    "shortages need penalties, since one commitment must weigh them against the cost of running more units, but the"
    " case has none on unserved load. Set a price per MWh with --unserved-penalty 3000 (and --reserve-penalty,"
    " --surplus-penalty), with case.with_penalties(unserved=3000) in Python, or under `penalties` in the case."
    " A penalty of inf makes the commitment serve every scenario in full"
)


class Question(NamedTuple):
    """Scenarios with their probabilities. If they were sampled, `errors` and `seed` can draw more."""

    case: Case
    config: Config
    scenarios: Scenarios
    weights: Weights
    errors: ForecastErrors | None
    seed: int


def ask(
    case: Case,
    config: Config,
    demand: object,
    *,
    renewable_max: object = None,
    probabilities: object = None,
    sample: int | None = None,
    seed: int | None = None,
    errors: ForecastErrors | None = None,
) -> Question:
    """From `commit`'s arguments, once its files are read."""
    if config.commitment.method == "emo" and not config.commitment.repairs:
        raise InputError("the paper preset commits for one load at a time; use refined or exact")
    if config.horizon.window not in ("auto", None):
        raise InputError("a plan covers its whole horizon at once; leave out the rolling window")
    check_whole("sample", sample, least=1)
    check_whole("seed", seed, least=0)
    if sample is None and (seed is not None or errors is not None):
        raise InputError("a seed and forecast errors apply to sampled scenarios, not to given loads")
    if sample is not None:
        if demand is not None or renewable_max is not None:
            raise InputError("give either the scenarios or a number of them to sample, not both")
        if probabilities is not None:
            raise InputError("sampled scenarios are equally likely; probabilities apply to given loads")
        errors = checked_errors(errors)
        demand, renewable_max = draw(case, errors, int(seed or 0), range(sample))
    scenarios = pose(case, demand, renewable_max)[0]
    weights = checked_probabilities(probabilities, len(scenarios.demand))
    if len(weights) > 1 and np.isinf(case.penalties.unserved).all() and "unserved_penalty" not in case.overrides:
        raise InputError(_NEEDS_PENALTIES)
    return Question(case, config, scenarios, weights, errors, int(seed or 0))


def held_out(question: Question, demand: object) -> Float[np.ndarray, "scenario hour"]:
    """The loads on which to measure the plan's worth, with a warning if it is fitted to some of them."""
    case, loads = question.case, np.atleast_2d(checked_megawatts(demand, "demand", ("hour",), batch=True))
    if loads.shape[1] != case.hours:
        raise InputError(f"demand has {loads.shape[1]} {case.step_word}s, but the plan has {case.hours}")
    fitted = {load.tobytes() for load in question.scenarios.demand}
    if seen := sum(load.tobytes() in fitted for load in loads):
        message = f"the plan is fitted to {seen:,} of the {len(loads):,} held-out loads, which overstates its worth"
        warnings.warn(message, InputWarning, stacklevel=3)
    return loads


def checked_probabilities(probabilities: object, count: int) -> Weights:
    """One for each scenario. None makes them equal."""
    if probabilities is None:
        return np.full(count, 1 / count)
    try:
        values = np.array(probabilities, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("probabilities must be a list of numbers, one for each scenario") from None
    if values.ndim != 1:
        raise InputError(f"probabilities have shape {values.shape}, but must be a list with one for each scenario")
    if len(values) != count:
        raise InputError(f"the probabilities number {len(values):,}, but the scenarios {count:,}; give one for each")
    for index in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(f"the probability of scenario {index} is {values[index]:g}, but must be from 0 to 1")
    if abs((total := values.sum()) - 1) > _SUM_TOLERANCE:
        raise InputError(f"probabilities sum to {total:g}, but must sum to 1")
    return values / total
