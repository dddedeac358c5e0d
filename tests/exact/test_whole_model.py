"""The program for storage, data by step, penalties and negative output, against the oracle."""

import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, on_grid, random_failures, random_system, some_features, with_failures

import jaxuc
from jaxuc.exact.formulation import Formulation
from jaxuc.exact.groups import group
from jaxuc.exact.search import search
from jaxuc.model.case import pose
from jaxuc.model.steps import per_step
from jaxuc.model.stores import in_modes
from jaxuc.model.system import system_of


def posed(mapping, failed=None):
    case = with_failures(per_step(jaxuc.read_case(mapping)), failed)
    return system_of(case, pose(case)[0].pick(0))


def run(system, gap=1e-8, **options):
    return search(system, gap=gap, time_limit=None, threads=1, **options)


def assert_optimal(mapping, failed=None):
    try:
        system = posed(mapping, failed)
    except jaxuc.InputError:
        assert optimum(mapping) is None
        return
    found, best = run(system), optimum(mapping, failed=failed)
    assert found.infeasible == (best is None)
    if best is None:
        return
    costs = [found.lower_bound, found.history[-1][1], optimum(mapping, found.commitment, failed).cost]
    if found.modes is not None:
        assert not (found.modes.charging & found.modes.discharging & system.stores.exclusive).any()
        costs.append(run(system._replace(boxes=in_modes(system.boxes, system.stores, found.modes))).lower_bound)
    assert costs == pytest.approx([best.cost] * len(costs), rel=2e-6, abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_mixed_features(seed):
    assert_optimal(random_system(seed, some_features(seed), steps=8))


def slow_and_varying(seed):
    """Ramps that take several steps, against limits that move further than they do."""
    mapping, rng = (
        random_system(seed, ("ramps", "limits", "curves", "reserve", "pins"), 3, 8),
        np.random.default_rng(seed),
    )
    for unit in mapping["units"]:
        unit |= {key: unit[key] * rng.uniform(0.3, 1) for key in ("ramp_up", "ramp_down") if key in unit}
        unit |= {"min_up": int(rng.integers(1, 5))}
    return mapping | {"penalties": {"unserved": 150, "surplus": 40, "reserve": 30}}


@pytest.mark.parametrize("seed", range(6))
def test_slow_ramps_with_limits_by_step(seed):
    assert_optimal(slow_and_varying(seed))


def twins(seed):
    mapping = random_system(seed, ("limits", "costs", "curves", "pins", "stop_cost", "penalties", "reserve"), 2, 8)
    units = [unit | {"name": f"g{index}"} for index, unit in enumerate(2 * mapping["units"])]
    return mapping | {"units": units, "demand": [1.7 * load for load in mapping["demand"]]}


@pytest.mark.parametrize("seed", range(4))
def test_identical_units_with_data_by_step_are_counted(seed):
    assert len(group(posed(twins(seed))).size) == 2
    assert_optimal(twins(seed))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("build", [slow_and_varying, twins])
def test_failures(build, seed):
    mapping = build(seed)
    for unit in mapping["units"]:
        unit |= {"min_down": 1 + seed % 4, "cold_start_cost": 400 * (seed % 3), "cold_hours": 1}
    assert_optimal(mapping, random_failures(mapping, seed, 0.25))


def unit(name, p_min, p_max, b, **rules):
    return {"name": name, "p_min": p_min, "p_max": p_max, "b": b, "initial_status": 1, **rules}


BATTERY = {"name": "battery", "charge_max": 300, "discharge_max": 300, "energy_max": 300, "initial_energy": 0}
PEAKER = unit("peaker", 0, 20, 500)
LOPSIDED = {
    "surplus pays": {"units": [unit("paid", 0, 900, [-30, 5])], "penalties": {"surplus": 10}},
    "too big but for surplus": {"units": [unit("big", 100, 200, 1), PEAKER], "penalties": {"surplus": 2}},
    "too big but for a pump": {"units": [unit("big", 100, 200, 1), unit("pump", -150, -50, 3), PEAKER]},
    "too big but for a store": {"units": [unit("big", 200, 900, [1, 90]), PEAKER], "storage": [BATTERY]},
    "unserved feeds no load": {
        "units": [PEAKER],
        "flexible_loads": [{"name": "smelter", "p_max": 50, "value": 90}],
        "penalties": {"unserved": 5},
    },
    "paid to cycle": {"units": [PEAKER], "storage": [BATTERY | {"charge_cost": -9, "simultaneous": False}]},
}


@pytest.mark.parametrize("name", LOPSIDED)
def test_no_cut_loses_the_optimum(name):
    assert_optimal({"demand": [10, 10]} | LOPSIDED[name])


def meshed(seed):
    return on_grid(random_system(seed, some_features(seed), 3, 7), seed, 5, soft=seed % 2, islands=seed % 3 == 0)


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_a_grid_with_rows_added_as_they_break(seed):
    assert_optimal(meshed(seed))


@pytest.mark.parametrize("seed", [41, 62])
def test_an_incumbent_that_breaks_a_limit_which_the_relaxation_kept(seed):
    features = set(some_features(seed)) - {"storage", "modes"}
    assert_optimal(on_grid(random_system(seed, features, 4, 7), seed, 5, soft=seed % 2))


def triangle(units, limit=40, penalty=None, **rest):
    """A MW from `a` to the load at `c` puts 2/3 MW on `ac`; from `b`, 1/3 MW. Only `ac` has a limit."""
    lines = [{"name": ends, "from": ends[0], "to": ends[1], "reactance": 1} for ends in ("ac", "ab", "bc")]
    lines[0] |= {"limit": limit} | ({"penalty": penalty} if penalty else {})
    buses = [{"name": "a"}, {"name": "b"}, {"name": "c", "demand": [90, 90]}]
    return {"demand": [90, 90], "buses": buses, "lines": lines, "units": units, **rest}


CHEAP, DEAR = unit("cheap", 0, 100, 10, bus="a"), unit("dear", 0, 100, 50, bus="b")
ON_GRIDS = {
    "twins at two buses": triangle([CHEAP | {"a": 50}, CHEAP | {"a": 50, "name": "twin", "bus": "c"}]),
    "shedding beats a dear unit": triangle([CHEAP, DEAR], penalties={"unserved": 60}),
    "one overload for all outages": triangle([CHEAP, DEAR], penalty=20, contingencies=["ab", "bc"]),
    "twice the load, half of it surplus, eases a line": triangle(
        [DEAR | {"p_max": 5000}], limit=1, penalties={"surplus": 1}
    ),
    "too big but for surplus at a bus": triangle([unit("big", 400, 500, 1, bus="c")], penalties={"surplus": 1}),
}


@pytest.mark.parametrize("name", ON_GRIDS)
def test_no_cut_loses_the_optimum_of_a_grid(name):
    assert_optimal(ON_GRIDS[name])


def test_a_start_is_dispatched_again_under_the_limits_that_it_breaks():
    start = np.ones((2, 2), bool), np.array([[90.0, 0]] * 2)
    found = run(posed(triangle([CHEAP, DEAR])), start=start, target=1e9)
    assert [cost for _, cost in found.history] == pytest.approx([2 * (30 * 10 + 60 * 50)])


def test_quadratic_costs_by_step():
    b, c, low, high = np.array([[10, 30, 20], [0.3, 0.02, 0.1], [5, 60, 10], [90, 100, 40]])
    curved = unit("curved", low.tolist(), high.tolist(), b.tolist(), c=c.tolist(), must_run=True)
    found = run(posed({"demand": [100] * 3, "units": [curved, unit("flat", 0, 100, 31)]}), gap=1e-7)
    power = np.clip((31 - b) / (2 * c), low, high)
    cost = (b * power + c * power**2 + 31 * (100 - power)).sum()
    assert (found.lower_bound, found.history[-1][1]) == pytest.approx((cost, cost), rel=2e-7)


@pytest.mark.parametrize(
    ("keys", "binaries"),
    [
        ({}, 0),
        ({"charge_efficiency": 0.9, "simultaneous": True}, 0),
        ({"charge_efficiency": 0.9, "charge_max": [300, 0]}, 2),
        ({"discharge_min": 5, "simultaneous": True}, 2),
    ],
)
def test_a_mode_has_a_binary_only_where_it_can_matter(keys, binaries):
    system = posed({"demand": [10, 10], "units": [PEAKER], "storage": [BATTERY | {"simultaneous": False} | keys]})
    on, formulation = np.ones((2, 1), bool), Formulation(system, 1e-4)
    assert len(formulation.encode(on, run(system).modes)[0]) - len(formulation.encode(on, None)[0]) == binaries


def test_the_start_is_the_first_incumbent():
    system = posed(random_system(3, FEATURES))
    best = run(system)
    start = best.commitment, best.commitment * system.fleet.p_min
    again = run(system, start=start, start_modes=best.modes, target=np.finfo(float).max)
    assert again.history[0][1] == pytest.approx(best.history[-1][1])
    assert best.history[0][1] > best.history[-1][1] + 1
