"""The choices of `dispatch.across_hours`."""

import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, random_system

import jaxuc

SLOW = {"name": "slow", "p_min": 0, "p_max": 200, "b": 30, "ramp_up": 40, "initial_status": 5, "must_run": True}
CHEAP = {"name": "cheap", "p_min": 0, "p_max": 100, "b": 20, "initial_status": 5, "must_run": True}


def config(method, base="fast", **more):
    return jaxuc.read_config({"extends": base, "dispatch": {"across_hours": method, **more}})


@pytest.mark.parametrize("seed", [0, 2])
def test_the_hopfield_network_reaches_the_optimum_and_its_prices(seed):
    case = random_system(seed, [name for name in FEATURES if name not in ("modes", "curves")])
    case["penalties"] = {"unserved": 400, "surplus": 200, "reserve": 50}
    best = optimum(case)
    found, interior = (
        jaxuc.solve(case, commitment=best.commitment, config=config(m)) for m in ("hopfield", "interior")
    )
    assert found.status == "feasible" and found.total_cost == pytest.approx(best.cost, rel=1e-4)
    np.testing.assert_allclose(found.price, interior.price, atol=0.5)


def test_it_takes_its_steps_and_its_slope_from_the_config():
    case = {"demand": [120, 130, 185], "units": [SLOW | {"c": 0.05}, CHEAP]}
    steps = {"sigma": 1, "beta": 0.01, "alpha_price": 0.004, "max_iterations": 50_000}
    stable, unstable = (jaxuc.solve(case, config=config("hopfield", "paper", alpha=a, **steps)) for a in (0.03, 3.0))
    assert (stable.status, unstable.status) == ("feasible", "not_converged") and stable.iterations > 100
    exact = jaxuc.solve(case, config="fast")
    assert stable.total_cost == pytest.approx(exact.total_cost, rel=1e-4)
    assert 0.2 < np.abs(stable.price - exact.price).max() < 3  # the bias of so low a σ


def test_hours_in_turn_keep_the_ramps_but_can_strand_a_later_hour():
    case = {"demand": [100, 120, 190], "units": [SLOW, CHEAP]}
    served = jaxuc.solve(case, demand=[100, 130, 165], config=config("in_turn"))
    assert served.status == "feasible"
    np.testing.assert_allclose(served.power[:, 0], [0, 30, 65], atol=0.01)

    stranded, ahead = (jaxuc.solve(case, config=config(method)) for method in ("in_turn", "interior"))
    assert (stranded.status, ahead.status) == ("shortfall", "feasible")
    np.testing.assert_allclose(stranded.unserved, [0, 0, 30], atol=0.01)
    np.testing.assert_allclose(ahead.power[:, 0], [10, 50, 90], atol=0.01)
    assert "in_turn" in stranded.message


def test_hours_in_turn_never_break_a_units_own_rules():
    for seed in range(2):
        case = random_system(seed, ("ramps", "reserve", "limits", "curves"))
        case["penalties"] = {"unserved": 400, "surplus": 200, "reserve": 50}
        best = optimum(case)
        found = jaxuc.solve(case, commitment=best.commitment, config=config("in_turn"))
        assert found.status == "feasible" and found.total_cost > best.cost * (1 - 1e-6)


def test_hours_in_turn_refuse_a_store():
    with pytest.raises(jaxuc.InputError, match="in_turn cannot plan a store"):
        jaxuc.solve("harbour3", config=config("in_turn"))


def test_the_choice_is_stored(tmp_path):
    jaxuc.write_config(config("hopfield"), tmp_path / "c.yaml")
    assert jaxuc.read_config(tmp_path / "c.yaml") == config("hopfield") != config("interior")
    with pytest.raises(jaxuc.InputError, match="did you mean 'hopfield'"):
        config("hopfeld")
