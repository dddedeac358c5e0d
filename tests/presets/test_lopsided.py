"""One unit that is far larger or dearer than the rest."""

from pathlib import Path

import numpy as np
import pytest
from benchmarks.small import milp_optimum, random_case

import jaxuc
from jaxuc.model.scale import scale_of

FAULTS = Path(__file__).parents[1] / "faults" / "solver"
IDLE = {"name": "odd", "p_min": 0, "initial_status": 1, "must_run": True, "holds_reserve": False}
OFF = {"name": "odd", "p_min": 0, "initial_status": -1, "hot_start_cost": 1e7}
ODD_UNITS = {
    "shedding": IDLE | {"p_max": 5e3, "b": 1e5},
    "vast": IDLE | {"p_max": 1e15, "b": 1e6},
    "priceless": IDLE | {"p_max": 300, "b": 1e12},
    "curved": IDLE | {"p_max": 1e9, "b": 1e5, "c": 10},
    "slow": IDLE | {"p_max": 1e6, "b": 1e5, "ramp_up": 1e3, "ramp_down": 1e3},
    "cheap once started": OFF | {"p_max": 1e9, "b": 1},
    "too big to run": OFF | {"p_min": 1e7, "p_max": 1e8, "b": -5, "hot_start_cost": 0},
}


def with_unit(mapping, unit):
    return jaxuc.read_case(mapping | {"units": [*mapping["units"], unit]})


@pytest.mark.parametrize("config", ["refined", "exact"])
@pytest.mark.parametrize(
    ("name", "cost"), [("unused_shedding_unit", 31_625), ("kazarlis_with_shedding_unit", 550_834.75)]
)
def test_an_unused_shedding_unit(name, cost, config):
    result = jaxuc.solve(FAULTS / f"{name}.json", config=config)
    assert result.total_cost == pytest.approx(cost, rel=1e-6)
    assert 0.99 * cost < result.lower_bound <= cost * (1 + 1e-9)
    assert 16 < result.price.min() <= result.price.max() < 56


@pytest.mark.parametrize("kind", ODD_UNITS)
@pytest.mark.parametrize("seed", [200, 203])
def test_an_unused_unit_moves_no_cost_price_or_bound(seed, kind):
    mapping = random_case(seed, 5, 8)
    plain, odd = jaxuc.read_case(mapping), with_unit(mapping, ODD_UNITS[kind])
    assert scale_of(odd)[:2] == scale_of(plain)[:2]
    for config in ("fast", "refined", "exact"):
        expected, found = (jaxuc.solve(case, config=config) for case in (plain, odd))
        assert (found.status, expected.status) == ("feasible", "feasible")
        assert found.total_cost == pytest.approx(expected.total_cost, rel=1e-4)
        if config != "fast":
            assert expected.lower_bound * 0.99 < found.lower_bound <= expected.total_cost * (1 + 1e-6)
    on = np.column_stack([expected.commitment, np.full(8, odd.fleet.must_run[-1])])
    held = jaxuc.solve(odd, commitment=on)
    assert (held.status, held.total_cost) == ("feasible", pytest.approx(expected.total_cost, rel=1e-5))
    np.testing.assert_allclose(held.price, expected.price, atol=0.05)


@pytest.mark.parametrize("price", [150, 1e3, 1e6])
@pytest.mark.parametrize("seed", range(200, 203))
def test_a_shedding_unit_is_used_where_it_pays_and_the_bound_counts_it(seed, price):
    mapping = random_case(seed, 5, 8, quadratic=False)
    mapping["demand"][4] *= 1 + seed % 3
    case = with_unit(mapping, {"name": "shed", "p_min": 0, "p_max": 5e3, "b": price, "initial_status": 1})
    optimum, refined, exact = milp_optimum(case), jaxuc.solve(case), jaxuc.solve(case, config="exact")
    assert (refined.status == "feasible") == (optimum is not None)
    if optimum is not None:
        assert exact.total_cost == pytest.approx(optimum, rel=1e-4)
        assert 0.7 * optimum < refined.lower_bound <= optimum * (1 + 1e-7)
        assert refined.total_cost == pytest.approx(optimum, rel=0.02)


@pytest.mark.parametrize("config", ["fast", "refined"])
def test_a_batch_sheds_only_in_the_scenarios_that_must(config):
    case = jaxuc.read_case(FAULTS / "unused_shedding_unit.json")
    loads = np.tile(case.demand, (3, 1))
    loads[1, 4] = 260
    batch = jaxuc.solve(case, loads, config)
    assert list(batch.status) == ["feasible"] * 3
    np.testing.assert_allclose(batch.power[:, :, 2].sum(1), [0, 30, 0], atol=2e-3)
    np.testing.assert_allclose(batch.price[:, 3:5], [[55, 55], [55, 1e5], [55, 55]], rtol=1e-3)
