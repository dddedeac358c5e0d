"""Ramps, cost curves, renewables and PGLib-UC under the fast preset."""

import gzip
import json
from dataclasses import replace

import jax
import numpy as np
import pytest
from benchmarks.ramped import clarabel, highs, program
from benchmarks.small import milp_optimum, random_case
from judging import EDGE_CASES, faults

import jaxuc
from jaxuc.alhn.coupled import chain
from jaxuc.alhn.coupled.interior import run_coupled
from jaxuc.dispatching.coupled.layout import STEPS, Layout
from jaxuc.model.case import pose
from jaxuc.runtime import devices as device

SLOW = {"name": "slow", "p_min": 0, "p_max": 200, "b": 10, "initial_status": 1, "ramp_up": 20, "ramp_down": 20}
PEAKER = {"name": "peaker", "p_min": 0, "p_max": 200, "b": 50, "initial_status": 1}
RAMPED = jaxuc.read_case({"demand": [150, 50, 90], "units": [SLOW, PEAKER]})


@pytest.mark.parametrize(("path", "optimum"), EDGE_CASES, ids=lambda value: getattr(value, "stem", ""))
def test_edge_cases_are_feasible(path, optimum):
    result = jaxuc.solve(path, config="fast")
    assert result.status == "feasible"
    assert result.total_cost >= optimum * (1 - 1e-5)


@pytest.mark.filterwarnings("ignore::jaxuc.InputWarning")
@pytest.mark.parametrize(
    "name", ["rts_gmlc/2020-01-27", "rts_gmlc/2020-07-06", "ca/Scenario400_reserves_5", "ferc/2015-04-01_hw"]
)
def test_pglib_passes_the_referee_at_the_lp_optimum(shared, referee, name):
    path = shared / "data" / "pglib-uc" / f"{name}.json"
    case = jaxuc.read_case(path)
    result = jaxuc.solve(case, config="fast")
    assert result.status == "feasible"
    assert faults(referee, referee.read_json(path), result) == []
    assert result.fuel_cost == pytest.approx(highs(program(case, result.commitment))[1], rel=1e-5)


def test_pglib_is_recognised_by_content_and_its_faults_are_named(shared, tmp_path):
    document = json.loads((shared / "data" / "pglib-uc" / "rts_gmlc" / "2020-01-27.json").read_text())
    (tmp_path / "any.json.gz").write_bytes(gzip.compress(json.dumps(document).encode()))
    case = jaxuc.read_case(tmp_path / "any.json.gz")
    assert (len(case.fleet), len(case.renewables.names), case.reserve_rule) == (73, 81, "deliverable")
    del document["thermal_generators"]["202_STEAM_3"]["startup"]
    with pytest.raises(jaxuc.InputError, match="'202_STEAM_3': startup is missing"):
        jaxuc.read_case(document)


def test_dispatch_looks_ahead_and_prices_the_ramp():
    result = jaxuc.dispatch(RAMPED, np.ones((3, 2)))
    np.testing.assert_allclose(result.power, [[70, 80], [50, 0], [70, 20]], atol=1e-3)
    np.testing.assert_allclose(result.price, [50, -70, 50], atol=1e-3)


@pytest.mark.parametrize("ramp", [{}, {"ramp_up": 150}])
def test_reserve_has_a_price_when_it_keeps_a_cheaper_source_back(ramp):
    paid = {"name": "paid", "p_min": 0, "p_max": 200, "b": -7, "initial_status": 1, **ramp}
    case = {"demand": [150], "reserve": 80, "units": [paid], "renewables": [{"name": "wind", "p_max": [100]}]}
    result = jaxuc.solve(case, config="fast")
    assert result.status == "feasible"
    np.testing.assert_allclose([result.power[0, 0], result.price[0], result.reserve_price[0]], [120, 0, 7], atol=0.01)


@pytest.mark.parametrize("seed", range(60))
def test_random_fleets_are_judged_as_the_referee_judges_them(referee, seed):
    mapping = random_case(seed, 5, 8)
    result = jaxuc.solve(mapping, config="fast")
    assert result.status in ("feasible", "shortfall")
    assert (result.status == "feasible") == (faults(referee, mapping, result) == [])
    if result.status == "feasible":
        optimum = clarabel(program(jaxuc.read_case(mapping), result.commitment))[1]
        assert result.fuel_cost == pytest.approx(optimum, rel=1e-4)


def test_fast_finds_a_schedule_wherever_a_milp_does():
    cases = [jaxuc.read_case(random_case(seed, 5, 8, quadratic=False)) for seed in range(100, 140)]
    servable = [case for case in cases if milp_optimum(case) is not None]
    assert len(servable) > 15
    assert {jaxuc.solve(case, config="fast").status for case in servable} == {"feasible"}


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("seed", range(6))
def test_the_currency_does_not_matter(factor, seed):
    case = jaxuc.read_case(random_case(seed, 5, 8))
    costs = {name: getattr(case.fleet, name) * factor for name in ("a", "b", "c", "kink_slope", "start_costs")}
    plain, scaled = (
        jaxuc.solve(one, config="fast") for one in (case, replace(case, fleet=replace(case.fleet, **costs)))
    )
    assert scaled.status == plain.status
    if plain.status == "feasible":
        assert scaled.total_cost == pytest.approx(plain.total_cost * factor, rel=1e-6)


def test_the_vmapped_path_for_accelerators_agrees(monkeypatch):
    loads = RAMPED.demand * np.array([[1], [0.5], [1.2]])
    one_by_one = jaxuc.dispatch(RAMPED, np.ones((3, 2)), loads)
    monkeypatch.setattr(device, "on_cpu", lambda: False)
    np.testing.assert_allclose(jaxuc.dispatch(RAMPED, np.ones((3, 2)), loads).power, one_by_one.power, atol=1e-4)


def test_the_coupled_loop_lowers_for_cuda_with_no_host_call(x64):
    network = Layout(RAMPED.fleet, "headroom", pose(RAMPED)[0].pick(0), np.ones((3, 2), bool)).network(STEPS, 10.0)
    text = jax.export.export(jax.jit(run_coupled), platforms=["cuda"])(network, 10.0).mlir_module()
    assert "stablehlo.while" in text
    assert "python" not in "".join(line for line in text.splitlines() if "custom_call" in line)


@pytest.mark.parametrize("hours", [1, 2, 7])
def test_the_schur_complement_equals_the_dense_one(x64, hours):
    ground, link, now, before = np.random.default_rng(hours).uniform(0.1, 2, (4, hours, 3))
    link[0] = before[0] = 0
    expected = np.zeros((2 * hours, 2 * hours))
    for unit in range(3):
        rise = np.eye(hours) - np.eye(hours, k=-1)
        ladder = np.diag(ground[:, unit]) + rise.T @ np.diag(link[:, unit]) @ rise
        rows = np.stack([np.eye(hours), np.diag(now[:, unit]) + np.diag(before[1:, unit], -1)], 1).reshape(-1, hours)
        expected += rows @ np.linalg.solve(ladder, rows.T)
    found = jax.jit(lambda: chain.coupling(chain.factorise(ground, link), now, before))()
    np.testing.assert_allclose(found.reshape(expected.shape), expected, rtol=1e-12)
