"""Failures in the self-schedules and the bound, against enumeration and an independent MILP."""

import itertools
from dataclasses import replace

import jax
import numpy as np
import pytest
from benchmarks.small import random_case
from oracle import optimum
from systems import random_failures, random_system

import jaxuc
from jaxuc.api.failures import solve_with_failures
from jaxuc.model.costs import previous, start_costs, switches
from jaxuc.model.limits import forced, stops_next
from jaxuc.pricing.program import program_of
from jaxuc.pricing.schedules import self_schedule
from jaxuc.verify.units import status_faults

_self_schedule = jax.jit(self_schedule)


@pytest.mark.parametrize("seed", range(3))
def test_self_schedules_are_those_that_the_verifier_allows(x64, seed):
    case, rng = jaxuc.read_case(random_case(0, 60, 7)), np.random.default_rng(seed)
    never_stops = np.arange(60) % 10 == 0
    fleet = replace(
        case.fleet,
        failed=rng.random((7, 60)) < 0.15,
        excused=rng.random(60) < 0.3,
        stop_cost=rng.uniform(0, 200, 60),
        shutdown_limit=np.where(never_stops, case.fleet.p_min - 1, case.fleet.shutdown_limit),
        initial_power=np.where(never_stops, np.nan, case.fleet.initial_power),
    )
    on = np.repeat(np.array(list(itertools.product([False, True], repeat=7)))[..., None], 60, 2)
    starting = np.where((forced(fleet, 7)[0] & ~on).any(1), np.inf, start_costs(fleet, on))
    for schedule, _, unit, _ in status_faults(replace(case, fleet=fleet), on, switches(fleet, on)):
        starting[schedule, unit] = np.inf
    first, last = on & ~previous(on, fleet.initially_on), np.pad(stops_next(fleet, on), ((0, 0), (0, 1), (0, 0)))

    costs, modes = rng.normal(0, 400, (4, 60, 7)), on & (first + 2 * last == np.arange(4)[:, None, None, None])
    totals = np.einsum("mstn,mnt->sn", modes, costs) + starting
    odds = np.exp((totals.min(0) - totals) / 200)
    middle, first, last, single = np.einsum("mstn,sn->mnt", modes, odds / odds.sum(0))
    value, chances = _self_schedule(program_of(fleet, 7, 1.0), list(costs), np.full(60, 200.0))
    np.testing.assert_allclose(value, totals.min(0) - 200 * np.log(odds.sum(0)), atol=1e-2)
    expected = middle + first + last + single, first + single, last + single, single
    np.testing.assert_allclose(chances, expected, atol=1e-5)


def test_guided_bounds_each_scenario_whatever_its_batch():
    mapping = random_system(1, ("ramps", "reserve")) | {"penalties": {"unserved": 300, "surplus": 50, "reserve": 40}}
    case, config = jaxuc.read_case(mapping), jaxuc.read_config({"extends": "guided", "commitment": {"gap": 1.0}})
    failed = np.stack([random_failures(mapping, seed) for seed in range(4)])
    found = solve_with_failures(case, None, None, failed, config)
    best = np.array([optimum(mapping, failed=its).cost for its in failed])
    assert (found.status == "feasible").all()
    assert (0.97 * best < found.lower_bound).all() and (found.lower_bound <= best + 1e-6).all()
    alone = solve_with_failures(jaxuc.read_case(mapping), None, None, failed[3:], config)
    assert (alone.lower_bound[0], alone.total_cost[0]) == (found.lower_bound[3], found.total_cost[3])
