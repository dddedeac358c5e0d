"""What `check` and the terminal make of a schedule on a grid."""

from dataclasses import replace

import numpy as np
import pytest
import triangle

import jaxuc
from jaxuc.cli.summary import summarise

FROM_ELSEWHERE = dict.fromkeys(("bus_price", "line_price", "overload", "congestion_cost", "bus_x", "branch_to"))
CABLE = {"cable": [10, 10, 20]}
HARD = triangle.CASE | {"lines": [triangle.CASE["lines"][0] | {"penalty": None}, *triangle.CASE["lines"][1:]]}


def test_the_solver_finds_what_was_worked_out_on_paper():
    on, known = np.ones((3, 2)), triangle.solution()
    solved, dispatched = jaxuc.solve(triangle.CASE, commitment=on), jaxuc.dispatch(triangle.CASE, on)
    for name in ("power", "price", "flow", "bus_price", "shed", "line_price"):
        np.testing.assert_allclose(getattr(dispatched, name), getattr(known, name), atol=1e-3, err_msg=name)
    for name in ("total_cost", "overload", "congestion_cost", "bus_x", "bus_y"):
        np.testing.assert_allclose(getattr(solved, name), getattr(known, name), rtol=1e-5, err_msg=name)
    assert (solved.branch_from, solved.branch_to) == (known.branch_from, known.branch_to)


def test_the_costs_of_congestion_are_what_loads_pay_beyond_what_units_get():
    """Here the limit that binds is the one after a contingency, and the steps are not hours."""
    direct, *others = triangle.CASE["lines"]
    lines = [direct | {"limit": 500, "emergency_limit": 100}, *others]
    case = jaxuc.read_case(triangle.CASE | {"lines": lines, "contingencies": ["upper"], "step_minutes": 30})
    one = jaxuc.solve(case, commitment=np.ones((3, 2)))
    paid = (one.bus_price * (case.grid.buses.demand - one.shed)).sum(1) - (one.bus_price[:, :2] * one.power).sum(1)
    np.testing.assert_allclose(one.congestion_cost.sum(1), paid / 2, atol=0.1)
    assert one.congestion_cost[1, 0] == pytest.approx((40 - 10) * 100 / 2, rel=1e-5)


@pytest.mark.parametrize("changes", [{}, FROM_ELSEWHERE, {**FROM_ELSEWHERE, "flow": CABLE}])
def test_a_schedule_passes_with_its_shedding_and_overload_in_the_cost(check, changes):
    code, printed = check(triangle.CASE, triangle.solution(), **changes)
    assert "5.000 MWh unserved, 30.000 MWh overloaded, at a penalty cost of 14,000.00" in printed
    assert (code, printed.splitlines()[-1]) == (0, "Passed: 0 faults, cost 22,100.00")


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"flow": CABLE | {"upper": [20, 1, None]}}, 1, "upper, hour 2: flow is given as 1.0000 MW"),
        ({"flow": {"cable": [10, 10, 25]}, "shed": {"city": [0, 0, 5]}}, 1, "cable, hour 3: above its limit"),
        ({"flow": {"cable": [10, None, 20]}}, 1, "cable, hour 2: above its limit"),
        ({"shed": None}, 1, "hour 3: unserved load of 5.0000 MW in the island of bus isle"),
        ({"shed": {"west": [0, 0, 5]}}, 1, "west, hour 3: sheds more than its load"),
        ({"total_cost": 13100}, 1, "recomputed 22,100"),
        ({"flow": None}, 2, "lacks the flow of the link 'cable'"),
        ({"shed": {"moon": [0, 0, 5]}}, 2, "shed: does not fit the case: the case has no 'moon'"),
        ({"shed": {"isle": [0, 5]}}, 2, "shed of 'isle' has 2 hours"),
    ],
)
def test_faults_and_misfits_are_named(check, changes, code, words):
    found, printed = check(triangle.CASE, triangle.solution(), **FROM_ELSEWHERE | changes)
    assert (found, words in printed) == (code, True), printed


def test_an_overload_with_no_penalty_is_a_fault(check):
    code, printed = check(HARD, triangle.solution())
    assert (code, "direct, hour 3: limit broken by 30.0000 MW" in printed) == (1, True)


def test_the_terminal_names_the_lines_that_bind():
    lines = [" ".join(line.split()) for line in summarise(triangle.solution())]
    assert lines[0] == "2 units, 4 buses, 4 branches, 3 hours"
    assert lines[4:11] == [
        "Grid 5.000 MWh shed, 30.000 MWh overloaded",
        "Prices 10.00 (bus north, hour 1) to 1,000.00 (bus isle, hour 3)",
        "Lines 2 of 4 congested, at a cost of 48,200.00",
        "",
        "line from to in hours highest price congestion cost overload MWh",
        "direct north city 2-3 300.00 32,400.00 30.000",
        "cable city isle 3 790.00 15,800.00 0.000",
    ]
    zeros = dict.fromkeys(("shed", "overload", "congestion_cost"), np.zeros((3, 4)))
    printed = "\n".join(summarise(replace(triangle.solution(), **zeros)))
    assert "0.000 MWh shed, 0.000 MWh overloaded" in printed and "0 of 4 congested\n" in printed


def test_buses_with_no_branch_between_them(tmp_path):
    none = dict.fromkeys(("flow", "line_price", "overload", "congestion_cost"), np.zeros((3, 0)))
    apart = replace(triangle.solution(), **none, branch_names=(), branch_from=(), branch_to=())
    jaxuc.write_solution(apart, tmp_path / "s.json")
    assert "Lines   0 of 0 congested" in summarise(jaxuc.read_solution(tmp_path / "s.json"))


def test_a_shortfall_shows_no_price():
    one = triangle.solution()
    lost = replace(one, status="shortfall", congestion_cost=np.where(one.congestion_cost, np.nan, 0))
    printed = "\n".join(summarise(lost))
    assert "2 of 4 congested\n" in printed and "direct" in printed
    assert "price" not in printed.lower() and "nan" not in printed
