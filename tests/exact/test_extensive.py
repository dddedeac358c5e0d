"""The extensive form, against the oracle's models side by side."""

from itertools import product

import numpy as np
import pytest
from oracle import expected_optimum, optimum
from systems import on_grid, random_system, some_features

import jaxuc
from jaxuc.exact.search import search
from jaxuc.model.case import pose
from jaxuc.model.steps import per_step
from jaxuc.model.system import system_of


def scenarios_of(mapping, seed, count=3):
    """Each with its own load, and its own wind."""
    rng, (wind, *others) = np.random.default_rng([seed, 9]), mapping["renewables"]

    def moved(values, spread):
        return (np.array(values) * rng.uniform(1 - spread, 1 + spread, len(values))).tolist()

    return [
        mapping
        | {"demand": moved(mapping["demand"], 0.1), "renewables": [wind | {"p_max": moved(wind["p_max"], 1)}, *others]}
        for _ in range(count)
    ]


def batch_of(mapping, each):
    case, shape = per_step(jaxuc.read_case(mapping)), len(mapping["demand"])
    most = [np.transpose([np.broadcast_to(plant["p_max"], shape) for plant in one["renewables"]]) for one in each]
    return system_of(case, pose(case, [one["demand"] for one in each], most)[0])


def run(system, weights, gap=1e-8, **options):
    return search(system, gap=gap, time_limit=None, threads=1, weights=np.array(weights), **options)


def assert_optimal(mapping, seed):
    each, weights = scenarios_of(mapping, seed), [[0.2, 0.5, 0.3], [0.98, 0.0, 0.02]][seed % 2]
    found, best = run(batch_of(mapping, each), weights), expected_optimum(each, weights)
    assert found.infeasible == (best is None)
    if best is not None:
        dispatched = np.dot(weights, [optimum(one, found.commitment).cost for one in each])
        assert [found.lower_bound, found.history[-1][1], dispatched] == pytest.approx(
            [best.cost] * 3, rel=2e-6, abs=0.01
        )


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5])
def test_mixed_features(seed):
    assert_optimal(random_system(seed, (*some_features(seed), "penalties"), units=3, steps=7), seed)


@pytest.mark.parametrize("seed", range(3))
def test_on_a_grid(seed):
    mapping = random_system(seed, ("ramps", "reserve", "storage"), units=3, steps=3)
    mapping["penalties"] = {"unserved": 300, "surplus": 100}
    assert_optimal(on_grid(mapping, seed, buses=4, soft=seed > 0, islands=seed == 2), seed)


def twins(**more):
    unit = {"p_min": 20, "p_max": 100, "a": 300, "b": 10, "initial_status": -1} | more
    return {"demand": [60, 60], "units": [unit | {"name": name} for name in "ABC"]}


def test_identical_units_with_quadratic_costs_match_enumeration():
    loads, weights = np.array([[70, 130], [150, 240]]), [0.7, 0.3]
    case = jaxuc.read_case(twins(c=0.05)).with_penalties(unserved=90)

    def cost(running):
        served = np.minimum(loads, 100 * running)
        return (300 * running + 10 * served + 0.05 * served**2 / running + 90 * (loads - served)).sum(1) @ weights

    best = min(map(np.array, product((1, 2, 3), repeat=2)), key=cost)
    found = run(system_of(case, pose(case, loads)[0]), weights, gap=1e-6)
    assert found.commitment.sum(1).tolist() == best.tolist() == [2, 3]
    assert cost(best) * (1 - 2e-6) <= found.lower_bound <= cost(best) * (1 + 1e-9)


def test_scenarios_that_can_each_be_served_may_have_no_commitment_in_common():
    case = jaxuc.read_case(twins())
    system = system_of(case, pose(case, [[30, 30], [150, 150]])[0])
    assert [run(system.pick([index]), [1.0]).infeasible for index in range(2)] == [False, False]
    assert run(system, [1.0, 0.0]).infeasible


def test_with_no_time_the_start_is_kept_and_nothing_is_proven():
    case = jaxuc.read_case(twins())
    system, on = system_of(case, pose(case, [[60, 60], [90, 90]])[0]), np.ones((2, 3), bool)
    start = on, np.array([20.0, 30.0])[:, None, None] * on
    found = search(system, gap=1e-6, time_limit=0, threads=1, weights=np.array([0.5, 0.5]), start=start)
    assert (found.commitment.all(), found.lower_bound, found.history[-1][1]) == (True, -np.inf, 3300)
