"""The sweep of small fleets, against brute force and HiGHS."""

from itertools import count, islice, product
from pathlib import Path

import numpy as np
import pytest
from benchmarks.small import random_case
from benchmarks.tight import highs_optimum, score, tight_case

import jaxuc
from jaxuc.commitment.search.repair import pose_problem
from jaxuc.commitment.storage.plans import Plan
from jaxuc.commitment.sweep.courses import chart_courses
from jaxuc.commitment.sweep.surcharges import Trial
from jaxuc.commitment.sweep.trials import sweep
from jaxuc.model.case import pose
from jaxuc.model.costs import start_cost, switches
from jaxuc.model.envelopes import envelope
from jaxuc.model.limits import forced
from jaxuc.model.system import system_of

THREE_UNITS = Path(__file__).parents[1] / "faults" / "solver" / "three_units_deliverable.json"


@pytest.mark.parametrize("preset", ["refined", "exact"])
def test_three_units_with_deliverable_reserve_cost_their_optimum(preset):
    result = jaxuc.solve(THREE_UNITS, config=preset)
    assert result.status == "feasible"
    assert result.total_cost == pytest.approx(22_980, abs=0.1)


@pytest.mark.parametrize("dear", [False, True])
def test_the_default_finds_the_optimum_of_tight_fleets(dear):
    mappings = (tight_case(seed, dear) for seed in count())
    # Fleets of one shape share their compilations.
    alike = (m for m in mappings if (len(m["units"]), len(m["demand"]), m["reserve_rule"]) == (5, 8, "deliverable"))
    servable = ((mapping, optimum) for mapping in alike if (optimum := highs_optimum(mapping)) is not None)
    for mapping, optimum in islice(servable, 4):
        excess, false_bound, _ = score(jaxuc.read_case(mapping), optimum)
        assert abs(excess) <= 0.1
        assert not false_bound


def walks(courses, state):
    """Every way from a state to the last hour: its states, and its start costs."""
    if courses.hour[state] == courses.hour.max():
        yield [], 0.0
    for following, cost in zip(courses.following[state], courses.start_cost[state]):
        if np.isfinite(cost):
            yield from (([following, *rest], cost + more) for rest, more in walks(courses, following))


@pytest.mark.parametrize("seed", range(12))
def test_courses_are_the_legal_schedules_with_their_envelopes_and_start_costs(seed):
    case = jaxuc.read_case(random_case(seed, units=3, hours=7))
    courses = chart_courses(case.fleet, case.reserve_rule, case.hours)
    every = np.array(list(product([False, True], repeat=case.hours)))[..., None]
    for unit, root in enumerate(courses.roots):
        alone = case.fleet.take(np.array([unit]))
        (must_on, must_off), changes = forced(alone, case.hours), switches(alone, every)
        legal = ~(must_on & ~every | must_off & every).any((1, 2))
        legal[changes.scenario[changes.after < np.where(changes.is_start, alone.min_down, alone.min_up)]] = False
        paid = changes.is_start * start_cost(alone, changes.unit, changes.after)
        paid = np.bincount(changes.scenario, paid, len(every))
        charted = sorted(walks(courses, root), key=lambda walk: courses.on[walk[0]].tolist())
        states = np.array([states for states, _ in charted])
        np.testing.assert_array_equal(courses.on[states], every[legal, :, 0])
        np.testing.assert_allclose([cost for _, cost in charted], paid[legal])
        for ours, direct in zip(courses.bounds, envelope(alone, case.reserve_rule, every[legal])):
            np.testing.assert_allclose(ours[states], direct[..., 0], atol=1e-8)


def test_a_sweep_starts_from_a_shortfall_and_dispatches_nothing_once_time_is_up(x64):
    case, settled = jaxuc.read_case(THREE_UNITS), []
    batch = pose(case)[0]
    problem = pose_problem(system_of(case, batch.pick(0)))

    def settle(on):
        settled.append(on)
        no_plants = Plan(np.zeros((case.hours, 1)), np.zeros((case.hours, 0)))
        return Trial(jaxuc.solve(case, batch.demand, commitment=on[None]), no_plants)

    short = jaxuc.solve(case, batch.demand, commitment=np.tile([True, True, False], (1, case.hours, 1)))
    assert short.status[0] == "shortfall"
    list(sweep(problem, short, settle, expired=lambda: len(settled) == 1))
    assert len(settled) == 1
    *_, last = sweep(problem, short, settle, expired=lambda: False)
    assert last.total_cost[0] == pytest.approx(22_980, abs=0.1)
