"""Batches, statuses and degenerate cases."""

import numpy as np
import pytest
from workloads import load_scenarios, perturbed

import jaxuc

CASE = jaxuc.kazarlis()


def unit(name="u", **keys):
    return {"name": name, "p_min": 0, "p_max": 100, "b": 10, "initial_status": 1, **keys}


def test_a_batch_equals_its_scenarios_solved_singly():
    case = perturbed(100)
    loads = load_scenarios(case, 300)
    batch = jaxuc.solve(case, loads, "fast")
    assert batch.power.shape == (300, 24, 100)
    for index in (0, 1, 149, 150, 299):
        single = jaxuc.solve(case, loads[index], "fast")
        for name in ("commitment", "power", "price", "total_cost", "status"):
            np.testing.assert_array_equal(getattr(single, name), getattr(batch, name)[index])


@pytest.mark.parametrize("config", ["paper", "fast"])
def test_a_shortfall_is_reported_by_hour_and_spares_the_batch(config):
    loads = np.tile(CASE.demand, (3, 1))
    loads[1, 11] = 1700
    result = jaxuc.solve(CASE, loads, config)
    assert list(result.status) == ["feasible", "shortfall", "feasible"]
    np.testing.assert_allclose(result.unserved[1], 38 * (np.arange(24) == 11), atol=2e-3)
    np.testing.assert_allclose(result.missing_reserve[1], 170 * (np.arange(24) == 11), atol=2e-3)
    assert "proven: in hour 12" in result.message[1]
    np.testing.assert_array_equal(result.power[2], jaxuc.solve(CASE, config=config).power)


def test_a_surplus_is_reported():
    result = jaxuc.solve({"demand": [10, 60], "units": [unit(p_min=50, must_run=True)]}, config="fast")
    assert result.status == "shortfall"
    np.testing.assert_allclose(result.surplus, [40, 0], atol=1e-3)


@pytest.mark.parametrize("alpha", [0.9, 50])
def test_diverging_steps_say_so_and_give_advice(alpha):
    steps = {"alpha": alpha, "alpha_price": 1, "max_iterations": 2000}
    result = jaxuc.solve(CASE, config={"extends": "paper", "dispatch": steps})
    assert result.status == "not_converged"
    assert "dispatch.alpha" in result.message
    assert np.isfinite(result.power).all() and np.isfinite(result.price).all()


@pytest.mark.parametrize("config", ["paper", "fast"])
@pytest.mark.parametrize(
    ("demand", "units", "cost"),
    [
        ([50], [unit(c=0.01)], 525),
        ([100], [unit()], 1000),
        ([0], [unit(p_min=20, a=5)], 0),
        ([40], [unit(p_min=40, p_max=40)], 400),
        ([150], [unit(), unit("v", b=30)], 2500),
        ([150], [unit(b=-4), unit("v", b=0)], -400),
        ([50], [unit(initial_status=-1, min_down=3), unit("v", b=30)], 1500),
        ([50], [unit(), unit("v", b=30, p_min=20, min_up=3)], 900),
    ],
)
def test_degenerate_cases(config, demand, units, cost):
    result = jaxuc.solve({"demand": demand, "units": units}, config=config)
    assert result.status == "feasible"
    assert result.total_cost == pytest.approx(cost, abs=0.05)


def test_fast_repairs_a_minimum_output_above_the_load():
    case = {"demand": [30, 60], "units": [unit(p_min=50, b=10), unit("v", b=30)]}
    assert jaxuc.solve(case, config="paper").status == "shortfall"
    assert jaxuc.solve(case, config="fast").total_cost == pytest.approx(900 + 600, abs=0.05)


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        (np.r_[np.nan, np.ones(23)], "hour 1: NaN"),
        (-np.ones((2, 24)), "scenario 0, hour 1: -1"),
        (np.ones(23), "23 hours"),
        (np.ones((24, 3)), "transpose"),
        ([[1] * 24, [1]], "equal length"),
        (np.ones((0, 24)), "at least one"),
    ],
)
def test_bad_demand_is_named(demand, words):
    with pytest.raises(jaxuc.InputError, match=words):
        jaxuc.solve(CASE, demand)


@pytest.mark.parametrize(
    ("commitment", "words"),
    [(np.ones((10, 24)), "shape"), (np.full((24, 10), 0.5), "0 and 1"), (np.ones((2, 24, 10)), "2 scenarios")],
)
def test_bad_commitment_is_named(commitment, words):
    with pytest.raises(jaxuc.InputError, match=words):
        jaxuc.dispatch(CASE, commitment, load_scenarios(CASE, 3))


def test_one_commitment_serves_a_batch():
    loads = load_scenarios(CASE, 3)
    np.testing.assert_allclose(jaxuc.dispatch(CASE, np.ones((24, 10)), loads).power.sum(-1), loads, atol=1e-3)


@pytest.mark.parametrize("config", ["paper", "fast", "refined", "exact"])
@pytest.mark.parametrize("limits", [{"p_max": 0}, {"b": 0}, {"ramp_up": 0, "ramp_down": 0}])
def test_nothing_to_do_costs_nothing(config, limits):
    result = jaxuc.solve({"demand": [0], "units": [unit(**limits)]}, config=config)
    assert (result.status, round(result.total_cost, 3)) == ("feasible", 0)


def test_the_published_steps_cope_with_renewables():
    case = {"demand": [150, 900], "units": [unit(c=0.01)], "renewables": [{"name": "wind", "p_max": [100, 5000]}]}
    result = jaxuc.solve(case, config="paper")
    assert (result.status, round(result.total_cost, 1)) == ("feasible", 525)
