"""Rolling windows with stores, pins and finer steps, beside the optimum of the whole horizon."""

import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, random_system

import jaxuc
from jaxuc.api.failures import solve_with_failures
from jaxuc.api.rolling import window_of

BASE = {"name": "base", "p_min": 0, "p_max": 100, "b": 10, "initial_status": 1, "must_run": True}
PEAKER = {"name": "peaker", "p_min": 0, "p_max": 200, "b": 100, "initial_status": 1, "must_run": True}
STORE = {"name": "store", "charge_max": 30, "discharge_max": 30, "energy_max": 1000}


def rolled(case, window=6, lookahead=6, preset="fast"):
    return jaxuc.solve(case, config={"extends": preset, "horizon": {"window": window, "lookahead": lookahead}})


def assert_near_optimum(case, result, share, commitment=None):
    assert (result.status, result.message) == ("feasible", "")
    best = optimum(case, commitment).cost
    assert -1e-5 < (result.total_cost - best) / abs(best) < share


@pytest.mark.parametrize(
    ("minutes", "steps", "horizon", "window"),
    [
        (60, 336, {}, None),
        (60, 337, {}, (48, 24)),
        (5, 288, {}, None),
        (5, 576, {}, None),
        (5, 2016, {}, (288, 288)),
        (15, 672, {}, (192, 96)),
        (1440, 365, {}, (48, 24)),
        (15, 96, {"window": 6, "lookahead": 3}, (24, 12)),
        (120, 96, {"window": 1, "lookahead": 3}, (1, 2)),
    ],
)
def test_windows_are_given_in_hours(minutes, steps, horizon, window):
    case = jaxuc.read_case({"demand": [1] * steps, "step_minutes": minutes, "units": [BASE], "storage": [STORE]})
    assert window_of(case, jaxuc.read_config({"extends": "fast", "horizon": horizon})) == window


@pytest.mark.parametrize(
    "store",
    [
        {"charge_max": 0, "initial_energy": 200, "inflow": 2},  # water to be kept for the last quarter
        {"cyclic": True, "charge_efficiency": 0.9},
        {"cyclic": True, "charge_max": 2, "standing_loss": 0.02},  # it cannot stay half full
        {"charge_max": 10, "final_energy_min": 340},
        {"initial_energy": 1000, "discharge_max": 22, "final_energy_max": 0, "discharge_cost": 50},
        {"charge_max": 10, "energy_min": [0] * 30 + [290] + [0] * 17},
    ],
)
def test_a_store_is_run_for_what_lies_beyond_the_window(store):
    case = {"demand": [70] * 36 + [125] * 12, "units": [BASE, PEAKER], "storage": [STORE | store]}
    assert_near_optimum(case, rolled(case), 0.01)


def test_without_a_lookahead_a_battery_is_still_charged_for_the_next_window():
    case = {"demand": ([70] * 12 + [120] * 12) * 2, "units": [BASE, PEAKER], "storage": [STORE]}
    assert_near_optimum(case, rolled(case, 12, 0), 0.01)


def test_a_window_leaves_the_guide_curve_to_avert_a_shortage():
    """The guide does not see that the peaker cannot start yet, and would keep the water for dearer hours."""
    late = PEAKER | {"must_run": False, "initial_status": -1, "min_down": 13, "b": [20] * 24 + [100] * 24}
    case = {"demand": [110] * 48, "units": [BASE, late], "storage": [STORE | {"charge_max": 0, "initial_energy": 200}]}
    for penalties in ({}, {"unserved": 5000}):
        result = rolled(case | {"penalties": penalties})
        assert (result.status, result.unserved.sum()) == ("feasible", 0)


@pytest.mark.parametrize(
    "unit",
    [
        {
            "b": 1,
            "initial_status": -1,
            "min_down": 5,
            "min_up": 20,
            "fixed_status": [None] * 18 + [False] + [None] * 29,
        },
        {"b": 500, "min_down": 20, "fixed_status": [None] * 18 + [True] + [None] * 29},
        {"b": 500, "min_down": 20, "min_up": 20, "fixed_status": [None] * 22 + [True] + [None] * 7 + [False] * 18},
        {"b": 1, "ramp_down": 4, "p_min": [10] * 23 + [46] + [10] * 24, "p_max": [50] * 24 + [0] * 24},
        {"b": 1, "ramp_down": 4, "p_max": [50] * 25 + [12] * 23},
        {"b": [1] * 24 + [300] * 24},
    ],
)
def test_a_unit_is_ready_for_what_lies_beyond_the_window(unit):
    unit = {"name": "pinned", "p_min": 10, "p_max": 50, "initial_status": 30} | unit
    case = {"demand": [120] * 48, "units": [BASE, PEAKER, unit]}
    assert_near_optimum(case, rolled(case, 6, 0), 1e-4)


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_with_every_feature_the_stores_are_run_nearly_as_well_as_at_once(seed):
    case = random_system(seed, [feature for feature in FEATURES if feature != "modes" or seed % 2], units=3, steps=24)
    case["penalties"] = {"unserved": 400, "surplus": 200, "reserve": 50}
    hours = case["step_minutes"] // 15
    result = rolled(case, hours, hours)
    assert_near_optimum(case, result, 0.04, result.commitment)


@pytest.mark.parametrize("window", [1, 2, 3, 4])
def test_what_a_failure_excuses_crosses_a_seam(window):
    """The base unit is back within its min_down, and the mid unit stops within its min_up."""
    mid = {"name": "mid", "p_min": 40, "p_max": 60, "b": 30, "initial_status": 1, "min_up": 9}
    case = {"demand": [150] * 5 + [30] * 7, "units": [BASE | {"min_down": 9}, mid, PEAKER]}
    failed = np.zeros((12, 3), bool)
    failed[2:4, 0] = failed[1, 1] = True
    config = jaxuc.read_config({"extends": "fast", "horizon": {"window": window, "lookahead": 0}})
    result = solve_with_failures(jaxuc.read_case(case), None, None, failed[None], config)[0]
    assert result.commitment[:, 1].tolist() == [1, 0, 1, 1, 1] + [0] * 7
    assert (result.status, result.total_cost) == ("feasible", pytest.approx(optimum(case, failed=failed).cost))
