"""The dispatch across hours with a third row and a second box, against a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

import jaxuc
from jaxuc.dispatching.coupled.dispatcher import CoupledDispatcher
from jaxuc.model.case import pose
from jaxuc.model.system import Boxes, Rows, system_of

pytestmark = pytest.mark.usefixtures("x64")

HOURS, CAP, STEP = 5, 2, 0.01
UNITS = [
    {"name": "slow", "p_min": 10, "p_max": 150, "b": 10, "ramp_up": 20, "ramp_down": 30},
    {"name": "steady", "p_min": 0, "p_max": 100, "b": 31, "ramp_up": 40, "ramp_down": 40},
    {"name": "quick", "p_min": 10, "p_max": 80, "b": 17},
    {"name": "peaker", "p_min": 0, "p_max": 150, "b": 58},
]
ON = np.ones((HOURS, len(UNITS)), bool)


def capped(seed, penalty, factor=1.0, is_equality=False):
    """A cap on slow + quick/2 − imports/2, times `factor`. Round figures make some prices one-sided."""
    random = np.random.default_rng(seed)

    def tens(low, high):
        return 10.0 * random.integers(low, high, HOURS)

    case = jaxuc.read_case(
        {
            "demand": tens(15, 30).tolist(),
            "reserve": tens(1, 20).tolist(),
            "units": [unit | {"initial_status": 1} for unit in UNITS],
            "renewables": [{"name": "wind", "p_max": tens(0, 5).tolist()}],
        }
    )
    system = system_of(case, pose(case)[0]).pick(0)
    boxes, rows = system.boxes, system.rows
    imports = Boxes(low=tens(-2, 1), high=tens(1, 5), cost=random.uniform(-5, 70, HOURS))
    rows = Rows(
        required=np.column_stack([rows.required, -factor * tens(6, 14)]),
        penalty=np.column_stack([rows.penalty, np.full(HOURS, penalty / factor)]),
        most_short=np.full((HOURS, 3), np.inf),
        excess_penalty=np.column_stack([rows.excess_penalty, np.full(HOURS, penalty / factor if is_equality else 0)]),
        is_equality=np.append(rows.is_equality, is_equality),
        unit_output=np.vstack([rows.unit_output, factor * np.array([-1, 0, -0.5, 0])]),
        unit_reserve=np.vstack([rows.unit_reserve, np.zeros(len(UNITS))]),
        box_output=np.array([[1, 0.9], [0, 0], [0, factor / 2]]),
    )
    return system._replace(boxes=Boxes(*map(np.column_stack, zip(boxes, imports))), rows=rows)


def least_cost(system, change=0.0):
    """Infinite if there is no dispatch. Each hour's columns are power, reserve, boxes, shortage and spare."""
    fleet, boxes, rows = system.fleet, system.boxes, system.rows
    hour, unit, row = np.eye(HOURS), np.eye(len(fleet)), np.eye(len(rows.is_equality))
    sums = np.hstack([rows.unit_output, rows.unit_reserve, rows.box_output, row, -row])
    power, reserve = (np.eye(len(fleet), sums.shape[1], first) for first in (0, len(unit)))
    rise = np.kron(np.diff(hour, axis=0), power)
    ramps = (np.tile(np.minimum(ramp, fleet.span), HOURS - 1) for ramp in (fleet.ramp_up, fleet.ramp_down))
    is_soft = np.isfinite(rows.penalty)
    penalty = np.where(is_soft, rows.penalty, 0)
    most_short, most_spare = (np.where(may, np.inf, 0) for may in (is_soft, is_soft | ~rows.is_equality))
    each, none = np.ones(ON.shape), np.zeros(penalty.shape)
    low = np.hstack([each * fleet.p_min, 0 * each, boxes.low, none, none])
    high = np.hstack([each * fleet.p_max, each * fleet.span, boxes.high, most_short, most_spare])
    found = linprog(
        np.hstack([each * fleet.b, 0 * each, boxes.cost, penalty, penalty * rows.is_equality]).ravel(),
        np.vstack([np.kron(hour, power + reserve), rise, -rise]),
        np.concatenate([np.tile(fleet.p_max, HOURS), *ramps]),
        np.kron(hour, sums),
        (rows.required + change).ravel(),
        np.column_stack([low.ravel(), high.ravel()]),
    )
    return found.fun if found.success else np.inf


def dispatched(system):
    dispatcher = CoupledDispatcher(jaxuc.read_config("fast").dispatch)
    return dispatcher.priced(system, dispatcher(system, ON))


def cost_of(system, attempt):
    fleet, rows = system.fleet, system.rows
    given = attempt.power @ rows.unit_output.T + attempt.box_output @ rows.box_output.T
    lacking = rows.required - given + (attempt.power - fleet.p_max) @ rows.unit_reserve.T
    missed = np.where(rows.is_equality, np.abs(lacking), np.maximum(lacking, 0))
    is_hard = np.isinf(rows.penalty)
    assert missed[is_hard].max(initial=0) < 1e-3
    penalties = missed[~is_hard] @ rows.penalty[~is_hard]
    return (attempt.power @ fleet.b).sum() + (attempt.box_output * system.boxes.cost).sum() + penalties


def agrees_with_the_program(system, factor=1.0):
    attempt, optimum = dispatched(system), least_cost(system)
    assert attempt.shortfall == 0
    assert cost_of(system, attempt) == pytest.approx(optimum, rel=1e-6)
    for (hour, row), price in np.ndenumerate(attempt.price):
        unit, change = factor if row == CAP else 1.0, np.zeros(attempt.price.shape)
        change[hour, row] = -STEP * unit
        saved = (optimum - least_cost(system, change)) / STEP
        assert price * unit == pytest.approx(saved, abs=0.05), (hour, row)
    return attempt


@pytest.mark.parametrize(("seed", "factor"), [(0, 1), (1, 1), (2, 1), (3, 0.05), (4, 20)])
def test_a_hard_cap(seed, factor):
    attempt = agrees_with_the_program(capped(seed, np.inf, factor), factor)
    assert attempt.price[:, CAP].max() * factor > 1


@pytest.mark.parametrize("is_equality", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_cap_with_a_penalty_is_broken_at_that_price(seed, is_equality):
    attempt = agrees_with_the_program(capped(seed, 9.0, is_equality=is_equality))
    assert np.abs(attempt.price[:, CAP]).max() == pytest.approx(9, abs=0.01)


def test_load_is_shed_at_a_penalty_far_above_every_fuel_cost():
    system = capped(0, np.inf)
    system.rows.penalty[:, :CAP] = 50_000, 300
    system.rows.required[2, 0] = 900
    attempt = dispatched(system)
    assert attempt.shortfall == 0
    assert cost_of(system, attempt) == pytest.approx(least_cost(system), rel=1e-6)
    assert attempt.price[2, 0] == pytest.approx(50_000)


def test_a_hard_row_that_cannot_be_met_is_short_by_the_least():
    system = capped(0, np.inf)
    system.rows.required[1, CAP] = 100
    most = -10 - 10 / 2 + system.boxes.high[1, 1] / 2
    attempt, expected = dispatched(system), np.zeros((HOURS, 3))
    expected[1, CAP] = 100 - most
    np.testing.assert_allclose(attempt.short, expected, atol=1e-3)
    assert not attempt.excess.any()
