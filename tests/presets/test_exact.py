"""The whole `exact` preset on storage, data by step and penalties, against the oracle."""

from dataclasses import replace

import numpy as np
from oracle import optimum
from systems import FEATURES, random_system

import jaxuc
from jaxuc.presets import exact

GAP = jaxuc.read_config("exact").commitment.gap


def assert_within_its_gap(mapping):
    best, found = optimum(mapping), jaxuc.solve(mapping, config="exact")
    if best is None:
        assert "is proven" in found.message
        return
    rounding = 2e-6 * abs(best.cost) + 0.05
    assert found.status == "feasible", found.message
    assert found.lower_bound - rounding <= best.cost <= found.total_cost + rounding
    assert found.total_cost - found.lower_bound <= GAP * abs(found.total_cost) + rounding


def test_every_feature_at_once():
    assert_within_its_gap(random_system(3, FEATURES))


def test_the_modes_of_highs_are_held_where_only_they_differ(monkeypatch):
    """A stand-in for the heuristics finds the one commitment there is, and leaves the store idle."""
    unit = {
        "name": "coal",
        "p_min": 0,
        "p_max": 90,
        "b": [5, 60, 8, 70],
        "initial_status": 1,
        "fixed_status": [True] * 4,
    }
    store = {"name": "pump", "charge_max": 30, "discharge_max": 30, "energy_max": 35, "initial_energy": 0}
    store |= {"charge_min": 25, "discharge_min": 15, "charge_efficiency": 0.8, "simultaneous": False}
    mapping = {"demand": [50, 18, 50, 22], "units": [unit], "storage": [store]}
    idle = mapping | {"storage": [store | {"fixed_charge": 0}]}
    poor = replace(jaxuc.solve(idle, commitment=np.ones((1, 4, 1)), config="fast"), lower_bound=np.zeros(1))
    monkeypatch.setattr(exact.refining, "run", lambda *_: poor)
    monkeypatch.setattr(exact, "settle", lambda *_: poor)
    assert poor.total_cost[0] > 1.5 * optimum(mapping).cost
    assert_within_its_gap(mapping)
