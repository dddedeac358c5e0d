"""Prices against finite differences of a linear program."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from benchmarks.ramped import program
from benchmarks.small import random_case
from scipy.optimize import linprog

import jaxuc

STEP = 0.02


def least_cost(case, on):
    """The cost of the dispatch, or infinity if there is none."""
    lp = program(case, on)
    found = linprog(lp.cost, lp.rows, lp.limit, lp.balance, lp.demand, np.column_stack([0 * lp.upper, lp.upper]))
    return found.fun if found.success else np.inf


def one_sided(case, on, field, hour):
    """What a MW less would save or, failing that, what one more would cost. None if the row cannot move."""
    for step in (-STEP, STEP):
        moved = replace(case, **{field: getattr(case, field) + step * (np.arange(case.hours) == hour)})
        if np.isfinite(cost := least_cost(moved, on)):
            return (cost - least_cost(case, on)) / step
    return None


def round_case(seed):
    """Every MW is a multiple of ten, so that limits often bind exactly."""
    mapping = random_case(seed, 5, 8, quadratic=False)

    def tens(value):
        return (10 * np.ceil(np.divide(value, 10))).tolist()

    for unit in mapping["units"]:
        unit |= {key: tens(unit[key]) for key in unit if key.startswith(("p_", "ramp")) or "limit" in key}
        unit |= {"b": 10 + seed % 7 + unit["p_max"] / 7} if unit.pop("cost_curve", None) else {}
        unit.pop("initial_power", None)
    for plant in mapping.get("renewables", []):
        plant |= {key: tens(plant[key]) for key in ("p_min", "p_max")}
    mapping.pop("reserve_fraction", None)
    return jaxuc.read_case(mapping | {"demand": tens(mapping["demand"]), "reserve": 10 * (1 + seed % 4)})


@pytest.mark.parametrize("config", ["fast", "refined", "exact"])
def test_an_hour_with_no_slack_shows_no_shortage_price(config):
    result = jaxuc.solve(Path(__file__).parents[1] / "faults" / "solver" / "no_slack_price.json", config=config)
    np.testing.assert_allclose([result.price, result.reserve_price], [[20, 45, 45, 20], [0] * 4], atol=0.01)


def test_prices_are_one_sided_derivatives_on_tight_cases():
    checked = kinked = 0
    for seed in range(24):
        case = round_case(seed)
        result = jaxuc.solve(case, config="fast")
        for hour in range(case.hours if result.status == "feasible" else 0):
            for field, price in (("demand", result.price), ("reserve", result.reserve_price)):
                if (expected := one_sided(case, result.commitment, field, hour)) is not None:
                    assert price[hour] == pytest.approx(expected, abs=0.05), (seed, hour, field)
            more = replace(case, demand=case.demand + STEP * (np.arange(case.hours) == hour))
            dearer = (least_cost(more, result.commitment) - least_cost(case, result.commitment)) / STEP
            checked, kinked = checked + 1, kinked + (dearer > result.price[hour] + 0.1)
    assert checked > 80
    assert kinked > 15


@pytest.mark.parametrize("ramp", [{}, {"ramp_up": 90}])
def test_the_rule_where_the_load_cannot_fall_or_cannot_move(ramp):
    base = {"name": "base", "p_min": 50, "p_max": 50, "b": 30, "initial_status": 1}
    extra = {"name": "extra", "p_min": 10, "p_max": 110, "b": 70, "initial_status": 1, **ramp}
    case = jaxuc.read_case({"demand": [0, 50, 60, 70, 160], "units": [base, extra]})
    on = [[0, 0], [1, 0], [1, 1], [1, 1], [1, 1]]
    np.testing.assert_allclose(jaxuc.dispatch(case, on).price, [0, 30, 70, 70, 70], atol=0.01)


@pytest.mark.parametrize("ramp", [{}, {"ramp_up": 150}])
def test_reserve_costs_the_step_up_to_a_unit_that_holds_none(ramp):
    cheap = {"name": "cheap", "p_min": 0, "p_max": 200, "b": 10, "initial_status": 1, **ramp}
    dear = {"name": "dear", "p_min": 0, "p_max": 60, "b": 35, "initial_status": 1, "holds_reserve": False}
    result = jaxuc.solve({"demand": [100, 150, 170, 210], "reserve": 50, "units": [cheap, dear]}, config="fast")
    assert result.status == "feasible"
    np.testing.assert_allclose(result.power[:, 1], [0, 0, 20, 60], atol=2e-3)
    np.testing.assert_allclose([result.price, result.reserve_price], [[10, 10, 35, 35], [0, 0, 25, 25]], atol=0.01)


@pytest.mark.parametrize("day", ["2020-01-27", "2020-04-03", "2020-10-27", "2020-12-23"])
def test_real_days_show_no_shortage_price(shared, day):
    case = jaxuc.read_case(shared / "data" / "pglib-uc" / "rts_gmlc" / f"{day}.json")
    result = jaxuc.solve(case, config="fast")
    hour = np.abs(result.price).argmax()
    assert result.price[hour] == pytest.approx(one_sided(case, result.commitment, "demand", hour), abs=0.1)
