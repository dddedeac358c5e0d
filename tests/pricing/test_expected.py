"""The bound on the expected cost of one commitment, against an extensive form made of the oracle's programs."""

from unittest.mock import patch

import numpy as np
import pytest
from oracle import Program, optimum
from systems import FEATURES, on_grid, random_system

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.network import Relief
from jaxuc.model.steps import per_step
from jaxuc.model.system import system_of
from jaxuc.pricing.expected import price_together
from jaxuc.runtime.blas import one_blas_thread
from jaxuc.runtime.deadline import Deadline


def program_of(mapping):
    with patch.object(Program, "solve", autospec=True) as solve:
        solve.return_value.success = False
        optimum(mapping)
    return solve.call_args.args[0]


def least_expected_cost(mapping, loads, winds, weights, relaxed=False):
    """Infinite if no one commitment serves all. Each program's first whole columns are its units' statuses."""
    whole, (plant, *others) = Program(loads.shape[1]), mapping["renewables"]
    for load, wind, weight in zip(loads, winds, weights):
        own = program_of(mapping | {"demand": load, "renewables": [plant | {"p_max": wind}, *others]})
        rows, columns = len(whole.sides), len(whole.columns)
        whole.columns += [
            (low, high, weight * cost, is_whole and not relaxed) for low, high, cost, is_whole in own.columns
        ]
        whole.entries += [(rows + row, columns + column, factor) for row, column, factor in own.entries]
        whole.sides += own.sides
        for status in np.flatnonzero(np.array(own.columns)[:, -1])[: len(mapping["units"]) * whole.steps]:
            whole.row([(1, status), (-1, columns + status)], 0, 0)
    found = whole.solve()
    return found.fun if found.success else np.inf


def drawn(mapping, seed, count=3, error=0.2):
    rng, shape = np.random.default_rng(seed), (count, len(mapping["demand"]))
    loads = np.array(mapping["demand"]) * rng.uniform(1 - error, 1 + error, (count, 1)) * rng.normal(1, 0.03, shape)
    return loads, np.array(mapping["renewables"][0]["p_max"]) * rng.uniform(0, 1.5, shape)


def priced(mapping, loads, winds, weights, seconds=None):
    case = per_step(jaxuc.read_case(mapping))
    most = np.repeat(case.renewables.p_max[None], len(loads), 0)
    most[..., 0] = winds
    batch = system_of(case, pose(case, loads, renewable_max=most)[0])
    with one_blas_thread():
        return price_together(batch, np.array(weights), Deadline(seconds))


def short_at_a_price(seed, features=FEATURES):
    return random_system(seed, features, steps=8) | {"penalties": {"unserved": 2000, "surplus": 200, "reserve": 100}}


@pytest.mark.parametrize("seed, weights", [(0, (0.5, 0.3, 0.2)), (1, (0.9, 0, 0.1)), (2, (0.98, 0.019, 0.001))])
def test_the_bound_is_true_and_near_with_every_feature(seed, weights):
    mapping = short_at_a_price(0)
    scenarios = drawn(mapping, seed)
    cost, found = least_expected_cost(mapping, *scenarios, weights), priced(mapping, *scenarios, weights)
    assert cost - 0.01 * abs(cost) < found.lower_bound <= cost + 1e-9 * abs(cost)
    assert (found.each.chance == found.chance[None]).all() and (abs(found.chance - 0.5) < 0.51).all()


def test_the_bound_counts_the_cost_of_not_knowing_the_scenario():
    mapping, weights = short_at_a_price(0), np.array([0.5, 0.3, 0.2])
    loads, winds = drawn(mapping, 0)
    loads *= np.array([[0.3], [1], [2.2]])
    foreseen = weights @ [least_expected_cost(mapping, loads[[k]], winds[[k]], [1]) for k in range(3)]
    bound = priced(mapping, loads, winds, weights).lower_bound
    assert foreseen < bound <= least_expected_cost(mapping, loads, winds, weights)


def test_a_scenario_of_no_weight_and_a_copy_change_nothing():
    mapping = short_at_a_price(0)
    loads, winds = drawn(mapping, 1)
    bound = priced(mapping, loads * np.array([[1], [1], [1.5]]), winds, (0.6, 0.4, 0)).lower_bound
    copied = priced(mapping, loads[[0, 1, 0, 1]], winds[[0, 1, 0, 1]], (0.5, 0.1, 0.1, 0.3)).lower_bound
    assert copied == pytest.approx(bound, rel=5e-4)


def test_a_time_limit_only_loosens_the_bound():
    mapping = short_at_a_price(0)
    scenarios = *drawn(mapping, 2), (0.5, 0.3, 0.2)
    at_once, in_time, unlimited = (priced(mapping, *scenarios, seconds).lower_bound for seconds in (0, 1e6, None))
    assert -np.inf < at_once < in_time == unlimited


def test_the_bound_is_true_on_a_grid_that_sheds_load_in_one_scenario():
    mapping, weights = on_grid(short_at_a_price(1, ("bids", "flexible")), 1, buses=4, soft=True), (0.7, 0.28, 0.02)
    loads, winds = drawn(mapping, 0)
    loads[2] *= 2.5
    cost, found = least_expected_cost(mapping, loads, winds, weights), priced(mapping, loads, winds, weights)
    assert found.each.watch.limits and Relief.SHED in dict(found.each.watch.reliefs)
    assert (
        0.97 * least_expected_cost(mapping, loads, winds, weights, relaxed=True)
        < found.lower_bound
        <= cost + 1e-9 * abs(cost)
    )
