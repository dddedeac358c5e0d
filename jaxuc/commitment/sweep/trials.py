"""The last stage for a small fleet: sweep its lattice of commitments, and learn from dispatches what it leaves out."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.search.problem import Problem
from jaxuc.commitment.search.repair import pose_problem
from jaxuc.commitment.storage.plans import Plan, level_cost, valued
from jaxuc.commitment.sweep.courses import Courses, chart_courses
from jaxuc.commitment.sweep.cuts import Cuts
from jaxuc.commitment.sweep.lattice import Layer, along, build_lattice
from jaxuc.commitment.sweep.outlook import Outlook
from jaxuc.commitment.sweep.routes import Path, prune
from jaxuc.commitment.sweep.surcharges import Surcharges, Trial, to_beat
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Solution
from jaxuc.model.system import System

Settle = Callable[[Bool[np.ndarray, "hour unit"]], Trial]
"""Dispatches and verifies a commitment."""

_MOST_UNITS, _MOST_JOINED_UNITS = 10, 16  # where no ramp or store joins the hours, the local search is seldom wrong
_MOST_HOURS = 48  # charting the courses takes time with the cube of the hours
_WIDTH, _JOINED_WIDTH = 200, 1000  # joint states kept in each hour; where their costs are exact, few do
_DISPATCHES = 250  # a cap on time: most sweeps run out of promising paths long before
# With stores, one lattice after another: how far they may leave the best plan, and the most dispatches.
_LATTICES = (1.0, 60), (0.3, 30), (0.0, 10)
_OLD_CUTS = 20  # of the cheapest trials, carried over to the next lattice


def is_small(system: System) -> bool:
    """Whether a sweep is worth its time."""
    most = _MOST_JOINED_UNITS if system.joins_hours else _MOST_UNITS
    return len(system.fleet) <= most and system.hours <= _MOST_HOURS


def is_swept_whole(system: System) -> bool:
    """Whether the fleet is so small that a sweep rarely misses the optimum."""
    return is_small(system) and len(system.fleet) <= _MOST_UNITS


def sweep(problem: Problem, best: Solution, settle: Settle, expired: Callable[[], bool]) -> Iterator[Solution]:
    """Yield ever cheaper feasible schedules than `best`, which need not be feasible. All are batches of one."""
    if expired():
        return
    system, courses = problem.system, chart_courses(problem.fleet, problem.rule, problem.system.hours)
    width = _JOINED_WIDTH if system.joins_hours else _WIDTH
    if not (layers := prune(build_lattice(Outlook(problem, courses), width, expired), to_beat(best))):
        return
    surcharges, tried = Surcharges(system, courses, layers), set[Path]()
    for _ in range(_DISPATCHES):
        paths = surcharges.proposals(to_beat(best), tried)
        if expired() or not (path := next(filter(None, paths), None)):
            return
        tried.add(path)
        trial = settle(courses.on[along(layers, path)])
        surcharges.learn(path, trial, system, [layer.fuel[layer.target[edge]] for layer, edge in zip(layers, path)])
        if to_beat(trial.found) < to_beat(best):
            yield (best := trial.found)


class StoreSweep:
    """The sweep of a system with stores. `dual` is the plan that pricing gives, and `best` the trial to beat.

    The first lattice leaves the stores free at the dual's water values. That is hopeful, so its beam may pass over
    the best commitment, and later lattices hold the stores ever closer to the best plan.
    """

    def __init__(self, problem: Problem, dual: Plan, best: Trial, settle: Settle, expired: Callable[[], bool]) -> None:
        self.problem, self.dual, self.best, self.settle, self.expired = problem, dual, best, settle, expired
        self.trials = {best.found.commitment[0].tobytes(): best}

    def run(self) -> None:
        """Results reach the caller through `settle`."""
        system = self.problem.system
        courses = chart_courses(system.fleet, system.reserve_rule, system.hours)
        for freedom, dispatches in _LATTICES:
            plan = self.best.plan if freedom < 1 and np.isfinite(to_beat(self.best.found)) else self.dual
            outlook = Outlook(pose_problem(valued(system, plan, freedom)), courses)
            ceiling = to_beat(self.best.found) - level_cost(system.stores, plan.water_value)
            if layers := prune(build_lattice(outlook, _JOINED_WIDTH, self.expired), ceiling):
                self._search(courses, layers, dispatches)

    def _search(self, courses: Courses, layers: list[Layer], dispatches: int) -> None:
        """Dispatch the path that the cuts and surcharges put lowest, and add its cut, until none promises to save."""
        system = self.problem.system
        cuts, surcharges = Cuts(self.problem, courses, layers), Surcharges(system, courses, layers)
        cheapest = sorted(self.trials.values(), key=lambda trial: to_beat(trial.found))[:_OLD_CUTS]
        for plan in self.dual, *(trial.plan for trial in cheapest if np.all(trial.found.status != NOT_CONVERGED)):
            cuts.add(plan)
        for turn in range(dispatches):
            trusts = (cuts.open_paths(to_beat(self.best.found), extra) for extra in (surcharges.known(turn), None))
            choices = ((path, courses.on[along(layers, path)]) for paths in trusts for path in paths)
            untried = ((path, on) for path, on in choices if on.tobytes() not in self.trials)
            if self.expired() or not (choice := next(untried, None)):
                return
            path, on = choice
            self.trials[on.tobytes()] = trial = self.settle(on)
            self.best = min(self.best, trial, key=lambda trial: to_beat(trial.found))
            if np.all(trial.found.status != NOT_CONVERGED):
                cuts.add(trial.plan)
                # A shortfall's water values are far beyond any cost, so its hours' costs say nothing.
                bound = cuts.last_along(path) if np.all(trial.found.status == FEASIBLE) else None
                surcharges.learn(path, trial, valued(system, trial.plan), bound)
