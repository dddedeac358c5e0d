"""The shared watch and the bound on a grid, against the oracle's angles."""

import numpy as np
import pytest
import triangle
from oracle import optimum
from systems import on_grid, random_system

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.flows import NO_OUTAGE
from jaxuc.model.network import Limit, Relief, Watch
from jaxuc.model.system import system_of
from jaxuc.model.watching import bus_prices, line_flows, watching, with_broken_limits
from jaxuc.presets.given import is_given
from jaxuc.presets.outliers import Core, core_of
from jaxuc.pricing.guide import Guide
from jaxuc.pricing.posed import Posed, by_unit
from jaxuc.pricing.pricer import Pricer
from jaxuc.pricing.shared import shared_of


@pytest.fixture(autouse=True)
def one_shape(monkeypatch):
    monkeypatch.setattr("jaxuc.pricing.room._FEWEST_ROWS", 48)
    monkeypatch.setattr("jaxuc.pricing.room._SPARE_ROWS", 0)


def tight_grid(seed, pinned=4):
    """Seeds differ in islands, soft lines, shedding and surplus. The first units are held on."""
    mapping = random_system(seed, ("bids", "flexible", *["penalties"] * bool(seed % 4)))
    for unit in mapping["units"][:pinned]:
        unit |= {"fixed_status": [True] * 12, "initial_status": 8, "p_min": unit["p_min"] // 2}
    mapping = on_grid(mapping, seed, soft=seed % 3 > 0, islands=seed % 2)
    for line in mapping["lines"] if seed % 5 < 2 else ():
        line |= {"limit": 0.4 * line["limit"], "emergency_limit": 0.35 * line["emergency_limit"]}
    return mapping


def priced(system, guessed=None):
    pricer = Pricer(system, guessed)
    pricer.warm_up(system, lambda: False)
    return pricer(system, lambda: False)


def test_the_shared_watch_has_what_binds_at_its_prices():
    case = jaxuc.read_case(triangle.CASE)
    shared = shared_of(case)
    assert shared.watch == Watch((Limit(0, NO_OUTAGE, 1),), ((Relief.SHED, 3),))
    prices = bus_prices(core_of(case).system(pose(case)[0]), shared.price)
    np.testing.assert_allclose(prices, triangle.solution().bus_price, rtol=0.01)


@pytest.mark.parametrize("seed", [0, 1, 5, 6, 10, 11])
def test_the_bound_is_near_the_optimum_with_nothing_to_commit_and_true_from_an_empty_watch(x64, monkeypatch, seed):
    mapping = tight_grid(seed)
    case, cost = jaxuc.read_case(mapping), optimum(mapping).cost
    bare, core = system_of(case, pose(case)[0]), core_of(case)
    bound = priced(core.system(pose(case)[0]), core.guessed_prices).lower_bound[0]
    assert is_given(case) and cost - 3e-3 * abs(cost) < bound <= cost + 1e-9 * abs(cost)
    powers, prices_of = [], Posed.prices

    def noting_power(posed, batch, guide, proof):
        powers.append(by_unit(guide.power, posed.column)[0])
        return prices_of(posed, batch, guide, proof)

    monkeypatch.setattr(Posed, "prices", noting_power)
    prices = priced(bare)
    assert prices.watch.limits and prices.lower_bound[0] <= cost + 1e-9 * abs(cost)
    system = watching(bare, prices.watch).pick(0)
    assert with_broken_limits(system, line_flows(system, powers[-1], prices.box_output[0])) == prices.watch


@pytest.mark.parametrize("seed", [5, 11])
def test_no_bound_passes_the_optimum_with_a_unit_at_rest_or_another_load(x64, seed):
    mapping = tight_grid(seed, pinned=1)
    case = jaxuc.read_case(mapping)
    more = mapping | {"demand": (1.4 * case.demand).tolist()}
    guide = Guide(core_of(case).system(pose(case)[0]))
    cost = optimum(more).cost
    assert not is_given(case)
    assert guide(core_of(case).system(pose(case, more["demand"])[0]), 1).lower_bound[0] <= cost + 1e-9 * abs(cost)

    dearest = bus_prices(watching(guide.own, guide.own_prices.watch), guide.own_prices.proof)[0].mean(0).argmax()
    spare = {"name": "spare", "bus": f"b{dearest}", "p_min": 0, "p_max": 30, "a": 1, "b": 5, "initial_status": -9}
    mapping["units"].append(spare)
    case, cost = jaxuc.read_case(mapping), optimum(mapping).cost
    core, own = Core(case, np.arange(5) == 4), pose(case)[0]
    prices = priced(core.system(own))
    assert core.whole_bound(own, prices)[0] <= cost + 1e-9 * abs(cost) < prices.lower_bound[0]


def test_prices_beyond_the_penalties_of_unwatched_reliefs_prove_no_more_than_the_optimum(x64):
    mapping = tight_grid(5) | {"penalties": {"unserved": 90, "surplus": 10}}
    mapping["demand"] = [3 * load for load in mapping["demand"]]
    case, cost = jaxuc.read_case(mapping), optimum(mapping).cost
    bare = system_of(case, pose(case)[0])
    price = np.zeros(bare.rows.penalty.shape)
    price[:, 0] = 5000
    assert -np.inf < Posed(bare).bound_at(bare, price, np.zeros((12, 0)))[0] <= cost


def test_an_outlier_that_is_needed_behind_a_line_does_not_rest():
    dear = {"p_min": 0, "p_max": 1e5, "b": 5000, "initial_status": 1}
    units = [*triangle.CASE["units"], *(dear | {"name": bus, "bus": bus} for bus in ("isle", "north"))]
    case = jaxuc.read_case(triangle.CASE | {"units": units, "penalties": {}})
    assert core_of(case).resting.tolist() == [3]
