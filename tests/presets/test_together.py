"""One commitment for many scenarios, against the oracle's extensive form."""

import numpy as np
import pytest

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.steps import per_step
from jaxuc.presets.progress import listening
from jaxuc.presets.together import commit_together
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.threads import on_this_device
from tests.oracle import expected_optimum, optimum
from tests.systems import on_grid, random_system

WEIGHTS = np.array([0.5, 0.35, 0.15])
PENALTIES = {"unserved": 1000, "surplus": 300, "reserve": 100}


def drawn(seed, features=("reserve",), penalties=PENALTIES, error=0.08):
    mapping = random_system(seed, features) | {"penalties": penalties}
    noise = np.random.default_rng(seed).normal(size=(len(WEIGHTS), 1 + len(mapping["demand"])))
    return mapping, mapping["demand"] * (1 + error * (noise[:, :1] + noise[:, 1:] / 2))


def committed(mapping, loads, config=None, weights=WEIGHTS, seconds=None):
    case, config = per_step(jaxuc.read_case(mapping)), jaxuc.read_config(config)
    return on_this_device(commit_together)(case, pose(case, loads)[0], weights, config, Deadline(seconds))


def cost_of(found):
    assert set(found.dispatched.status) == {"feasible"}
    assert (found.dispatched.commitment == found.commitment).all()
    return WEIGHTS @ found.dispatched.total_cost


def least_cost(mapping, loads):
    return expected_optimum([mapping | {"demand": load} for load in loads], WEIGHTS).cost


def true_cost(mapping, loads, on):
    return WEIGHTS @ [optimum(mapping | {"demand": load}, on).cost for load in loads]


@pytest.mark.parametrize(("seed", "penalties"), [(0, PENALTIES), (1, PENALTIES), (2, {"unserved": 1000})])
def test_near_the_optimum_and_above_the_bound(seed, penalties):
    mapping, loads = drawn(seed, penalties=penalties)
    found, least = committed(mapping, loads), least_cost(mapping, loads)
    assert 0.8 * least < found.lower_bound <= least * (1 + 1e-6)
    assert least * (1 - 1e-6) <= cost_of(found) <= 1.005 * least


@pytest.mark.parametrize("placed", [lambda mapping: mapping, lambda mapping: on_grid(mapping, 1, 4, soft=True)])
def test_fast_betters_the_commitment_for_the_peaks_and_proves_nothing(placed):
    mapping, loads = drawn(1, ("ramps", "reserve", "limits", "costs", "stop_cost", "storage"))
    mapping, offers = placed(mapping), []
    with listening(lambda batch, _: offers.append(WEIGHTS @ batch.total_cost)):
        found = committed(mapping, loads, "fast")
    assert np.isnan(found.lower_bound)
    assert cost_of(found) == pytest.approx(true_cost(mapping, loads, found.commitment), rel=1e-5)
    assert cost_of(found) == pytest.approx(offers[-1], rel=1e-5)
    assert cost_of(found) < offers[0]


def test_with_no_time_every_scenario_is_still_served():
    mapping, loads = drawn(0)
    found = committed(mapping, loads, seconds=0)
    assert cost_of(found) == pytest.approx(true_cost(mapping, loads, found.commitment), rel=1e-5)
    assert np.isnan(found.lower_bound)


def test_a_scenario_without_weight_keeps_the_hard_rules():
    mapping, _ = drawn(0, penalties={})
    loads = np.outer([0.9, 0.9, 1.15], mapping["demand"])
    alone = jaxuc.solve(mapping, loads[0], "fast").commitment
    assert jaxuc.solve(mapping, loads[2], commitment=alone).status != "feasible"
    assert set(committed(mapping, loads, "fast", np.array([0.5, 0.5, 0])).dispatched.status) == {"feasible"}


def test_a_load_beyond_the_fleet_fails_alone():
    mapping, _ = drawn(0, penalties={"surplus": 300})
    found = committed(mapping, np.outer([0.9, 1, 4], mapping["demand"]))
    assert list(found.dispatched.status == "feasible") == [True, True, False]


def test_scenarios_that_are_alike_cost_no_more_than_their_forecast():
    mapping, loads = drawn(3, error=0)
    own = jaxuc.solve(mapping, config="fast")
    assert cost_of(committed(mapping, loads, "fast")) <= own.total_cost * (1 + 1e-9)
    assert (committed(mapping, loads[:1], "fast", np.ones(1)).commitment == own.commitment).all()
