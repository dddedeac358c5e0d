"""Commitments that only the grid calls for."""

import pytest
from oracle import optimum

import jaxuc

CHEAP = {"name": "cheap", "bus": "far", "p_min": 0, "p_max": 300, "a": 10, "b": 10, "initial_status": 1}
LOCAL = {"name": "local", "bus": "town", "p_min": 20, "p_max": 80, "a": 300, "b": 60, "initial_status": -1}


def pocket(line=(), **more):
    """The cheap unit could serve it all, but for the line."""
    buses = [{"name": "far", "demand": [30] * 4}, {"name": "town", "demand": [60, 105, 150, 90]}]
    lines = [{"name": "feeder", "from": "far", "to": "town", "reactance": 1, "limit": 100, **dict(line)}]
    return {"buses": buses, "lines": lines, "units": [CHEAP, LOCAL], **more}


def judged(case, preset):
    result = jaxuc.solve(case, config=preset)
    demand = [sum(loads) for loads in zip(*(bus["demand"] for bus in case["buses"]))]
    assert result.status == "feasible"
    assert result.total_cost == pytest.approx(optimum(case | {"demand": demand}).cost, rel=1e-5)
    return result.commitment[:, 1].tolist()


@pytest.mark.parametrize("preset", ["fast", "guided", "refined"])
@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (pocket(), [0, 1, 1, 0]),
        (pocket({"penalty": 100}), [0, 0, 1, 0]),
        (pocket(penalties={"unserved": 100}), [0, 0, 1, 0]),
    ],
    ids=["hard", "overload", "shed"],
)
def test_a_unit_behind_a_full_line_runs_where_that_pays(case, expected, preset):
    assert judged(case, preset) == expected


def test_an_island_stops_a_cheap_unit_that_it_cannot_absorb():
    link = {"name": "cable", "from": "far", "to": "town", "p_max": 100}
    units = [CHEAP, LOCAL | {"p_min": 70, "a": 0, "b": 1}]
    assert judged(pocket(lines=[], links=[link], units=units), "fast") == [0, 1, 1, 1]


def test_paper_refuses_a_grid():
    with pytest.raises(jaxuc.InputError, match="does not model a grid"):
        jaxuc.solve(pocket(), config="paper")
