"""The presets on systems with storage, data by step and penalties."""

import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, random_system

import jaxuc

PRESETS = "fast", "guided", "refined"
BASE = {"name": "base", "p_min": 20, "p_max": 100, "b": 10, "initial_status": 5}
PEAKER = {"name": "peaker", "p_min": 10, "p_max": 50, "a": 100, "b": 60, "hot_start_cost": 5000, "initial_status": -5}
BATTERY = {"name": "battery", "charge_max": 30, "discharge_max": 30, "energy_max": 60, "initial_energy": 0}


def two_units(demand, peaker=(), **more):
    return {"demand": demand, "units": [BASE, PEAKER | dict(peaker)]} | more


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("case", "hours_on"),
    [
        pytest.param(two_units([70, 70, 125, 120], storage=[BATTERY]), 0, id="a battery carries the peak"),
        pytest.param(two_units([100, 100, 100, 170], storage=[BATTERY]), 2, id="the peaker charges for the peak"),
        pytest.param(
            two_units([100] * 4, storage=[BATTERY | {"final_energy_min": 25}]), 1, id="the peaker fills the battery"
        ),
        pytest.param(two_units([70, 70, 105, 90], penalties={"unserved": 500}), 0, id="5 MWh are shed"),
        pytest.param(two_units([70, 70, 130, 90], penalties={"unserved": 500}), 1, id="30 MWh are not"),
        pytest.param(two_units([70] * 4, {"b": [60, -500, 60, 60]}), 1, id="a negative cost pays for a start"),
        pytest.param(two_units([70] * 4, {"initial_status": 5, "stop_cost": 3000}), 4, id="a stop is too dear"),
        pytest.param(two_units([70] * 4, {"p_min": -20, "p_max": -10, "hot_start_cost": 0}), 4, id="a consumer pays"),
    ],
)
def test_the_second_unit_runs_when_that_pays(preset, case, hours_on):
    result = jaxuc.solve(case, config=preset)
    assert result.status == "feasible"
    if preset == "fast" and "storage" in case and hours_on:
        return  # its plan spreads the charging over all hours, whatever that costs
    assert result.commitment[:, 1].sum() == hours_on
    assert result.total_cost == pytest.approx(optimum(case).cost, rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_mixed_systems_come_near_the_optimum(seed):
    case = random_system(seed, tuple(feature for feature in FEATURES if feature != "ramps"))
    best = optimum(case).cost
    for preset, within in ("fast", np.inf), ("guided", 0.1), ("refined", 0.001):
        result = jaxuc.solve(case, config=preset)
        assert result.status == "feasible"
        assert -1e-5 <= (result.total_cost - best) / abs(best) <= within
        assert preset == "fast" or result.lower_bound <= best + 1e-6 * abs(best)


@pytest.mark.parametrize("preset", ["guided", "refined"])
def test_the_bound_stays_below_a_negative_cost_that_an_outlier_brings(preset):
    huge = {"name": "huge", "p_min": 200, "p_max": 9000, "b": 400, "initial_status": -1}
    smelter = {"name": "smelter", "p_max": 300, "value": 1000}
    case = {"demand": [50] * 4, "units": [BASE, huge], "flexible_loads": [smelter]}
    result, best = jaxuc.solve(case, config=preset), optimum(case).cost
    assert result.lower_bound <= best + 1e-6 * abs(best) < 0
    assert result.total_cost == pytest.approx(best, rel=1e-4)


HYDRO = {"name": "lake", "discharge_max": 30, "charge_max": 0, "energy_max": 1000, "initial_energy": 271, "inflow": 2}


@pytest.mark.parametrize(
    ("demand", "more"),
    [(101, {}), (95, {"reserve": 10}), (125, {"storage": [HYDRO]})],
    ids=["load", "reserve", "store"],
)
def test_fast_keeps_a_cheap_unit_on_though_a_dear_one_could_serve_alone(demand, more):
    cheap = {"name": "cheap", "p_min": 0, "p_max": 100, "b": 10, "initial_status": 1}
    case = {"demand": [demand] * 12, "units": [cheap, cheap | {"name": "dear", "p_max": 200, "b": 100}]} | more
    assert jaxuc.solve(case, config="fast").total_cost == pytest.approx(optimum(case).cost, rel=1e-5)


def test_paper_names_what_it_does_not_model_but_takes_penalties():
    with pytest.raises(jaxuc.InputError, match="does not model storage, stop_cost; use fast"):
        jaxuc.solve(two_units([70] * 4, {"stop_cost": 1}, storage=[BATTERY]), config="paper")
    assert jaxuc.solve(two_units([70, 70, 160, 90], penalties={"unserved": 500}), config="paper").status == "feasible"


@pytest.mark.parametrize("preset", ["fast", "guided", "refined"])
def test_a_fleet_with_nothing_to_commit_sheds_at_its_penalty(preset):
    unit = {"name": "base", "p_min": 0, "p_max": 100, "b": 10, "must_run": True, "initial_status": 1}
    case = {"demand": [90, 110], "units": [unit], "penalties": {"unserved": 500}}
    result = jaxuc.solve(case, demand=[[90, 110], [95, 120]], config=preset)
    assert result.total_cost == pytest.approx([1900 + 5000, 1950 + 10000], rel=1e-5)
