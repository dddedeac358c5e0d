"""Studies on a grid. The triangle's direct line is full from 90 MW of load, and overloaded from 135."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import triangle

import jaxuc
from jaxuc.cli import main
from jaxuc.cli.summary import summarise
from jaxuc.studies.chunks import Job, chunk_size, solve_chunk

LOADS = np.array([[60, 120, 185], [60, 60, 74], [60, 120, 74], [60, 160, 74]])
HELD = {"demand": LOADS, "commitment": np.ones((3, 2)), "config": "fast"}


def test_a_study_gives_each_lines_chance_of_congestion(tmp_path):
    study = jaxuc.study(triangle.CASE, tmp_path / "study", **HELD, schedules=True, chunk_size=1)
    assert (study.manifest["format_version"], study.branch_names) == (2, ("direct", "upper", "lower", "cable"))
    assert study.congestion_probability.tolist() == [0.75, 0, 0, 0.25]
    assert (study.congestion["hours"].tolist(), study.shortfall_share) == ([1, 0, 0, 0.25], 0.5)
    np.testing.assert_allclose(study.summary["overload_energy"], [30, 0, 0, 50 / 3], atol=1e-3)
    np.testing.assert_allclose(study.summary["congestion_cost"], [48200, 0, 5400, 23000], rtol=1e-5)
    np.testing.assert_allclose(study.congestion["cost"], [60800 / 4, 0, 0, 15800 / 4], rtol=1e-5)
    assert study.to_xarray().congestion_probability.sel(branch="cable") == 0.25
    rows = {name: pd.read_parquet(study.path / name) for name in ("schedules", "buses", "branches", "congested")}
    assert set(rows["schedules"].unit) == {"coal", "gas"}
    assert rows["buses"].query("shed > 0.001")[["scenario", "hour", "bus"]].to_numpy().tolist() == [[0, 3, "isle"]]
    np.testing.assert_allclose(
        rows["branches"].query("scenario == 0").flow, triangle.solution().flow.ravel(), atol=1e-3
    )
    assert rows["congested"].query("branch == 'direct'").scenario.tolist() == [0, 2, 3]
    bars = jaxuc.figures(study)["congestion_probability"].axes[0].patches
    assert [bar.get_width() for bar in bars] == [0.75, 0.25]
    assert main(["report", str(study.path), "--out", str(tmp_path / "r.html")]) == 0
    assert "<td>direct</td><td>75.0%</td>" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("lost", ["chunks/*2-*", "congested/*2-*", "congestion.parquet"])
def test_it_resumes_to_the_same_result_in_other_chunks(tmp_path, lost):
    whole = jaxuc.study(triangle.CASE, tmp_path, **HELD, chunk_size=2)
    for path in {*tmp_path.glob(lost), tmp_path / "congestion.parquet"}:
        path.unlink()
    resumed = jaxuc.study(triangle.CASE, tmp_path, **HELD, chunk_size=1)
    np.testing.assert_equal((resumed.congestion, resumed.summary), (whole.congestion, whole.summary))
    assert len(pd.read_parquet(tmp_path / "congested")) == 4
    with pytest.raises(jaxuc.InputError, match="different case"):
        jaxuc.study(triangle.CASE | {"contingencies": ["upper"]}, tmp_path, **HELD)


def test_a_stored_half_finished_study_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored" / "v2" / "half_finished_grid", tmp_path / "study")
    study = jaxuc.study(triangle.CASE, folder, **HELD, schedules=True)
    assert study.congestion_probability.tolist() == [0.75, 0, 0, 0.25]
    assert len(pd.read_parquet(folder / "buses")) == 4 * 3 * 4


def test_the_terminal_counts_an_overload_as_a_priced_shortage(tmp_path, capsys):
    (tmp_path / "case.json").write_text(json.dumps(triangle.CASE))
    jaxuc.write_solution(triangle.solution(), tmp_path / "s.json")
    np.save(tmp_path / "loads.npy", LOADS)
    flags = ["--load", tmp_path / "loads.npy", "--commitment", tmp_path / "s.json", "--out", tmp_path / "study"]
    assert main(["study", *map(str, [tmp_path / "case.json", *flags])]) == 0
    for printed in (capsys.readouterr().out, "\n".join(summarise(jaxuc.solve(triangle.CASE, **HELD)))):
        for words in ("4 feasible (2 of them with a priced", "2 of 4 congested", "direct 75.0% 1.00", "11.667 MWh"):
            assert words in " ".join(printed.split())


def test_a_job_can_be_sent_to_a_worker_and_counts_its_grid_towards_memory():
    job = Job(jaxuc.read_case(triangle.CASE), jaxuc.read_config("fast"), None, None, np.ones((3, 2), bool), False, None)
    here = solve_chunk(job, range(4, 5), LOADS[:1])
    there = pickle.loads(pickle.dumps(solve_chunk(pickle.loads(pickle.dumps(job)), range(4, 5), LOADS[:1])))
    np.testing.assert_equal(there.congested, here.congested)
    assert here.congested["scenario"].tolist() == [4, 4]
    assert chunk_size(job, 2e-5) < chunk_size(job._replace(case=replace(job.case, grid=None)), 2e-5) / 4
