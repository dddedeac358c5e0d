"""The hour-by-hour dispatch, with data by step, boxes and penalties."""

import jax
import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, random_system, some_features

import jaxuc
from jaxuc import alhn
from jaxuc.model.case import pose
from jaxuc.model.solution import Dispatch
from jaxuc.model.steps import per_step
from jaxuc.verify.status import conclude

APART = tuple(feature for feature in FEATURES if feature not in ("ramps", "storage", "modes"))
SEEDS = 6
NUDGE = 0.02
UNITS = [
    {"name": "base", "p_min": 20, "p_max": 100, "b": 20, "c": 0.05, "initial_status": 1},
    {"name": "peak", "p_min": 10, "p_max": 50, "b": 60, "initial_status": 1},
]


def dispatched(mapping, on):
    """The dispatch, and the verifier's cost of it."""
    case = jaxuc.read_case(mapping)
    found = jaxuc.dispatch(case, on, config="fast")
    assert np.all(found.converged)
    batch = {name: np.asarray(values)[None] for name, values in vars(found).items()}
    return found, conclude(per_step(case), pose(case)[0], on[None] > 0, Dispatch(**batch), jaxuc.read_config("fast"))[0]


def assert_optimal(mapping, on, hours):
    """The cost is the oracle's, and in these hours each price is what a little less would save it."""
    best, (found, verdict) = optimum(mapping, on), dispatched(mapping, on)
    assert verdict.status == ("feasible" if best else "shortfall")
    if not best:
        return
    assert verdict.total_cost == pytest.approx(best.cost, rel=2e-6, abs=0.05)
    for key, prices in (("demand", found.price), ("reserve", found.reserve_price)):
        for hour in hours:
            less = np.full(len(on), mapping.get(key, 0), float)
            less[hour] -= NUDGE
            if less[hour] >= 0 and (lower := optimum(mapping | {key: less.tolist()}, on)):
                saved = (best.cost - lower.cost) / NUDGE / (mapping["step_minutes"] / 60)
                assert prices[hour] == pytest.approx(saved, rel=1e-3, abs=0.05), (key, hour)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_costs_and_prices_are_the_oracles(seed):
    mapping = random_system(seed, some_features(seed, APART))
    if best := optimum(mapping):
        assert_optimal(mapping, best.commitment, [seed % 12])


@pytest.mark.parametrize("seed", range(SEEDS))
def test_shortages_are_weighed_against_each_other(seed):
    rng = np.random.default_rng(seed)
    mapping = random_system(seed, {*some_features(seed, APART), "reserve"} - {"pins"})
    on = optimum(mapping | {"penalties": dict.fromkeys(("unserved", "surplus", "reserve"), 500)}).commitment
    mapping["demand"] = (mapping["demand"] * rng.uniform(0.05, 2, 12)).tolist()
    mapping["reserve"] *= 3
    prices = {"unserved": [30, 90, 1e4], "surplus": [0, 10, 1e3], "reserve": [5, 40, 2e4]}
    mapping["penalties"] = {key: rng.choice(among, 12).tolist() for key, among in prices.items()}
    if seed % 3 == 0:
        del mapping["renewables"]
    assert_optimal(mapping, on, rng.choice(12, 2))


@pytest.mark.parametrize("others", [{}, {"renewables": [{"name": "idle", "p_max": 0}]}])
@pytest.mark.parametrize("huge", [1e3, 1e12])
def test_each_penalty_by_hand_whatever_its_size(others, huge):
    case = jaxuc.read_case({"demand": [10, 90, 140, 140, 140, 200], "reserve": 20, "units": UNITS} | others)
    case = case.with_penalties(
        unserved=[np.inf, huge, huge, huge, 100, 2 * huge], surplus=huge, reserve=[5, np.inf, 5, np.inf, huge, huge]
    )
    found = jaxuc.dispatch(case, np.ones((6, 2)), config="fast")
    assert found.converged
    assert found.power == pytest.approx(np.array([[20, 10], [80, 10], [100, 40], [100, 30], [100, 30], [100, 50]]))
    assert found.price == pytest.approx([-huge, 28, 65, huge, 100, 2 * huge])
    assert found.reserve_price == pytest.approx([0, 0, 5, huge - 60, 40, huge])


def test_no_more_is_shed_than_the_demand():
    smelter = {"name": "smelter", "p_max": 500, "value": 900}
    mapping = {"demand": [40], "units": UNITS, "flexible_loads": [smelter], "penalties": {"unserved": 100}}
    found, verdict = dispatched(mapping, np.ones((1, 2)))
    assert verdict.status == "feasible"
    assert (found.flexible_power.item(), found.price.item()) == pytest.approx((150, 100))


def test_a_batch_gives_each_scenario_its_own_dispatch():
    mapping = random_system(3, APART) | {"penalties": {"unserved": 300, "surplus": 10, "reserve": 25}}
    case, on = jaxuc.read_case(mapping), optimum(mapping).commitment
    demand = case.demand * np.array([[0.2], [1], [1.7]])
    batch = jaxuc.dispatch(case, on, demand=demand, config="fast")
    for index, load in enumerate(demand):
        alone = jaxuc.dispatch(case, on, demand=load, config="fast")
        for name in ("power", "flexible_power", "price", "reserve_price"):
            assert getattr(batch, name)[index] == pytest.approx(getattr(alone, name), abs=1e-4)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"step_minutes": 30}, "steps other than an hour"),
        ({"cost_weight": [1, 2]}, "cost weights"),
        ({"penalties": {"unserved": 9}}, "penalties"),
        ({"flexible_loads": [{"name": "f", "p_max": 1, "value": 1}]}, "flexible loads"),
        ({"storage": [{"name": "s", "charge_max": 1, "discharge_max": 1, "energy_max": 1}]}, "storage"),
        ({"units": [UNITS[0] | {"p_max": [90, 100]}]}, "limits by step"),
        ({"units": [UNITS[0] | {"b": [9, 10]}]}, "costs by step"),
        ({"units": [UNITS[0] | {"holds_reserve": False}, UNITS[1]], "reserve": 5}, "hold no reserve"),
    ],
)
def test_what_the_papers_network_cannot_state_gets_the_general_one(change, name):
    case = jaxuc.read_case({"demand": [50, 60], "units": UNITS} | change)
    with jax.enable_x64(True):
        assert isinstance(alhn.build_network(case, np.ones((2, len(case.fleet)))), alhn.CaseNetwork), name
