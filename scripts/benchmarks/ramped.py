"""Dispatch across hours on PGLib-UC, beside HiGHS and Clarabel on the same linear program."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool
from scipy import sparse

import jaxuc
from benchmarks.measure import against, in_fresh_process, pglib_cases, timed, warm_medians
from jaxuc.model.costs import fuel_cost
from jaxuc.model.limits import initial_level, output_cap

_SCENARIOS, _COMPARED, _LOAD_ERROR = 100, 5, 0.02  # HiGHS solves only the first few
_BATCH_TARGETS = {"ca": 8, "ferc": 8, "rts_gmlc": 2}


class Program(NamedTuple):
    """Minimise constant + cost·x + curvature·x² over 0 ≤ x ≤ upper, with `balance` rows equal and `rows` at most."""

    constant: float
    cost: np.ndarray
    curvature: np.ndarray
    upper: np.ndarray
    balance: Any
    demand: np.ndarray
    rows: Any
    limit: np.ndarray


def program(case: jaxuc.Case, on: Bool[np.ndarray, "hour unit"]) -> Program:
    """The dispatch with variables for committed unit-hours only, and ramp rows and reserves for ramped units only."""
    fleet, (hours, units), segments = case.fleet, on.shape, case.fleet.segments
    rank, hour, unit = np.nonzero(on & (segments.width[:, None] > 0))
    holders = np.flatnonzero(on & fleet.ramped)
    width = len(unit) + len(holders) + hours

    def selector(rows: np.ndarray, first: int, height: int) -> Any:
        return sparse.csr_matrix((np.ones(len(rows)), (rows, first + np.arange(len(rows)))), (height, width))

    level, reserve = selector(hour * units + unit, 0, on.size), selector(holders, len(unit), on.size)
    by_hour = sparse.kron(sparse.identity(hours), np.ones((1, units)), format="csr")
    rise = level - sparse.eye(on.size, k=-units) @ level
    before = np.vstack([initial_level(fleet), np.zeros((hours - 1, units))])
    cap, deliverable = output_cap(fleet, on) - on * fleet.p_min, case.reserve_rule == "deliverable"
    top, ramps = cap if deliverable else on * fleet.span, fleet.ramped & ~np.isnan(before)
    blocks = [
        (level + reserve, top, on & fleet.ramped),
        (level, cap, on & (cap < fleet.span) & ~(fleet.ramped & deliverable)),
        (rise + deliverable * reserve, fleet.ramp_up + before, ramps & on & (fleet.ramp_up < fleet.span)),
        (-rise, fleet.ramp_down - before, ramps & np.vstack([on[:1], on[:-1]]) & (fleet.ramp_down < fleet.span)),
    ]
    rows = [matrix[np.flatnonzero(kept)] for matrix, _, kept in blocks]
    rows.append(by_hour @ (sparse.diags(np.tile(1.0 * ~fleet.ramped, hours)) @ level - reserve))
    required = case.reserve + case.reserve_fraction * case.demand
    limit = np.concatenate([*(bound[kept] for _, bound, kept in blocks), top[:, ~fleet.ramped].sum(1) - required])
    room = np.minimum(fleet.span, fleet.ramp_up) if case.reserve_rule == "ramp" else fleet.span
    plants = case.renewables
    return Program(
        constant=float((on * fuel_cost(fleet, fleet.p_min)).sum()),
        cost=np.pad(segments.slope[rank, unit], (0, width - len(unit))),
        curvature=np.pad(fleet.c[unit], (0, width - len(unit))),
        upper=np.concatenate([segments.width[rank, unit], room[holders % units], (plants.p_max - plants.p_min).sum(1)]),
        balance=by_hour @ level + selector(np.arange(hours), width - hours, hours),
        demand=case.demand - plants.p_min.sum(1) - on @ fleet.p_min,
        rows=sparse.vstack(rows),
        limit=limit,
    )


def highs(problem: Program) -> tuple[float, float]:
    """Seconds in the solver, and the optimum of a linear program."""
    import highspy

    solver, rows = highspy.Highs(), sparse.vstack([problem.balance, problem.rows], format="csr")
    solver.silent()
    solver.addVars(len(problem.cost), 0 * problem.upper, problem.upper)
    solver.changeColsCost(len(problem.cost), np.arange(len(problem.cost), dtype=np.int32), problem.cost)
    lower = np.concatenate([problem.demand, np.full(len(problem.limit), -np.inf)])
    upper = np.concatenate([problem.demand, problem.limit])
    solver.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    seconds, _ = timed(solver.run)
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return seconds, problem.constant + solver.getInfo().objective_function_value


def clarabel(problem: Program) -> tuple[float, float]:
    """Seconds in the solver, and the optimum."""
    import clarabel

    identity = sparse.identity(len(problem.cost))
    rows = sparse.vstack([problem.balance, problem.rows, identity, -identity], format="csc")
    limit = np.concatenate([problem.demand, problem.limit, problem.upper, 0 * problem.upper])
    cones = [clarabel.ZeroConeT(len(problem.demand)), clarabel.NonnegativeConeT(len(limit) - len(problem.demand))]
    curvature, settings = sparse.diags(2 * problem.curvature, format="csc"), clarabel.DefaultSettings()
    settings.verbose = False
    seconds, found = timed(
        lambda: clarabel.DefaultSolver(curvature, problem.cost, rows, limit, cones, settings).solve()
    )
    return seconds, problem.constant + found.obj_val


def batch(name: str, case: jaxuc.Case, target: float) -> None:
    """Dispatch `fast`'s commitments for sampled loads in one call, on every core."""
    loads = case.demand * np.random.default_rng(0).normal(1, _LOAD_ERROR, (_SCENARIOS, case.hours))
    solved = jaxuc.solve(case, demand=loads, config="fast")
    dispatch = partial(jaxuc.dispatch, case, solved.commitment, loads)
    power, (seconds,) = dispatch().power, warm_medians(dispatch, rounds=3)
    feasible = np.flatnonzero(solved.status == "feasible")
    few = feasible[:_COMPARED]
    simplex, optimum = np.transpose([highs(program(replace(case, demand=loads[i]), solved.commitment[i])) for i in few])
    cost = (solved.commitment[few] * fuel_cost(case.fleet, power[few])).sum((1, 2))
    ours = seconds / _SCENARIOS
    print(f"  {name}, {_SCENARIOS} scenarios, {len(feasible)} feasible:", end=" ")
    print(f"dispatch {ours * 1e3:.1f} ms each, HiGHS {simplex.mean() * 1e3:.0f} ms")
    print("    % from the LP optimum", against(100 * np.abs(cost / optimum - 1).max(), 0.01, at_most=True))
    print("    HiGHS / dispatch", against(simplex.mean() / ours, target))


