"""The network against autodiff, an exact dispatch and the compiler."""

import chex
import jax
import numpy as np
import pytest
from benchmarks.hourly import bisect
from workloads import load_scenarios, perturbed

import jaxuc
from jaxuc import alhn
from jaxuc.dispatching.hourly.tiles import Neurons, Tiles, solve_tiles
from jaxuc.model.costs import fuel_cost

CASE = jaxuc.kazarlis()
RULES = [alhn.NewtonSteps(), alhn.ConstantSteps(0.01, 1e-4)]


@pytest.fixture(scope="module")
def on():
    return jaxuc.solve(CASE, config="fast").commitment


@pytest.mark.parametrize("seed", range(5))
def test_the_energys_gradient_is_the_hand_written_flow(x64, seed):
    rng = np.random.default_rng(seed)
    network = alhn.build_network(CASE, rng.random((24, 10)) < 0.6)
    state = alhn.State(rng.normal(0, 0.01, (24, 10)), rng.uniform(10, 30, 24))
    flow = alhn.dynamics(network, state)
    in_power, in_price = jax.grad(alhn.energy, (1, 2))(network, flow.power, state.price)
    chex.assert_trees_all_close((-in_power, in_price), (flow.drift, flow.imbalance), atol=1e-9, rtol=0)
    assert np.abs(flow.drift).max() > 1


@pytest.mark.parametrize("case", [jaxuc.kazarlis(100), perturbed(100), perturbed(10, seed=3)])
def test_dispatch_agrees_with_bisection_within_the_hopfield_bias(case):
    loads = load_scenarios(case, 30)
    result = jaxuc.solve(case, loads, "fast")
    exact = bisect(case.fleet, result.commitment, loads, tolerance=1e-7)
    excess = result.fuel_cost - (fuel_cost(case.fleet, exact) * result.commitment).sum((1, 2))
    imbalance_worth = 24 * 1e-3 * 31
    assert (excess > -imbalance_worth).all()
    assert (excess < 2e-6 * result.fuel_cost + imbalance_worth).all()


def test_both_rules_reach_one_fixed_point(on):
    paper, fast = (jaxuc.dispatch(CASE, on, config=name) for name in ("paper", "fast"))
    assert paper.converged and fast.converged
    np.testing.assert_allclose(paper.power, fast.power, atol=5e-3)
    assert fast.iterations < 20 < paper.iterations


def test_newton_converges_on_wild_networks(x64):
    rng, count = np.random.default_rng(0), 3000
    span = 10 ** rng.uniform(-1, 3, (count, 1, 6)) * (rng.random((count, 4, 6)) < 0.7)
    b = np.round(rng.uniform(-5, 60, (count, 6)) * 10 ** rng.choice([0, 0, 0, 3], (count, 6)))
    c = 10 ** rng.uniform(-7, 0.5, (count, 6)) * (rng.random((count, 6)) < 0.7)
    share = np.where(rng.random((count, 4, 1)) < 0.5, rng.random((count, 4, 6)), rng.integers(0, 2, (count, 4, 6)))
    demand = (span * (0.3 + share)).sum(-1)
    solve = jax.vmap(lambda *data: alhn.run(alhn.Network(*data), alhn.NewtonSteps(), max_iterations=300))
    result = jax.jit(solve)(demand, 0.3 * span, span, b, c)
    assert result.converged.all()
    np.testing.assert_allclose(result.power.sum(-1), demand, atol=1e-3)


@pytest.mark.parametrize("rule", RULES)
def test_the_loop_lowers_for_cuda_with_no_host_callback(x64, on, rule):
    solve = jax.jit(jax.vmap(lambda demand: alhn.run(alhn.build_network(CASE, on, demand), rule)))
    text = jax.export.export(solve, platforms=["cuda"])(load_scenarios(CASE, 3)).mlir_module()
    assert "stablehlo.while" in text
    assert "custom_call" not in text


def test_the_batched_kernel_lowers_for_cuda(x64):
    tiles = Tiles(np.zeros((2, 3, 4)), np.zeros((2, 3, 4, 5), bool), None)
    config = jaxuc.read_config("fast").dispatch
    text = jax.export.export(solve_tiles, platforms=["cuda"])(
        Neurons(*np.ones((4, 5))), tiles, 2, config=config
    ).mlir_module()
    assert "stablehlo.while" in text
    assert "custom_call" not in text


def test_one_compile_per_shape(caplog):
    jax.config.update("jax_log_compiles", True)  # for every thread, as the context manager is not
    try:
        for seed, count in enumerate((1, 7, 40)):
            case = perturbed(13, 7, seed)
            jaxuc.solve(case, load_scenarios(case, count), "fast")
    finally:
        jax.config.update("jax_log_compiles", False)
    assert sum(record.getMessage().startswith("Compiling") for record in caplog.records) == 1


def test_an_outer_jit_in_single_precision_is_refused(on):
    with pytest.raises(TypeError, match="enable_x64"):
        jax.jit(lambda demand: alhn.run(alhn.build_network(CASE, on, demand), RULES[0]))(CASE.demand)


def test_solving_leaves_jax_in_single_precision(on):
    jaxuc.dispatch(CASE, on)
    assert jax.numpy.ones(1).dtype == np.float32
