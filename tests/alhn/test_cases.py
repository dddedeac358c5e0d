"""The Hopfield-Lagrange network across hours, as the laboratory builds it for any case."""

from functools import cache

import chex
import jax
import numpy as np
import optax
import oracle
import pytest
from dynamics import nudged
from size_battery import size_battery
from systems import FEATURES, on_grid, random_system

import jaxuc
from jaxuc import alhn
from jaxuc.alhn.coupled.hopfield import rest
from jaxuc.model.costs import start_costs
from jaxuc.model.steps import per_step

pytestmark = pytest.mark.usefixtures("x64")

UNITS = [
    {
        "name": "slow",
        "p_min": 10,
        "p_max": 100,
        "b": 20,
        "c": 0.02,
        "ramp_up": 15,
        "ramp_down": 15,
        "initial_status": 5,
    },
    {"name": "quick", "p_min": 0, "p_max": 80, "b": 26, "c": 0.05, "initial_status": 5},
]
RAMPED = jaxuc.read_case({"demand": [50, 95, 110, 60], "units": UNITS})
dispatched, settled = jax.jit(alhn.differentiable_dispatch), jax.jit(alhn.run)


def ramped():
    return alhn.build_network(RAMPED, np.ones((4, 2)))


@cache
def everything(buses):
    """A case with every kind of block and row, and its optimum. Four buses have few limits, and eight have many."""
    for seed in range(100):
        case = random_system(seed, [name for name in FEATURES if buses > 4 or name != "modes"], steps=8)
        case = on_grid(case | {"reserve_rule": "deliverable"}, seed, buses, soft=True, islands=True)
        if best := oracle.optimum(case):
            return jaxuc.read_case(case), best


def test_the_dynamics_are_the_energys_gradient():
    case, best = everything(4)
    neurons, rng = jax.jit(alhn.neurons_of)(alhn.build_network(case, best.commitment)), np.random.default_rng(0)
    assert np.asarray(neurons.wiring.binding).any((1, 2)).all() and neurons.wiring.stores and neurons.wiring.rows > 20

    @jax.jit
    def both(neurons, state):
        flow = alhn.dynamics(neurons, state)
        return jax.grad(alhn.energy, (1, 2))(neurons, flow.power, state.price), (-flow.drift, flow.imbalance)

    for _ in range(5):
        curved = neurons._replace(curvature=rng.uniform(0, 0.1, neurons.span.shape))
        state = alhn.State(rng.normal(0, 0.01, neurons.span.shape), rng.normal(0, 30, neurons.required.shape))
        chex.assert_trees_all_close(*both(curved, state), rtol=1e-9, atol=1e-9)


def test_a_neuron_rests_exactly_however_curved_its_cost():
    bend, logit = np.meshgrid(np.geomspace(1e-3, 1e6, 50), np.geomspace(1e-3, 60, 99))
    np.testing.assert_allclose(jax.jit(rest._root)(logit + bend * np.tanh(logit / 2), bend), logit, rtol=1e-9)


def test_it_comes_to_rest_at_the_optimum_and_checks_the_limits_that_it_leaves_out():
    case, best = everything(8)
    network = alhn.build_network(case, best.commitment)
    found, starts = dispatched(network), start_costs(per_step(case).fleet, best.commitment[None]).sum()
    assert found.converged and float(found.cost + starts) == pytest.approx(best.cost, rel=1e-4)
    assert not found.power[~best.commitment].any()

    watched = [limit.line for limit in network.frame.system.network.watch.limits]
    tightened = np.where(np.isin(np.arange(len(case.grid.lines.names)), watched), network.line_limit, 0)
    unchecked = dispatched(network._replace(line_limit=tightened))
    assert unchecked.cost == found.cost and not unchecked.converged


def test_every_gradient_is_a_finite_difference():
    case = jaxuc.read_case("harbour3").during(np.arange(16, 24))
    network, rng = alhn.build_network(case, np.ones((8, 4))), np.random.default_rng(0)
    network = network._replace(
        ramp_up=network.ramp_up * 0.27, ramp_down=network.ramp_down * 0.27, reserve=network.reserve + 150
    )

    network = network._replace(discharge_max=network.discharge_max / 2, energy_max=network.energy_max / 2)

    @jax.jit
    @jax.value_and_grad
    def slope(network, weights):
        found = alhn.differentiable_dispatch(network)
        return weights[0] * found.cost + (weights[1] * found.power).sum() + weights[2] @ found.price

    fields = "demand reserve b c ramp_up ramp_down renewable_max renewable_cost discharge_max energy_max line_limit"
    for weights in ((1.0, np.zeros((8, 4)), np.zeros(8)), (0.0, rng.normal(size=(8, 4)), rng.normal(size=8))):
        gradient = slope(network, weights)[1]
        for name in fields.split():
            values = np.asarray(getattr(network, name))
            # A full store that stands idle is on a kink, unless its size moves alike in all hours.
            move = 1e-5 * rng.uniform(0.5, 1, () if name == "energy_max" else values.shape)
            move = move * np.where(np.isfinite(values), values, 0)
            move += 1e-5 * (name == "renewable_cost")
            ends = [slope(network._replace(**{name: values + side * move}), weights)[0] for side in (-2, -1, 1, 2)]
            expected = float(np.dot(ends, [1, -8, 8, -1])) / 12
            assert float((getattr(gradient, name) * move).sum()) == pytest.approx(expected, rel=1e-4, abs=1e-9), name
            assert abs(expected) > 1e-6 or not weights[0], name


