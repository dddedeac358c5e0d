"""Studies with forced outages: against exact figures, extended, stopped at a precision, and with other features."""

import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import triangle

import jaxuc
from jaxuc.cli import main
from jaxuc.studies import chunks
from jaxuc.studies.outages import draw_outages

SIZES, RATES, REPAIRS = np.array([100, 60, 50, 30]), np.array([0.08, 0.1, 0.05, 0.2]), np.array([10, 4, 6, 2])
DEMAND = np.round(130 + 50 * np.sin(np.arange(48) * np.pi / 12), -1)  # now and then just what is left
UNITS = [
    {"name": f"g{unit}", "p_min": 0, "p_max": int(SIZES[unit]), "b": 10 + unit, "initial_status": 1}
    | {"outage_rate": RATES[unit], "repair_hours": int(REPAIRS[unit])}
    for unit in range(4)
]
CASE = {"demand": DEMAND.tolist(), "units": UNITS}
STORED = Path(__file__).parents[1] / "stored"
STEADY = jaxuc.ForecastErrors(load=0)
TABLES = "summary.parquet", "risk.parquet", "on_probability.parquet"


def run(folder, case=CASE, **options):
    return jaxuc.study(case, folder, **{"sample": 64, "outages": True, "errors": STEADY, "config": "fast", **options})


def lacking(count, on=True):
    """The MW by which the capacity that is left falls short."""
    return np.maximum(DEMAND - (on & ~draw_outages(jaxuc.read_case(CASE), 0, range(count))) @ SIZES, 0)


