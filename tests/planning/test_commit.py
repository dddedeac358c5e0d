"""`commit` in Python and on the command line, on a case that can be worked by hand."""

import json
import shlex
import warnings
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxuc
from jaxuc.cli import main
from jaxuc.formats.tables.probabilities import read_probabilities
from jaxuc.model.case import pose
from jaxuc.planning.worth import summed_up
from jaxuc.presets.batches import settle
from jaxuc.presets.extensive import close_together
from jaxuc.presets.outliers import whole_of
from jaxuc.presets.together import Committed
from jaxuc.runtime.deadline import Deadline

STORED = Path(__file__).parents[1] / "stored" / "v2"
BARE = {
    "demand": [50, 95],
    "units": [
        {"name": "base", "p_min": 10, "p_max": 100, "b": 10, "initial_status": 1},
        {"name": "peaker", "p_min": 10, "p_max": 50, "a": 100, "b": 30, "initial_status": -1},
    ],
}
CASE = jaxuc.read_case(BARE).with_penalties(unserved=1000)
LOADS = [[50, 90], [50, 120]]
# With the peaker on in hour 2 these cost 1,700 and 2,200. Without it they cost 1,400 and 21,500.
FLAGS = "case.json --unserved-penalty 1000 --config fast"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("case.json").write_text(json.dumps(BARE))
    Path("loads.csv").write_text("hour,low,high\n1,50,50\n2,90,120\n")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


@pytest.mark.parametrize("config", ["fast", "exact"])
@pytest.mark.parametrize(("high", "peaker", "cost"), [(0.1, True, 1750), (0.01, False, 1601), (0, False, 1400)])
def test_the_peaker_runs_once_the_high_load_is_likely_enough(config, high, peaker, cost):
    plan = jaxuc.commit(CASE, LOADS, config, probabilities=[1 - high, high])
    assert (plan.status, plan.commitment.tolist()) == ("feasible", [[True, False], [True, peaker]])
    assert plan.expected_cost == pytest.approx(cost)
    assert plan.lower_bound == (pytest.approx(cost, rel=1e-4) if config == "exact" else None)
    assert jaxuc.solve(CASE, LOADS, commitment=plan).total_cost == pytest.approx(plan.scenario_cost)


def test_highs_betters_a_poor_start_and_reports_each_verified_plan():
    scenarios, config, on, seen = pose(CASE, LOADS)[0], jaxuc.read_config("exact"), np.ones((2, 2, 2), bool), []
    first = Committed(on[0], settle(whole_of(CASE), scenarios, on, config), 0.0)
    best = close_together(CASE, scenarios, np.array([0.9, 0.1]), config, Deadline(None), first, seen.append)
    assert best.dispatched.total_cost == pytest.approx([1700, 2200]) and best.lower_bound == pytest.approx(1750)
    assert seen[0] is first


