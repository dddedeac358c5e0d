"""The paper's tables."""

import numpy as np
import pytest
from paper_tables import COSTS, COSTS_WITHOUT, PRIORITY

import jaxuc
from jaxuc.commitment.emo.merit_order import merit_order


def test_merit_order_is_table_3():
    assert tuple(np.argsort(merit_order(jaxuc.kazarlis().fleet)) + 1) == PRIORITY


@pytest.mark.parametrize("config", ["paper", "fast"])
def test_ten_units_cost_what_the_paper_says(config):
    result = jaxuc.solve("kazarlis10", config=config)
    assert result.status == "feasible"
    assert result.total_cost == pytest.approx(563_977, abs=1)


@pytest.mark.parametrize(
    ("config", "size"), [*(("fast", size) for size in COSTS), ("paper", (20, 24)), ("paper", (100, 24))]
)
def test_tables_4_and_7(config, size):
    result = jaxuc.solve(jaxuc.kazarlis(*size), config=config)
    assert result.status == "feasible"
    assert result.total_cost <= COSTS[size] * 1.0006


@pytest.mark.parametrize("step", COSTS_WITHOUT)
def test_table_6(step):
    case = jaxuc.kazarlis(100)
    without = jaxuc.solve(case, config={"extends": "fast", "commitment": {step: False}})
    assert without.total_cost <= COSTS_WITHOUT[step][100] * 1.0006
    assert without.total_cost > jaxuc.solve(case, config="fast").total_cost + 100


def test_without_the_timing_step_the_verifier_names_the_broken_rule():
    result = jaxuc.solve("kazarlis10", config={"extends": "fast", "commitment": {"min_up_down": False}})
    assert result.status == "shortfall"
    assert "min_" in result.message
