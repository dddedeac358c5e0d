"""Self-schedules, and the dual with its gradient."""

import itertools

import jax
import numpy as np
import pytest
from benchmarks.small import random_case
from legality import start_costs_if_legal

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.needs import attainable
from jaxuc.model.system import system_of
from jaxuc.pricing.dual import Multipliers, dual, hard_dual, lay_out_market
from jaxuc.pricing.layout import lay_out_units
from jaxuc.pricing.schedules import least_costs, self_schedule
from jaxuc.pricing.smoothing import FROZEN
from jaxuc.pricing.tolls import no_tolls
from jaxuc.pricing.units import cut_to


@pytest.mark.parametrize("seed", range(4))
def test_self_schedules_match_enumeration(x64, seed):
    case = jaxuc.read_case(random_case(seed, 30, 7))
    fleet, system = case.fleet, system_of(case, pose(case)[0])
    units, column = lay_out_units(system._replace(scale=system.scale._replace(price=1.0)))
    costs = np.random.default_rng(seed).normal(0, 400, (4, 7, 30))
    on = np.repeat(np.array(list(itertools.product([False, True], repeat=7)))[..., None], 30, 2)
    first = on & ~np.concatenate([np.broadcast_to(fleet.initially_on, on[:, :1].shape), on[:, :-1]], 1)
    last = on & ~np.concatenate([on[:, 1:], on[:, -1:]], 1)
    modes = on & (first + 2 * last == np.arange(4)[:, None, None, None])
    totals = np.einsum("mstn,mtn->sn", modes, costs[..., column]) + start_costs_if_legal(fleet, on)
    solve, by_unit = jax.jit(self_schedule), list(costs.swapaxes(1, 2))
    for least in (jax.jit(least_costs)(units.program, by_unit), solve(units.program, by_unit, np.full(30, 1e-9))[0]):
        np.testing.assert_allclose(least[column], totals.min(0), atol=1e-6)
    odds = np.exp((totals.min(0) - totals) / 200)
    middle, first, last, single = np.einsum("mstn,sn->mnt", modes, odds / odds.sum(0))
    expected = middle + first + last + single, first + single, last + single, single
    chances = solve(units.program, by_unit, np.full(30, 200.0))[1]
    np.testing.assert_allclose(np.array(chances)[:, column], expected, atol=1e-5)


@pytest.mark.parametrize("rule", ["ramp", "deliverable"])
def test_the_stated_slope_is_the_duals_gradient_and_the_hard_dual_is_its_limit(x64, rule):
    case = jaxuc.read_case(random_case(1, 12, 7) | {"reserve_rule": rule})
    system, rng = system_of(case, pose(case)[0]).pick(0), np.random.default_rng(0)
    market = lay_out_market(system, attainable(system))
    units = jax.device_put(cut_to(lay_out_units(system)[0], market.ample))
    tolls = jax.tree.map(lambda zero: rng.uniform(0, 0.1, zero.shape), no_tolls(units.ramps, rule, 7))
    assert tolls.rise.size
    at, evaluate = Multipliers(rng.uniform([0.7, 0], [1.5, 0.1], (7, 2)), tolls), jax.jit(dual)
    values, shape = jax.tree.flatten(at)
    for index, slope in enumerate(jax.tree.leaves(evaluate(units, market, at, 0.05).slope)):
        way = 1e-4 * rng.normal(size=slope.shape)
        ends = (
            [value + sign * way if kind == index else value for kind, value in enumerate(values)] for sign in (1, -1)
        )
        high, low = (evaluate(units, market, shape.unflatten(end), 0.05).value for end in ends)
        np.testing.assert_allclose((high - low) / 2, (slope * way).sum(), rtol=2e-3)
    np.testing.assert_allclose(jax.jit(hard_dual)(units, market, at)[0], evaluate(units, market, at, FROZEN).value)


def test_long_warm_windows_and_long_curves_give_what_unrolled_ones_do(x64, monkeypatch):
    case = jaxuc.read_case(random_case(2, 12, 7, quadratic=False))
    system = system_of(case, pose(case)[0]).pick(0)
    units, market = jax.device_put(lay_out_units(system)[0]), lay_out_market(system, attainable(system))
    price = np.random.default_rng(0).uniform([0.3, 0], [2, 0.1], (7, 2))
    at = Multipliers(price, no_tolls(units.ramps, system.reserve_rule, 7))
    unrolled = jax.jit(lambda: dual(units, market, at, 0.05))()
    for module in ("sweep", "units"):
        monkeypatch.setattr(f"jaxuc.pricing.{module}.MOST_UNROLLED", 0)
    reduced = jax.jit(lambda: dual(units, market, at, 0.05))()
    np.testing.assert_allclose(reduced.value, unrolled.value, rtol=1e-6)
    np.testing.assert_allclose(reduced.units.chance, unrolled.units.chance, atol=1e-4)
