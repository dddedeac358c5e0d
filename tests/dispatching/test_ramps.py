"""The dispatch across hours, on a CPU and as an accelerator would run it."""

import jax
import numpy as np
import pytest

import jaxuc
from jaxuc.alhn.coupled.interior import run_coupled
from jaxuc.dispatching.coupled import calls
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.dispatching.coupled.sizes import STEPS
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.runtime.stages import DEVICE_CALLS, record_stages

SLOW = {"name": "slow", "p_min": 0, "p_max": 200, "b": 10, "initial_status": 1, "ramp_up": 20, "ramp_down": 20}
PEAKER = {"name": "peaker", "p_min": 0, "p_max": 200, "b": 50, "initial_status": 1}
RAMPED = jaxuc.read_case({"demand": [150, 50, 90], "units": [SLOW, PEAKER]})
UNRAMPED = jaxuc.read_case({"demand": [150, 50, 90], "units": [PEAKER | {"name": "base", "b": 10}, PEAKER]})


def test_dispatch_looks_ahead_and_prices_the_ramp():
    result = jaxuc.dispatch(RAMPED, np.ones((3, 2)))
    np.testing.assert_allclose(result.power, [[70, 80], [50, 0], [70, 20]], atol=1e-3)
    np.testing.assert_allclose(result.price, [50, -70, 50], atol=1e-3)


@pytest.mark.parametrize("case", [RAMPED, UNRAMPED], ids=["across hours", "hourly"])
def test_a_scenario_is_the_same_in_any_batch_and_any_lane(case):
    loads, on = case.demand * np.array([[1], [0.5], [1.2], [1.1], [0.8]]), np.ones((3, 2))
    config = jaxuc.read_config("fast").changed("dispatch", scenarios_per_call=4)
    with record_stages() as record:
        whole = jaxuc.dispatch(case, on, loads, config)
    assert 2 <= record[DEVICE_CALLS] < len(loads)  # a loose price takes one more
    np.testing.assert_allclose(whole.power, jaxuc.dispatch(case, on, loads).power, atol=1e-4)
    for some in ([2], [4, 3, 0]):
        part = jaxuc.dispatch(case, on, loads[some], config)
        for field in ("power", "price", "iterations"):
            np.testing.assert_array_equal(getattr(part, field), getattr(whole, field)[some])


def test_heavy_shedding_leaves_the_other_hours_prices_sharp():
    result = jaxuc.dispatch(RAMPED, np.ones((3, 2)), [300, 399, 1e5])
    np.testing.assert_allclose(result.price[:2], PEAKER["b"], atol=0.01)


def many_slopes(seed):
    """A slow unit that pulls the prices far from the merit order's, among more small units than a pool has neurons."""
    random = np.random.default_rng(seed)
    sizes, slopes = random.uniform(2, 10, 150), random.integers(100, 500, 150) / 10
    small = [PEAKER | {"name": f"g{i}", "p_max": size, "b": b} for i, (size, b) in enumerate(zip(sizes, slopes))]
    slow = SLOW | {"p_max": 600, "b": 25, "ramp_up": 40, "ramp_down": 40}
    case = jaxuc.read_case({"demand": random.uniform(100, 900, 3), "reserve": [60] * 3, "units": [slow, *small]})
    return case, (random.random((3, 151)) < 0.9) | (np.arange(151) == 0)


@pytest.mark.parametrize("seed", range(8))
def test_a_pool_changes_neither_the_cost_nor_the_prices(monkeypatch, seed):
    case, on = many_slopes(seed)
    assert Layout(system_of(case, pose(case)[0]).pick(0), on).pool
    pooled = jaxuc.dispatch(case, on)
    monkeypatch.setattr("jaxuc.dispatching.coupled.sizes._POOL_SHARE", 1)
    whole = jaxuc.dispatch(case, on)
    assert (pooled.power @ case.fleet.b).sum() == pytest.approx((whole.power @ case.fleet.b).sum(), rel=1e-6)
    np.testing.assert_allclose(pooled.power.sum(1), case.demand, atol=1e-3)
    np.testing.assert_allclose(pooled.price, whole.price, atol=0.02)


@pytest.mark.parametrize("pooled_tries", [1, 4])
def test_a_pool_that_is_fine_at_the_wrong_prices_is_laid_out_again(x64, monkeypatch, pooled_tries):
    monkeypatch.setattr(calls, "_POOLED_TRIES", pooled_tries)
    case, on = many_slopes(0)
    astray = Layout(system_of(case, pose(case)[0]).pick(0), on, near=np.zeros((3, 2)))
    (solved,) = calls.Solver(jaxuc.read_config("fast").dispatch, lanes=1)([astray])
    assert solved.layout is not astray
    assert (solved.layout.pool is None) == (pooled_tries == 1)
    np.testing.assert_allclose(solved.result.price[:, 0], jaxuc.dispatch(case, on).price, atol=0.02)


def test_the_coupled_loop_lowers_for_cuda_with_no_host_call(x64):
    network = Layout(system_of(RAMPED, pose(RAMPED)[0]).pick(0), np.ones((3, 2), bool)).network(STEPS)
    lanes, run = jax.tree.map(lambda part: np.stack([part, part]), network), jax.vmap(run_coupled, (0, None))
    text = jax.export.export(jax.jit(run), platforms=["cuda"])(lanes, 10.0).mlir_module()
    assert "xla_cpu" not in text
    assert "stablehlo.while" in text
    assert "python" not in "".join(line for line in text.splitlines() if "custom_call" in line)


def test_a_real_shortfall_among_tight_ramps_takes_a_usual_number_of_iterations():
    random, steps = np.random.default_rng(0), 96
    sizes, slopes = random.uniform(20, 400, 60), random.uniform(1, 3, 60)
    ramps = [{"p_max": size, "ramp_up": size / 30, "ramp_down": size / 30, "initial_power": size / 2} for size in sizes]
    units = [SLOW | ramp | {"name": f"g{i}", "b": b} for i, (ramp, b) in enumerate(zip(ramps, slopes))]
    demand = sizes.sum() * np.repeat(0.5 + 0.03 * np.sin(np.arange(steps // 12)), 12)
    demand[48:50] += 0.15 * sizes.sum()
    dear = PEAKER | {"p_max": 1, "b": 1e4}
    found = jaxuc.dispatch(jaxuc.read_case({"demand": demand, "units": [*units, dear]}), np.ones((steps, 61)))
    assert np.abs(found.power.sum(1) - demand).max() > 100
    assert found.converged and found.iterations <= 60
