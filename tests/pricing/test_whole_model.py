"""Stores, data by step, pins and penalties in the dual, against enumeration and an independent MILP."""

import itertools
from dataclasses import replace

import jax
import numpy as np
import pytest
from benchmarks.small import random_case
from legality import start_costs_if_legal
from oracle import optimum
from systems import FEATURES, random_system

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.fleet import ByStep
from jaxuc.model.limits import forced
from jaxuc.model.needs import attainable
from jaxuc.model.steps import per_step
from jaxuc.model.system import BALANCE, system_of
from jaxuc.pricing.dual import Multipliers, dual, hard_dual, lay_out_market
from jaxuc.pricing.guide import Guide
from jaxuc.pricing.layout import lay_out_units
from jaxuc.pricing.pricer import Pricer
from jaxuc.pricing.program import program_of
from jaxuc.pricing.schedules import self_schedule
from jaxuc.pricing.smoothing import FROZEN
from jaxuc.pricing.tolls import no_tolls


def posed(mapping):
    case = per_step(jaxuc.read_case(mapping))
    return system_of(case, pose(case)[0])


def priced(system):
    pricer = Pricer(system)
    pricer.warm_up(system, lambda: False)
    return pricer(system, lambda: False).pick(0)


@pytest.mark.parametrize("unrolled", [0, 16])
def test_self_schedules_keep_to_pins_and_barred_ends(x64, monkeypatch, unrolled):
    monkeypatch.setattr("jaxuc.pricing.sweep.MOST_UNROLLED", unrolled)
    fleet, rng = jaxuc.read_case(random_case(0, 60, 7)).fleet, np.random.default_rng(0)
    on = np.repeat(np.array(list(itertools.product([False, True], repeat=7)))[..., None], 60, 2)
    starting = start_costs_if_legal(fleet, on)
    # Pins and raised floors that one legal schedule of each unit keeps.
    kept = on[np.where(np.isfinite(starting), rng.random(starting.shape), -1).argmax(0), :, 0].T
    first = on & ~np.concatenate([np.broadcast_to(fleet.initially_on, on[:, :1].shape), on[:, :-1]], 1)
    last = on & ~np.concatenate([on[:, 1:], on[:, -1:]], 1)
    is_pinned = rng.random(kept.shape) < 0.2
    is_raised = (rng.random(kept.shape) < 0.2) & ~((first | last) & (on == kept[None]).all(1, keepdims=True)).any(0)
    is_raised[0] = False
    steps = jax.tree.map(lambda values: np.repeat(values, 7, -2), vars(fleet.hourly))
    steps["p_min"] = np.where(is_raised, fleet.p_max, fleet.p_min)
    pinned = replace(fleet, fixed_status=np.where(is_pinned, kept, np.nan)).with_steps(ByStep(**steps))
    barred = is_raised & (first & (fleet.startup_limit < fleet.p_max) | last & (fleet.shutdown_limit < fleet.p_max))
    must_on, must_off = forced(pinned, 7)
    is_illegal = (barred | must_on & ~on | must_off & on).any(1)
    assert (barred.any(1) & np.isfinite(starting)).any()

    costs, modes = rng.normal(0, 400, (4, 60, 7)), on & (first + 2 * last == np.arange(4)[:, None, None, None])
    totals = np.einsum("mstn,mnt->sn", modes, costs) + np.where(is_illegal, np.inf, starting)
    odds = np.exp((totals.min(0) - totals) / 200)
    middle, first, last, single = np.einsum("mstn,sn->mnt", modes, odds / odds.sum(0))
    value, chances = jax.jit(lambda *given: self_schedule(*given))(
        program_of(pinned, 7, 1.0), list(costs), np.full(60, 200.0)
    )
    np.testing.assert_allclose(value, totals.min(0) - 200 * np.log(odds.sum(0)), atol=1e-2)
    np.testing.assert_allclose(
        chances, [middle + first + last + single, first + single, last + single, single], atol=1e-5
    )


