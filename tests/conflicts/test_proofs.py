"""Proofs and their words under storage, data by step, penalties and negative output, with no solver's schedule."""

from dataclasses import replace

import numpy as np
import pytest
from oracle import optimum
from systems import on_grid, random_failures, random_system, some_features, with_failures

import jaxuc
from jaxuc.conflicts.propagation import Possible
from jaxuc.conflicts.rules import Asked, Rules, all_rules, under
from jaxuc.model.case import pose
from jaxuc.model.solution import Dispatch
from jaxuc.model.steps import per_step
from jaxuc.presets.explaining import _asking_highs, explain
from jaxuc.runtime.deadline import Deadline
from jaxuc.verify.status import PROVEN, conclude


def message(mapping, method, failures=None):
    """What is said of a schedule in which everything is off."""
    case = with_failures(per_step(jaxuc.read_case(mapping)), failures)
    scenarios, hourly = pose(case)[0], np.zeros((1, case.hours))
    off, plants, loads, stores = (
        np.zeros((1, case.hours, len(kind.names)))
        for kind in (case.fleet, case.renewables, case.flexible_loads, case.storage)
    )
    idle = Dispatch(
        power=off,
        renewable_power=plants,
        flexible_power=loads,
        **{f"storage_{name}": stores for name in ("power", "charge", "energy", "spill")},
        price=hourly,
        reserve_price=hourly,
        iterations=np.zeros(1, int),
        converged=np.ones(1, bool),
    )
    if case.grid:
        flow, shed = (
            np.zeros((1, case.hours, len(names))) for names in (case.grid.branch_names, case.grid.buses.names)
        )
        idle = replace(idle, flow=flow, line_price=flow, shed=shed, bus_price=shed)
    failed = conclude(case, scenarios, off > 0, idle, jaxuc.read_config("fast"))
    return str(explain(case, scenarios, failed, method, Deadline(None)).message[0])


def strained(seed):
    """A mixed case whose load swings far enough that many have no schedule, with pins that can be read."""
    mapping, rng = random_system(seed, some_features(seed), 3, 7), np.random.default_rng([seed, 2])
    mapping["demand"] = (mapping["demand"] * rng.choice([0.03, 0.03, 1, 1, 1.8, 2.4], 7)).round().tolist()
    try:
        jaxuc.read_case(mapping)
    except jaxuc.InputError:
        return strained(seed + 1000)
    return mapping


def check_proof(mapping, seed, method, failed=None):
    """Whether there is no schedule, and whether the message says so."""
    best, is_proven = optimum(mapping, failed=failed), PROVEN in message(mapping, method, failed)
    if best is not None:
        case = with_failures(per_step(jaxuc.read_case(mapping)), failed)
        scenario = pose(case)[0].pick(0)
        asked, rng = Asked.by(case, scenario), np.random.default_rng(seed)
        rules = all_rules(case, asked)
        some = Rules(*(flags & (rng.random(flags.shape) < 0.7) for flags in rules))
        assert not is_proven, seed
        assert not _asking_highs(case, scenario, lambda: np.inf)(some), seed
        for kept in (rules, some):
            fleet, wanted = under(kept, case.fleet, asked)
            possible = Possible(fleet, case.reserve_rule, wanted)
            assert np.where(best.commitment, possible.on, possible.off).all(), seed
            assert not possible.has_gap(range(case.hours)), seed
    return best is None, is_proven


def test_a_proof_is_never_false_and_highs_misses_none():
    infeasible, proven = np.sum([check_proof(strained(seed), seed, "milp") for seed in range(20)], 0)
    assert 5 <= infeasible == proven <= 15


def test_under_failures_too():
    cases = {seed: random_system(seed, some_features(seed), 3, 7) for seed in range(8)}
    checks = [check_proof(case, seed, "emo", random_failures(case, seed, 0.25)) for seed, case in cases.items()]
    infeasible, proven = np.sum(checks, 0)
    assert 1 <= proven <= infeasible <= 6


