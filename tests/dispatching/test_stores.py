"""The dispatch across hours of the whole model, beside an independent MILP."""

from functools import cache

import jax
import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, random_system, some_features

import jaxuc
from jaxuc.alhn.coupled.interior import run_coupled
from jaxuc.dispatching.batch import as_dispatch
from jaxuc.dispatching.coupled.dispatcher import dispatch_coupled
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.dispatching.coupled.sizes import STEPS
from jaxuc.model.case import pose
from jaxuc.model.envelopes import strain
from jaxuc.model.steps import per_step
from jaxuc.model.stores import Modes, in_modes
from jaxuc.model.system import system_of
from jaxuc.runtime.stages import DEVICE_CALLS, record_stages
from jaxuc.verify.constraints import verify
from jaxuc.verify.resources import Others

pytestmark = pytest.mark.usefixtures("x64")

CONFIG = jaxuc.read_config("fast").dispatch
HOURS = 12  # every case has the arrays of one shape, with two stores, four other boxes and a penalty
CONVEX = tuple(feature for feature in FEATURES if feature != "modes")
BASE = {"name": "base", "p_min": 0, "p_max": 100, "b": 10, "initial_status": 1}
PEAKER = BASE | {"name": "peaker", "b": 50}
BATTERY = {"charge_max": 20, "discharge_max": 20, "energy_max": 60, "initial_energy": 0, "charge_efficiency": 0.8}
IDLE = BATTERY | {"charge_max": 0, "discharge_max": 0}
DAY = [60, 50, 40, 55, 70, 90, 130, 150, 140, 110, 80, 65]


def plain(*stores, demand=DAY, units=(BASE, PEAKER), solar=0, **keys):
    return {
        "demand": list(demand),
        "units": list(units),
        "storage": [store | {"name": f"s{index}"} for index, store in enumerate([*stores, IDLE, IDLE][:2])],
        "renewables": [{"name": f"r{cost}", "p_max": solar * (cost < 0), "cost": cost} for cost in (-25, 0, 1)],
        "flexible_loads": [{"name": "smelter", "p_max": 0, "value": 1}],
        "penalties": {"reserve": 30},
    } | keys


@cache
def seeded(seed, *always):
    mapping = random_system(seed, (*some_features(seed, CONVEX), "storage", "bids", "flexible", "penalties", *always))
    return mapping, optimum(mapping)


def posed(mapping, demand=None):
    case = per_step(jaxuc.read_case(mapping))
    scenarios = pose(case, demand)[0]
    return case, scenarios, system_of(case, scenarios)


def all_on(mapping):
    return np.ones((len(mapping["demand"]), len(mapping["units"])), bool)


def dispatched(mapping, on=None):
    """The attempt, the verifier's cost and its faults."""
    (case, scenarios, system), on = posed(mapping), (all_on(mapping) if on is None else on)[None]
    (attempt,) = dispatch_coupled(system, on, CONFIG)
    found = as_dispatch(case, scenarios, [attempt])
    others = Others(*(getattr(found, name) for name in Others._fields))
    verdict = verify(case, scenarios, on, found.power, found.renewable_power, others)
    assert attempt.converged
    return attempt, verdict.total_cost[0], verdict.faults[0]


def assert_optimal(mapping, on=None, within=1e-5):
    attempt, cost, faults = dispatched(mapping, on)
    assert (faults, attempt.shortfall) == ([], 0)
    assert cost == pytest.approx(optimum(mapping, attempt.commitment).cost, rel=within)
    return attempt


