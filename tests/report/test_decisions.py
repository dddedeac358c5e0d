"""The report of a study's adequacy, and of a plan."""

from dataclasses import replace

import by_hand
import numpy as np
import pytest
from browser import shown_figures

import jaxuc
from jaxuc.cli import main
from jaxuc.model.plan import Outcome, Plan, Worth
from jaxuc.report.plan_facts import plan_facts, verdict
from jaxuc.studies.results import Study

WORTH = Worth("sample", 50, 120.0, 80.0, 160.0, Outcome(4000.0, 0, 0, 0, 0, 0), Outcome(4120.0, 2.5, 0, 0, 0, 0))


def made_up_study(folder, lost, minutes=60):
    """One that loses 10 MW where `lost`, which is by scenario and step."""
    count, steps = lost.shape
    zero = ("surplus_energy", "missing_reserve", "fuel_cost", "start_cost", "lower_bound")
    summary = dict.fromkeys(zero, np.zeros(count)) | {
        "status": np.where(lost.any(1), "shortfall", "feasible"),
        "total_cost": 1000.0 + np.arange(count),
        "energy": np.full(count, 100.0 * steps),
        "unserved_energy": lost.sum(1) * minutes / 6,
        "loss_of_load_hours": lost.sum(1) * minutes / 60,
        "loss_of_load_days": lost.any(1) * 1,
        "loss_of_load_events": lost.any(1) * 1,
    }
    manifest = {"unit_names": ["coal"], "notes": [], "outages": True, "step_minutes": minutes}
    risk = {"probability": lost.mean(0), "unserved": 10 * lost.mean(0)}
    return Study(folder, manifest, summary, np.ones((steps, 1)), risk=risk)


def made_up_plan(**changes):
    """Three scenarios around the schedule by hand."""
    one, zeros = by_hand.solution(), np.zeros(3)
    shared = {name: value for name, value in vars(one).items() if name in Plan.__dataclass_fields__}
    own = {
        "expected_cost": 4300.0,
        "lower_bound": 4257.0,
        "probabilities": np.array([0.5, 0.4, 0.1]),
        "scenario_status": np.full(3, "feasible"),
        "scenario_cost": np.array([4000.0, 4250, 6000]),
        "scenario_unserved": np.array([0, 0, 30.0]),
        **dict.fromkeys(("scenario_surplus", "scenario_missing_reserve", "scenario_overload"), zeros),
        "lowest_demand": one.demand - 5,
        "highest_demand": one.demand + 9,
        "worth": WORTH,
    }
    return Plan(**shared | own | changes)


def test_a_study_with_outages_in_chromium(open_page, tmp_path):
    units = [{"name": name, "p_min": 0, "p_max": 60, "b": 20, "initial_status": 1} for name in "AB"]
    case = {"demand": [50, 100, 50], "units": [unit | {"outage_rate": 0.2, "repair_hours": 5} for unit in units]}
    study = jaxuc.study(case, tmp_path / "study", sample=40, outages=True, config="fast")
    assert main(["report", str(study.path), "--out", str(tmp_path / "r.html")]) == 0
    page, found = open_page(tmp_path / "r.html"), study.adequacy
    assert shown_figures(page) == ["risk", "cost_distribution", "on_probability"]
    assert f"Load is lost in {found.scenarios_with_loss} of 40 scenarios of 3 hours" in page.inner_text("p")
    indices, riskiest = page.locator("table").all()[:2]
    cells = [row.split("\t", 1)[1].replace("to", "").split() for row in indices.locator("tr").all_inner_texts()[1:]]
    estimates = [x[:3] for x in (found.hours, found.days, found.events, found.unserved_energy)]
    np.testing.assert_allclose(np.array(cells, float), estimates, rtol=0.006)
    assert riskiest.locator("td").first.inner_text() == "2"
    np.testing.assert_array_equal(jaxuc.figures(study)["risk"].axes[0].lines[0].get_ydata()[:-1], found.risk)


