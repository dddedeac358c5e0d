"""Many scenarios priced from one guide: true bounds, and results that no batch changes."""

import jax
import numpy as np
import pytest
from benchmarks.small import milp_optimum, random_case
from workloads import load_scenarios, perturbed

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.pricing import guide as guides
from jaxuc.pricing import posed as posed_dual
from jaxuc.pricing.calls import for_each
from jaxuc.pricing.climb import Stage, plan_of
from jaxuc.pricing.guide import Guide
from jaxuc.runtime.stages import DEVICE_CALLS, record_stages

CASE = perturbed(100)


def posed(case, loads=None):
    return system_of(case, pose(case, loads)[0])


@pytest.fixture(scope="module")
def guide():
    """One that holds some units."""
    with jax.enable_x64(True), pytest.MonkeyPatch.context() as patch:
        patch.setattr("jaxuc.model.prices._FEWEST_MOVABLE", 1)
        made = Guide(posed(CASE))
        assert 0 < len(made.movable) < 90
    return made


@pytest.mark.parametrize(("setting", "calls"), [("auto", 6), (4, 2)])
def test_a_scenario_is_priced_alike_in_any_place_and_company(x64, guide, setting, calls):
    batch = posed(CASE, load_scenarios(CASE, 6))
    with record_stages() as record:
        together = guide(batch, setting)
    assert record[DEVICE_CALLS] == calls
    for which in ([5, 4, 3, 2, 1, 0], [3], [1, 1, 4]):
        for apart, expected in zip(guide(batch.pick(which), setting), together.pick(which)):
            np.testing.assert_array_equal(apart, expected)


def test_bounds_near_and_far_are_close_to_the_whole_climbs_and_held_units_keep_their_chances(x64, guide):
    batch = posed(CASE, np.vstack([load_scenarios(CASE, 2), 0.8 * CASE.demand, 0.5 * CASE.demand]))
    prices = guide(batch, "auto")
    careful = [guide._pricer(batch.pick([index]), lambda: False).lower_bound[0] for index in range(4)]
    np.testing.assert_allclose(prices.lower_bound, careful, rtol=1e-3)
    held = np.delete(prices.chance - guide.own_prices.chance, guide.movable, -1)
    assert not held.any()


@pytest.mark.parametrize("seed", [200, 203, 206, 207])
def test_no_bound_exceeds_the_optimum_even_with_the_wrong_units_held(x64, monkeypatch, seed):
    case = jaxuc.read_case(random_case(seed, 5, 8, quadratic=False))
    loads = case.demand * np.random.default_rng(seed).uniform(0.7, 1.2, (5, 8))
    optima = np.array([milp_optimum(case.with_demand(load)) for load in loads], float)
    is_served = ~np.isnan(optima)
    assert is_served.any()
    monkeypatch.setattr(guides, "_MOST_REGRET", np.inf)
    guide = Guide(posed(case))
    guide.movable = np.array([1, 3])
    bounds = guide(posed(case, loads), "auto").lower_bound
    assert (bounds <= optima + 1e-9 * np.abs(optima))[is_served].all()


def test_both_kernels_lower_for_cuda_with_no_host_callback(x64, guide):
    market, plan = guide._pricer.posed.market(posed(CASE, load_scenarios(CASE, 2))), plan_of([Stage(0.1, 5, 0)])
    whole = posed_dual._climb, (guide._pricer.posed.units, market, *for_each((guide._pricer.shared, plan), 2))
    quick = guides._price_quickly, (guide._part.groundwork, market, for_each(plan, 2))
    for kernel, arguments in (whole, quick):
        assert "custom_call" not in jax.export.export(kernel.many, platforms=["cuda"])(*arguments).mlir_module()
