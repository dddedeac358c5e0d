"""Costs, prices and bounds stay where results.json recorded them."""

import json
from pathlib import Path

import numpy as np
import pytest
from released.results import CASES

import jaxuc

RECORDED = json.loads(Path(__file__).with_name("results.json").read_text(encoding="utf-8"))
SEARCH_SLACK = 2e-4  # a seeded search may take another path after a change in rounding


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("run", ["given", "fast"])
def test_a_given_commitment_and_fast_agree_to_rounding(name, run):
    was = RECORDED[name][run]
    now = jaxuc.solve(CASES[name], config="fast", commitment=RECORDED[name]["commitment"] if run == "given" else None)
    assert now.status == was["status"]
    assert now.total_cost == pytest.approx(was["total_cost"], rel=1e-6)
    for field in ("price", "reserve_price"):
        np.testing.assert_allclose(getattr(now, field), was[field], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_refined_is_no_dearer_and_its_bound_no_looser(name):
    was, now = RECORDED[name]["refined"], jaxuc.solve(CASES[name], config="refined")
    assert now.status == was["status"]
    if now.status == "feasible":
        slack = SEARCH_SLACK * was["total_cost"]
        assert was["lower_bound"] - slack <= now.lower_bound <= now.total_cost <= was["total_cost"] + slack
