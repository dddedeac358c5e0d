"""UnitCommitment.jl files mean what UnitCommitment.jl takes them to mean."""

import gzip
import importlib
import json
from functools import cache
from pathlib import Path

import pytest
from ucjl_fleets import (
    DELAYS,
    DOLLARS,
    MW,
    POWER,
    PROVIDES,
    START,
    START_COSTS,
    STATUS,
    STOP,
    UP,
    modern_instance,
    optimum,
    random_instance,
    read_quietly,
    repaired,
)

import jaxuc

FAULTS = {
    "shutdown_below_pmin": 1000,
    "startup_below_pmin": 440,
    "initial_power_outside": 500,
    "start_in_hour_1": 2000,
    "reserve_before_stop": 500,
    "free_unit_min_down": 7500,
    "falling_start_costs": 1000,
    "default_penalty": 6000,
}
PRESETS = ("fast", "refined", "exact")
SEEDS = range(12)
GAS = {"Bus": "b", MW: [10, 100], DOLLARS: [100, 1000], STATUS: 1, POWER: 50}
WIND = GAS | {MW: [0, [30, 40]], DOLLARS: [0, 0], STATUS: -1, POWER: 0}
ELIGIBLE = "Reserve eligibility"


@pytest.fixture
def faults(shared, monkeypatch):
    """What the independent referee finds wrong with a result."""
    monkeypatch.syspath_prepend(shared)
    judge = importlib.import_module("grid_referee").judge

    def find(instance, result):
        by_unit = {key: dict(zip(result.unit_names, getattr(result, key).T)) for key in ("commitment", "power")}
        shed = {next(iter(instance["Buses"])): result.unserved}
        return judge(instance, {**by_unit, "shed": shed, "total_cost": result.total_cost})[0]

    return find


def instance(reserves=None, **generators):
    spinning = {name: {"Type": "spinning", "Amount (MW)": amount} for name, amount in (reserves or {}).items()}
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
        "Buses": {"b": {"Load (MW)": 50}},
        "Reserves": spinning,
        "Generators": generators,
    }


@pytest.mark.parametrize("config", [None, "exact"])
@pytest.mark.parametrize("name", FAULTS)
def test_faults_have_their_right_values(name, config):
    result = jaxuc.solve(read_quietly(Path(__file__).parents[1] / "faults" / "ucjl" / f"{name}.json"), config=config)
    assert (result.status, result.total_cost) == ("feasible", pytest.approx(FAULTS[name], abs=0.05))
    assert result.lower_bound <= FAULTS[name] + 0.05
    assert result.unserved.sum() == pytest.approx(5 * (name == "default_penalty"), abs=1e-3)


def test_repairs_share_one_warning():
    broken = {MW: [10, 20, 30, 40], DOLLARS: [100, 300, 400, 700], DELAYS: [3, 3, 2], START_COSTS: [5, 1, 9], START: 4}
    with pytest.warns(jaxuc.InputWarning) as caught:
        fleet = jaxuc.read_case(instance(a=GAS | broken, b=GAS | broken | {STATUS: -1})).fleet
    (message,) = (str(warning.message) for warning in caught)
    assert (message.count("('a', 'b')"), message.count("off was dropped ('b')")) == (4, 1)
    assert (fleet.b[0], *fleet.kink_slope[:, 0], fleet.startup_limit[0]) == (20, 20, 30, 10)
    assert (fleet.start_lags[:, 0].tolist(), fleet.start_costs[:, 0].tolist()) == ([3, 4, 5], [5, 5, 9])


def test_a_unit_that_can_neither_stay_on_nor_stop_is_refused():
    with pytest.raises(jaxuc.InputError, match="'a': it can neither stay on nor stop in hour 1"):
        jaxuc.read_case(instance(a=GAS | {POWER: 5, UP: 2, STOP: 4}))


