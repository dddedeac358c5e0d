"""The dispatch on a grid: its cost and prices against the oracle, its slots, and its shortfalls."""

from copy import deepcopy

import numpy as np
import pytest

import jaxuc
from jaxuc.dispatching.coupled import calls, layout, slots
from jaxuc.dispatching.coupled.dispatcher import CoupledDispatcher
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.runtime.stages import DEVICE_CALLS, record_stages
from tests.oracle import optimum
from tests.systems import on_grid, random_system

STEPS, UNITS = 4, 4
ON = np.ones((STEPS, UNITS), bool)
STEP_MW = 0.01


def meshed(seed, buses=6, tightness=1.0):
    case = random_system(seed, ("ramps",), UNITS, STEPS)
    for unit in case["units"]:
        unit |= {"initial_status": 9, "p_min": 0}
    case = on_grid(case, seed, buses, soft=seed % 2 == 1, islands=seed % 3 == 0)
    for line in case["lines"]:
        line |= {key: tightness * line[key] for key in ("limit", "emergency_limit")}
    return case | {"penalties": {"unserved": 900, "surplus": 700}}


def with_more_load(case, bus, step, megawatts):
    case = deepcopy(case)
    case["buses"][bus]["demand"][step] += megawatts
    case["demand"][step] += megawatts
    return case


def town(load, limit, local=True, **keys):
    """A cheap unit behind one line. The town's own unit is dear, and may be off."""
    unit = {"p_min": 0, "p_max": 200, "initial_status": 1}
    units = [unit | {"name": "far", "b": 10, "bus": "plant"}, unit | {"name": "near", "b": 50, "bus": "town"}]
    buses = [{"name": "plant"}, {"name": "town", "demand": [load] * STEPS}]
    line = {"name": "line", "from": "plant", "to": "town", "reactance": 0.1, "limit": limit}
    case = {"demand": [load] * STEPS, "units": units, "buses": buses, "lines": [line]} | keys
    return jaxuc.read_case(case), np.tile([True, local], (STEPS, 1))


@pytest.mark.parametrize("seed", range(6))
def test_the_cost_and_the_bus_prices_are_the_oracles(seed):
    case = meshed(seed)
    found, best = jaxuc.solve(case, commitment=ON), optimum(case, ON).cost
    assert found.status == "feasible"
    assert found.total_cost == pytest.approx(best, rel=1e-6)
    for step, bus in np.random.default_rng(seed).integers([STEPS, len(case["buses"])], size=(2, 2)):
        saved, added = (
            (optimum(with_more_load(case, bus, step, change), ON).cost - best) / change
            for change in (-STEP_MW, STEP_MW)
        )
        assert saved - 0.05 <= min(found.bus_price[step, bus], case["penalties"]["unserved"]) <= added + 0.05


def test_more_limits_than_slots_are_all_kept(x64):
    mapping = meshed(7, buses=20, tightness=0.45)
    case = jaxuc.read_case(mapping)
    attempt = CoupledDispatcher(jaxuc.read_config("fast").dispatch)(system_of(case, pose(case)[0]).pick(0), ON)
    assert len(attempt.watch.limits) > slots._FEWEST_IF_SHORT
    found = jaxuc.solve(case, commitment=ON)
    assert found.status == "feasible"
    assert found.total_cost == pytest.approx(optimum(mapping, ON).cost, rel=1e-6)


def test_a_growing_watch_keeps_the_networks_shape_and_a_dispatcher_remembers_it(x64, monkeypatch):
    shapes, call = set(), calls.Solver._call

    def noting(solver, networks, typical_price):
        shapes.add((networks[0].span.shape, networks[0].free_rows.shape))
        return call(solver, networks, typical_price)

    monkeypatch.setattr(calls.Solver, "_call", noting)
    case = jaxuc.read_case(meshed(4))
    system, dispatcher = system_of(case, pose(case)[0]).pick(0), CoupledDispatcher(jaxuc.read_config("fast").dispatch)
    first = dispatcher(system, ON)
    with record_stages() as record:
        second = dispatcher(system, ON)
    assert first.watch.limits and second.watch == first.watch
    assert record[DEVICE_CALLS] == len(shapes) == 1


def test_a_scenario_is_the_same_in_any_batch():
    case = jaxuc.read_case(meshed(1))
    loads = case.demand * np.array([[1], [0.6], [1.5]])
    whole, alone = jaxuc.dispatch(case, ON, loads), jaxuc.dispatch(case, ON, loads[2])
    for field in ("power", "shed"):
        np.testing.assert_array_equal(getattr(whole, field)[2], getattr(alone, field))
    np.testing.assert_allclose(whole.bus_price[2], alone.bus_price, rtol=1e-12)


@pytest.mark.parametrize("penalties", [{}, {"unserved": 1e4}])
@pytest.mark.parametrize("local", [False, True])
def test_a_line_exactly_at_its_limit_leaks_no_shortage_price(local, penalties):
    case, on = town(80, 80, local, penalties=penalties)
    found = jaxuc.solve(case, commitment=on)
    assert found.status == "feasible"
    np.testing.assert_allclose(found.bus_price, 10, atol=0.01)
    assert not found.shed.any()


def test_load_is_shed_behind_a_line_however_high_the_penalty():
    case, on = town(100, 80, local=False, penalties={"unserved": 1e6})
    found = jaxuc.solve(case, commitment=on)
    assert found.status == "feasible"
    np.testing.assert_allclose(found.shed, [[0, 20]] * STEPS, atol=1e-3)
    np.testing.assert_allclose(found.bus_price, [[10, 1e6]] * STEPS, rtol=1e-2)


def test_a_hard_limit_that_cannot_be_kept_is_a_shortfall_in_its_own_row(x64):
    case, on = town(100, 80, local=False)
    attempt = CoupledDispatcher(jaxuc.read_config("fast").dispatch)(system_of(case, pose(case)[0]).pick(0), on)
    np.testing.assert_allclose(attempt.short, [[0, 0, 20]] * STEPS, atol=1e-3)


def test_what_an_island_lacks_is_not_made_elsewhere():
    case, _ = town(100, 80, lines=[])
    found = jaxuc.dispatch(case, np.tile([True, False], (STEPS, 1)))
    np.testing.assert_allclose(found.power, 0, atol=1e-3)


def test_hours_that_nothing_joins_are_solved_apart_to_the_same_result(monkeypatch):
    case, on = town(100, 80)
    monkeypatch.setattr(layout, "_FEW_LINES", 0)
    found = jaxuc.dispatch(case, on, [100, 60, 150, 90])
    np.testing.assert_allclose(found.power, [[80, 20], [60, 0], [80, 70], [80, 10]], atol=1e-3)
    np.testing.assert_allclose(found.bus_price, [[10, 50], [10, 10], [10, 50], [10, 50]], atol=1e-2)


def test_too_many_joined_steps_are_refused(monkeypatch):
    monkeypatch.setattr(layout, "_MOST_LINES", 40)
    with pytest.raises(jaxuc.InputError, match="at most 2 steps at once, not 4"):
        jaxuc.dispatch(meshed(4), ON)
