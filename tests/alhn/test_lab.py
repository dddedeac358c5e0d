"""Traces, step rules, stability, tuning and the differentiable dispatch."""

import chex
import jax
import numpy as np
import optax
import pytest
from dynamics import network_of, nudged
from recover_costs import recover
from workloads import perturbed

import jaxuc
from jaxuc import alhn

pytestmark = pytest.mark.usefixtures("x64")
RULE = alhn.ConstantSteps(0.01, 1e-4)


def test_plain_sgd_is_the_papers_rule():
    network = network_of(10)
    by_optax = jax.jit(alhn.trace, static_argnums=2)(network, alhn.OptaxSteps(optax.sgd(0.01), optax.sgd(1e-4)), 50)
    chex.assert_trees_all_close(by_optax, alhn.trace(network, RULE, 50), rtol=1e-9, atol=1e-7)


def test_a_trace_composes_with_grad_and_vmap():
    network = network_of(10)

    def last_energy(alpha):
        return alhn.trace(network, alhn.ConstantSteps(alpha, 1e-4), 6).energy[-1]

    below, above = jax.vmap(last_energy)(0.005 + np.array([-1e-8, 1e-8]))
    assert float(jax.grad(last_energy)(0.005)) == pytest.approx(float(above - below) / 2e-8, rel=1e-4)


def test_the_energy_falls_at_fixed_prices_but_not_along_the_whole_flow():
    network = network_of(10)
    assert np.diff(alhn.trace(network, alhn.ConstantSteps(0.002, 0.0), 400).energy).max() < 1e-6
    assert np.diff(alhn.trace(network, RULE, 400).energy).max() > 1


@pytest.mark.parametrize(("ratio", "units"), [(0.3, 10), (10, 10), (10, 100)])
def test_the_predicted_boundary_is_within_ten_percent(units, ratio):
    network = network_of(units)
    auto = alhn.auto_steps(network)
    edge = alhn.stability(
        network, auto._replace(alpha_price=ratio * auto.alpha_price), alhn.fixed_point(network)
    ).largest
    scales = np.array([0.9, 1.1])
    runs = alhn.sweep(network, edge.alpha * scales, edge.alpha_price * scales, start=nudged(network))
    assert runs.converged.tolist() == [True, False]


def test_the_predicted_rate_is_the_observed_one():
    case = jaxuc.kazarlis().with_demand([1000.0])
    network = alhn.build_network(case, np.ones((1, 10)))
    rule, state = alhn.ConstantSteps(0.01, 2e-6), alhn.fixed_point(network)
    error = alhn.trace(network, rule, 3001, state._replace(price=state.price + 1e-3)).imbalance[:, 0]
    observed, predicted = (error[3000] / error[2000]) ** 1e-3, alhn.stability(network, rule, state).rate
    np.testing.assert_allclose(1 - observed, 1 - predicted, rtol=0.01)


def test_a_sweep_varies_all_four_settings():
    network = network_of(10)
    runs = alhn.sweep(network, [[0.01], [0.9]], 3e-4, slope=[[50, 100]], penalty=[[0.002, 0.001]], max_iterations=6000)
    assert runs.converged.tolist() == [[True, True], [False, False]]
    alone = alhn.run(network._replace(slope=50.0, penalty=0.002), alhn.ConstantSteps(0.01, 3e-4))
    assert runs.iterations[0, 0] == alone.iterations


@pytest.mark.parametrize("units", [10, 100])
def test_tuned_steps_beat_auto_through_a_written_config(units, tmp_path):
    case, tuned = jaxuc.kazarlis(units), alhn.tune_steps(network_of(units))
    jaxuc.write_config(jaxuc.read_config("paper").changed("dispatch", **tuned.steps._asdict()), tmp_path / "t.yaml")
    result = jaxuc.solve(case, config=tmp_path / "t.yaml")
    assert result.status == "feasible"
    assert result.iterations < jaxuc.solve(case, config="paper").iterations


def test_an_optimiser_is_chosen_in_yaml(tmp_path):
    (tmp_path / "m.yaml").write_text("extends: paper\ndispatch: {rule: optax, optimiser_options: {momentum: 0.5}}")
    config = jaxuc.read_config(tmp_path / "m.yaml")
    result = jaxuc.solve("kazarlis10", config=config)
    assert (result.status, round(result.total_cost)) == ("feasible", 563_977)
    assert result.iterations != jaxuc.solve("kazarlis10", config="paper").iterations
    jaxuc.write_config(config, tmp_path / "again.yaml")
    assert jaxuc.read_config(tmp_path / "again.yaml") == config


@pytest.mark.parametrize("name", ["adam", "lbfgs", "polyak_sgd"])
def test_other_optimisers_run(name):
    config = {"extends": "paper", "dispatch": {"rule": "optax", "optimiser": name, "max_iterations": 3}}
    assert jaxuc.solve("kazarlis10", config=config).iterations == 3


@pytest.mark.parametrize(
    ("keys", "words"), [({"optimiser": "adan_"}, "did you mean"), ({"optimiser_options": {"speed": 1}}, "speed")]
)
def test_a_bad_optimiser_is_named(keys, words):
    with pytest.raises(jaxuc.InputError, match=words):
        jaxuc.solve("kazarlis10", config={"extends": "paper", "dispatch": {"rule": "optax", **keys}})


@pytest.mark.parametrize(("field", "size"), [("demand", 1e-2), ("b", 1e-5), ("c", 3e-8)])
def test_gradients_match_finite_differences(field, size):
    case, rng = perturbed(10), np.random.default_rng(0)
    network = alhn.build_network(case, jaxuc.solve(case, config="fast").commitment)
    direction, weights = rng.normal(size=getattr(network, field).shape), rng.normal(size=(24, 10))

    @jax.jit
    def outcomes(distance):
        found = alhn.differentiable_dispatch(
            network._replace(**{field: getattr(network, field) + distance * direction})
        )
        return jax.numpy.stack([found.cost, (weights * found.power).sum(), weights[:, 0] @ found.price])

    np.testing.assert_allclose(jax.jacrev(outcomes)(0.0), (outcomes(size) - outcomes(-size)) / (2 * size), rtol=1e-5)


def test_the_slope_of_cost_in_demand_is_the_price():
    network = network_of(10)
    slope = jax.grad(lambda demand: alhn.differentiable_dispatch(network._replace(demand=demand)).cost)(network.demand)
    found = alhn.differentiable_dispatch(network)
    assert found.converged
    np.testing.assert_allclose(slope, found.price, atol=0.11)  # a neuron that still responds has |U| < 11/σ


def test_the_worked_example_recovers_b():
    np.testing.assert_allclose(*recover(), atol=0.01)
