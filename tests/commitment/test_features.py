"""Legality, costs and bounds under pins, data by step, penalties and storage, against enumeration and a MILP."""

import itertools

import numpy as np
import pytest
from oracle import optimum
from systems import FEATURES, random_system, some_features

import jaxuc
from jaxuc.commitment.descent.ledger import Ledger
from jaxuc.commitment.legal import breaks_hidden_rules
from jaxuc.commitment.search.edits import NO_HOUR, legal_edits
from jaxuc.commitment.search.market import Market
from jaxuc.commitment.search.repair import pose_problem
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.commitment.storage.plans import Plan, level_cost, valued
from jaxuc.commitment.storage.shaving import shave_peaks
from jaxuc.commitment.sweep.courses import chart_courses
from jaxuc.commitment.sweep.lattice import build_lattice
from jaxuc.commitment.sweep.outlook import Outlook
from jaxuc.model.case import pose
from jaxuc.model.costs import start_costs, switches
from jaxuc.model.envelopes import envelope, strain
from jaxuc.model.limits import forced
from jaxuc.model.needs import attainable, offers
from jaxuc.model.steps import per_step
from jaxuc.model.system import system_of

OF_UNITS = "ramps", "reserve", "limits", "pins", "stop_cost", "consumer"
HOURLY = tuple(feature for feature in FEATURES if feature not in ("ramps", "storage", "modes"))


def batch_of(mapping):
    try:
        case = per_step(jaxuc.read_case(mapping))
    except jaxuc.InputError:
        pytest.skip("its pins contradict its minimum times")
    return system_of(case, pose(case)[0])


def is_legal(fleet, on):
    """By schedule and unit."""
    (must_on, must_off), changes = forced(fleet, on.shape[1]), switches(fleet, on)
    legal = ~(np.where(on, must_off, must_on) | (strain(fleet, on) > 0)).any(1)
    early = changes.after < np.where(changes.is_start, fleet.min_down[changes.unit], fleet.min_up[changes.unit])
    legal[changes.scenario[early], changes.unit[early]] = False
    return legal


def every_schedule(system):
    on = np.array(list(itertools.product([False, True], repeat=system.hours)))
    return np.repeat(on[..., None], len(system.fleet), -1)


def tightly_ramped(seed):
    """Limits by step that the ramps can hardly follow."""
    mapping = random_system(seed, OF_UNITS, units=6, steps=8)
    for unit in mapping["units"]:
        unit |= {key: unit[key] * 0.4 for key in ("ramp_up", "ramp_down") if key in unit}
    return mapping


def least_through_lattice(system):
    problem, spent = pose_problem(system), np.zeros(1)
    courses = chart_courses(system.fleet, system.reserve_rule, system.hours)
    for layer in build_lattice(Outlook(problem, courses), 5000, lambda: False):
        spent = layer.least_into(spent[layer.source] + layer.bound)
    return spent.min()


def solved(seed, features, **size):
    mapping = random_system(seed, features, **size)
    batch, best = batch_of(mapping), optimum(mapping)
    if best is None:
        pytest.skip("it has no schedule")
    return mapping, batch, best


@pytest.mark.parametrize("seed", range(25))
def test_no_legal_schedule_offers_more_than_is_attainable(seed):
    system = batch_of(tightly_ramped(seed)).pick(0)
    fleet, on = system.fleet, every_schedule(system)
    offered = offers(system, on * fleet.p_min, envelope(fleet, system.reserve_rule, on))
    most = np.where(is_legal(fleet, on)[:, None], offered, -np.inf).max(1).sum(-1)
    assert (most <= attainable(system) + 1e-6).all()


@pytest.mark.parametrize("seed", range(25))
def test_roundings_and_edits_keep_pins_and_limits_and_count_stops(seed):
    system = batch_of(tightly_ramped(seed)).pick(0)
    fleet, can_be = system.fleet, is_legal(system.fleet, every_schedule(system)).any(0)
    on = round_schedules(fleet, np.random.default_rng(seed).random((20, system.hours, len(fleet))))
    assert is_legal(fleet, on)[:, can_be].all()
    edits = legal_edits(system, on[0], can_be)
    movers, edited = fleet.take(edits.unit), edits.schedules(on[0])
    assert (is_legal(movers, edited[None])[0] == ~strain(movers, edited).any(0)).all()
    assert (breaks_hidden_rules(movers, edited) == strain(movers, edited).any(0)).all()
    change, flips = start_costs(movers, edited[None])[0] - start_costs(fleet, on)[0, edits.unit], edits.also == NO_HOUR
    np.testing.assert_allclose(change[flips], edits.start_cost[flips], atol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_where_hours_are_apart_the_lattice_costs_the_optimum_and_the_estimates_come_near(seed):
    _, batch, best = solved(seed, (*some_features(seed, HOURLY), "reserve", "flexible"), units=3)
    system, on = batch.pick(0), best.commitment
    assert least_through_lattice(system) == pytest.approx(best.cost, rel=2e-3)
    market = Market(pose_problem(system), on)
    by_market = market.value.max(0).sum() + market.fines() + start_costs(system.fleet, on[None]).sum()
    by_ledger = Ledger(batch, on[None], np.arange(on.shape[1]), None).costs()[0][0]
    assert [by_market, by_ledger] == pytest.approx([best.cost] * 2, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_any_water_values_give_a_lower_bound(seed):
    _, batch, best = solved(seed, (*some_features(seed), "storage"), units=3)
    system, rng = batch.pick(0), np.random.default_rng(seed)
    for water_value in (rng.uniform(20, 50), rng.uniform(-20, 80, system.stores.low.shape)):
        plan = Plan(system.boxes.low, water_value + np.zeros(system.stores.low.shape))
        assert (
            least_through_lattice(valued(system, plan)) + level_cost(system.stores, plan.water_value)
            <= best.cost + 1e-4
        )


@pytest.mark.parametrize("seed", range(10))
def test_shaving_lowers_the_peak_within_the_levels(seed):
    batch = batch_of(random_system(seed, ("storage", "steps"), steps=24))
    stores, load = batch.stores, batch.rows.required[..., 0]
    output = shave_peaks(batch, load)[0]
    charge, discharge, level = output[:, stores.charge], output[:, stores.discharge], stores.initial
    assert (load[0] + (charge - discharge).sum(1)).max() < load.max()
    for hour in range(batch.hours):
        change = stores.gain[hour] * charge[hour] - stores.drain[hour] * discharge[hour] + stores.inflow[hour]
        level = np.minimum(stores.kept[hour] * level + change, stores.high[hour])
        assert (level >= stores.low[hour] - 1e-6)[~stores.cyclic].all()
