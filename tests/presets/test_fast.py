"""Ramps, cost curves, renewables and PGLib-UC under the fast preset."""

import gzip
import json
from dataclasses import replace

import numpy as np
import pytest
from benchmarks.ramped import clarabel, highs, program
from benchmarks.small import milp_optimum, random_case
from judging import EDGE_CASES, faults

import jaxuc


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


@pytest.mark.parametrize("ramp", [{}, {"ramp_up": 150}])
def test_reserve_has_a_price_when_it_keeps_a_cheaper_source_back(ramp):
    paid = {"name": "paid", "p_min": 0, "p_max": 200, "b": -7, "initial_status": 1, **ramp}
    case = {"demand": [150], "reserve": 80, "units": [paid], "renewables": [{"name": "wind", "p_max": [100]}]}
    result = jaxuc.solve(case, config="fast")
    assert result.status == "feasible"
    np.testing.assert_allclose([result.power[0, 0], result.price[0], result.reserve_price[0]], [120, 0, 7], atol=0.01)


@pytest.mark.parametrize("seed", range(40))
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
