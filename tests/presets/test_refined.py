"""The refined and exact presets, and the bound."""

import itertools
import sys

import numpy as np
import pytest
from benchmarks.small import milp_optimum, random_case
from judging import EDGE_CASES, faults
from legality import start_costs_if_legal
from paper_tables import COSTS
from workloads import load_scenarios

import jaxuc


def test_ten_units_reach_the_optimum_the_same_way_twice():
    one, other = jaxuc.solve("kazarlis10"), jaxuc.solve("kazarlis10", config="refined")
    assert round(one.total_cost) == 563_938
    assert 0.99 * one.total_cost < one.lower_bound < 563_937
    np.testing.assert_array_equal(one.power, other.power)


@pytest.mark.parametrize(
    ("units", "best", "margin"), [(20, 1_123_297.4, 6e-4), (100, 5_597_770.3, 5e-4), (1000, 55_946_150.3, 5e-4)]
)
def test_copies_beat_the_paper(units, best, margin):
    result = jaxuc.solve(jaxuc.kazarlis(units))
    assert result.lower_bound < best * (1 - 1e-5) < result.total_cost < min(COSTS[units, 24], best * (1 + margin))


@pytest.mark.parametrize(("path", "optimum"), EDGE_CASES, ids=lambda value: getattr(value, "stem", ""))
def test_edge_cases_are_optimal(path, optimum):
    result = jaxuc.solve(path)
    assert result.status == "feasible"
    assert result.total_cost == pytest.approx(optimum, rel=2e-6)
    assert result.lower_bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(200, 212))
def test_the_bound_is_below_the_optimum_and_the_cost_below_fasts(seed):
    case = jaxuc.read_case(random_case(seed, 5, 8, quadratic=False))
    optimum, fast, refined = milp_optimum(case), jaxuc.solve(case, config="fast"), jaxuc.solve(case)
    assert (refined.status == "feasible") == (optimum is not None)
    if optimum is not None:
        assert refined.lower_bound <= optimum * (1 + 1e-9)
        assert optimum * (1 - 1e-5) <= refined.total_cost <= fast.total_cost


@pytest.mark.parametrize("seed", [4, 6, 7])
def test_the_bound_and_exact_against_brute_force(seed):
    case = jaxuc.read_case(random_case(seed, 3, 3))
    every = np.array(list(itertools.product([False, True], repeat=9))).reshape(-1, 3, 3)
    tried = jaxuc.solve(case, commitment=every[np.isfinite(start_costs_if_legal(case.fleet, every)).all(1)])
    optimum, exact = tried.total_cost[tried.status == "feasible"].min(), jaxuc.solve(case, config="exact")
    assert jaxuc.solve(case).lower_bound <= exact.lower_bound <= optimum * (1 + 1e-6)
    assert exact.total_cost == pytest.approx(optimum, rel=1e-4)


def test_a_real_fleet_passes_the_referee_with_no_milp_solver(shared, referee, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    path = shared / "data" / "pglib-uc" / "rts_gmlc" / "2020-07-06.json"
    result = jaxuc.solve(path)
    assert faults(referee, referee.read_json(path), result) == []
    assert result.lower_bound < 3_729_437.5
    assert result.gap < 0.005


def test_a_batch_equals_its_scenarios_and_a_shortfall_spares_it():
    case = jaxuc.kazarlis(200)
    loads = load_scenarios(case, 3)
    loads[1, 5] *= 2
    batch = jaxuc.solve(case, loads)
    assert list(batch.status) == ["feasible", "shortfall", "feasible"]
    assert np.isfinite(batch.lower_bound).tolist() == [True, False, True]
    single = jaxuc.solve(case, loads[2])
    assert (single.total_cost, single.lower_bound) == (batch.total_cost[2], batch.lower_bound[2])


@pytest.mark.parametrize("config", ["refined", "exact"])
def test_a_spent_time_limit_returns_the_verified_fast_schedule(config):
    result = jaxuc.solve("kazarlis10", config=config, time_limit=1e-9)
    assert result.status == "feasible"
    assert result.lower_bound < 563_937 < round(result.total_cost) == 563_977


def test_exact_closes_the_gap():
    result = jaxuc.solve("kazarlis10", config="exact")
    assert round(result.total_cost) == 563_938
    assert result.gap <= 1e-4
