"""Scenarios with failures of their own: the rules are kept, and only load that cannot be served is lost."""

import numpy as np
import pytest
from oracle import optimum
from systems import random_failures, random_system, with_failures

import jaxuc
from jaxuc.api.failures import solve_with_failures
from jaxuc.model.case import pose
from jaxuc.verify.constraints import verify
from jaxuc.verify.resources import Others

FAST = jaxuc.read_config("fast")
PENALTIES = [{}, {"unserved": 5000}, {"unserved": 1000, "reserve": 990}]


def broken_rules(case, failed, batch):
    """The verifier's faults other than shortages, with each scenario judged as a case of its own."""
    found = []
    for index, own in enumerate(failed):
        one = batch[index : index + 1]
        others = Others(*(getattr(one, name) for name in Others._fields))
        verdict = verify(
            with_failures(case, own), pose(case)[0], one.commitment, one.power, one.renewable_power, others
        )
        assert verdict.total_cost == pytest.approx(one.total_cost)
        found += [fault for fault in verdict.faults[0] if not fault.startswith(case.step_word)]
    return found


def outages(case, count):
    shape = {"demand": case.demand, "units": case.unit_names}
    return np.stack([random_failures(shape, seed) for seed in range(count)])


def with_store(demand, **more):
    """A unit of 100 MW, a dear one of 40 MW that is slow to start and stop, and a full store of 50 MWh."""
    units = [
        {"name": "base", "p_min": 0, "p_max": 100, "b": 10, "initial_status": 1},
        {"name": "peak", "p_min": 10, "p_max": 40, "b": 90, "hot_start_cost": 1e5, "min_up": 3, "initial_status": -1},
    ]
    store = {"name": "s", "charge_max": 50, "discharge_max": 50, "energy_max": 50, "initial_energy": 50}
    return jaxuc.read_case({"demand": demand, "units": units, "storage": [store], **more})


@pytest.mark.parametrize("penalties", [*PENALTIES, {"unserved": 18}])
def test_fast_loses_what_the_working_units_cannot_serve(penalties):
    case = jaxuc.kazarlis(10).with_penalties(**penalties)
    failed = outages(case, 30)
    result = solve_with_failures(case, None, None, failed, FAST)
    lacking = np.maximum(case.demand - ~failed @ case.fleet.p_max, 0)
    assert lacking.any() and not lacking.all(1).any()
    assert result.unserved == pytest.approx(lacking, abs=2e-3)
    assert broken_rules(case, failed, result) == []
    if penalties:
        assert result.price[lacking > 0] == pytest.approx(penalties["unserved"])


@pytest.mark.parametrize("penalties", PENALTIES)
def test_a_plan_gives_up_its_reserve_before_any_load(penalties):
    case, plan = jaxuc.kazarlis(10).with_penalties(**penalties), jaxuc.solve("kazarlis10", config=FAST).commitment
    failed = outages(case, 30)
    result = solve_with_failures(case, None, None, failed, FAST, plan)
    assert (result.commitment == plan & ~failed).all()
    assert result.unserved == pytest.approx(np.maximum(case.demand - (plan & ~failed) @ case.fleet.p_max, 0), abs=2e-3)
    assert (result.missing_reserve > 0)[result.unserved == 0].any()
    assert broken_rules(case, failed, result) == []


@pytest.mark.parametrize("seed", range(6))
def test_a_batch_keeps_every_rule_and_each_scenario_is_as_it_is_alone(seed):
    mapping = random_system(seed, ("reserve", "pins", "curves", *[("limits",), ("stop_cost", "bids"), ()][seed % 3]))
    mapping["penalties"] = {"unserved": 1e4, "surplus": 1e3, "reserve": 100}
    mapping["units"][0]["shutdown_limit"] = 0.7 * np.max(mapping["units"][0]["p_max"])
    case = jaxuc.read_case(mapping)
    failed = outages(case, 8)
    result = solve_with_failures(case, None, None, failed, FAST)
    assert (result.status == "feasible").all() and broken_rules(case, failed, result) == []
    assert (solve_with_failures(case, None, None, failed[5:6], FAST).commitment == result.commitment[5]).all()
    assert result.total_cost[0] == pytest.approx(optimum(mapping, result.commitment[0], failed[0]).cost, rel=1e-5)


@pytest.mark.parametrize("stop_cost", [0, 1])
def test_fast_makes_a_dear_start_for_the_load_but_not_for_cheap_reserve(stop_cost):
    base = {"name": "base", "p_min": 10, "p_max": 100, "b": 10, "initial_status": 1, "stop_cost": stop_cost}
    peak = base | {"name": "peak", "b": 50, "hot_start_cost": 1e5, "initial_status": -1}
    mapping = {"demand": [95] * 4, "reserve": 10, "units": [base, peak], "penalties": {"unserved": 1e4, "reserve": 20}}
    failed = np.zeros((2, 4, 2), bool)
    failed[1, 3, 0] = True
    result = solve_with_failures(jaxuc.read_case(mapping), None, None, failed, FAST)
    assert result.commitment[..., 1].any(1).tolist() == [False, True]
    assert result.total_cost == pytest.approx([optimum(mapping, failed=own).cost for own in failed], rel=1e-5)


def test_units_that_idle_for_nothing_are_on_whenever_they_work():
    units = [{"name": f"g{size}", "p_min": 0, "p_max": size, "b": size, "initial_status": 1} for size in range(10, 20)]
    case = jaxuc.read_case({"demand": [120] * 24, "units": units})
    failed = outages(case, 5)
    result = solve_with_failures(case, None, None, failed, FAST)
    assert (result.commitment == ~failed).all()
    assert result.unserved == pytest.approx(np.maximum(120 - ~failed @ case.fleet.p_max, 0), abs=2e-3)
    assert all("A shortfall is proven" in message for message in result.message[result.unserved.any(1)])


@pytest.mark.parametrize("more", [{}, {"penalties": {"unserved": 200}, "reserve": 20}])
@pytest.mark.parametrize("is_planned", [False, True])
def test_a_store_serves_the_first_hours_of_a_shortage_in_full(more, is_planned):
    """The dear unit's start is not worth the penalty, and yet it must be made."""
    case, failed = with_store([60] * 12, **more), np.zeros((1, 12, 2), bool)
    failed[0, 3:9, 0] = True
    result = solve_with_failures(case, None, None, failed, FAST, np.ones((12, 2), bool) if is_planned else None)
    assert result.unserved[0].tolist() == pytest.approx([0] * 5 + [10, 20, 20, 20] + [0] * 3, abs=2e-3)
    assert (result.unserved > 0).sum() == 4
    assert broken_rules(case, failed, result) == []


def test_a_long_fixed_commitment_is_dispatched_in_windows(monkeypatch):
    for module in ("batch", "coupled.dispatcher"):
        monkeypatch.setattr(f"jaxuc.dispatching.{module}.MOST_HOURS", 12)
    case, config = with_store([60, 60, 120] * 12), FAST.changed("horizon", window=6, lookahead=6)
    plan, failed = np.tile([True, False], (36, 1)), np.zeros((1, 36, 2), bool)
    intact = jaxuc.solve(case, config=config, commitment=plan)
    assert intact.status == "feasible" and intact.total_cost == pytest.approx(10 * (case.demand.sum() - 50), rel=1e-5)
    failed[0, 16:20, 0] = True
    result = solve_with_failures(case, None, None, failed, config, plan)
    assert (result.commitment == plan & ~failed).all() and broken_rules(case, failed, result) == []
    assert result.unserved.sum() == pytest.approx(case.demand[16:21].sum() - 100 - 50, abs=0.01)
