"""The last stage for a small fleet: sweep its lattice of commitments, and learn from dispatches what ramps cost."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.courses import Courses, chart_courses
from jaxuc.commitment.lattice import Layer, build_lattice, tokens
from jaxuc.commitment.market import Problem
from jaxuc.commitment.outlook import Outlook
from jaxuc.commitment.routes import Path, Routes, prune
from jaxuc.model.costs import fuel_cost
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Solution

_MOST_UNITS = 9, 16  # without ramps, where the local search is seldom wrong, and with them
_MOST_HOURS = 48  # charting the courses takes time with the cube of the hours
_WIDTH = 1000  # joint states kept in each hour
_DISPATCHES = 250  # few sweeps come near it: most run out of promising paths within 50
_LEAST_GAIN = 1e-4  # the share of the cost that a commitment must promise to save
# A surcharge may be owed to a commitment's other hours. So when no path is left, less of it is believed.
_TRUST = 1.0, 0.5, 0.0


def is_small(fleet: Fleet, hours: int) -> bool:
    """Whether a sweep is worth its time."""
    return len(fleet) <= _MOST_UNITS[fleet.has_ramps] and hours <= _MOST_HOURS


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
    courses = chart_courses(problem.fleet, problem.rule, problem.need.shape[1])
    layers = prune(build_lattice(Outlook(problem, courses), _WIDTH, expired), _to_beat(best))
    if not layers:
        return
    surcharges, tried = _Surcharges(problem, courses, layers), set[Path]()
    for _ in range(_DISPATCHES):
        paths = (Routes(layers, surcharges.costs(trust)).untried(_to_beat(best), tried) for trust in _TRUST)
        if expired() or not (path := next(filter(None, paths), None)):
            return
        tried.add(path)
        found = settle(courses.on[[layer.states[layer.target[edge]] for layer, edge in zip(layers, path)]])
        surcharges.learn(path, found)
        if _to_beat(found) < _to_beat(best):
            yield (best := found)


def _to_beat(best: Solution) -> float:
    cost = float(np.sum(best.total_cost))
    return cost - _LEAST_GAIN * abs(cost) if np.all(best.status == FEASIBLE) else np.inf


class _Surcharges:
    """The least that dispatches have cost in each hour beyond the lattice's bound.

    Edges are of one `kind`, and share what is learnt, if they have the same envelopes in their hour and the one
    before. A kind that has not been dispatched has no surcharge, which draws the search to it.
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
        self.least = [np.full(kind.max() + 1, np.nan) for kind in self.kind]
        # An hour that falls short is charged about its whole cost again.
        self.fine = problem.scale.price * problem.scenario.demand.mean()

    def learn(self, path: Path, found: Solution) -> None:
        """Note what the dispatch of this path cost, and where it fell short."""
        if np.all(found.status == NOT_CONVERGED):
            return
        fuel = (found.commitment * fuel_cost(self.fleet, found.power))[0].sum(1)
        cost = fuel + self.fine * ((found.unserved + found.surplus + found.missing_reserve)[0] > TOLERANCE_MW)
        for layer, edge, kind, least, paid in zip(self.layers, path, self.kind, self.least, cost):
            least[kind[edge]] = np.fmin(least[kind[edge]], max(paid - layer.fuel[layer.target[edge]], 0))

    def costs(self, trust: float) -> list[Float[np.ndarray, " edge"]]:
        """Each hour's bounds, with this share of the surcharges."""
        known = (np.fmax(trust * least, 0)[kind] for least, kind in zip(self.least, self.kind))
        return [bound + surcharge for bound, surcharge in zip(self.bound, known)]