def run() -> None:
    for fleet, target in _BATCH_TARGETS.items():
        for name, path, _ in pglib_cases(fleet)[:1]:
            batch(name, jaxuc.read_case(path), target)
    for name, path, reference in pglib_cases():
        case = jaxuc.read_case(path)
        first, result = timed(partial(jaxuc.solve, case, config="fast"))
        whole, _ = timed(partial(jaxuc.solve, case, config="fast"))
        problem = program(case, result.commitment)
        (ours,) = warm_medians(partial(jaxuc.dispatch, case, result.commitment), rounds=25)
        (simplex, optimum), (conic, _) = min(highs(problem) for _ in range(3)), clarabel(problem)
        excess = 100 * (result.total_cost / reference.lower_bound - 1)
        print(f"  {name}: {result.status}, {excess:.2f} % above the bound, in {whole:.2f} s (first call {first:.1f} s)")
        print(f"    dispatch {ours * 1e3:.0f} ms in {result.iterations} steps,", end=" ")
        print(f"HiGHS {simplex * 1e3:.0f} ms, Clarabel {conic * 1e3:.0f} ms")
        print("    % from the LP optimum", against(100 * abs(result.fuel_cost / optimum - 1), 0.01, at_most=True))
        ratio = min(simplex, conic) / ours
        print("    faster peer / dispatch", f"{ratio:.2g}" if name.startswith("rts") else against(ratio, 3))
    for name, path, _ in pglib_cases("ferc")[:1]:
        peak, _ = in_fresh_process(f"jaxuc.solve({str(path)!r}, config='fast')")
        print(f"  peak GB on {name}", against(peak, 2, at_most=True))
