"""Roundings and edits keep every unit's rules."""

import numpy as np
import pytest
from benchmarks.small import random_case
from legality import start_costs_if_legal

import jaxuc
from jaxuc.commitment.search.edits import NO_HOUR, legal_edits
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.model.case import pose
from jaxuc.model.system import system_of


@pytest.mark.parametrize("seed", range(20))
def test_roundings_and_edits_are_legal(seed):
    case = jaxuc.read_case(random_case(seed, 12, 14))
    fleet, system = case.fleet, system_of(case, pose(case)[0].pick(0))
    on = round_schedules(fleet, np.random.default_rng(seed).random((14, 12)) ** 3)
    before, edits = start_costs_if_legal(fleet, on[None])[0], legal_edits(system, on)
    after = start_costs_if_legal(fleet.take(edits.unit), edits.schedules(on)[None])[0]
    assert np.isfinite(before).all() and np.isfinite(after).all()
    flips = edits.also == NO_HOUR
    np.testing.assert_allclose((after - before[edits.unit])[flips], edits.start_cost[flips], atol=1e-9)
