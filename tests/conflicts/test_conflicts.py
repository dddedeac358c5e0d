"""A case with no schedule says why, and never claims a false proof."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.small import random_case

import jaxuc
from jaxuc.conflicts.propagation import Possible
from jaxuc.conflicts.rules import Asked, Rules, all_rules, under
from jaxuc.conflicts.shrinking import shrink
from jaxuc.conflicts.wording import describe_conflict
from jaxuc.exact.search import search
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.presets.explaining import _asking_highs


def unit(name, p_min, p_max, status=5, **rules):
    return {"name": name, "p_min": p_min, "p_max": p_max, "b": 20, "initial_status": status, **rules}


GAS = unit("gas", 0, 30)
MIN_DOWN = {
    "demand": [100, 100, 10, 200, 200, 100, 100, 70],
    "units": [unit("coal", 45, 150, min_up=3, min_down=4), unit("gas", 20, 80, -3), unit("oil", 5, 40, -1)],
}
# No one block is needed or barred in any hour, so propagation has nowhere to begin.
BLOCKS = {"demand": [0, 80, 40], "units": [unit(name, 40, 40, -1, min_up=2) for name in "ABC"]}


def beside_gas(demand, status=5, **rules):
    return {"demand": demand, "units": [unit("coal", 40, 100, status, **rules), GAS]}


CONFLICTS = {
    "min_up": (beside_gas([20, 90, 10], -5, min_up=3), ["hour 2", "hour 3", "coal has min_up 3"]),
    "must_run": (beside_gas([50, 50, 10], must_run=True), ["hour 3", "coal has must_run"]),
    "still on": (beside_gas([50, 10, 50], 1, min_up=3), ["hour 2", "coal has min_up 3", "initial_status 1"]),
    "still off": (beside_gas([20, 90, 90], -1, min_down=3), ["hour 2", "coal has min_down 3", "initial_status -1"]),
    "ramp_up": (beside_gas([50, 50, 120], ramp_up=10), ["hour 3", "coal has ramp_up 10"]),
    "ramp_down": (beside_gas([100, 45, 45], ramp_down=10), ["hour 1", "hour 2", "coal has ramp_down 10"]),
    "initial_power": (
        beside_gas([50] * 3, ramp_down=10, initial_power=90),
        ["hour 1", "initial_power 90", "ramp_down"],
    ),
    "startup_limit": (beside_gas([10, 100, 100], startup_limit=50), ["hour 1", "hour 2", "coal has startup_limit 50"]),
    "shutdown_limit": (beside_gas([100, 100, 10], shutdown_limit=50), ["hour 2", "hour 3", "shutdown_limit 50"]),
    "reserve": (
        beside_gas([60] * 3, ramp_up=10) | {"reserve": [0, 50, 0], "reserve_rule": "ramp"},
        ["hour 2", "reserve is 50 MW", "coal has ramp_up 10"],
    ),
    "renewables": (
        beside_gas([50] * 3, must_run=True)
        | {"renewables": [{"name": "river", "p_min": [0, 20, 0], "p_max": [20] * 3}]},
        ["hour 2", "renewables' p_min takes 20 MW", "coal has must_run"],
    ),
    "gap": ({"demand": [40, 60, 80], "units": [unit(name, 40, 45) for name in "ABC"]}, ["hour 2", "A 40 to 45"]),
}


@pytest.mark.parametrize("config", ["paper", "fast", "refined", "exact"])
def test_every_preset_names_the_hours_the_unit_and_the_rule(config):
    result = jaxuc.solve(MIN_DOWN, config=config)
    assert result.status == "shortfall"
    for words in ("is proven", "hour 3", "coal (p_min 45) must be off", "run in hours 4 and 5", "coal has min_down 4"):
        assert words in result.message
    assert not any(words in result.message for words in ("gas", "oil", "has min_up"))


@pytest.mark.parametrize("kind", CONFLICTS)
def test_each_kind_of_rule_is_named(kind):
    case, expected = CONFLICTS[kind]
    message = jaxuc.solve(case, config="fast").message.split("A shortfall is proven")[1]
    assert [words for words in expected if words not in message] == []
    assert "gas" not in message


def test_what_only_highs_proves_is_otherwise_described_and_called_unproven():
    unproven, proven = (jaxuc.solve(BLOCKS, config=config).message for config in ("fast", "exact"))
    assert "not proven" in unproven
    assert "(min_up 2)" in unproven
    assert "proven: HiGHS" in proven
    assert "has min_up 2" in proven


def test_a_large_batch_names_the_rules_once_and_still_proves_the_plain_shortfalls():
    case, _ = CONFLICTS["must_run"]
    messages = jaxuc.solve(case, np.tile(case["demand"], (500, 1)), "fast").message
    assert "coal has must_run" in messages[0]
    assert all("in hour 3 what must run exceeds the load by 30 MW. Solve this" in text for text in messages[1:])


def varied(seed):
    """A random case, in which some units follow other tools' rules."""
    case, rng = jaxuc.read_case(random_case(seed, 3 + seed % 2, 6, quadratic=False)), np.random.default_rng(seed)
    if seed % 2:
        return case
    free, holds, caps = rng.random((3, len(case.fleet))) < 0.7
    first, last = free * case.fleet.span * rng.choice([0, 0, 0.2], (2, len(free)))
    rules = {"free_ends": free, "holds_reserve": holds, "shutdown_caps_reserve": caps}
    first *= case.fleet.startup_limit >= case.fleet.p_min + first
    last *= case.fleet.shutdown_limit >= case.fleet.p_min + last
    return replace(case, fleet=replace(case.fleet, **rules, first_floor=first, last_floor=last))


def check_against_highs(seed):
    """Whether there is no schedule, and whether propagation proved that."""
    case = varied(seed)
    scenario = pose(case)[0].pick(0)
    asked = Asked.by(case, scenario)
    rules, by_highs = all_rules(case, asked), _asking_highs(case, scenario, lambda: np.inf)

    def by_propagation(kept):
        fleet, wanted = under(kept, case.fleet, asked)
        possible = Possible(fleet, case.reserve_rule, wanted)
        return possible.is_refuted or possible.has_gap(range(case.hours))

    found = search(system_of(case, scenario), gap=1.0, time_limit=None, threads=1)
    if not (refuted := by_propagation(rules)) and found.commitment is not None:
        possible = Possible(case.fleet, case.reserve_rule, asked)
        assert np.where(found.commitment, possible.on, possible.off).all(), seed
    if refuted:
        conflict = shrink(rules, by_propagation, lambda: False)
        assert found.infeasible, seed
        assert by_highs(conflict), seed
        assert "hour" in describe_conflict(case, scenario, conflict)
    return found.infeasible, refuted


def test_propagation_proves_most_of_what_highs_does_and_nothing_else():
    infeasible, refuted = np.sum([check_against_highs(seed) for seed in range(60)], 0)
    assert refuted >= 0.8 * infeasible > 10


def test_the_set_from_highs_conflicts_and_has_no_rule_to_spare():
    case = jaxuc.read_case(MIN_DOWN)
    scenario = pose(case)[0].pick(0)
    conflicts = _asking_highs(case, scenario, lambda: np.inf)
    conflict = shrink(all_rules(case, Asked.by(case, scenario)), conflicts, lambda: False)
    assert conflicts(conflict)
    assert (conflict.of_hours.sum(), conflict.of_units.sum()) == (2, 1)
    for part in range(2):
        for place in np.argwhere(conflict[part]):
            fewer = Rules(*(flags.copy() for flags in conflict))
            fewer[part][tuple(place)] = False
            assert not conflicts(fewer)