@pytest.mark.parametrize(
    ("reserves", "holds"),
    [({"r": 5, "s": 5}, [1, 0, 0]), ({"r": 5, "s": 5, "idle": 0}, [1, 0, 0]), ({}, [1, 1, 0])],
)
def test_eligibility(reserves, holds):
    bought = {"Bus": "b", "Type": "Profiled", "Maximum power (MW)": 20, "Cost ($/MW)": 3}
    case = jaxuc.read_case(instance(reserves, a=GAS | {ELIGIBLE: ["r", "s"]}, b=GAS, c=bought))
    assert (case.fleet.holds_reserve.tolist(), case.reserve[0]) == (holds, sum(reserves.values()))


def test_old_eligibility_may_vary_only_in_hours_with_no_reserve():
    old = instance(a=GAS | {PROVIDES: [True, False]}) | {"Parameters": {"Time (h)": 2}}
    assert jaxuc.read_case(old | {"Reserves": {"Spinning (MW)": [5, 0]}}).fleet.holds_reserve[0]
    with pytest.raises(jaxuc.InputError, match=r"only in some hours \('a'\)"):
        jaxuc.read_case(old | {"Reserves": {"Spinning (MW)": 5}})


@pytest.mark.parametrize(
    ("keys", "most"),
    [({}, [30, 40]), ({"Minimum downtime (h)": 2}, [0, 40]), ({STATUS: 1, START_COSTS: [9], UP: 40}, [30, 40])],
)
def test_a_free_generator_that_varies_is_a_renewable(keys, most):
    assert jaxuc.read_case(instance(gas=GAS, wind=WIND | keys)).renewables.p_max[:, 0].tolist() == most


@pytest.mark.parametrize(
    "keys",
    [
        {UP: 5},
        {START: 5},
        {START_COSTS: [9]},
        {MW: [5, [30, 40]]},
        {ELIGIBLE: ["r"]},
        {"Commitment status": [None, False]},
    ],
)
def test_a_free_generator_that_no_renewable_can_state_is_a_unit(keys):
    case = jaxuc.read_case(instance({"r": 5}, gas=GAS, wind=WIND | keys))
    assert (case.unit_names, case.fleet.hourly.p_max[:, 1].tolist()) == (("gas", "wind"), [30, 40])


@pytest.mark.parametrize("config", PRESETS)
@pytest.mark.parametrize("units", [10, 100])
def test_the_referee_accepts_or_lib(shared, faults, units, config):
    path = shared / "data" / "ucjl" / f"or-lib_{units}_0_1_w.json.gz"
    settings = jaxuc.read_config(config)
    if config == "exact" and units == 100:  # its schedule is judged, not its cost, so the search may be short
        settings = settings.changed("commitment", gap=0.01)
    result = jaxuc.solve(path, config=settings)
    assert (result.status, faults(json.loads(gzip.decompress(path.read_bytes())), result)) == ("feasible", [])
    if units == 10 and config != "fast":
        assert result.lower_bound <= 1_926_224.05
        assert config != "exact" or result.total_cost == pytest.approx(1_926_224.0, abs=0.05)


@cache
def solved(seed, config):
    return jaxuc.solve(read_quietly(random_instance(seed)), config=config)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_fleets_against_a_plain_milp(seed):
    best, refined, exact = optimum(random_instance(seed)), solved(seed, "refined"), solved(seed, "exact")
    assert (exact.status, exact.total_cost) == ("feasible", pytest.approx(best, rel=1e-4))
    for result in (refined, exact):
        assert result.status != "feasible" or result.lower_bound - 0.01 <= best <= result.total_cost + 0.5


@pytest.mark.parametrize("seed", range(4))
def test_stores_loads_penalties_and_steps_against_a_plain_milp(seed):
    drawn = modern_instance(seed)
    result = jaxuc.solve(read_quietly(drawn), config=jaxuc.read_config("exact").changed("commitment", gap=1e-7))
    assert (result.status, result.total_cost) == ("feasible", pytest.approx(optimum(drawn), rel=1e-5, abs=0.5))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_referee_accepts_random_fleets(faults, seed):
    drawn = random_instance(seed)
    mended = drawn | {"Generators": {name: repaired(unit) for name, unit in drawn["Generators"].items()}}
    for config in PRESETS:
        result = solved(seed, config)
        assert (result.status == "feasible") == (not faults(mended, result)), config
