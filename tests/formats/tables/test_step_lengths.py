"""Loads and cases in steps other than an hour."""

import numpy as np
import pandas as pd
import pytest

from jaxuc import InputError, read_case, read_load
from jaxuc.cli import main

MW = 100.0 + np.arange(48)
UNIT = {"name": "coal", "p_min": 50, "p_max": 250, "b": 18, "initial_status": 8}


def stamped(minutes, values=MW, name="load"):
    return pd.Series(values, pd.date_range("2026-01-05", periods=len(values), freq=f"{minutes}min"), name=name)


@pytest.mark.parametrize("minutes", [5, 15, 30, 60, 120, 1440])
def test_the_step_comes_from_the_stamps(minutes):
    for asked in ("auto", minutes):
        case = read_case(pd.DataFrame([UNIT]), demand=stamped(minutes), step_minutes=asked)
        assert (case.step_minutes, case.fleet.min_up[0]) == (minutes, minutes / 60)
        np.testing.assert_array_equal(case.demand, MW)
    np.testing.assert_allclose(read_load(stamped(minutes, MW * minutes / 60, "load (MWh)"), step_minutes="auto"), MW)


def test_resampling_and_spans_in_steps():
    np.testing.assert_allclose(read_load(stamped(5), step_minutes=15, resample=True), MW[1::3])
    picked = read_load(stamped(15), step_minutes="auto", start="2026-01-05 00:30", end="2026-01-05 01:00")
    np.testing.assert_array_equal(picked, MW[2:5])


def test_a_case_takes_a_load_only_at_its_own_step():
    case = {"step_minutes": 15, "demand": [100] * 48, "units": [UNIT]}
    for load in (stamped(15), pd.Series(MW), pd.DataFrame({"step": range(1, 49), "load": MW}), MW):
        np.testing.assert_array_equal(read_case(case, demand=load).demand, MW)
    for load in (stamped(5), stamped(60), pd.DataFrame({"hour": range(1, 49), "load": MW})):
        with pytest.raises(InputError, match="but the case's steps are 15 minutes"):
            read_case(case, demand=load)


@pytest.mark.parametrize(
    ("load", "minutes", "message"),
    [
        (stamped(30), None, "steps of 30 minutes.*--resample.*--step-minutes auto"),
        (pd.Series(MW), "auto", "has no time stamps"),
        (MW, "auto", "the load is an array"),
        (stamped(1), "auto", "from 5 to 1,440"),
        (MW, "often", "a number of minutes or 'auto'"),
        (None, 45, "do not divide"),
    ],
)
def test_questions(load, minutes, message):
    with pytest.raises(InputError, match=message):
        read_case("kazarlis10", demand=load, step_minutes=minutes)


def test_finer_steps_repeat_what_a_case_gives_by_step():
    curves = [[[50, 900], [250, cost]] for cost in (4500, 5000)]
    unit = {key: value for key, value in UNIT.items() if key != "b"} | {"cost_curve": curves, "min_down": 2}
    hourly = {"demand": [100, 200], "reserve": [5, 9], "penalties": {"unserved": [None, 900]}, "units": [unit]}
    case = read_case(hourly, step_minutes=30)
    assert (case.demand.tolist(), case.reserve.tolist()) == ([100, 100, 200, 200], [5, 5, 9, 9])
    assert case.penalties.unserved.tolist() == [np.inf, np.inf, 900, 900]
    assert case.fleet.hourly.b[:, 0].tolist() == [18, 18, 20.5, 20.5]
    assert (case.fleet.min_up[0], case.fleet.min_down[0]) == (0.5, 2)


def test_the_flags_reach_the_converted_case(tmp_path):
    stamped(30, MW[:24] * 8).to_csv(tmp_path / "load.csv")
    flags = "--step-minutes auto --hours 12 --reserve 40 --unserved-penalty 3000"
    files = ["--load", str(tmp_path / "load.csv"), "--out", str(tmp_path / "c.json")]
    assert main(["convert", "kazarlis10", *flags.split(), *files]) == 0
    case = read_case(tmp_path / "c.json")
    assert (case.step_minutes, case.hours, case.reserve[23], case.penalties.unserved[23]) == (30, 24, 40, 3000)
