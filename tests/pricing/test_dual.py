"""Self-schedules, and the kernel that climbs the dual."""

import itertools

import jax
import numpy as np
import pytest
from benchmarks.small import random_case
from legality import start_costs_if_legal

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.pricing.layout import lay_out_units
from jaxuc.pricing.schedules import least_costs, self_schedule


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
