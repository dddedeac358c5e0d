"""What a plan saves on the forecast's own commitment, over scenarios that neither was fitted to."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.api.solve import solve_steps, stated_for
from jaxuc.model.case import Scenarios, pose
from jaxuc.model.plan import BY_SCENARIO, Outcome, Plan, Worth, by_scenario
from jaxuc.model.solution import FEASIBLE
from jaxuc.model.steps import per_step
from jaxuc.planning.fitting import fit
from jaxuc.planning.question import Question, Weights
from jaxuc.runtime.deadline import Deadline
from jaxuc.studies.sampling import draw

FEWEST_TO_HALVE = 4
"""With fewer given scenarios and none held out, a plan's worth is not measured."""

_FEWEST_FRESH = 100
_AT_ONCE = 128  # scenarios whose schedules are in memory together
_COST, _SHORTAGES, _SERVED = 0, slice(1, -1), -1  # on the `figure` axis
_PLAN, _FORECAST = range(2)  # the `side` axis
_UPPER_QUANTILE = 0.975  # of a two-sided 95 % interval

Figures = Float[np.ndarray, "side scenario figure"]
"""For the plan, then the forecast: the figures of `BY_SCENARIO`, and last 1 if the scenario is served."""


def worth_of(question: Question, plan: Plan, holdout: Float[np.ndarray, "*scenario hour"] | None) -> Worth | None:
    """On the `holdout` loads, or else the seed's next scenarios, or else by halves. The time limit starts anew."""
    case, count = question.case, len(question.weights)
    if holdout is not None:
        most = _forecast(question).renewable_max[0] if case.renewables.names else None
        basis, unseen = "holdout", pose(case, holdout, most)[0]
    elif question.errors is not None:
        fresh = range(count, count + max(count, _FEWEST_FRESH))
        basis, unseen = "sample", pose(case, *draw(case, question.errors, question.seed, fresh))[0]
    else:
        return _by_halves(question)
    figures = _judged(question, plan.commitment, unseen, question.config.commitment.time_limit)
    return summed_up(basis, figures, np.ones(len(unseen.demand)))


def _by_halves(question: Question) -> Worth | None:
    """The halves are drawn by lot, since a file's columns are often in order, or in pairs of high and low."""
    possible = np.random.default_rng(0).permutation(np.flatnonzero(question.weights))
    if len(possible) < FEWEST_TO_HALVE:
        return None
    halves, figures, limit = np.array_split(possible, 2), [], question.config.commitment.time_limit
    seconds = limit and limit / (2 * len(halves))  # each half has a plan and a forecast to solve
    for unseen, seen in (halves, halves[::-1]):
        weights = question.weights[seen]
        half = question._replace(scenarios=question.scenarios.pick(seen), weights=weights / weights.sum())
        figures.append(_judged(half, fit(half, Deadline(seconds)).commitment, question.scenarios.pick(unseen), seconds))
    return summed_up("halves", np.concatenate(figures, axis=1), question.weights[possible])


def _forecast(question: Question) -> Scenarios:
    """As a batch of one: what was sampled around, or else the scenarios' mean."""
    from jaxuc.presets.together import forecast_of

    if question.errors is not None:
        return pose(question.case)[0]
    return forecast_of(question.scenarios, question.weights)


def _judged(question: Question, on: Bool[np.ndarray, "hour unit"], unseen: Scenarios, seconds: float | None) -> Figures:
    """Solve the forecast, and dispatch the unseen scenarios on both commitments."""
    from jaxuc.presets.batches import settle
    from jaxuc.presets.outliers import whole_of

    case, config = per_step(question.case), question.config.changed("commitment", time_limit=seconds)

    def figures(commitment: Bool[np.ndarray, "hour unit"], some: Scenarios) -> Float[np.ndarray, "scenario figure"]:
        held = np.broadcast_to(commitment, (len(some.demand), *commitment.shape))
        batch = stated_for(question.case, settle(whole_of(case), some, held, config))
        found = by_scenario(batch)
        return np.column_stack([*(found[name] for name in BY_SCENARIO), batch.status == FEASIBLE])

    sides = on, solve_steps(case, _forecast(question), config, None).commitment[0]
    parts = [unseen.pick(slice(first, first + _AT_ONCE)) for first in range(0, len(unseen.demand), _AT_ONCE)]
    return np.array([np.concatenate([figures(side, part) for part in parts]) for side in sides])


def summed_up(basis: str, figures: Figures, weights: Weights) -> Worth:
    """The interval is Student's, on each scenario's own saving, with unequal weights counting as fewer scenarios."""
    from scipy.special import stdtrit

    served = figures[..., _SERVED] > 0
    both = served.all(0)
    shares, costs = weights[both] / weights[both].sum(), figures[:, both, _COST]
    means = costs @ shares if both.any() else np.full(len(costs), np.nan)
    saving, margin = float(means[_FORECAST] - means[_PLAN]), np.nan
    if both.sum() > 1 and (freedom := 1 / (shares @ shares) - 1) > 0:
        variance = shares @ (costs[_FORECAST] - costs[_PLAN] - saving) ** 2
        margin = float(stdtrit(freedom, _UPPER_QUANTILE) * np.sqrt(variance / freedom))
    shortages = np.average(figures[..., _SHORTAGES], axis=1, weights=weights)
    sides = zip(means.tolist(), shortages.tolist(), (~served).sum(1).tolist())
    plan, forecast = (Outcome._make([cost, *short, infeasible]) for cost, short, infeasible in sides)
    return Worth(basis, len(weights), saving, low=saving - margin, high=saving + margin, plan=plan, forecast=forecast)