def assert_same(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(*(pd.read_parquet(it.path / name) for it in (first, second)), check_exact=True)


@pytest.fixture
def solved(monkeypatch):
    """The scenarios that have been solved."""
    seen, solve = [], chunks.solve_chunk
    monkeypatch.setattr(chunks, "solve_chunk", lambda job, part, loads: seen.extend(part) or solve(job, part, loads))
    return seen


def test_the_figures_are_those_of_exact_convolution(tmp_path):
    states = np.array(list(itertools.product([0, 1], repeat=4)))
    chance = np.where(states, RATES, 1 - RATES).prod(1)
    leaving = np.where(states, 1, RATES / (1 - RATES))[:, None] / REPAIRS
    moves = np.where(states[:, None] == states, 1 - leaving, leaving).prod(-1)
    short = np.maximum(DEMAND[:, None] - (1 - states) @ SIZES, 0)
    is_lost, days = short > 0, 0
    for day in is_lost.reshape(2, 24, -1):
        spared = chance
        for hour in day:
            spared = (spared * ~hour) @ moves
        days += 1 - spared.sum()
    events = is_lost[0] @ chance + (((chance * ~is_lost[:-1]) @ moves) * is_lost[1:]).sum()
    study = run(tmp_path, sample=1500)
    found, risk = study.adequacy, is_lost @ chance
    exact = {"hours": risk.sum(), "days": days, "events": events, "unserved_energy": (short @ chance).sum()}
    for name, value in exact.items():
        estimate = getattr(found, name)
        assert abs(estimate.mean - value) < 3 * estimate.standard_error < 0.2 * value, name
        assert estimate.mean == getattr(study, "expected_" + name if "energy" in name else "loss_of_load_" + name)
    wide = study.adequacy_at(0.9999)
    assert ((wide.risk_low <= risk) & (risk <= wide.risk_high)).all()
    np.testing.assert_array_equal(study.to_xarray().loss_of_load_probability, (lacking(1500) > 0).mean(0))
    np.testing.assert_allclose(found.unserved, lacking(1500).mean(0), atol=1e-3)
    rows = pd.read_parquet(tmp_path / "losses")
    np.testing.assert_array_equal(np.c_[rows.scenario, rows.hour - 1], np.argwhere(lacking(1500)))


@pytest.mark.parametrize(
    "more", [{}, {"penalties": {"unserved": 1000}}, {"penalties": {"unserved": 900, "reserve": 50}}]
)
def test_missing_reserve_is_not_lost_load(tmp_path, more):
    summary = run(tmp_path, CASE | {"reserve": 40} | more).summary
    assert ((summary["missing_reserve"] > 0) & (summary["loss_of_load_hours"] == 0)).any()
    np.testing.assert_array_equal(summary["loss_of_load_hours"], (lacking(64) > 0).sum(1))
    np.testing.assert_allclose(summary["unserved_energy"], lacking(64).sum(1), atol=0.05)


def test_loads_are_the_same_without_outages_and_given_loads_get_the_same_outages(tmp_path):
    errors = jaxuc.ForecastErrors()
    failing, sound = run(tmp_path / "a", errors=errors), run(tmp_path / "b", errors=errors, outages=False)
    np.testing.assert_array_equal(failing.summary["energy"], sound.summary["energy"])
    assert failing.loss_of_load_hours > sound.loss_of_load_hours == 0
    given = run(tmp_path / "c", sample=None, errors=None, seed=0, demand=np.tile(DEMAND, (64, 1)))
    np.testing.assert_allclose(given.summary["unserved_energy"], lacking(64).sum(1), atol=0.05)


def test_a_plan_does_not_foresee_the_outages(tmp_path):
    plan = np.ones((48, 4), bool)
    plan[:, 3] = DEMAND > 150
    summary = run(tmp_path, commitment=plan).summary
    np.testing.assert_allclose(summary["unserved_energy"], lacking(64, plan).sum(1), atol=0.05)
    assert summary["unserved_energy"].sum() > lacking(64).sum() + 100


def test_a_study_is_extended_without_solving_the_first_again(tmp_path, solved):
    run(tmp_path / "grown", sample=20, schedules=True)
    grown = run(tmp_path / "grown", schedules=True, chunk_size=30)
    assert solved == list(range(64)) and grown.manifest["scenarios"] == 64
    assert_same(grown, run(tmp_path / "whole"))
    rows = pd.read_parquet(grown.path / "schedules")
    failed = draw_outages(jaxuc.read_case(CASE), 0, range(64)).ravel()
    assert not rows.commitment[failed].any() and rows.failed.tolist() == failed.tolist()
    with pytest.raises(jaxuc.InputError, match="64 of them solved; ask for that many or more"):
        run(grown.path, sample=63, schedules=True)
    assert_same(jaxuc.read_study(grown.path), grown)


def test_given_loads_are_extended_only_by_loads_that_begin_with_them(tmp_path, solved):
    loads, given = DEMAND * np.linspace(0.9, 1.1, 6)[:, None], {"sample": None, "errors": None}
    run(tmp_path, demand=loads[:3], **given)
    with pytest.raises(jaxuc.InputError, match="different case, loads"):
        run(tmp_path, demand=loads[1:], **given)
    for _ in range(2):
        np.testing.assert_allclose(run(tmp_path, demand=loads, **given).summary["energy"], loads.sum(1))
    assert solved == list(range(6))


def test_an_extension_that_solved_nothing_can_be_taken_back(tmp_path, monkeypatch):
    before = run(tmp_path).adequacy
    monkeypatch.setattr(chunks, "solve_chunk", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, sample=10**6)
    assert run(tmp_path).adequacy.hours == before.hours


def test_a_precision_stops_at_the_same_scenario_however_the_run_went(tmp_path, solved):
    whole = run(tmp_path / "whole", sample=5000, precision=0.35)
    count = whole.adequacy.scenarios
    assert whole.adequacy.precision <= 0.35 and 64 < count < 500 and solved == list(range(count))
    assert run(tmp_path / "parts", precision=0.35).adequacy.precision > 0.35
    run(tmp_path / "parts", sample=5000, precision=0.35, chunk_size=13)
    sorted((tmp_path / "parts" / "losses").iterdir())[-2].unlink()
    (tmp_path / "parts" / "summary.parquet").unlink()
    assert_same(run(tmp_path / "parts", sample=5000, precision=0.35), whole)
    solved.clear()
    assert run(whole.path, sample=5000, precision=0.9).adequacy.scenarios == count and not solved


def test_the_command_gives_the_figures_and_a_shortfall_is_no_error(tmp_path, capsys):
    (tmp_path / "case.json").write_text(json.dumps(CASE))
    flags = "--sample 64 --outages --load-error 0% --config fast --precision 1%"
    assert main(["study", str(tmp_path / "case.json"), *flags.split(), "--out", str(tmp_path / "study")]) == 0
    printed, is_lost = capsys.readouterr().out, lacking(64) > 0
    assert f"Load is lost in {is_lost.any(1).sum()} of 64 scenarios" in printed
    assert re.search(rf"Loss-of-load hours +{is_lost.sum(1).mean():.3g}  [\d.]+ to [\d.]+\n", printed)
    assert "the 1% asked for needs more scenarios" in printed and "mean unserved MW" in printed
    assert main(["report", str(tmp_path / "study"), "--out", str(tmp_path / "study.html")]) == 0
    with pytest.raises(jaxuc.InputError, match="confidence is 95"):
        jaxuc.read_study(tmp_path / "study").cost_interval(95)
    assert main(["study", "kazarlis10", *flags.split(), "--out", str(tmp_path / "other")]) == 2
    assert "kazarlis10: outages cannot be sampled" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"errors": {"load": 0.03}}, "must be such as jaxuc.ForecastErrors"),
        ({"outages": 0.05}, "must be True or False"),
        ({"memory": "1"}, "must be a number of GB"),
        ({"case": "kazarlis10"}, "no unit has an outage_rate"),
        ({"case": CASE | {"units": [it | {"repair_hours": None} for it in UNITS]}}, r"'g0' \(and 3 more\).*no repair"),
        ({"case": CASE | {"units": [UNITS[0] | {"outage_rate": 1}]}}, "outage_rate is 1, but"),
        ({"precision": 5}, "precision is 5, but"),
        ({"precision": 0.1, "sample": None}, "the most to sample"),
        ({"config": "paper"}, "paper preset"),
    ],
)
def test_bad_input_is_refused_and_leaves_the_folder_free(tmp_path, options, words):
    with pytest.raises(jaxuc.InputError, match=words):
        run(tmp_path, **options)
    assert run(tmp_path).has_outages


