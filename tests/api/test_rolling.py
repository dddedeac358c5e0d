"""The rolling window."""

import json

import numpy as np
import pytest
from benchmarks.small import random_case
from judging import faults

import jaxuc


def gentle(seed, hours):
    case = random_case(seed, 8, hours)
    capacity = sum(unit["p_max"] for unit in case["units"])
    case["units"].append({"name": "slack", "p_min": 0, "p_max": capacity / 2, "b": 300, "initial_status": 1})
    return case | {"demand": (capacity * (0.55 + 0.15 * np.sin(np.arange(hours) * np.pi / 12))).tolist()}


@pytest.mark.parametrize("seed", range(8))
def test_status_and_output_carry_across_the_seams(referee, seed):
    case = gentle(seed, 41) | {"reserve_rule": "deliverable"}
    result = jaxuc.solve(case, config={"extends": "fast", "horizon": {"window": 3, "lookahead": 5}})
    assert result.status == "feasible"
    assert faults(referee, case, result) == []


def test_a_rolled_year_passes_the_referee(referee, shared):
    case = json.loads((shared / "data" / "kazarlis10.json").read_text())
    case["demand"] = (np.resize(case["demand"], 8760) * (0.9 + 0.1 * np.cos(np.arange(8760) / 700))).tolist()
    result = jaxuc.solve(case, config={"extends": "fast", "horizon": {"window": 48}})
    assert (result.status, faults(referee, case, result)) == ("feasible", [])


def test_a_long_horizon_with_ramps_rolls_by_itself(referee):
    case = gentle(1, 2040)  # too long to be dispatched at once
    assert jaxuc.read_case(case).fleet.has_ramps
    result = jaxuc.solve(case, config="fast")
    assert result.status == "feasible"
    assert faults(referee, case, result) == []


def test_a_rolled_schedule_claims_no_bound():
    case = jaxuc.kazarlis(100, 72)
    result = jaxuc.solve(case, config={"horizon": {"window": 12, "lookahead": 12}})
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert result.total_cost < jaxuc.solve(case, config="fast").total_cost


def test_a_year_with_ramps_is_refused_at_once():
    with pytest.raises(jaxuc.InputError, match="at most 2,000 steps"):
        jaxuc.dispatch(gentle(1, 8760), np.ones((8760, 9)))


def test_a_store_behind_a_thin_line_begins_to_fill_in_time():
    """At its own rate it could fill in the last two hours, which are the cheapest. Its line needs ten."""
    store = {"name": "s", "bus": "spur", "charge_max": 50, "discharge_max": 50, "energy_max": 100}
    unit = {"name": "g", "bus": "hub", "p_min": 0, "p_max": 200, "b": list(range(30, 17, -1)), "initial_status": 1}
    case = {
        "buses": [{"name": "hub", "demand": [60] * 13}, {"name": "spur", "demand": 2}],
        "lines": [{"name": "thin", "from": "hub", "to": "spur", "reactance": 1, "limit": 12}],
        "units": [unit],
        "storage": [store | {"initial_energy": 0, "final_energy_min": 100}],
    }
    result = jaxuc.solve(case, config={"extends": "fast", "horizon": {"window": 2, "lookahead": 1}})
    assert (result.status, result.flow.shape, result.bus_price.shape) == ("feasible", (13, 1), (13, 2))
    assert result.total_cost == pytest.approx(62 * sum(unit["b"]) + 10 * sum(unit["b"][3:]), rel=1e-3)