def test_the_demands_gradient_is_the_solvers_own_on_a_real_fleet(shared):
    case = jaxuc.read_case(shared / "data/pglib-uc/rts_gmlc/2020-01-27.json")
    on, move = jaxuc.solve(case, config="fast").commitment, np.random.default_rng(0).normal(size=case.hours)
    ends = jaxuc.solve(case, demand=[case.demand + move, case.demand - move], commitment=on)

    def cost(demand):
        return alhn.differentiable_dispatch(alhn.build_network(case, on, demand)).cost

    middle, change = jax.jit(lambda: jax.jvp(cost, (case.demand,), (move,)))()
    assert float(middle) == pytest.approx(ends.fuel_cost.mean(), rel=5e-4)
    assert float(change) == pytest.approx(np.subtract(*ends.total_cost) / 2, rel=0.02)


@pytest.mark.parametrize("worth", [1e-3, 1e3])
def test_the_currency_changes_nothing_but_the_cost(worth):
    units = [unit | {"b": worth * unit["b"], "c": worth * unit["c"]} for unit in UNITS]
    other = alhn.build_network(jaxuc.read_case({"demand": RAMPED.demand, "units": units}), np.ones((4, 2)))
    found, usual = (settled(jax.jit(alhn.neurons_of)(network), alhn.NewtonSteps()) for network in (other, ramped()))
    np.testing.assert_allclose(found.power, usual.power, atol=1e-3)
    np.testing.assert_allclose(found.price[:, 0] / worth, usual.price[:, 0], atol=1e-3)


def test_the_predicted_boundary_is_within_ten_percent_where_ramps_bind():
    neurons = jax.jit(alhn.neurons_of)(ramped())
    state, auto = jax.jit(alhn.fixed_point)(neurons), jax.jit(alhn.auto_steps)(neurons)
    assert np.isnan(jax.jit(alhn.fixed_point)(neurons._replace(required=9 * neurons.required)).price).all()
    assert (state.price[:, 2:] < -1).sum() >= 2
    analyse, sweep, start = jax.jit(alhn.stability, static_argnums=3), jax.jit(alhn.sweep), nudged(neurons)
    for ratio in (0.3, 10):
        rule, scales = auto._replace(alpha_price=ratio * auto.alpha_price), np.array([0.9, 1.1])
        edge = analyse(neurons, rule, state, None).largest
        chex.assert_trees_all_close(analyse(neurons, rule, state, 25).largest, edge, rtol=1e-3)
        runs = sweep(neurons, edge.alpha * scales, edge.alpha_price * scales, start=start)
        assert runs.converged.tolist() == [True, False]


def test_every_rule_takes_the_case_to_the_same_rest():
    network = ramped()
    tuned, expected = alhn.tune_steps(network), jaxuc.dispatch(RAMPED, np.ones((4, 2))).power
    assert tuned.iterations < tuned.auto_iterations
    by_optax = alhn.OptaxSteps(*map(optax.sgd, tuned.steps))
    found, path = jax.jit(lambda: (alhn.run(network, by_optax), alhn.trace(network, tuned.steps, tuned.iterations)))()
    assert found.converged and abs(found.iterations - tuned.iterations) <= 1
    np.testing.assert_allclose([found.power, path.power[-1]], [expected, expected], atol=0.1)


def test_products_find_the_papers_boundary_too():
    network = alhn.build_network(jaxuc.kazarlis().with_demand([900.0, 1300.0]), np.ones((2, 10)))

    @jax.jit
    def edges():
        rule, state = alhn.auto_steps(network), alhn.fixed_point(network)
        return [alhn.stability(network, rule, state, products).largest for products in (None, 15)]

    chex.assert_trees_all_close(*edges(), rtol=1e-3)


def test_a_choice_beside_the_commitment_cannot_be_traced():
    case, best = everything(8)
    with pytest.raises(jaxuc.InputError, match="cannot be traced"):
        jax.jit(lambda on: alhn.build_network(case, on))(best.commitment)


def test_the_worked_example_sizes_a_battery():
    best, costs = size_battery(scenarios=2, steps=15)
    assert costs[-1] < 0.95 * costs[0] and costs[-1] == pytest.approx(costs.min(), rel=1e-3)
    assert 2 < best.energy / best.rate < 6
