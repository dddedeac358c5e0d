"""Studies of cases with stores, data by step, penalties and finer steps."""

import json
import shutil
from dataclasses import fields, replace
from pathlib import Path

import by_hand
import numpy as np
import pandas as pd
import pytest
from systems import on_grid, random_system

import jaxuc
from jaxuc.cli import main
from jaxuc.studies.chunks import Job, chunk_size
from jaxuc.studies.identity import inputs_digest
from jaxuc.studies.sampling import draw

STORED = Path(__file__).parents[1] / "stored" / "v2"
LOADS = np.array([[40, 60, 150, 100], [40, 60, 90, 100], [40, 60, 170, 100], [30, 30, 30, 30]])


def variants(record):
    """The record with each of its numbers changed in turn, and those of the records in it."""
    for name, value in ((field.name, getattr(record, field.name)) for field in fields(record)):
        if hasattr(value, "__dataclass_fields__"):
            yield from (replace(record, **{name: changed}) for changed in variants(value))
        elif isinstance(value, np.ndarray) and name not in ("x", "y"):  # those only draw the map
            yield replace(record, **{name: ~value if value.dtype == bool else np.where(value == 7, 8, 7)})
        elif name == "names":
            yield replace(record, names=("other", *value[1:]))


def test_every_field_of_a_case_changes_its_digest():
    mapping = random_system(1)
    mapping["units"][0]["fixed_status"] = [None] * 12
    mapping["units"][0]["fixed_status"][-1] = False
    case = jaxuc.read_case(on_grid(mapping, 1))
    assert case.fleet.by_step and case.fleet.fixed_status is not None
    cases = [case, replace(case, step_minutes=5), *variants(case)]
    assert len({inputs_digest(each, None, None) for each in cases}) == len(cases) > 70


def test_a_study_prices_what_is_unserved_and_keeps_the_stores(tmp_path):
    study = jaxuc.study(by_hand.CASE, tmp_path, demand=LOADS, config="fast", schedules=True, chunk_size=2)
    summary = study.summary
    assert (study.manifest["format_version"], study.step_minutes, set(summary["status"])) == (2, 30, {"feasible"})
    np.testing.assert_allclose(summary["unserved_energy"], [3, 0, 13, 0], atol=1e-2)
    np.testing.assert_allclose(summary["penalty_cost"], 500 * summary["unserved_energy"])
    np.testing.assert_allclose(summary["total_cost"], summary["fuel_cost"] + summary["penalty_cost"])
    assert (study.shortfall_share, study.to_xarray().on_probability.dims) == (0.5, ("step", "unit"))
    rows = pd.read_parquet(tmp_path / "schedules")
    steps = rows.groupby(["scenario", "step"])
    np.testing.assert_allclose(steps.power.sum() + steps.unserved.first(), LOADS.ravel(), atol=2e-3)
    np.testing.assert_allclose(rows.groupby("scenario").storage_charge.sum() / 2, summary["storage_charged"])
    assert (rows.storage_energy.notna() == (rows.kind == "store")).all()
    cheaper = jaxuc.read_case(by_hand.CASE).with_penalties(unserved=9)
    with pytest.raises(jaxuc.InputError, match="different case"):
        jaxuc.study(cheaper, tmp_path, demand=LOADS, config="fast", schedules=True)


def test_a_half_finished_study_of_version_2_resumes(tmp_path):
    folder = shutil.copytree(STORED / "half_finished", tmp_path / "study")
    study = jaxuc.study(by_hand.CASE, folder, demand=LOADS, config="fast", schedules=True)
    np.testing.assert_allclose(study.summary["penalty_cost"], [1500, 0, 6500, 0], atol=2)
    assert len(pd.read_parquet(folder / "schedules")) == 4 * 4 * 5


def test_the_command_does_not_hide_a_priced_shortage(tmp_path, capsys):
    (tmp_path / "case.json").write_text(json.dumps(by_hand.CASE))
    flags = ["--sample", "2", "--load-error", "0", "--renewable-error", "0", "--config", "fast"]
    assert main(["study", str(tmp_path / "case.json"), *flags, "--out", str(tmp_path / "study")]) == 0
    printed = capsys.readouterr().out
    for words in ("2 feasible (2 of them with a priced shortage)", "Unserved   3.00", "Penalties  1,", "4 steps of 30"):
        assert words in printed
    legend = jaxuc.figures(jaxuc.read_study(tmp_path / "study"))["cost_distribution"].axes[0].get_legend()
    assert legend.get_texts()[0].get_text() == "Priced shortage (2)"


@pytest.mark.parametrize("minutes", [5, 60, 120])
def test_errors_two_hours_apart_are_as_correlated_at_any_step_length(minutes):
    case = jaxuc.kazarlis().with_reserve().with_demand(np.full(30, 900), step_minutes=minutes)
    loads, _ = draw(case, jaxuc.ForecastErrors(), 0, range(4000))
    assert np.corrcoef(loads[:, 2], loads[:, 2 + 120 // minutes])[0, 1] == pytest.approx(0.81, abs=0.02)
    assert loads[:, -1].std() == pytest.approx(18, rel=0.05)


def test_stores_count_towards_a_chunks_memory():
    def size(case):
        return chunk_size(Job(jaxuc.read_case(case), jaxuc.read_config("fast"), None, None, None, False, None), 2e-5)

    assert size(by_hand.CASE) < size(by_hand.CASE | {"storage": None}) / 2
