"""Branch and bound in HiGHS, judged by the true cost of its incumbents."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import highspy
import numpy as np
from jaxtyping import Bool, Float

from jaxuc.exact.extensive import EveryLimits, Extensive
from jaxuc.exact.formulation import Formulation, Incumbent, Schedule
from jaxuc.exact.limits import Flows, Limits, Screened
from jaxuc.exact.linear import rounds
from jaxuc.model.network import Limit
from jaxuc.model.solution import relative_gap
from jaxuc.model.stores import Modes
from jaxuc.model.system import System

TANGENT_SHARE = 0.25
"""The part of the gap that is left for the error of the tangents."""

_PROMISING = 0.05  # an incumbent this near the bound is worth a new start, if it breaks a limit that is not stated

_Status = highspy.HighsModelStatus


class Found(NamedTuple):
    """The best commitment, if any, and a bound on the true cost, -inf if none.

    `infeasible` is proof that no schedule exists. `history` lists each schedule that was the best so
    far: the seconds since HiGHS began, and its true cost at its own outputs. `modes` are those of the stores under
    that commitment, if there are any.
    """

    commitment: Bool[np.ndarray, "hour unit"] | None
    lower_bound: float
    infeasible: bool
    history: list[tuple[float, float]]
    modes: Modes | None = None


def search(
    system: System,
    *,
    gap: float,
    time_limit: float | None,
    start: Schedule | None = None,
    start_modes: Modes | None = None,
    start_flow: Flows | None = None,
    limits: tuple[Limit, ...] = (),
    weights: Float[np.ndarray, " scenario"] | None = None,
    target: float | None = None,
    threads: int | None = None,
    report: Callable[[Found], None] = lambda found: None,
    is_cancelled: Callable[[], bool] = lambda: False,
) -> Found:
    """Search one scenario until the relative `gap` is proven, a cost is at or below `target`, or time is up.

    `start` is a feasible commitment and its outputs, with the stores in `start_modes`. Nothing dearer is returned.
    On a grid, the lines' `start_flow` and any `limits` that are known to matter only save time.
    With `weights`, the system is a batch under one commitment, and costs are expected ones. Outputs, modes and
    flows then have a scenario axis.
    `report` is told of each better schedule or bound.
    HiGHS heeds the time and `is_cancelled` only between the steps of its search.
    """
    deadline = time.perf_counter() + (np.inf if time_limit is None else time_limit)
    error = TANGENT_SHARE * gap
    formulation = Formulation(system, error) if weights is None else Extensive(system, weights, error)
    state = _Search(formulation, gap, -np.inf if target is None else target, report, is_cancelled)
    if formulation.limits:
        formulation.limits.learn(limits)
        if start_flow is not None:
            formulation.limits.state(formulation.limits.screen(start_flow))
    if start is not None:
        state.start_from((np.asarray(start[0], bool), np.asarray(start[1], float)), start_modes)
    # A new thread has its own HiGHS scheduler, whatever `threads` was before, and leaves this one to hear Ctrl-C.
    with ThreadPoolExecutor(1) as worker:
        try:
            return worker.submit(state.run, deadline, threads or 0).result()
        finally:
            state.cancelled = True


class _Search:
    """The best schedule and bound over successive runs of HiGHS."""

    def __init__(
        self,
        formulation: Formulation | Extensive,
        gap: float,
        target: float,
        report: Callable[[Found], None],
        is_cancelled: Callable[[], bool],
    ) -> None:
        self.cancelled, self._is_cancelled, self._report = False, is_cancelled, report
        self._formulation, self._gap, self._target = formulation, gap, target
        self._best: Schedule | None = None
        self._modes: Modes | None = None
        self._cost, self._bound, self._began = np.inf, -np.inf, time.perf_counter()
        self._history: list[tuple[float, float]] = []
        self._insecure: tuple[Incumbent, Screened] | None = None  # the last incumbent, if it breaks an unstated limit

    def start_from(self, schedule: Schedule, modes: Modes | None) -> None:
        """Take a feasible schedule as the best so far."""
        if self._formulation.has_side_costs:
            # A schedule does not say what the boxes give. HiGHS completes it, and offers it as its first incumbent.
            self._best, self._modes = schedule, modes
        else:
            self.offer(Incumbent(schedule, modes, side_cost=0.0))

    def offer(self, incumbent: Incumbent, fines: float = 0.0) -> None:
        """Keep this schedule if it is the cheapest so far, with the `fines` for its lines."""
        cost = self._formulation.true_cost(incumbent) + fines
        if cost < self._cost:
            self._best, self._modes, self._cost = incumbent.schedule, incumbent.modes, cost
            self._history.append((time.perf_counter() - self._began, cost))
            self._report(self._found())

    def run(self, deadline: float, threads: int) -> Found:
        """Solve, and solve again for as long as missing limits or tangents are what holds the gap open."""
        infeasible, limits = False, self._formulation.limits
        if limits and self._best is not None:
            self._secure(limits, self._best[0], self._modes, deadline, threads)
        for relaxed in rounds(self._formulation, limits, threads, partial(self._left, deadline)) if limits else ():
            self._bound = max(self._bound, relaxed.cost)
            self._report(self._found())
        while self._left(deadline) > 0:
            status, schedule = self._solve(deadline, threads)
            infeasible = self._best is None and status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
            if limits and self._insecure:
                (incumbent, screened), self._insecure = self._insecure, None
                limits.state(screened)
                self._secure(limits, incumbent.schedule[0], incumbent.modes, deadline, threads)
            elif status != _Status.kOptimal or schedule is None or not self._formulation.refine(schedule):
                break
        highspy.Highs.resetGlobalScheduler(True)
        return self._found(infeasible)

    def _found(self, infeasible: bool = False) -> Found:
        commitment = None if self._best is None else self._best[0]
        return Found(commitment, float(min(self._bound, self._cost)), infeasible, list(self._history), self._modes)

    def _is_done(self, bound: float) -> bool:
        is_finite = np.isfinite(bound) and np.isfinite(self._cost)
        proven = is_finite and (self._cost - bound <= self._gap * abs(bound) or relative_gap(self._cost, bound) == 0)
        return bool(self.cancelled or self._is_cancelled() or proven or self._cost <= self._target)

    def _left(self, deadline: float) -> float:
        """The seconds that are left, or none if the search is done."""
        return 0.0 if self._is_done(self._bound) else deadline - time.perf_counter()

    def _secure(
        self,
        limits: Limits | EveryLimits,
        on: Bool[np.ndarray, "hour unit"],
        modes: Modes | None,
        deadline: float,
        threads: int,
    ) -> None:
        """Offer this commitment with the outputs that cost least under all the limits, if there are any."""
        formulation = self._formulation
        if modes is not None or not formulation.has_modes:
            fixed = formulation.encode(on, modes)
            for values, _, screened in rounds(formulation, limits, threads, partial(self._left, deadline), fixed):
                self.offer(formulation.decode(values), screened.fines)

    def _solve(self, deadline: float, threads: int) -> tuple[highspy.HighsModelStatus, Schedule | None]:
        formulation, limits = self._formulation, self._formulation.limits
        highs = formulation.program.loaded(formulation.scale, threads)
        highs.setOptionValue("mip_rel_gap", self._gap * (1.0 if formulation.is_exact else 1 - TANGENT_SHARE))
        highs.setOptionValue("time_limit", max(deadline - time.perf_counter(), 0.0))
        if self._best is not None:
            columns, values = formulation.encode(self._best[0], self._modes)
            highs.setSolution(len(columns), columns, values)

        proven, model_cost = self._bound, np.inf

        def take(values: np.ndarray) -> Schedule:
            incumbent, screened = formulation.decode(values), limits.screen(limits.flows(values)) if limits else None
            self.offer(incumbent, screened.fines if screened else 0.0)
            self._insecure = (incumbent, screened) if screened and screened.is_broken else None
            return incumbent.schedule

        def on_incumbent(event: Any) -> None:
            nonlocal model_cost
            take(np.asarray(event.data_out.mip_solution))
            model_cost = event.data_out.objective_function_value / formulation.scale

        def on_poll(event: Any) -> None:
            nonlocal proven
            if proven < (bound := event.data_out.mip_dual_bound / formulation.scale) < np.inf:
                proven = bound
                self._report(self._found()._replace(lower_bound=min(proven, self._cost)))
            is_misled = self._insecure is not None and model_cost - proven <= _PROMISING * abs(model_cost)
            event.interrupt(is_misled or self._is_done(max(self._bound, bound)))

        highs.cbMipImprovingSolution.subscribe(on_incumbent)
        highs.cbMipInterrupt.subscribe(on_poll)
        highs.run()

        status, info, schedule = highs.getModelStatus(), highs.getInfo(), None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            schedule = take(np.asarray(highs.getSolution().col_value))
        if status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt) and info.mip_node_count >= 0:
            self._bound = max(self._bound, info.mip_dual_bound / formulation.scale)
        return status, schedule