def test_a_plan_that_breaks_a_hard_rule_has_no_bound_and_says_what_to_set():
    plan = jaxuc.commit(CASE.with_penalties(unserved=np.inf), [[50, 15], [50, 120]], "exact")
    assert (plan.status, plan.lower_bound, plan.gap) == ("shortfall", None, None)
    assert "no one commitment serves every scenario" in plan.message and "--surplus-penalty" in plan.message


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"probabilities": [0.5, 0.4]}, "sum to 0.9, but must sum to 1"),
        ({"probabilities": [1.5, -0.5]}, "scenario 1 is -0.5"),
        ({"probabilities": [np.nan, 1]}, "scenario 0 is nan"),
        ({"probabilities": [1]}, "number 1, but the scenarios 2"),
        ({"probabilities": "even"}, "a list of numbers"),
        ({"probabilities": [[0.5, 0.5]]}, "shape"),
        ({"case": BARE}, "shortages need penalties.*--unserved-penalty 3000.*with_penalties"),
        ({"config": "paper"}, "the paper preset"),
        ({"config": {"horizon": {"window": 1}}}, "rolling window"),
        ({"sample": 3}, "not both"),
        ({"seed": 3}, "sampled scenarios"),
        ({"demand": None, "sample": 0}, "1 or more"),
        ({"demand": None, "sample": 2, "probabilities": [0.5, 0.5]}, "equally likely"),
        ({"holdout": [[1, 2, 3]]}, "holdout: demand has 3 hours"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(jaxuc.InputError, match=message):
        jaxuc.commit(**{"case": CASE, "demand": LOADS} | changes)


def test_the_worth_on_held_out_loads():
    worth = jaxuc.commit(CASE, LOADS, "fast", probabilities=[0.9, 0.1], holdout=[[50, 80], [50, 110]]).worth
    assert (worth.basis, worth.scenarios) == ("holdout", 2)
    assert [worth.plan.cost, worth.forecast.cost, worth.saving] == pytest.approx([1750, 6400, 4650])
    assert [worth.plan.unserved, worth.forecast.unserved] == pytest.approx([0, 5])


def test_by_halves_no_plan_is_judged_on_a_scenario_that_it_saw():
    plan = jaxuc.commit(CASE, [*[LOADS[0]] * 3, LOADS[1]], "fast", worth=True)
    assert (plan.worth.basis, plan.worth.scenarios, plan.scenario_unserved.max()) == ("halves", 4, 0)
    assert plan.worth.plan.unserved == pytest.approx(20 / 4)


def test_the_interval_is_students_over_the_scenarios_that_both_serve():
    figures = np.ones((2, 9, 6))
    figures[..., 0], figures[1, 0, -1] = np.random.default_rng(0).uniform(50, 90, (2, 9)), 0
    worth, paired = summed_up("sample", figures, np.ones(9)), stats.ttest_rel(*figures[::-1, 1:, 0])
    assert (worth.low, worth.high) == pytest.approx(paired.confidence_interval())
    assert (worth.plan.infeasible, worth.forecast.infeasible) == (0, 1)
    figures[1, :, -1] = 0
    assert np.isnan(summed_up("sample", figures, np.ones(9)).saving)


@pytest.mark.parametrize("name", ["plan.json", "plan.npz"])
def test_a_stored_plan_opens_whole_and_is_written_back(name, tmp_path):
    plan = jaxuc.read_plan(STORED / name)
    assert (plan.commitment.tolist(), plan.unit_names) == ([[True, False], [True, True]], ("base", "peaker"))
    assert [plan.expected_cost, plan.worth.saving, *plan.unserved_penalty] == pytest.approx([1750, 4650, 1000, 1000])
    jaxuc.write_plan(plan, tmp_path / name)
    again = jaxuc.read_plan(tmp_path / name)
    for field in fields(plan):
        np.testing.assert_equal(getattr(again, field.name), getattr(plan, field.name))
    with pytest.raises(jaxuc.InputError, match="read_plan"):
        jaxuc.read_solution(STORED / name)


def test_a_study_draws_the_plans_scenarios_and_then_its_fresh_ones(run):
    sampled = "--seed 4 --load-error 10% --correlation 0.5"
    code, printed, _ = run(f"commit {FLAGS} --sample 4 {sampled} --out plan.npz")
    plan = jaxuc.read_plan("plan.npz")
    assert code == 0 and "On 100 fresh scenarios" in printed and f"{plan.worth.forecast.cost:,.2f}" in printed
    code, printed, _ = run(f"study case.json --config fast --sample 104 {sampled} --commitment plan.npz --out trial")
    assert code == 0 and "the unserved penalty is the plan's, 1,000 per MWh" in printed
    costs = jaxuc.read_study("trial").summary["total_cost"]
    assert [costs[:4].mean(), costs[4:].mean()] == pytest.approx([plan.expected_cost, plan.worth.plan.cost])


@pytest.mark.parametrize(
    ("own", "flag", "cost", "note"),
    [
        ({}, "", 21_500, "is the plan's"),
        ({"unserved": 50}, "", 2500, "is the case's"),
        ({}, "--unserved-penalty 40", 2300, ""),
    ],
)
def test_a_flag_comes_before_the_cases_penalty_and_that_before_the_plans(run, own, flag, cost, note):
    code, printed, _ = run(f"commit {FLAGS} --load loads.csv --probabilities 99%,1% --out plan.json")
    assert code == 0 and "1,601.00" in printed and "not measured" in printed
    Path("other.json").write_text(json.dumps({"demand": LOADS[1], "units": BARE["units"][::-1], "penalties": own}))
    code, printed, _ = run(f"solve other.json --commitment plan.json {flag}")
    assert code == 0 and f"{cost:,.2f}" in printed and note in printed and ("Note" in printed) == bool(note)


@pytest.mark.parametrize("step", ["planning.fitting.explain", "cli.commit.worth_of"])
def test_ctrl_c_keeps_the_best_plan_so_far(run, monkeypatch, step):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"jaxuc.{step}", interrupt)
    assert run(f"commit {FLAGS} --load loads.csv --out plan.json")[0] == 130
    assert jaxuc.read_plan("plan.json").expected_cost == pytest.approx(1950)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("case.json --sample 2", "shortages need penalties"),
        (FLAGS, "give either --load"),
        (f"{FLAGS} --load loads.csv --probabilities 0.5,0.6", "sum to 1.1"),
        (f"{FLAGS} --load loads.csv --probabilities even", "must be a list such as"),
        (f"{FLAGS} --load loads.csv --probabilities p.csv", "p.csv: "),
        (f"{FLAGS} --load loads.csv --probabilities 1/0,1", "must be a list such as"),
        (f"{FLAGS} --load loads.csv --sample 2", "the load has 2 scenarios, but --sample draws around one"),
        (f"{FLAGS} --sample 2 --probabilities p.csv", "sampled scenarios are equally likely"),
        (f"{FLAGS} --sample 2 --out plan.csv", "must end in .json or .npz"),
        (f"{FLAGS} --sample 2 --out case.json", "would overwrite"),
    ],
)
def test_bad_arguments(run, line, message):
    code, printed, error = run(f"commit {line}")
    assert (code, printed) == (2, "") and message in error


