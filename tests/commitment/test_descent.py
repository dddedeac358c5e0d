"""The descent on many commitments at once."""

import itertools

import numpy as np
import pytest
from benchmarks.small import random_case
from legality import start_costs_if_legal

import jaxuc
from jaxuc.commitment.descent.ledger import Ledger
from jaxuc.commitment.descent.rounds import descend
from jaxuc.commitment.schedules import HourCosts, solve_program, trace_back
from jaxuc.commitment.search.market import Market
from jaxuc.commitment.search.repair import pose_problem, repair
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.model.timing import timing_of


@pytest.mark.parametrize("hours", [1, 2, 7])
@pytest.mark.parametrize("seed", range(4))
def test_best_schedules_match_enumeration(seed, hours):
    fleet = jaxuc.read_case(random_case(seed, 30, hours)).fleet
    costs = np.random.default_rng(seed).normal(0, 400, (4, hours, 1, 30))

    def totals(on):
        first = on & ~np.concatenate([np.broadcast_to(fleet.initially_on, on[:, :1].shape), on[:, :-1]], 1)
        last = on & ~np.concatenate([on[:, 1:], on[:, -1:]], 1)
        places = on & (first + 2 * last == np.arange(4)[:, None, None, None])
        return np.einsum("mstn,mtn->sn", places, costs[:, :, 0]) + start_costs_if_legal(fleet, on)

    every = np.repeat(np.array(list(itertools.product([False, True], repeat=hours)))[..., None], 30, 2)
    timing, least = timing_of(fleet, hours), totals(every).min(0)
    program = solve_program(timing, HourCosts(*costs))
    np.testing.assert_allclose(program.endings.min(0)[0], least, atol=1e-8)
    np.testing.assert_allclose(totals(trace_back(timing, program, np.zeros(30, int), np.arange(30))[None])[0], least)


def batch_of(seed, count=6):
    case, rng = jaxuc.read_case(random_case(seed, 14, 16, quadratic=False)), np.random.default_rng(seed)
    system = system_of(case, pose(case, case.demand * rng.uniform(0.85, 1.1, (count, 16)))[0])
    return system, round_schedules(case.fleet, rng.random((count, 16, 14)) ** 2)


def descended(system, on):
    no_price, no_goal = np.zeros(system.rows.required.shape), np.full(len(on), -np.inf)
    return descend(system, on, np.arange(2, 14), no_price, None, no_goal, lambda: False)


@pytest.mark.parametrize("seed", range(12))
def test_a_descent_is_legal_keeps_true_books_and_ignores_its_neighbours(seed):
    system, start = batch_of(seed)
    found = descended(system, start)
    assert np.isfinite(start_costs_if_legal(system.fleet, found.on)).all()
    np.testing.assert_array_equal(found.on[..., :2], start[..., :2])
    before, after = (Ledger(system, on, np.arange(14), None).costs() for on in (start, found.on))
    np.testing.assert_allclose(found.missing, after[1], atol=1e-4)
    assert ((found.missing < before[1]) | (found.cost <= before[0])).all()
    # The descent keeps its first grid of prices, on which it can only see a cost as too low.
    assert (found.cost <= after[0] * (1 + 1e-6)).all()
    for part in (slice(0, 1), slice(3, 6)):
        for together, apart in zip(found, descended(system.pick(part), start[part])):
            np.testing.assert_array_equal(together[part], apart)


@pytest.mark.parametrize("seed", range(6))
def test_the_ledger_agrees_with_the_market_of_one_scenario(seed):
    system, on = batch_of(seed, count=2)
    ledger, market = Ledger(system, on, np.arange(14), None), Market(pose_problem(system.pick(1)), on[1])
    np.testing.assert_allclose(ledger.value.max(0)[16:], market.value.max(0), rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(np.minimum(ledger.slack[:, 16:], 0), np.minimum(market.slack, 0), atol=1e-9)


def test_it_meets_the_needs_about_as_often_as_the_slow_repair():
    quick = slow = 0
    for system, start in map(batch_of, range(12)):
        quick += (descended(system, start).missing == 0).sum()
        for index, on in enumerate(start):
            problem = pose_problem(system.pick(index))
            slow += not Market(problem, repair(problem, on, patience=8, among=np.arange(14) >= 2)).hard_shortage()
    assert quick >= 0.85 * slow > 30
