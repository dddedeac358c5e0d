"""The search on a system with a third row and a second box, against brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import jaxuc
from jaxuc.commitment.descent.rounds import descend
from jaxuc.commitment.search.improve import improve
from jaxuc.commitment.search.repair import pose_problem, repair, repair_batch
from jaxuc.commitment.search.rescue import is_hopeless, tighten
from jaxuc.commitment.sweep.courses import chart_courses
from jaxuc.commitment.sweep.lattice import build_lattice
from jaxuc.commitment.sweep.outlook import Outlook
from jaxuc.commitment.sweep.routes import Routes
from jaxuc.model.attempt import Attempt
from jaxuc.model.case import pose
from jaxuc.model.system import Boxes, Rows, system_of

LOAD, IMPORT_COST = np.array([130.0, 190, 240, 160]), np.array([50.0, 15, 50, 28])
SIZE, PRICE, NO_LOAD, START, IMPORT_MW = np.array([200.0, 60, 50]), np.array([20.0, 10, 35]), 100, 80, 40
EVERY = np.array(list(product([False, True], repeat=12))).reshape(-1, 4, 3)
ROWS = {"cap": ([0, -1, -1], [-60, -50, -60, 0]), "floor": ([0, 0, 2], [0, 100, 100, 0])}


def system_with(coefficient, required, penalty):
    """A flexible unit, two that run flat out or not at all, and imports whose cost changes by the hour."""
    case, one = jaxuc.kazarlis().with_demand(LOAD), np.ones(3, int)
    fleet = case.fleet.take(np.arange(3))
    limits = {"p_min": SIZE * [0, 1, 1], "p_max": SIZE, "startup_limit": SIZE, "shutdown_limit": SIZE}
    costs = {"a": NO_LOAD * 1.0 * one, "b": PRICE, "c": 0.0 * one, "start_costs": 0 * fleet.start_costs + START}
    case = replace(case, fleet=replace(fleet, **limits, **costs, min_up=one, min_down=one, initial_status=-one))
    zero = np.zeros(4)
    rows = Rows(
        required=np.column_stack([LOAD, zero, required]),
        penalty=np.tile([np.inf, np.inf, penalty], (4, 1)),
        most_short=np.full((4, 3), np.inf),
        excess_penalty=np.tile([np.inf, 0, 0], (4, 1)),
        is_equality=np.array([True, False, False]),
        unit_output=np.array([one, 0 * one, coefficient], float),
        unit_reserve=np.array([0 * one, one, 0 * one], float),
        box_output=np.array([[1.0, 1], [0, 0], [0, 0]]),
    )
    boxes = Boxes(np.zeros((4, 2)), np.column_stack([zero, zero + IMPORT_MW]), np.column_stack([zero, IMPORT_COST]))
    return system_of(case, pose(case)[0].pick(0))._replace(rows=rows, boxes=boxes)


def true_cost(on, coefficient, required, penalty):
    flat = on * SIZE * [0, 1, 1]
    left, flexible = LOAD - flat.sum(-1), on[..., 0] * SIZE[0]
    imported = np.clip(np.where(PRICE[0] > IMPORT_COST, left, left - flexible), 0, IMPORT_MW)
    missed = np.maximum(required - flat @ coefficient, 0)
    hourly = flat @ PRICE + imported * IMPORT_COST + (left - imported) * PRICE[0] + NO_LOAD * on.sum(-1)
    hourly += np.where(missed > 0, penalty, 0) * missed
    starts = (np.diff(on.astype(int), axis=-2, prepend=0) > 0).sum((-2, -1))
    return np.where((left >= 0) & (left - imported <= flexible), hourly, np.inf).sum(-1) + START * starts


@pytest.mark.parametrize("penalty", [np.inf, 30.0, 2.0])
@pytest.mark.parametrize("row", ROWS)
def test_the_search_and_the_lattice_reach_the_optimum(row, penalty):
    stated = *ROWS[row], penalty
    problem, optimum = pose_problem(system_with(*stated)), true_cost(EVERY, *stated).min()
    assert optimum > true_cost(EVERY, *ROWS[row], 0.0).min()
    rng = np.random.default_rng(0)
    for start in rng.choice(EVERY, 4):
        assert np.isfinite(true_cost(repair(problem, start), *stated))
        found = improve(problem, start, np.zeros((4, 3)), 1e-3, rng, lambda: False)
        assert true_cost(found, *stated) == pytest.approx(optimum)
    layers = build_lattice(Outlook(problem, chart_courses(problem.fleet, problem.rule, 4)), 100, lambda: False)
    assert Routes(layers, [layer.bound for layer in layers]).through[0].min() == pytest.approx(optimum)


@pytest.mark.parametrize("penalty", [np.inf, 1000.0, 0.1])
def test_a_priced_row_is_repaired_only_if_that_pays(penalty):
    system, on = system_with(*ROWS["floor"], penalty), np.tile([True, True, False], (1, 4, 1))
    repair_batch(system.pick(np.newaxis), on)
    assert on[0, 1:3, 2].tolist() == [penalty > 1] * 2
    assert is_hopeless(pose_problem(system_with([0, 0, 1], [0, 51, 0, 0], penalty))) == (penalty == np.inf)


def test_tightening_mends_a_later_row_that_only_the_dispatch_finds_short():
    def dispatch(on):
        short, zero = np.zeros((4, 3)), np.zeros((4, 3))
        short[:, 2] = np.maximum(ROWS["floor"][1] - on[:, 2] * 100, 0)
        no_store = np.zeros((4, 0))
        return Attempt(
            on,
            on * SIZE,
            np.zeros((4, 2)),
            no_store,
            no_store,
            zero,
            zero > 0,
            short,
            zero,
            iterations=1,
            converged=True,
        )

    problem = pose_problem(system_with(ROWS["floor"][0], np.zeros(4), np.inf))
    found = tighten(problem, dispatch(np.tile([True, True, False], (4, 1))), dispatch)
    assert found.commitment[:, 2].tolist() == [False, True, True, False]


@pytest.mark.parametrize("penalty", [np.inf, 30.0, 2.0])
@pytest.mark.parametrize("row", ROWS)
def test_quick_descents_count_the_row_and_the_box_truly_and_some_reach_the_optimum(row, penalty):
    stated, starts = (*ROWS[row], penalty), EVERY[::97]
    system = system_with(*stated).pick(np.newaxis).pick(np.zeros(len(starts), int))
    no_price, no_goal = np.zeros((len(starts), 4, 3)), np.zeros(len(starts))
    found = descend(system, starts, np.arange(3), no_price, None, no_goal, lambda: False)
    met = found.missing == 0
    assert (found.cost[met] <= true_cost(found.on[met], *stated) + 0.01).all()
    assert true_cost(found.on[met], *stated).min() == pytest.approx(true_cost(EVERY, *stated).min())
