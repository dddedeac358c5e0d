"""The mixed-integer program, against a plain model, brute force and known optima."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from benchmarks.small import milp_optimum, random_case
from judging import EDGE_CASES

import jaxuc
from jaxuc.exact.groups import group
from jaxuc.exact.search import search
from jaxuc.model.case import pose
from jaxuc.model.system import system_of

LIMITS = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")


def run(case, gap=1e-9, time_limit=None, threads=1, **options):
    return search(system_of(case, pose(case)[0].pick(0)), gap=gap, time_limit=time_limit, threads=threads, **options)


def duplicated(seed):
    """Three copies each of two units that can be counted, and two of one that may not be."""
    mapping = random_case(seed, 3, 8, quadratic=False)
    free = [{key: value for key, value in unit.items() if key not in LIMITS} for unit in mapping["units"][:2]]
    units = [unit | {"name": f"g{index}"} for index, unit in enumerate(3 * free + 2 * mapping["units"][2:])]
    return mapping | {"units": units, "demand": [2.5 * load for load in mapping["demand"]]}


def assert_optimal(case):
    found, optimum = run(case), milp_optimum(case)
    assert found.infeasible == (optimum is None) == (found.commitment is None)
    if optimum is not None:
        assert found.lower_bound == pytest.approx(optimum, rel=1e-6)
        assert found.history[-1][1] == pytest.approx(optimum, rel=1e-6)
    return found


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_the_plain_model(seed):
    assert_optimal(jaxuc.read_case(random_case(seed, 5, 7, quadratic=False)))


@pytest.mark.parametrize("seed", range(12))
def test_counted_units_get_legal_schedules(seed, referee):
    mapping = duplicated(seed)
    case = jaxuc.read_case(mapping)
    assert len(group(system_of(case, pose(case)[0].pick(0))).size) <= 4
    found, faults = assert_optimal(case), []
    if found.commitment is not None:
        for unit, on in zip(mapping["units"], found.commitment.T):
            referee.check_timing(unit, on, faults)
    assert not faults


@pytest.mark.parametrize("seed", range(20))
def test_start_costs_in_any_order_match_brute_force(seed, referee):
    rng = np.random.default_rng(seed)
    down, copies = int(rng.integers(1, 3)), 1 + seed % 2
    unit = {"name": "g", "p_min": 10, "p_max": 10, "b": 1, "min_down": down, "min_up": int(rng.integers(1, 3))}
    unit["initial_status"] = int(rng.choice([-4, -2, -1, 2]))
    unit["start_costs"] = [[down + 2 * rank, float(cost)] for rank, cost in enumerate(rng.integers(0, 60, 3))]
    wanted = rng.integers(0, copies + 1, 7)
    backup = {"name": "backup", "p_min": 0, "p_max": 30, "b": 4, "initial_status": 1, "must_run": True}
    units = [unit | {"name": f"g{index}"} for index in range(copies)]
    case = jaxuc.read_case({"demand": (10 * wanted + 1).tolist(), "units": [*units, backup]})

    legal = []
    for on in np.array(list(product([0, 1], repeat=7))):
        faults = []
        cost = referee.check_timing(unit, on, faults) - 30 * on.sum()
        legal += [] if faults else [np.r_[on, cost]]
    totals = np.sum(list(product(legal, repeat=copies)), axis=1)
    optimum = totals[(totals[:, :7] <= wanted).all(1), 7].min() + 4 * case.demand.sum()

    found = run(case)
    assert (found.lower_bound, found.history[-1][1]) == pytest.approx((optimum, optimum))


@pytest.mark.parametrize(("path", "optimum"), EDGE_CASES, ids=[path.stem for path, _ in EDGE_CASES])
def test_edge_cases(path, optimum):
    found = run(jaxuc.read_case(path), gap=1e-7)
    assert (found.lower_bound, found.history[-1][1]) == pytest.approx((optimum, optimum), rel=1e-6, abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_coarse_tangents_keep_the_bound_valid_and_fine_ones_close_the_gap(seed):
    case = jaxuc.read_case(random_case(seed, 5, 6))
    coarse, fine = run(case, gap=0.02), run(case, gap=1e-7)
    assert coarse.infeasible == fine.infeasible
    if not fine.infeasible:
        cost = fine.history[-1][1]
        assert coarse.lower_bound <= cost * (1 + 1e-9)
        assert cost - fine.lower_bound <= 1.1e-7 * cost


def test_proves_infeasibility():
    case = jaxuc.kazarlis(10)
    assert run(case.with_demand(2 * case.demand)) == (None, -np.inf, True, [], None)


@pytest.mark.parametrize(("units", "best"), [(10, 563937.7), (20, 1123297.4)])
def test_kazarlis(units, best):
    case = jaxuc.kazarlis(units)
    fast = jaxuc.solve(case, config="fast")
    found = run(case, gap=1e-4, start=(fast.commitment, fast.power))
    cost = found.history[-1][1]
    assert jaxuc.dispatch(case, found.commitment).converged
    assert found.lower_bound <= best + 0.1
    assert cost <= found.lower_bound * (1 + 1e-4)


def test_time_limit_keeps_the_start():
    case = jaxuc.kazarlis(80)
    fast = jaxuc.solve(case, config="fast")
    assert run(case, time_limit=0) == (None, -np.inf, False, [], None)
    for limit in (0.02, 0.5):
        found = run(case, time_limit=limit, start=(fast.commitment, fast.power))
        assert found.lower_bound <= 4480324
        assert found.history[-1][1] <= fast.total_cost * (1 + 1e-9)


def test_stops_at_the_target():
    found = run(jaxuc.kazarlis(80), target=4.6e6, time_limit=20)
    seconds, cost = found.history[-1]
    assert found.lower_bound < 4480324 < cost <= 4.6e6
    assert seconds < 20


def test_runs_in_several_threads_at_once():
    case = jaxuc.read_case(EDGE_CASES[0][0])
    with ThreadPoolExecutor(3) as pool:
        bounds = list(pool.map(lambda threads: run(case, threads=threads).lower_bound, [1, 2, None] * 2))
    assert bounds == pytest.approx([bounds[0]] * 6)