def test_the_slope_is_the_gradient_with_every_feature(x64):
    system, rng = posed(random_system(1)).pick(0), np.random.default_rng(0)
    units, market = jax.device_put((lay_out_units(system)[0], lay_out_market(system, attainable(system))))
    assert all(part is not None for part in (units.ramps.lift, market.rows.shortage)) and market.stores.has_choice.any()
    tolls = jax.tree.map(lambda zero: rng.uniform(0, 0.1, zero.shape), no_tolls(units.ramps, system.reserve_rule, 12))
    # Negative prices make both of a store's rates pay, and the highest is past its penalty.
    price = np.column_stack([np.append(rng.uniform(-1, 2, 11), 100), rng.uniform(0, 0.1, 12)])
    at, evaluate = Multipliers(price, tolls, price[:, :1] + rng.normal(0, 0.2, (12, 2))), jax.jit(dual)
    values, shape = jax.tree.flatten(at)
    for index, slope in enumerate(jax.tree.leaves(evaluate(units, market, at, 0.3).slope)):
        way = 1e-4 * rng.uniform(size=slope.shape) * np.sign(slope)
        ends = (
            [value + sign * way if kind == index else value for kind, value in enumerate(values)] for sign in (1, -1)
        )
        high, low = (evaluate(units, market, shape.unflatten(end), 0.3).value for end in ends)
        np.testing.assert_allclose((high - low) / 2, (slope * way).sum(), rtol=2e-3)
    np.testing.assert_allclose(jax.jit(hard_dual)(units, market, at)[0], evaluate(units, market, at, FROZEN).value)


def test_neither_bound_exceeds_the_optimum_with_every_feature(x64):
    mapping = random_system(1)
    system, cost = posed(mapping), optimum(mapping).cost
    guide = Guide(system)
    for prices in (guide.own_prices, guide(system, 1)):
        assert cost - 0.06 * abs(cost) < prices.lower_bound[0] <= cost + 1e-9 * abs(cost)
        assert prices.water_value.shape == (1, 12, 2)
        assert ((system.boxes.low <= prices.box_output) & (prices.box_output <= system.boxes.high + 1e-4)).all()


@pytest.mark.parametrize("seed", [2, 3, 4, 5])
def test_the_bound_is_the_optimum_where_there_is_nothing_to_commit(x64, seed):
    mapping = random_system(seed, set(FEATURES) - {"pins", "modes"})
    for unit in mapping["units"]:
        unit |= {"fixed_status": [True] * 12, "initial_status": 8}
    cost = optimum(mapping).cost
    assert cost - 5e-4 * abs(cost) < priced(posed(mapping)).lower_bound <= cost + 1e-9 * abs(cost)


def battery_case(demand, **store):
    """In half hours, with one unit of 100 MW at 30."""
    unit = {"name": "g", "p_min": 0, "p_max": 100, "b": 30, "initial_status": 1}
    battery = {"name": "s", "charge_max": 200, "discharge_max": 40, "energy_max": 300, "initial_energy": 0} | store
    battery |= {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
    return {"step_minutes": 30, "demand": demand, "units": [unit], "storage": [battery], "penalties": {"unserved": 1e4}}


def test_a_store_that_saves_a_shortage_values_its_water_at_the_penalty(x64):
    mapping = battery_case([90, 90, 130, 90])
    prices = priced(posed(mapping))
    assert prices.lower_bound == pytest.approx(optimum(mapping).cost, rel=5e-4)
    np.testing.assert_allclose(prices.water_value[:3, 0], 0.9 * 1e4, rtol=1e-2)
    np.testing.assert_allclose(prices.box_output[:3, 1:], [[10, 0], [10, 0], [0, 14.4]], atol=1)


def test_a_price_passes_its_penalty_once_all_the_demand_is_unserved(x64):
    mapping = battery_case([20, 20, 20, 20], final_energy_min=60) | {"penalties": {"unserved": 10}}
    prices = priced(posed(mapping))
    assert prices.lower_bound == pytest.approx(optimum(mapping).cost, rel=5e-4)
    np.testing.assert_allclose(prices.proof[:, BALANCE], 30 / 2, rtol=1e-2)


def test_a_store_that_cannot_carry_a_hard_load_leaves_the_prices_finite(x64):
    mapping = battery_case([100, 100, 130, 100]) | {"penalties": {}}
    assert optimum(mapping) is None
    assert all(np.isfinite(values).all() for values in priced(posed(mapping)) if isinstance(values, np.ndarray))