def assert_prices_are_savings(mapping, attempt, hours):
    less, cost = 0.05, optimum(mapping, attempt.commitment).cost
    for hour in hours:
        demand = np.array(mapping["demand"]) - less * (np.arange(HOURS) == hour)
        saved = cost - optimum(mapping | {"demand": demand}, attempt.commitment).cost
        assert attempt.price[hour, 0] == pytest.approx(saved / less, rel=2e-3, abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_cost_and_prices_are_those_of_the_optimum(seed):
    mapping, best = seeded(seed)
    assert_prices_are_savings(mapping, assert_optimal(mapping, best.commitment), range(seed % 4, HOURS, 4))


@pytest.mark.parametrize("seed", range(4))
def test_modes_are_kept_at_little_cost(seed):
    mapping, best = seeded(seed, "modes")
    assert_optimal(mapping, best.commitment, within=2e-3)


def test_water_is_worth_what_it_saves_and_loose_prices_are_one_sided():
    mapping = plain(BATTERY, demand=[80, 80, 80, 120, 120, 120] + [100] * 6)
    attempt = assert_optimal(mapping)
    np.testing.assert_allclose(attempt.water_value[:6, 0], 50, atol=0.01)
    assert_prices_are_savings(mapping, attempt, [0, 3, 8])


VAST = {"charge_max": 1e7, "discharge_max": 1e7}
CYCLIC = {"charge_max": 20, "discharge_max": 20, "energy_max": 60, "cyclic": True}
SMALL = BATTERY | {"charge_max": 1, "discharge_max": 1, "energy_max": 2}
RESERVOIR = {"charge_max": 0, "discharge_max": 30, "energy_max": 1e7, "inflow": 5}
PINCH = {"energy_min": [0] * 5 + [30] + [0] * 6, "energy_max": [60] * 5 + [30] + [60] * 6}
LOPSIDED = {
    "reservoir": (RESERVOIR | {"initial_energy": 5e6, "final_energy_min": 5e6}, SMALL),
    "cyclic reservoir": (RESERVOIR | {"cyclic": True, "holding_cost": 1e-6}, SMALL),
    "vast rates": (BATTERY | VAST, CYCLIC | VAST),
    "vast rates at once": (BATTERY | VAST | {"simultaneous": True}, CYCLIC | VAST | {"simultaneous": True}),
    "all vast": (CYCLIC | VAST | {"energy_max": 1e7}, BATTERY | VAST | {"energy_max": 1e7}),
    "pinched": (BATTERY | PINCH, CYCLIC | {"energy_max": 0}),
    "just in reach": (BATTERY | {"charge_max": 5, "final_energy_min": 48}, CYCLIC | {"standing_loss": 0.3}),
    "nothing moves": (CYCLIC | {"charge_max": 0, "discharge_max": 0}, IDLE),
    "spilling": (RESERVOIR | {"energy_max": 10, "inflow": 50, "initial_energy": 10, "spill_cost": 2}, SMALL),
}


@pytest.mark.parametrize("name", LOPSIDED)
def test_lopsided_stores(name):
    assert_optimal(plain(*LOPSIDED[name]))


def test_a_single_step():
    leaking = CYCLIC | {"standing_loss": 0.1, "energy_min": 50}
    attempt = assert_optimal(plain(BATTERY | {"initial_energy": 15}, leaking, demand=[120]))
    np.testing.assert_allclose(attempt.level, [[0, 50]], atol=1e-4)


def test_at_negative_prices_a_full_store_takes_turns():
    mapping = plain(BATTERY | {"initial_energy": 60}, solar=300)
    rates = assert_optimal(mapping, within=1e-3).box_output[:, [4, 6]]
    assert (rates.max(0) > 10).all()


def test_a_rate_is_rounded_up_where_the_load_needs_it():
    store = BATTERY | {"initial_energy": 30, "discharge_min": 15, "discharge_cost": 100, "charge_max": 0}
    attempt = assert_optimal(plain(store, demand=[90] * 5 + [202] + [90] * 5 + [201]))
    np.testing.assert_allclose(attempt.box_output[[5, 11], 6], 15, atol=1e-3)


def test_a_surplus_that_only_overlap_could_burn_is_reported():
    full = BATTERY | {"energy_max": 0.5}
    attempt, _, faults = dispatched(plain(full, demand=[50] * HOURS, units=[BASE | {"p_min": 52}]))
    assert attempt.excess.sum() > 20
    assert all("surplus" in fault for fault in faults)


def test_fixed_modes_are_dispatched_as_they_are():
    mapping = plain(BATTERY | {"charge_min": 10}, solar=300)
    system, charging = posed(mapping)[2], np.arange(HOURS)[:, None] == [3, 3]
    system = system._replace(boxes=in_modes(system.boxes, system.stores, Modes(charging, np.zeros_like(charging))))
    with record_stages() as record:
        (attempt,) = dispatch_coupled(system, all_on(mapping)[None], CONFIG)
    assert record[DEVICE_CALLS] == 1
    np.testing.assert_allclose(attempt.box_output[:, 4], 20 * charging[:, 0], atol=1e-3)


def test_no_more_than_the_demand_is_left_unserved():
    smelter = [{"name": "smelter", "p_max": 500, "value": 900}]
    attempt = assert_optimal(plain(flexible_loads=smelter, penalties={"unserved": 100}))
    np.testing.assert_allclose(attempt.box_output[:, 3], 200, atol=1e-3)
    np.testing.assert_allclose(attempt.price[:, 0], 100, atol=0.01)


def test_priced_and_hard_steps_mix():
    penalties = {"unserved": [300, None] * 6, "surplus": 7}
    mapping = plain(demand=[250, 250, 10] + [90] * 9, units=[BASE | {"p_min": 20}, PEAKER], penalties=penalties)
    attempt, _, faults = dispatched(mapping)
    assert faults == ["hour 2: unserved load of 50.0000 MW"]
    assert attempt.shortfall == pytest.approx(50, abs=1e-3)
    np.testing.assert_allclose(attempt.price[[0, 2, 3], 0], [300, -7, 10], atol=0.01)


def test_a_strained_commitment_is_left_to_the_verifier():
    limits = {"p_min": [80] * 6 + [0] * 6, "p_max": [100] * 6 + [20] * 6, "ramp_up": 10, "ramp_down": 10}
    mapping = plain(BATTERY, demand=[100] * HOURS, units=[BASE | limits, PEAKER])
    assert strain(posed(mapping)[0].fleet, all_on(mapping)).any()
    attempt, _, faults = dispatched(mapping)
    assert faults and attempt.iterations < 30


def test_a_dive_is_the_same_in_any_batch():
    mapping, best = seeded(1, "modes")
    system = posed(mapping, np.outer([1, 0.9, 1.05], mapping["demand"]))[2]
    on, config = np.stack([best.commitment] * 3), jaxuc.read_config("fast").changed("dispatch", scenarios_per_call=2)
    whole = dispatch_coupled(system, on, config.dispatch)
    for index, attempt in zip([2, 0], dispatch_coupled(system.pick([2, 0]), on[:2], config.dispatch)):
        for alone, among_all in zip(attempt, whole[index]):
            np.testing.assert_array_equal(alone, among_all)


def test_stores_lower_for_cuda_with_no_host_call():
    mapping = plain(BATTERY, CYCLIC)
    network = Layout(posed(mapping)[2].pick(0), all_on(mapping)).network(STEPS)
    lanes, run = jax.tree.map(lambda part: np.stack([part, part]), network), jax.vmap(run_coupled, (0, None))
    text = jax.export.export(jax.jit(run), platforms=["cuda"])(lanes, 10.0).mlir_module()
    assert "xla_cpu" not in text
    assert "python" not in "".join(line for line in text.splitlines() if "custom_call" in line)
