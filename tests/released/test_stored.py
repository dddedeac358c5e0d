"""Files stored by 0.1.0 open whole, and its studies resume. That release wrote them: add more, but rewrite none.

Each study in half_finished/ has the first two of four scenarios, and whole.json has what that release gave for all.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxuc

TESTS = Path(__file__).parents[1]
STORED = TESTS / "stored" / "v1"
HALF = STORED / "half_finished"
WHOLE = json.loads((HALF / "whole.json").read_text(encoding="utf-8"))
UNLIMITED = TESTS / "faults" / "pypsa" / "shedding_holds_reserve"
CALLS = {
    "fast": {"case": HALF / "windy.json", "schedules": True, "errors": jaxuc.ForecastErrors(load=0.01)},
    "refined": {"case": "kazarlis10", "config": "refined"},
    "unlimited": {"case": UNLIMITED},
    "ucjl_unramped": {"case": HALF / "ucjl_unramped.json"},
    "ucjl_ramped": {"case": TESTS / "faults" / "ucjl" / "start_in_hour_1.json"},
}


def resume(name, tmp_path, **changes):
    if not (tmp_path / name).exists():
        shutil.copytree(HALF / name, tmp_path / name)
    return jaxuc.study(out=tmp_path / name, **{"sample": 4, "seed": 3, "config": "fast", **CALLS[name], **changes})


def test_files_of_format_version_1_open_whole():
    case = jaxuc.read_case(STORED / "case.json")
    assert (case.unit_names, case.renewables.names, case.hours) == (("base", "peaker"), ("wind",), 2)
    assert jaxuc.read_config(STORED / "config.yaml").dispatch.alpha == 0.02
    for name in ("solution.json", "solution.npz"):
        solution = jaxuc.read_solution(STORED / name)
        assert (solution.status, round(solution.total_cost)) == ("feasible", 3400)
        assert solution.power.round().tolist() == [[50, 0], [100, 30]]
    study = jaxuc.read_study(STORED / "study")
    assert study.summary["total_cost"].round().tolist() == [3400, 1000]
    assert study.on_probability.tolist() == [[1, 0], [1, 0.5]]


@pytest.mark.parametrize("name", ["fast", "refined", "unlimited", "ucjl_unramped"])
def test_a_half_finished_study_resumes_to_the_released_result(name, tmp_path):
    summary, was = resume(name, tmp_path).summary, WHOLE[name]
    assert summary["status"].tolist() == was["status"]
    assert summary["total_cost"][:2].tolist() == was["total_cost"][:2]
    np.testing.assert_allclose(summary["energy"], was["energy"], rtol=1e-12)
    np.testing.assert_allclose(summary["total_cost"], was["total_cost"], rtol=2e-4 if name == "refined" else 1e-6)
    for path in (HALF / name).rglob("*.*"):
        assert (tmp_path / path.relative_to(HALF)).read_bytes() == path.read_bytes()
    assert resume(name, tmp_path).mean_cost == summary["total_cost"].mean()


def test_old_and_new_schedules_open_as_one_table(tmp_path):
    table = pd.read_parquet(resume("fast", tmp_path).path / "schedules")
    assert len(table) == 4 * 24 * 11
    np.testing.assert_allclose(table.groupby("scenario").power.sum(), WHOLE["fast"]["energy"], atol=0.024)


def test_a_study_resumes_though_its_config_lacks_a_later_key(tmp_path):
    path = shutil.copytree(HALF / "fast", tmp_path / "fast") / "manifest.json"
    manifest = json.loads(path.read_text(encoding="utf-8"))
    del manifest["config"]["horizon"], manifest["config"]["commitment"]["repair"]
    path.write_text(json.dumps(manifest), encoding="utf-8")
    with pytest.raises(jaxuc.InputError, match="different config"):
        resume("fast", tmp_path, config={"extends": "fast", "horizon": {"lookahead": 3}})
    assert len(resume("fast", tmp_path).summary["status"]) == 4


def test_a_study_of_a_case_that_was_misread_is_refused_with_that_reason(tmp_path):
    with pytest.raises(jaxuc.InputError, match=r"now read differently.*read_study"):
        resume("ucjl_ramped", tmp_path)


def test_shedding_that_held_reserve_was_a_misreading(tmp_path):
    shutil.copytree(HALF / "unlimited_with_reserve", tmp_path / "unlimited")
    with pytest.raises(jaxuc.InputError, match="now read differently"):
        resume("unlimited", tmp_path, case=jaxuc.read_case(UNLIMITED).with_reserve(fraction=0.1))


def test_the_migration_lets_no_other_case_in(tmp_path):
    case = jaxuc.read_case(UNLIMITED)
    for other in (case.with_reserve(5), case.with_demand(case.demand + 1)):
        with pytest.raises(jaxuc.InputError, match="different case"):
            resume("unlimited", tmp_path, case=other)
