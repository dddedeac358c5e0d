"""The last stage for a small fleet: sweep its lattice of commitments, and learn from dispatches what ramps cost."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.commitment.search.problem import Problem
from jaxuc.commitment.sweep.courses import Courses, chart_courses
from jaxuc.commitment.sweep.lattice import Layer, build_lattice, tokens
from jaxuc.commitment.sweep.outlook import Outlook
from jaxuc.commitment.sweep.routes import Path, Routes, prune
from jaxuc.model.costs import fuel_cost
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Solution
from jaxuc.model.system import BALANCE

_MOST_UNITS, _MOST_RAMPED_UNITS = 10, 16  # without ramps the local search is seldom wrong
_MOST_HOURS = 48  # charting the courses takes time with the cube of the hours
_WIDTH, _RAMPED_WIDTH = 200, 1000  # joint states kept in each hour; without ramps their costs are exact, so few do
_DISPATCHES = 250  # a cap on time: most sweeps run out of promising paths long before
_LEAST_GAIN = 2e-5  # the share of the cost that a commitment must promise to save
_ACCOUNTS = 2  # of surcharges: on the edge into a dear hour, and on the edge out of it


def is_small(fleet: Fleet, hours: int) -> bool:
    """Whether a sweep is worth its time."""
    return len(fleet) <= (_MOST_RAMPED_UNITS if fleet.has_ramps else _MOST_UNITS) and hours <= _MOST_HOURS


def is_swept_whole(fleet: Fleet, hours: int) -> bool:
    """Whether the fleet is so small that a sweep rarely misses the optimum."""
    return is_small(fleet, hours) and len(fleet) <= _MOST_UNITS


def sweep(
    problem: Problem,
    best: Solution,
    settle: Callable[[Bool[np.ndarray, "hour unit"]], Solution],
    expired: Callable[[], bool],
) -> Iterator[Solution]:
    """Yield ever cheaper feasible schedules than `best`, which need not be feasible.

    `settle` dispatches and verifies a commitment. All solutions are batches of one.
    """
    if expired():
        return
    courses = chart_courses(problem.fleet, problem.rule, problem.system.hours)
    layers = prune(
        build_lattice(Outlook(problem, courses), _RAMPED_WIDTH if problem.fleet.has_ramps else _WIDTH, expired),
        _to_beat(best),
    )
    if not layers:
        return
    surcharges, tried = _Surcharges(problem, courses, layers), set[Path]()
    for _ in range(_DISPATCHES):
        paths = surcharges.proposals(_to_beat(best), tried)
        if expired() or not (path := next(filter(None, paths), None)):
            return
        tried.add(path)
        found = settle(courses.on[[layer.states[layer.target[edge]] for layer, edge in zip(layers, path)]])
        surcharges.learn(path, found)
        if _to_beat(found) < _to_beat(best):
            yield (best := found)


def _to_beat(best: Solution) -> float:
    """The cost below which a schedule is worth having."""
    cost = float(np.sum(best.total_cost))
    return cost - _LEAST_GAIN * abs(cost) if np.all(best.status == FEASIBLE) else np.inf


class _Surcharges:
    """The least that dispatches have cost in each hour beyond the lattice's bound.

    Edges are of one `kind`, and share what is learnt, if they have the same envelopes in their hour and the one
    before. A kind that has not been dispatched has no surcharge, which draws the search to it.

    An hour may be dear because units lag behind the hour before, or because they prepare for the next. So there are
    two accounts: one charges the edge into the hour, and the other the edge out of it.
    """

    def __init__(self, problem: Problem, courses: Courses, layers: list[Layer]) -> None:
        self.fleet, self.layers = problem.fleet, layers
        self.bound = [layer.bound for layer in layers]
        looks = np.column_stack([courses.hour, courses.unit, courses.on, *courses.bounds])
        token = tokens(len(looks))[np.unique(looks, axis=0, return_inverse=True)[1].ravel()]
        names = [np.zeros(1, int), *(token[layer.states].sum(1) for layer in layers)]
        self.kind: list[Int[np.ndarray, " edge"]] = [
            np.unique(before[layer.source] + now[layer.target], return_inverse=True)[1]
            for layer, before, now in zip(layers, names, names[1:])
        ]
        self.least = [np.full((kind.max() + 1, _ACCOUNTS), np.nan) for kind in self.kind]
        # An hour that falls short is charged about its whole cost again.
        self.fine = problem.system.scale.price * problem.system.rows.required[:, BALANCE].mean()

    def learn(self, path: Path, found: Solution) -> None:
        """Note what the dispatch of this path cost, and where it fell short."""
        if np.all(found.status == NOT_CONVERGED):
            return
        fuel = (found.commitment * fuel_cost(self.fleet, found.power))[0].sum(1)
        extra = np.maximum(fuel - [layer.fuel[layer.target[edge]] for layer, edge in zip(self.layers, path)], 0)
        deferred = np.append(0.0, extra[:-1])
        deferred[-1] += extra[-1]  # the last hour has no edge out of it
        fines = self.fine * ((found.unserved + found.surplus + found.missing_reserve)[0] > TOLERANCE_MW)
        by_account = np.column_stack([extra + fines, deferred + fines])
        for edge, kind, least, paid in zip(path, self.kind, self.least, by_account):
            least[kind[edge]] = np.fmin(least[kind[edge]], paid)

    def proposals(self, ceiling: float, tried: set[Path]) -> Iterator[Path | None]:
        """The most promising untried path, if any, at less and less trust in the surcharges.

        One may be owed to other hours of the commitment that showed it. So they count in full, by each account in
        turn, then all but one, and last not at all.
        """
        trusting = []
        for account in np.roll(np.arange(_ACCOUNTS), len(tried)):
            known = [np.fmax(least[:, account], 0)[kind] for least, kind in zip(self.least, self.kind)]
            routes = Routes(self.layers, [bound + extra for bound, extra in zip(self.bound, known)])
            trusting.append((routes, known))
            yield routes.untried(ceiling, tried)
        for routes, known in trusting:
            yield routes.untried(ceiling, tried, waived=np.concatenate(known))
        yield Routes(self.layers, self.bound).untried(ceiling, tried)