def test_on_a_grid_too():
    grids = {seed: on_grid(strained(seed), seed, 5, soft=seed % 2, islands=seed % 3 == 0) for seed in range(7, 15)}
    infeasible, proven = np.sum([check_proof(grid, seed, "milp") for seed, grid in grids.items()], 0)
    assert 2 <= infeasible == proven <= 6


def unit(name, p_min, p_max, **rules):
    return {"name": name, "p_min": p_min, "p_max": p_max, "b": 20, "initial_status": 5, **rules}


def beside_gas(demand, p_min=40, p_max=100, **rules):
    return {"demand": demand, "units": [unit("coal", p_min, p_max, **rules), unit("gas", 0, 30)]}


BATTERY = {"name": "battery", "charge_max": 20, "discharge_max": 50, "energy_max": 60, "initial_energy": 10}
QUARTERS = {"step_minutes": 15}
CONFLICTS = {
    "outage": (beside_gas([50] * 4, p_max=[100, 0, 0, 100]), ["coal has an outage in hours 2 and 3"]),
    "derate": (beside_gas([90] * 3, p_max=[100, 50, 80]), ["coal has a p_max of only 50 in hour 2 "]),
    "fixed off": (beside_gas([50] * 3, fixed_status=[None, False, None]), ["fixed_status false in hour 2"]),
    "fixed on": (
        beside_gas([50, 50, 25], p_min=[40, 40, 60], fixed_status=[None, None, True]),
        ["coal (p_min 60) must be off", "fixed_status true in hour 3"],
    ),
    "ramp in steps": (beside_gas([50, 50, 120], ramp_up=40) | QUARTERS, ["step 3", "ramp_up 40 MW/h", "status 5 h"]),
    "time in steps": (beside_gas([50, 10, 90], min_down=0.5) | QUARTERS, ["step 2", "coal has min_down 0.5 h"]),
    "one side priced": (
        beside_gas([500, 10], must_run=True) | {"penalties": {"unserved": 900}},
        ["in hour 2 the demand is only 10 MW", "must_run"],
    ),
    "consumer": (
        {"demand": [10, 95], "units": [unit("coal", 0, 100), unit("pump", -30, -20, must_run=True)]},
        ["hour 2", "pump (p_min -30) must be off", "pump has must_run"],
    ),
    "rates": (beside_gas([50, 200]) | {"storage": [BATTERY]}, ["hour 2 the load exceeds all available capacity by 20"]),
}
STORE_CONFLICTS = {
    "energy": (beside_gas([130, 170]) | {"storage": [BATTERY]}, ["battery has energy_max 60 and initial_energy 10"]),
    "last level": (beside_gas([130] * 2) | {"storage": [BATTERY | {"final_energy_min": 30}]}, ["final_energy_min 30"]),
    "least rate": (
        beside_gas([35], must_run=True, p_max=45)
        | {"storage": [BATTERY | {"charge_min": 20, "simultaneous": False, "initial_energy": 50}]},
        ["charge_min 20", "simultaneous false"],
    ),
}


@pytest.mark.parametrize("kind", CONFLICTS | STORE_CONFLICTS)
def test_each_kind_of_rule_is_named(kind):
    mapping, expected = (CONFLICTS | STORE_CONFLICTS)[kind]
    proof = message(mapping, "milp" if kind in STORE_CONFLICTS else "emo").split(PROVEN)[1]
    assert [words for words in expected if words not in proof] == [], proof
    assert "gas" not in proof


@pytest.mark.parametrize(
    ("mapping", "method", "words"),
    [
        (
            beside_gas([20, 50, 20, 20]),
            "emo",
            "in hour 2 the load exceeds all available capacity by 20 MW while coal has failed.",
        ),
        (
            beside_gas([50, 20, 90, 90], ramp_up=10),
            "emo",
            "in hour 3 the load exceeds all available capacity by 10 MW.",
        ),
        (beside_gas([50, 20, 90, 90], ramp_up=10), "milp", "coal has ramp_up 10 and a failure in hour 2"),
        (beside_gas([99, 20, 50, 9], ramp_down=5, min_up=9, min_down=9, free_ends=True), "milp", "coal out after a"),
    ],
)
def test_a_failure_is_named(mapping, method, words):
    failed = np.zeros((4, 2), bool)
    failed[1, 0] = True
    assert words in message(mapping, method, failed)


