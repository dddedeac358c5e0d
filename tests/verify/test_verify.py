"""The verifier finds each kind of fault, and nothing in a sound schedule."""

import numpy as np
import pytest

import jaxuc
from jaxuc.model.case import pose
from jaxuc.verify.constraints import verify

UNIT = {"name": "u", "p_min": 10, "p_max": 100, "a": 5, "b": 2, "c": 0.01, "initial_status": 2}


def judge(power, unit=(), on=None, **case):
    case = jaxuc.read_case({"demand": np.nan_to_num(power).tolist(), "units": [{**UNIT, **dict(unit)}], **case})
    power = np.array(power, float)[None, :, None]
    on = power != 0 if on is None else np.array(on, bool)[None, :, None]
    return verify(case, pose(case)[0], on, power, np.zeros((1, case.hours, 0)))


def test_costs_follow_equations_1_and_6():
    starts = {"initial_status": -2, "hot_start_cost": 7, "cold_start_cost": 30, "cold_hours": 1}
    verdict = judge([10, 0, 0, 0, 100], starts)
    assert verdict.feasible[0]
    assert (verdict.fuel_cost[0], verdict.start_cost[0], verdict.starts[0]) == (26 + 305, 7 + 30, 2)


@pytest.mark.parametrize(
    ("power", "unit", "case", "fault"),
    [
        ([9], {}, {}, "u, hour 1: below p_min by 1.0000 MW"),
        ([101], {}, {}, "u, hour 1: above its limit by 1.0000 MW"),
        ([5], {}, {"on": [0]}, "u, hour 1: above its limit by 5.0000 MW"),
        ([50, 0], {"min_up": 4}, {}, "u, hour 2: min_up broken after 3 h"),
        ([0, 50], {"min_down": 2}, {}, "u, hour 2: min_down broken after 1 h"),
        ([0], {"must_run": True}, {}, "u, hour 1: must_run broken"),
        ([50], {}, {"demand": [50.002]}, "hour 1: unserved load of 0.0020 MW"),
        ([50], {}, {"demand": [49]}, "hour 1: surplus of 1.0000 MW"),
        ([50], {}, {"reserve": 51}, "hour 1: missing reserve of 1.0000 MW"),
        ([20, 41], {"ramp_up": 20}, {}, "u, hour 2: ramp_up broken by 1.0000 MW"),
        ([31, 0], {"ramp_down": 20}, {}, "u, hour 2: ramp_down broken by 1.0000 MW"),
        ([20], {"ramp_down": 20, "initial_power": 41}, {}, "u, hour 1: ramp_down broken by 1.0000 MW"),
        ([0, 31], {"startup_limit": 30}, {}, "u, hour 2: above its limit by 1.0000 MW"),
        ([0], {"shutdown_limit": 30, "initial_power": 31}, {}, "u, hour 1: shutdown_limit broken by 1.0000 MW"),
        ([50], {"ramp_up": 20}, {"reserve": 21, "reserve_rule": "ramp"}, "hour 1: missing reserve of 1.0000 MW"),
        (
            [20, 35],
            {"ramp_up": 20},
            {"reserve": 6, "reserve_rule": "deliverable"},
            "hour 2: missing reserve of 1.0000 MW",
        ),
    ],
)
def test_each_fault_is_found_alone(power, unit, case, fault):
    verdict = judge(power, unit, **case)
    assert not verdict.feasible[0]
    assert verdict.faults == [[fault]]


@pytest.mark.parametrize("on", [[0], [1]])
def test_nan_is_never_feasible(on):
    assert not judge([np.nan], on=on).feasible[0]