def test_rates_matter_only_to_a_study_with_outages(tmp_path):
    other = CASE | {"units": [unit | {"outage_rate": 0.5} for unit in UNITS]}
    run(tmp_path / "with"), run(tmp_path / "without", outages=False)
    assert not run(tmp_path / "without", other, outages=False).has_outages
    refused = ("with", {"case": other}, "different case"), ("with", {"outages": False}, "with outages")
    for folder, options, words in (*refused, ("without", {}, "without outages")):
        with pytest.raises(jaxuc.InputError, match=words):
            run(tmp_path / folder, **options)


def test_a_study_of_version_1_is_extended_but_has_no_record_of_its_losses(tmp_path):
    stored = STORED / "v1" / "half_finished"
    options = {"out": shutil.copytree(stored / "ucjl_unramped", tmp_path / "old"), "seed": 3, "config": "fast"}
    study = jaxuc.study(stored / "ucjl_unramped.json", sample=6, **options)
    assert (study.manifest["format_version"], len(study.summary["status"]), study.adequacy) == (1, 6, None)
    with pytest.raises(jaxuc.InputError, match="did not record"):
        _ = study.loss_of_load_hours
    with pytest.raises(jaxuc.InputError, match="did not record"):
        jaxuc.study(stored / "ucjl_unramped.json", sample=9, precision=0.1, **options)


def test_on_a_grid_load_is_lost_behind_a_full_link_and_an_overload_is_no_loss(tmp_path):
    units = [unit | {"outage_rate": 0.3, "repair_hours": 2} for unit in triangle.CASE["units"]]
    case = jaxuc.read_case(triangle.CASE | {"units": units})
    study = run(tmp_path, case, sample=8)
    servable = np.minimum(~draw_outages(case, 0, range(8)) @ [300, 90], [60, 120, 180])
    np.testing.assert_array_equal(study.summary["loss_of_load_hours"], (servable < case.demand).sum(1))
    np.testing.assert_allclose(study.adequacy.unserved, (case.demand - servable).mean(0), atol=0.01)


@pytest.mark.parametrize("horizon", [{}, {"window": 2, "lookahead": 2}])
def test_a_store_covers_the_first_half_hours_of_an_outage(tmp_path, horizon):
    store = {"name": "s", "charge_max": 0, "discharge_max": 40, "energy_max": 60, "initial_energy": 60}
    unit = UNITS[0] | {"outage_rate": 0.5, "repair_hours": 2}
    case = {"step_minutes": 30, "demand": [40] * 8, "units": [unit], "storage": [store | {"discharge_cost": 50}]}
    study = run(tmp_path, case, sample=6, config={"extends": "fast", "horizon": horizon})
    failed = draw_outages(jaxuc.read_case(case), 0, range(6))[..., 0]
    is_lost = failed & (failed.cumsum(1) > 3)
    assert is_lost.any() and study.summary["loss_of_load_hours"].tolist() == (is_lost.sum(1) / 2).tolist()
    np.testing.assert_array_equal(pd.read_parquet(tmp_path / "risk.parquet").probability, is_lost.mean(0))


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_stops_at_the_same_precision(tmp_path):
    from distributed import Client

    with Client(n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as client:
        shared = run(tmp_path / "there", sample=500, precision=0.5, scheduler=client)
    assert_same(shared, run(tmp_path / "here", sample=500, precision=0.5))


def test_a_stored_study_of_outages_goes_on_with_the_same_draws(tmp_path):
    folder = shutil.copytree(STORED / "v2" / "half_finished_outages", tmp_path / "study")
    np.testing.assert_allclose(run(folder).summary["unserved_energy"], lacking(64).sum(1), atol=0.05)