def test_a_penalty_lifts_only_its_own_steps():
    case = jaxuc.read_case(beside_gas([200, 200])).with_penalties(unserved=[900, np.inf])
    assert "proven: in hour 2 the load exceeds all available capacity by 70 MW" in message(case, "emo")


def test_without_a_proof_pins_and_empty_stores_are_named():
    mapping = beside_gas([20] * 2, p_max=[100, 0], fixed_status=[False, None]) | {"storage": [BATTERY]}
    text = message(mapping, "emo")
    assert PROVEN not in text
    assert "hour 1 of this schedule: coal held off by fixed_status; battery empty." in text
    assert "hour 2 of this schedule: coal in an outage" in text


@pytest.mark.parametrize("pin", [{"p_max": [100, 0]}, {"fixed_status": [None, False]}])
def test_must_run_gives_way_to_a_pin_even_when_that_is_lifted(pin):
    assert PROVEN not in message(beside_gas([50, 10], must_run=True, **pin), "milp")
    proof = message(beside_gas([10, 10], must_run=True, **pin), "emo").split(PROVEN)[1]
    assert "in hour 1 the demand is only 10 MW" in proof
    assert "coal has must_run true" in proof


def two_buses(demand, lines=(), links=(), p_min=0, **rest):
    """Coal that must run at the plant, and the load and a little gas in the town."""
    ends = {"from": "plant", "to": "town"}
    return {
        "buses": [{"name": "plant"}, {"name": "town", "demand": demand}],
        "units": [unit("coal", p_min, 200, bus="plant", must_run=True), unit("gas", 0, 30, bus="town")],
        "lines": [ends | {"reactance": 1} | line for line in lines],
        "links": [ends | link for link in links],
        **rest,
    }


PAIR = [{"name": name, "limit": 50, "emergency_limit": 60} for name in ("east", "west")]
LOSSY = [{"name": "dc", "p_min": 0, "p_max": 100, "efficiency": 0.5}]


@pytest.mark.parametrize(
    ("mapping", "method", "words"),
    [
        (
            two_buses([40, 100, 40], PAIR, contingencies=["east"]),
            "milp",
            "these cannot all hold: in hour 2 the demand is 100 MW; line west has emergency_limit 60 in hour 2; "
            "the loss of east must be withstood.",
        ),
        (
            two_buses([40, 40, 140], PAIR[:1]),
            "milp",
            "in hour 3 the demand is 140 MW; line east has limit 50 in hour 3.",
        ),
        (
            two_buses([40, 90], links=LOSSY),
            "emo",
            "in hour 2, in the island of bus town, the load exceeds all that the island's resources and links can give "
            "by 10 MW.",
        ),
        (
            two_buses([70, 70], links=LOSSY, p_min=110),
            "emo",
            "in hour 1, in the island of bus plant, what must run exceeds all that the load and the links can take",
        ),
    ],
)
def test_a_grids_lines_outages_and_islands_are_named(mapping, method, words):
    assert words in message(mapping, method)


@pytest.mark.parametrize(
    "mapping",
    [
        two_buses([45, 45], links=LOSSY, p_min=80),
        two_buses([40, 900], PAIR, penalties={"unserved": 500}),
        two_buses([40, 900], links=LOSSY, penalties={"unserved": 500}),
        two_buses([40, 40], links=LOSSY, p_min=150, penalties={"surplus": 500}),
        two_buses([40, 140], [PAIR[0] | {"penalty": 500}]),
    ],
)
def test_losses_and_penalties_on_a_grid_prove_nothing(mapping):
    assert PROVEN not in message(mapping, "milp")