@pytest.mark.parametrize("minutes", [60, 30])
def test_one_risky_step_in_a_year_stays_in_sight(tmp_path, minutes):
    an_hour = 60 // minutes
    lost = np.zeros((20, 8755 * an_hour), bool)
    lost[:3, (200 * 24 + 17) * an_hour] = lost[0, -1] = True
    drawn = jaxuc.figures(made_up_study(tmp_path, lost, minutes))
    by_day = drawn["risk"].axes[0].lines[0].get_ydata()[:-1]
    assert (len(by_day), by_day[200], by_day[-1], np.count_nonzero(by_day)) == (365, 0.15, 0.05, 2)
    cells = drawn["risk_by_day"].axes[0].images[0].get_array()
    assert np.argwhere(cells.filled(0)).tolist() == [[17 * an_hour, 200], [19 * an_hour - 1, 364]]
    assert cells.mask.sum() == 5 * an_hour


def test_a_study_that_loses_nothing_says_so_and_an_older_one_has_no_indices(tmp_path):
    study = made_up_study(tmp_path, np.zeros((20, 24), bool))
    for given, is_said in ((study, True), (replace(study, risk={}), False)):
        jaxuc.write_report(given, tmp_path / "r.html")
        page = (tmp_path / "r.html").read_text(encoding="utf-8")
        assert ("Load is lost in none of 20" in page, 'id="risk"' in page) == (is_said, False)


def test_a_plan_in_chromium(open_page, tmp_path):
    jaxuc.write_plan(made_up_plan(unit_names=("<img src=x>",)), tmp_path / "plan.npz")
    assert main(["report", str(tmp_path / "plan.npz"), "--out", str(tmp_path / "r.html")]) == 0
    page = open_page(tmp_path / "r.html")
    assert shown_figures(page) == ["saving", "commitment", "generation", "shortages", "cost_distribution"]
    facts = ("Expected cost\n4,300.00", "Gap\n1.000%", "4,000.00 to 6,000.00", "shortage\n10.0%", "unserved\n3.000 MWh")
    assert [fact for fact in facts if fact not in page.inner_text("dl")] == []
    assert "On 50 fresh scenarios, the plan saves 120.00" in page.inner_text("p")
    assert page.locator("td").all_inner_texts()[:6] == [
        *("Mean cost", "4,000.00", "4,120.00"),
        *("Mean unserved", "0.000 MWh", "2.500 MWh"),
    ]
    assert page.locator("img").count() == 0


def test_the_figures_of_a_plan_weigh_its_scenarios_and_balance_its_load():
    drawn = {name: figure.axes[0] for name, figure in jaxuc.figures(made_up_plan()).items()}
    assert sorted(bar.get_height() for bar in drawn["cost_distribution"].patches)[-2:] == pytest.approx([0.1, 0.9])
    assert drawn["cost_distribution"].lines[-1].get_xdata()[0] == pytest.approx(4300)
    stacked = np.concatenate([area.get_paths()[0].vertices[:, 1] for area in drawn["generation"].collections])
    assert (stacked.min(), stacked.max()) == (-41, 150)
    assert [line.get_ydata().max() for line in drawn["generation"].lines] == [150, 145, 159]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "the saving is 80.00 to 160.00."),
        ({"saving": -20.0, "low": -50.0, "high": 10.0}, "costs 20.00 more than the forecast's"),
        ({"low": -1.0}, "may be chance"),
        ({"low": np.nan, "high": np.nan}, "too few"),
        ({"forecast": WORTH.forecast._replace(infeasible=3)}, "only the scenarios that both serve"),
        ({"saving": np.nan}, "no saving can be stated"),
    ],
)
def test_the_worth_claims_no_more_than_was_seen(changes, words):
    assert words in verdict(WORTH._replace(**changes))


def test_a_plan_that_is_not_feasible_says_so(tmp_path):
    statuses = np.array(["feasible", "feasible", "shortfall"])
    plan = made_up_plan(status="shortfall", scenario_status=statuses, lower_bound=None, worth=None)
    jaxuc.write_plan(plan, tmp_path / "plan.json")
    assert main(["report", str(tmp_path / "plan.json"), "--out", str(tmp_path / "r.html")]) == 1
    assert "This is not a feasible plan" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Gap" not in dict(plan_facts(plan))
    with pytest.raises(jaxuc.InputError, match="only from a batch"):
        jaxuc.figures(plan, scenario=1)
