"""Bounds and gaps mean something wherever they are shown."""

import json
from dataclasses import replace

import numpy as np
import pytest

import jaxuc
from jaxuc.cli.summary import summarise
from jaxuc.model.solution import relative_gap, totals
from jaxuc.report.facts import schedule_facts

DEMAND = [40, 50, 60, 50]


def case_with(**first):
    unit = {"p_min": 0, "p_max": 100, "b": 50, "initial_status": 1}
    return {"demand": DEMAND, "units": [unit | {"name": "A", "b": 0} | first, unit | {"name": "B"}]}


@pytest.mark.parametrize(
    ("cost", "bound", "gap"),
    [(100, 99, 0.01), (1e-3, 0.99e-3, 0.01), (-99, -100, 0.01), (0, 0, 0), (0, -1e-6, 0), (1e-7, 0, 0), (0, -5, 1)],
)
def test_the_gap(cost, bound, gap):
    assert relative_gap(cost, bound) == pytest.approx(gap)


@pytest.mark.parametrize("config", ["refined", "exact"])
@pytest.mark.parametrize(
    ("first", "optimum"),
    [({}, 0), ({"ramp_up": 40}, 0), ({"b": -10}, -2000), ({"b": -10, "a": 500, "must_run": True}, 0)],
)
def test_zero_and_negative_costs(config, first, optimum):
    result = jaxuc.solve(case_with(**first), config=config)
    assert result.total_cost == pytest.approx(optimum, abs=0.01)
    assert optimum - 5 <= result.lower_bound <= optimum + 1e-6
    costs_cancel = "a" in first and config == "refined"  # the dual's small error is then all of the bound
    assert result.gap <= (1 if costs_cancel else 1e-3 if optimum else 0)


@pytest.mark.parametrize("config", ["refined", "exact"])
def test_no_bound_stands_beside_a_shortfall(config, tmp_path):
    batch = jaxuc.solve(case_with(b=10), [DEMAND, [40, 500, 60, 50]], config)
    assert np.isnan(totals(batch)["lower_bound"]).tolist() == [False, True]
    assert next(line for line in summarise(batch) if line.split()[:1] == ["1"]).split()[3:5] == ["-", "-"]
    jaxuc.write_solution(batch[1], tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_text())["lower_bound"] is None
    for one in (batch[1], replace(batch[1], lower_bound=5.0)):  # as an older file holds it
        assert not any(line.startswith("Bound") for line in summarise(one))
        assert not {"Lower bound", "Gap"} & dict(schedule_facts(one)).keys()
