"""The commitment steps keep the rules of a failure, and use all that those allow. Enumeration judges."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from systems import random_failures, random_system

import jaxuc
from jaxuc.commitment.legal import nearest_legal, tolls_on_hidden_rules
from jaxuc.commitment.schedules import HourCosts, places_in_runs, solve_program, trace_back
from jaxuc.commitment.search.edits import NO_HOUR, legal_edits
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.commitment.sweep.courses import chart_courses
from jaxuc.model.case import pose
from jaxuc.model.costs import start_costs, switches
from jaxuc.model.envelopes import envelope, strain
from jaxuc.model.limits import forced, stops_next
from jaxuc.model.needs import attainable, offers
from jaxuc.model.system import system_of
from jaxuc.model.timing import timing_of
from jaxuc.verify.units import status_faults

HOURS, UNITS, SEEDS = 8, 8, range(12)
EVERY = np.repeat(np.array(list(itertools.product([False, True], repeat=HOURS)))[..., None], UNITS, -1)


def failing(seed):
    """Slow units with long minimum times and cold starts. Some must run, never stop or are excused."""
    rng = np.random.default_rng(seed)
    mapping = random_system(seed, ("ramps", "reserve", "stop_cost", *["limits"] * (seed % 2)), UNITS, HOURS)
    for unit in mapping["units"]:
        unit |= {key: unit[key] * 0.4 for key in ("ramp_up", "ramp_down") if key in unit}
        unit |= {key: int(rng.integers(1, 7)) for key in ("min_up", "min_down")}
        unit |= {"cold_start_cost": 900, "cold_hours": int(rng.integers(3))}
        unit["must_run"] = bool(unit["initial_status"] > 0 and rng.random() < 0.2)
    case = jaxuc.read_case(mapping)
    fleet = replace(
        case.fleet,
        failed=random_failures(mapping, seed, rate=0.3) if seed % 6 else None,
        excused=rng.random(UNITS) < 0.25,
        shutdown_limit=np.where(rng.random(UNITS) < 0.15, 0, case.fleet.shutdown_limit),
    )
    case = replace(case, fleet=fleet)
    return case, system_of(case, pose(case)[0]).pick(0)


def keeps_times(case, on):
    """By schedule and unit, in the verifier's view."""
    fleet, (must_on, must_off) = case.fleet, forced(case.fleet, HOURS)
    legal = ~np.where(on, must_off, must_on).any(1) & ~(stops_next(fleet, on).any(1) & fleet.never_stops)
    for schedule, _, unit, _ in status_faults(case, on, switches(fleet, on)):
        legal[schedule, unit] = False
    return legal


def is_legal(case, on):
    return keeps_times(case, on) & ~strain(case.fleet, on).any(1)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_program_finds_the_cheapest_of_all_schedules(seed):
    case, _ = failing(seed)
    fleet, timing = case.fleet, timing_of(case.fleet, HOURS)
    tolls = 1e7 * np.broadcast_to(tolls_on_hidden_rules(fleet, HOURS).middle, (HOURS, UNITS))
    costs = np.random.default_rng(seed).normal(-100, 900, (4, 30, HOURS, UNITS)) + tolls
    program = solve_program(timing, HourCosts(*costs.swapaxes(1, 2)))
    hourly = np.einsum("pktn,pstn->skn", np.stack(places_in_runs(EVERY, fleet)), costs)
    each = np.where(keeps_times(case, EVERY), hourly + start_costs(fleet, EVERY), np.inf)
    scenario, unit = np.nonzero(np.isfinite(least := each.min(1)))
    np.testing.assert_allclose(program.endings.min(0)[scenario, unit], least[scenario, unit], atol=1e-4)
    traced = 2 ** np.arange(HOURS)[::-1] @ trace_back(timing, program, scenario, unit)
    np.testing.assert_allclose(each[scenario, traced, unit], least[scenario, unit], atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_courses_are_the_legal_schedules(seed):
    case, _ = failing(seed)
    courses, legal = chart_courses(case.fleet, case.reserve_rule, HOURS), is_legal(case, EVERY)
    costs = start_costs(case.fleet, EVERY)
    for unit, root in enumerate(courses.roots):
        paths = [(root, 0, 0.0)]
        for _ in range(HOURS):
            paths = [
                (after, 2 * schedule + courses.on[after], spent + cost)
                for state, schedule, spent in paths
                for after, cost in zip(courses.following[state], courses.start_cost[state])
                if cost < np.inf
            ]
        expected = {schedule: costs[schedule, unit] for schedule in np.flatnonzero(legal[:, unit])}
        assert {schedule: spent for _, schedule, spent in paths} == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_legal_schedule_offers_more_than_is_attainable(seed):
    case, system = failing(seed)
    offered = offers(system, EVERY * case.fleet.p_min, envelope(case.fleet, case.reserve_rule, EVERY))
    legal = is_legal(case, EVERY)
    for unit in np.flatnonzero(legal.any(0)):
        assert (offered[:, legal[:, unit], :, unit].max(0) <= attainable(system.take([unit])) + 1e-6).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_roundings_and_edits_are_legal_and_count_their_starts(seed):
    case, system = failing(seed)
    fleet, legal = case.fleet, is_legal(case, EVERY)
    roundings = round_schedules(fleet, np.random.default_rng(seed).random((6, HOURS, UNITS)))
    assert is_legal(case, roundings)[:, legal.any(0)].all()
    assert (nearest_legal(fleet, EVERY) == EVERY).all(1)[legal].all()
    for on in roundings:
        edits = legal_edits(system, on, legal.any(0))
        movers, edited = fleet.take(edits.unit), edits.schedules(on)[None]
        assert keeps_times(replace(case, fleet=movers), edited).all()
        change = start_costs(movers, edited)[0] - start_costs(fleet, on[None])[0, edits.unit]
        np.testing.assert_allclose(change[edits.also == NO_HOUR], edits.start_cost[edits.also == NO_HOUR], atol=1e-9)
