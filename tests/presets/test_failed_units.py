"""The presets on a case in which units fail, against a MILP."""

import numpy as np
import pytest
from oracle import optimum
from systems import on_grid, random_failures, random_system, some_features, with_failures

import jaxuc
from jaxuc.presets.grids import Judge

CHEAP = {"name": "cheap", "p_min": 20, "p_max": 100, "b": 10, "min_up": 4, "min_down": 4, "initial_status": 5}
DEAR = {"name": "dear", "p_min": 0, "p_max": 150, "b": 60, "initial_status": 5}


@pytest.mark.parametrize(
    ("cheap", "demand", "failure", "hours_on"),
    [
        pytest.param({}, [70, 70, 70, 70], 1, [1, 0, 1, 1], id="a restart within min_down"),
        pytest.param({"must_run": True}, [70, 70, 70, 70], 1, [1, 0, 1, 1], id="must-run gives way"),
        pytest.param({"initial_status": -5}, [10, 70, 70, 10], 2, [0, 1, 0, 0], id="a short run up to the failure"),
        pytest.param({}, [70, 70, 10, 10], 0, [0, 1, 0, 0], id="a short run from the repair"),
        pytest.param({"initial_status": -1}, [70, 70, 70, 70], 1, [0, 0, 1, 1], id="a first rest cut short"),
        pytest.param({"initial_status": 1}, [70, 70, 10, 10], 2, [1, 1, 0, 0], id="a first run cut short"),
    ],
)
def test_fast_uses_what_a_failure_allows(cheap, demand, failure, hours_on):
    mapping, failed = {"demand": demand, "units": [CHEAP | cheap, DEAR]}, np.zeros((4, 2), bool)
    failed[failure, 0] = True
    result = jaxuc.solve(with_failures(jaxuc.read_case(mapping), failed), config="fast")
    assert result.status == "feasible"
    assert result.commitment[:, 0].tolist() == hours_on
    assert result.total_cost == pytest.approx(optimum(mapping, failed=failed).cost, rel=1e-5)


@pytest.mark.parametrize(
    ("features", "within"),
    [
        (("reserve", "stop_cost", "penalties"), {"fast": 0.2, "guided": 0.02, "refined": 1e-3}),
        (("ramps", "storage"), {"fast": 0.2}),
    ],
    ids=["penalties", "ramps and storage"],
)
def test_random_systems_come_near_the_optimum(features, within):
    mapping = random_system(0, features)
    mapping["units"] = [unit | {"min_up": 4, "min_down": 3} for unit in mapping["units"]]
    for seed in range(2):
        failed = random_failures(mapping, seed, rate=0.1)
        best, case = optimum(mapping, failed=failed).cost, with_failures(jaxuc.read_case(mapping), failed)
        for preset, share in within.items():
            result = jaxuc.solve(case, config=preset)
            assert result.status == "feasible"
            assert -1e-5 <= result.total_cost / best - 1 <= share
            assert preset == "fast" or result.lower_bound <= best * (1 + 1e-6)


def test_fast_soon_gives_up_on_a_shortfall_that_the_lines_make_certain(monkeypatch):
    mapping = on_grid(random_system(44, set(some_features(44)) - {"penalties"}, steps=8), 44, buses=5)
    failed, judged, judge = random_failures(mapping, 44, rate=0.25), [], Judge.__call__
    monkeypatch.setattr(Judge, "__call__", lambda *arguments: judged.append(1) or judge(*arguments))
    result = jaxuc.solve(with_failures(jaxuc.read_case(mapping), failed), config="fast")
    assert result.status == "shortfall" and optimum(mapping, failed=failed) is None
    assert 1 < len(judged) < 30
