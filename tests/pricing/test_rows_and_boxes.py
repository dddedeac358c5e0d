"""A third row and a second box: the bound and the exact model against brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import jaxuc
from jaxuc.exact.search import search
from jaxuc.model.case import pose
from jaxuc.model.system import Boxes, Rows, system_of
from jaxuc.pricing.pricer import Pricer

DEMAND, RESERVE, CAP, BOX_MW, BOX_COST = [150.0, 260.0, 290.0], 20.0, 90.0, 40.0, 26.0
P_MIN, P_MAX, FIXED, SLOPE = 20.0, 100.0, 60.0, np.array([10.0, 10.0, 20.0, 35.0])
CAPPED = np.array([1.0, 0.0, 0.8, 0.0])  # tells the twins apart


def system_with(cap, penalties):
    """Units with no rule in time, a box that can be bought, and a cap on two units' weighted output."""
    unit = {"p_min": P_MIN, "p_max": P_MAX, "a": FIXED, "c": 0, "min_up": 1, "min_down": 1, "initial_status": 1}
    units = [unit | {"name": f"g{index}", "b": slope} for index, slope in enumerate(SLOPE.tolist())]
    case = jaxuc.read_case({"units": units, "demand": DEMAND, "reserve": [RESERVE] * 3})
    system = system_of(case, pose(case)[0])
    rows = Rows(
        required=np.array([[[load, RESERVE, -cap] for load in DEMAND]]),
        penalty=np.tile(penalties, (3, 1)),
        most_short=np.full((1, 3, 3), np.inf),
        excess_penalty=np.tile([penalties[0], 0, 0], (3, 1)),
        is_equality=np.array([True, False, False]),
        unit_output=np.vstack([system.rows.unit_output, -CAPPED]),
        unit_reserve=np.vstack([system.rows.unit_reserve, np.zeros(4)]),
        box_output=np.array([[1.0, 0.9], [0.0, 0.0], [0.0, 0.0]]),
    )
    boxes = Boxes(np.zeros((1, 3, 2)), np.tile([10.0, BOX_MW], (1, 3, 1)), np.tile([0.0, BOX_COST], (3, 1)))
    return system._replace(rows=rows, boxes=boxes)


def brute_force(penalties):
    """Each hour's best commitment. Columns: four outputs, two boxes, and MW missed in each of the three rows."""

    def cost(load, on):
        bounds = [*zip(P_MIN * on, P_MAX * on), (0, 10), (0, BOX_MW), *((0, 1e3 * np.isfinite(x)) for x in penalties)]
        costs = [*SLOPE, 0, BOX_COST, *np.nan_to_num(penalties, posinf=0)]
        limits = [[1, 1, 1, 1, 0, 0, 0, -1, 0], [*CAPPED, 0, 0, 0, 0, -1]], [P_MAX * on.sum() - RESERVE, CAP]
        result = linprog(costs, *limits, [[1, 1, 1, 1, 1, 0.9, 1, 0, 0]], [load], bounds)
        return result.fun + FIXED * on.sum() if result.success else np.inf

    return sum(min(cost(load, np.array(on)) for on in product([0, 1], repeat=4)) for load in DEMAND)


def priced(system):
    pricer = Pricer(system)
    pricer.warm_up(system, lambda: False)
    return pricer(system, lambda: False).pick(0)


@pytest.mark.parametrize("penalties", [(np.inf, np.inf, np.inf), (np.inf, np.inf, 4.0), (24.0, 0.5, np.inf)])
def test_a_cap_and_a_box_with_a_cost(x64, penalties):
    system, optimum = system_with(CAP, penalties), brute_force(penalties)
    start = np.ones((3, 4), bool), np.outer(np.array(DEMAND) - 10, [0.15, 0.35, 0.15, 0.35])
    for given in (None, start):
        found = search(system.pick(0), gap=1e-9, time_limit=None, threads=1, start=given)
        assert (found.lower_bound, found.history[-1][1]) == pytest.approx((optimum, optimum), rel=1e-6)
    prices, uncapped = priced(system), priced(system_with(1e3, penalties))
    assert 1.01 * uncapped.lower_bound < prices.lower_bound <= optimum * (1 + 1e-9)
    assert prices.lower_bound > 0.97 * optimum
    assert (np.abs(prices.proof) <= system.rows.penalty * (1 + 1e-12)).all()
