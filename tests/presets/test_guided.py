"""The guided preset, and what a time limit does to a batch."""

import sys

import numpy as np
import pytest
from benchmarks.small import milp_optimum, random_case
from judging import faults
from workloads import load_scenarios, perturbed

import jaxuc
from jaxuc.presets import refined
from jaxuc.runtime.stages import DEVICE_CALLS, record_stages
from jaxuc.studies.sampling import draw

CASE = perturbed(100)
LOADS = load_scenarios(CASE, 40)
GUIDED = jaxuc.read_config("guided")


def test_a_batch_is_near_its_bounds_and_cheaper_than_fast(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    guided, fast = (jaxuc.solve(CASE, LOADS, config) for config in ("guided", "fast"))
    assert set(guided.status) == {"feasible"}
    assert guided.gap.mean() < 0.002
    assert guided.total_cost.mean() < fast.total_cost.mean()
    assert (guided.lower_bound <= fast.total_cost).all()


def test_a_result_depends_on_its_own_scenario_alone():
    loads = np.vstack([LOADS[:36], CASE.demand, 2 * CASE.demand])
    batch = jaxuc.solve(CASE, loads, "guided")
    assert batch.status[-2:].tolist() == ["feasible", "shortfall"]
    for part in (slice(5, 6), slice(30, 38), slice(36, 37)):
        apart = jaxuc.solve(CASE, loads[part], "guided")
        for name in ("power", "total_cost", "lower_bound", "price"):
            np.testing.assert_array_equal(getattr(apart, name), getattr(batch, name)[part])


def test_only_a_wide_gap_is_handed_to_refined(monkeypatch):
    handed, refine = [], refined.refine
    monkeypatch.setattr(
        refined, "refine", lambda core, batch, *rest: handed.append(batch) or refine(core, batch, *rest)
    )
    quick = jaxuc.solve(CASE, LOADS[:4], "guided")
    assert not handed
    between = np.sort(quick.gap)[-2:].mean()
    careful = jaxuc.solve(CASE, LOADS[:4], GUIDED.changed("commitment", gap=between))
    (widest,) = handed
    np.testing.assert_array_equal(widest.demand[0], LOADS[quick.gap.argmax()])
    assert (careful.total_cost <= quick.total_cost).all()
    assert careful.gap.max() < quick.gap.max()


@pytest.mark.parametrize("seed", [200, 203, 206, 207])
def test_small_fleets_are_served_wherever_a_milp_can_with_no_false_bound(seed):
    case = jaxuc.read_case(random_case(seed, 5, 8, quadratic=False))
    loads = case.demand * np.random.default_rng(seed).uniform(0.85, 1.15, (4, 8))
    batch = jaxuc.solve(case, loads, "guided")
    for index, load in enumerate(loads):
        optimum, found = milp_optimum(case.with_demand(load)), batch[index]
        assert (found.status == "feasible") == (optimum is not None)
        if optimum is not None:
            assert found.lower_bound <= optimum * (1 + 1e-9)
            assert optimum * (1 - 1e-5) <= found.total_cost <= optimum * 1.031


def test_a_real_fleet_passes_the_referee_in_few_device_calls(shared, referee):
    path = shared / "data" / "pglib-uc" / "rts_gmlc" / "2020-07-06.json"
    case, config = jaxuc.read_case(path), GUIDED.changed("dispatch", scenarios_per_call=8)
    loads, _ = draw(case, jaxuc.ForecastErrors(), 0, range(16))
    jaxuc.solve(case, loads[:1], config)
    with record_stages() as record:
        batch = jaxuc.solve(case, loads, config)
    assert set(batch.status) == {"feasible"}
    assert batch.gap.mean() < 0.01
    assert 0 < record[DEVICE_CALLS] <= len(loads)
    assert faults(referee, referee.read_json(path) | {"demand": loads[3]}, batch[3]) == []


def test_a_rolling_window_takes_guided():
    rolled = jaxuc.solve(jaxuc.kazarlis(10, 48), config=GUIDED.changed("horizon", window=24, lookahead=0))
    assert (rolled.status, rolled.total_cost) == ("feasible", pytest.approx(2 * 563_938, rel=0.01))


def test_a_time_limit_that_reaches_no_search_still_leaves_every_scenario_a_guided_schedule(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("jaxuc.runtime.deadline.time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    monkeypatch.setattr(refined, "core_count", lambda: 2)

    def overrun(core, batch, best, *rest):
        clock[0] = 100.0
        return best

    monkeypatch.setattr(refined, "refine", overrun)
    limited = jaxuc.solve(CASE, LOADS, time_limit=10)
    np.testing.assert_array_equal(limited.total_cost, jaxuc.solve(CASE, LOADS, "guided").total_cost)
    assert np.isfinite(limited.gap).all()


def test_the_new_settings_are_written_in_version_2_and_checked(tmp_path):
    for config, version in (
        (GUIDED, 2),
        (jaxuc.read_config().changed("dispatch", scenarios_per_call=4), 2),
        (jaxuc.read_config(), 1),
    ):
        jaxuc.write_config(config, tmp_path / "c.yaml")
        assert (tmp_path / "c.yaml").read_text().startswith(f"format_version: {version}")
        assert jaxuc.read_config(tmp_path / "c.yaml") == config
    with pytest.raises(jaxuc.InputError, match="scenarios_per_call is 0"):
        jaxuc.read_config({"dispatch": {"scenarios_per_call": 0}})
