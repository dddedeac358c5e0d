"""`commit`: from a case and its scenarios to a plan."""

from collections.abc import Sequence
from dataclasses import replace

from jaxuc.errors import located
from jaxuc.formats.native.config import read_config
from jaxuc.formats.problem import read_problem, scenario_names
from jaxuc.formats.tables.probabilities import order_of
from jaxuc.formats.tables.sheets import is_pandas
from jaxuc.model.aliases import CaseLike, ConfigLike, DemandLike, RenewableMaxLike
from jaxuc.model.arrays import Vector
from jaxuc.model.foreign import Series
from jaxuc.model.plan import Plan
from jaxuc.planning.fitting import attended, fit
from jaxuc.planning.question import ask, held_out
from jaxuc.planning.worth import worth_of
from jaxuc.runtime.deadline import Deadline
from jaxuc.studies.sampling import ForecastErrors


def commit(
    case: CaseLike,
    demand: DemandLike | None = None,
    config: ConfigLike | None = None,
    *,
    renewable_max: RenewableMaxLike | None = None,
    probabilities: Vector | None = None,
    sample: int | None = None,
    seed: int | None = None,
    errors: ForecastErrors | None = None,
    worth: bool = False,
    holdout: DemandLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Plan:
    """The one commitment of least expected cost, with each scenario dispatched by itself, and a lower bound.

    Scenarios are `demand` and `renewable_max`, as `solve` takes them, with `probabilities` that sum to one and are
    equal by default. Or they are `sample` draws of `errors` from `seed`, the same that `study` draws.
    The case needs a penalty on unserved load: see `Case.with_penalties`. The `exact` config solves the extensive form.
    `worth` also compares the plan with the forecast's own commitment, on scenarios that it was not fitted to.
    Giving `holdout` loads does so on those.
    """
    case, load = read_problem(case, demand)
    config = read_config(config).changed("commitment", time_limit=time_limit)
    load = None if sample is not None and demand is None else load  # a workbook's own load is then the forecast
    if is_pandas(probabilities):
        probabilities = _by_name(probabilities, scenario_names(case, demand))
    question = ask(
        case,
        config,
        load,
        renewable_max=renewable_max,
        probabilities=probabilities,
        sample=sample,
        seed=seed,
        errors=errors,
    )
    with located("holdout"):
        unseen = None if holdout is None else held_out(question, read_problem(case, holdout)[1])
    plan = attended(case, progress, lambda: fit(question, Deadline(config.commitment.time_limit)))
    if not worth and unseen is None:
        return plan
    return replace(plan, worth=attended(case, progress, lambda: worth_of(question, plan, unseen)))


def _by_name(series: Series, scenarios: Sequence[str]) -> Series:
    """In the order of the load's `scenarios`, if both have names."""
    names = list(map(str, series.index))
    if not scenarios or (series.index.dtype.kind in "iu" and set(names) != set(scenarios)):
        return series
    with located("probabilities"):
        return series.iloc[order_of(names, scenarios)]
