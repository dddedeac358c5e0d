"""The hours of a grid, against the oracle. Nothing here compiles."""

import numpy as np
import pytest
from oracle import optimum
from systems import on_grid, random_system

import jaxuc
from jaxuc.commitment.nodal.book import Book
from jaxuc.commitment.nodal.descent import Descent, Effort
from jaxuc.commitment.nodal.hours import Hourly
from jaxuc.model.case import pose
from jaxuc.model.flows import NO_OUTAGE
from jaxuc.model.network import Limit, Relief, Watch
from jaxuc.model.steps import per_step
from jaxuc.model.system import system_of
from jaxuc.model.watching import watching, with_limits

APART = ("reserve", "limits", "costs", "curves", "stop_cost", "consumer", "bids", "flexible", "penalties")


def watching_all(case):
    case = per_step(jaxuc.read_case(case))
    system, lines = system_of(case, pose(case)[0]).pick(0), case.grid.lines
    outages, buses = (NO_OUTAGE, *np.flatnonzero(lines.contingency).tolist()), range(len(case.grid.buses.names))
    limits = [Limit(line, lost, sign) for line in range(len(lines.names)) for lost in outages for sign in (1, -1)]
    reliefs = Watch((), tuple((relief, bus) for relief in (Relief.SHED, Relief.DUMP) for bus in buses))
    limits = tuple(limit for limit in limits if limit.line != limit.outage)
    return watching(system, with_limits(system.network._replace(watch=reliefs), limits))


def book_of(system, on):
    return Book(Hourly(system), on, np.zeros(system.rows.required.shape))


@pytest.mark.parametrize(("seed", "soft", "islands"), [(0, False, False), (1, True, True), (2, True, False)])
def test_hours_that_nothing_joins_cost_what_they_truly_do_and_a_descent_finds_the_optimum(seed, soft, islands):
    case = random_system(seed, APART, steps=6) | {"penalties": {"unserved": 300, "surplus": 50, "reserve": 40}}
    case = on_grid(case, seed, soft=soft, islands=islands)
    system, best = watching_all(case), optimum(case)
    at_best = book_of(system, best.commitment)
    assert at_best.cost == pytest.approx(best.cost, rel=1e-5)
    assert at_best.price[:, 2:].any()

    book = book_of(system, np.tile(system.fleet.initially_on, (system.hours, 1)))
    assert book.cost > at_best.cost + 1
    Descent(book, at_best.price, np.random.default_rng(0), lambda: False).run(Effort(20, 50, 1e-6))
    assert book.cost == pytest.approx(book_of(system, book.on).cost, rel=1e-5)
    assert book.cost == pytest.approx(best.cost, rel=2e-3)


def test_a_ramp_limits_the_reserve_of_a_unit_however_low_it_runs():
    slow = {
        "name": "slow",
        "bus": "a",
        "p_min": 0,
        "p_max": 100,
        "b": 10,
        "c": 0.01,
        "ramp_up": 20,
        "initial_status": 1,
    }
    case = {"reserve": 40, "reserve_rule": "ramp", "buses": [{"name": "a", "demand": [90]}, {"name": "b"}]}
    case["units"] = [slow, slow | {"name": "dear", "bus": "b", "b": 50, "c": 0}]
    case["lines"] = [{"name": "ab", "from": "a", "to": "b", "reactance": 1, "limit": 50}]
    assert book_of(watching_all(case), np.ones((1, 2), bool)).cost == pytest.approx(800 + 64 + 500, rel=1e-4)