@pytest.mark.parametrize(
    "text",
    [
        *("0.25\n0.75\n", "probability\n25%\n75 %\n", "0.25,0.75", "high,low\n0.75,0.25", "p,0.25,0.75"),
        *(
            "name;p\nhigh;0,75\nlow;0,25\nTotal;1",
            "scenario,p\n1,0.25\n2,0.75",
            "scenario,1,2\np,0.25,0.75",
            "Probabilities\nprob,note,scenario\n0.75,hot,high\n0.25,,low",
            "scenario,p\n,0.25\n,0.75",
            ",weight\nhigh,0.75\nlow,0.25",
        ),
    ],
)
def test_probabilities_are_read_in_the_order_of_the_loads_columns(run, text):
    Path("p.csv").write_text(text)
    assert read_probabilities(Path("p.csv"), ("low", "high")).tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("low,0.25\nhihg,0.75", "'hihg' is not one of the load's scenarios, which are 'low', 'high'"),
        ("name,p\nlow,1", "'high' has no probability"),
        ("low,0.5\nlow,0.5", "named twice"),
        ("0.5\nhalf\n0.5", "line 2"),
        ("name,p\nlow,n/a\nhigh,1", "line 2, column 'probability'"),
        ("name,p\nlow,\nhigh,", "the value is missing"),
    ],
)
def test_probabilities_that_could_be_misread_are_refused(run, text, message):
    Path("p.csv").write_text(text)
    with pytest.raises(jaxuc.InputError, match=message):
        read_probabilities(Path("p.csv"), ("low", "high"))


@pytest.mark.parametrize(
    "load", ["loads.csv", "loads.csv --load-column high --load-column low", "loads.parquet", "long.csv", "wide.csv"]
)
def test_each_scenario_gets_the_probability_of_its_name_however_the_load_is_laid_out(run, load):
    pd.read_csv("loads.csv").to_parquet("loads.parquet")
    Path("long.csv").write_text("scenario,hour,MW\nhigh,1,50\nhigh,2,120\nlow,1,50\nlow,2,90\n")
    Path("wide.csv").write_text("scenario,1,2\nhigh,50,120\nlow,50,90\n")
    Path("p.csv").write_text("Low,0.25\nHigh,0.75\n")
    code, printed, _ = run(f"commit {FLAGS} --load {load} --probabilities p.csv")
    assert code == 0 and "2,075.00" in printed


def test_probabilities_may_be_fractions_or_a_series_by_name(run):
    assert "2,075.00" in run(f"commit {FLAGS} --load loads.csv --probabilities 1/4,3/4")[1]
    for series in (pd.Series({"high": 0.75, "low": 0.25}), pd.Series([0.25, 0.75], [7, 3])):
        assert jaxuc.commit(CASE, "loads.csv", "fast", probabilities=series).expected_cost == pytest.approx(2075)


def test_slips_that_would_mislead_are_warned_of(run):
    with warnings.catch_warnings(action="always"):
        assert "fitted to 2 of the 2 held-out" in run(f"commit {FLAGS} --load loads.csv --holdout loads.csv")[2]
        assert "for a hundredth, write 1%" in run(f"commit {FLAGS} --sample 2 --load-error 1 --no-worth")[2]


def test_a_result_in_the_wrong_place_is_named(run):
    run(f"commit {FLAGS} --load loads.csv --out plan.json")
    run(f"solve {FLAGS} --out solution.json")
    for kind in ("plan", "solution"):
        assert f"{kind}.json: is a {kind}, not a case" in run(f"inspect {kind}.json")[2]
    Path("three.csv").write_text("load\n50\n60\n70\n")
    error = run("solve case.json --load three.csv --hours 3 --commitment plan.json")[2]
    assert "plan.json: its commitment has 2 steps, but the case has 3" in error
    with pytest.raises(jaxuc.InputError, match="commitment is a str, but must be a Plan or an array"):
        jaxuc.solve(CASE, commitment="plan.json")


def test_a_fast_plan_is_no_dearer_than_the_forecasts_commitment_even_if_the_search_finds_nothing(monkeypatch):
    monkeypatch.setattr("jaxuc.presets.together.Search.run", lambda *arguments: None)
    plan = jaxuc.commit(CASE, LOADS, "fast", probabilities=[0.999, 0.001])
    assert plan.expected_cost == pytest.approx(0.999 * 1400 + 0.001 * 21500)
