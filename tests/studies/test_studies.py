"""Sampling, the store, resuming, devices and Dask."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import jaxuc
from jaxuc.cli import main
from jaxuc.studies.sampling import draw

CASE = jaxuc.kazarlis()
COMMAND = [sys.executable, "-m", "jaxuc", "study", "kazarlis10", "--config", "fast", "--sample", "301", "--seed", "4"]


def run(folder, **options):
    return jaxuc.study(CASE, folder, **{"sample": 301, "seed": 4, "config": "fast", **options})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(tmp_path_factory.mktemp("whole"))


def assert_same(folder, whole):
    for name in ("summary.parquet", "on_probability.parquet"):
        pd.testing.assert_frame_equal(
            pd.read_parquet(folder / name), pd.read_parquet(whole.path / name), check_exact=True
        )


def wait_for_chunks(folder, count):
    for _ in range(6000):
        if len(list(folder.glob("chunks/*.parquet"))) >= count:
            return
        time.sleep(0.01)
    raise TimeoutError


def test_errors_have_the_stated_size_and_depend_on_seed_and_index_alone():
    plants = [{"name": name, "p_max": [100] * 4} for name in "ab"]
    unit = {"name": "u", "p_min": 0, "p_max": 900, "b": 1, "initial_status": 1}
    case, errors = jaxuc.read_case({"demand": [500] * 4, "units": [unit], "renewables": plants}), jaxuc.ForecastErrors()
    demand, wind = draw(case, errors, 1, range(20_000))
    np.testing.assert_allclose([demand.mean(), demand[:, 3].std(), wind[:, 3, 1].std()], [500, 10, 15], rtol=0.02)
    correlations = np.corrcoef([demand[:, 1], demand[:, 2], wind[:, 1, 0], wind[:, 1, 1]])
    np.testing.assert_allclose(correlations[[0, 0, 2], [1, 2, 3]], [0.9, 0, 0.5], atol=0.02)
    for whole, part in zip((demand, wind), draw(case, errors, 1, range(77, 80))):
        np.testing.assert_array_equal(whole[77:80], part)
    assert not np.array_equal(draw(case, errors, 2, range(3))[0], demand[:3])


def test_the_answers_are_those_of_the_batch(whole):
    batch = jaxuc.solve(CASE, draw(CASE, jaxuc.ForecastErrors(), 4, range(301))[0], "fast")
    np.testing.assert_array_equal(whole.to_pandas().total_cost, batch.total_cost)
    np.testing.assert_allclose(whole.to_xarray().on_probability.sel(unit="G8"), batch.commitment[..., 7].mean(0))
    assert 0 < whole.shortfall_share == np.mean(batch.status == "shortfall") < 1
    assert whole.expected_unserved_energy == batch.unserved.sum(1).mean()
    assert whole.cost_quantiles(0.5) == np.median(batch.total_cost)
    half = 1.9679 * batch.total_cost.std(ddof=1) / 301**0.5
    assert np.subtract(whole.cost_interval(), batch.total_cost.mean()) == pytest.approx([-half, half], rel=1e-4)
    assert pd.read_parquet(whole.path / "summary.parquet").lower_bound.isna().all()
    assert (
        batch.to_pandas().loc[(3, 12), "G5"]
        == batch.to_xarray().power.sel(scenario=3, hour=12, unit="G5")
        == batch.power[3, 11, 4]
    )
    assert batch[3].to_pandas("price")[12] == batch.price[3, 11]


def test_chunk_size_changes_nothing_and_schedules_are_kept(tmp_path, whole):
    run(tmp_path, chunk_size=37, schedules=True)
    assert_same(tmp_path, whole)
    hourly = pd.read_parquet(tmp_path / "schedules").groupby(["scenario", "hour"])
    assert hourly.ngroups == 301 * 24
    np.testing.assert_allclose(hourly.power.sum(), hourly.demand.first(), atol=1e-3)


def test_a_fixed_commitment_is_tested_against_every_scenario(tmp_path, capsys):
    planned = jaxuc.solve(CASE, config="fast")
    jaxuc.write_solution(planned, tmp_path / "plan.json")
    np.save(tmp_path / "loads.npy", CASE.demand * np.array([[1], [1.05]]))
    options = ["--load", tmp_path / "loads.npy", "--commitment", tmp_path / "plan.json", "--out", tmp_path / "s"]
    assert main(["study", "kazarlis10", *map(str, options)]) == 1
    result = jaxuc.read_study(tmp_path / "s")
    assert list(result.summary["status"]) == ["feasible", "shortfall"]
    np.testing.assert_array_equal(result.on_probability, planned.commitment)
    assert "50.00% of scenarios" in capsys.readouterr().out


@pytest.mark.parametrize("layout", ["columns", "rows", "long"])
def test_parquet_loads(tmp_path, layout):
    loads = CASE.demand * np.array([[1], [0.9], [0.8]])
    frame = pd.DataFrame(loads.T, pd.date_range("2026-01-05", periods=24, freq="h", name="time"), ["z", "b", "c"])
    rows = pd.DataFrame(loads, columns=[f"h{hour}" for hour in range(24)]).assign(scenario=[0, 1, 2])
    long = frame.rename_axis(columns="scenario").stack().rename("mw").reset_index()
    {"columns": frame, "rows": rows, "long": long}[layout].to_parquet(tmp_path / "l.parquet")
    np.testing.assert_array_equal(jaxuc.read_load(tmp_path / "l.parquet"), loads)
    frame.drop(frame.index[5]).to_parquet(tmp_path / "gap.parquet")
    with pytest.raises(jaxuc.InputError, match=r"gap\.parquet.*line 6"):
        jaxuc.read_load(tmp_path / "gap.parquet")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes(tmp_path, whole, how):
    with subprocess.Popen(
        [*COMMAND, "--out", tmp_path, "--chunk-size", "1", "--quiet"], stderr=subprocess.PIPE
    ) as process:
        wait_for_chunks(tmp_path, 5)
        process.send_signal(how)
        assert b"Traceback" not in process.communicate()[1]
    with pytest.raises(jaxuc.InputError, match="not finished"):
        jaxuc.read_study(tmp_path)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("chunks/*.parquet")}
    run(tmp_path)
    assert_same(tmp_path, whole)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.mark.parametrize("failing_write", range(7))
def test_a_full_disk_at_any_write_resumes(tmp_path, whole, monkeypatch, failing_write):
    writes = iter(range(99))

    def fsync(_):
        if next(writes) == failing_write:
            raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(jaxuc.InputError, match="the disk is full"):
        run(tmp_path, chunk_size=200, schedules=True)
    run(tmp_path, chunk_size=150, schedules=True)
    assert_same(tmp_path, whole)
    assert len(pd.read_parquet(tmp_path / "schedules")) == 301 * 240


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 5}, "seed"),
        ({"sample": 9}, "scenarios"),
        ({"config": "paper"}, "config"),
        ({"commitment": np.ones((24, 10))}, "commitment"),
    ],
)
def test_other_inputs_are_refused_and_nothing_is_overwritten(whole, change, words):
    before = contents(whole.path)
    with pytest.raises(jaxuc.InputError, match=f"different .*{words}"):
        run(whole.path, **change)
    assert contents(whole.path) == before


def test_a_second_writer_a_foreign_folder_and_a_newer_format_are_refused(tmp_path, whole):
    with FileLock(whole.path / ".lock"), pytest.raises(jaxuc.InputError, match="another process"):
        run(whole.path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(jaxuc.InputError, match="other files"):
        run(tmp_path)
    (tmp_path / "manifest.json").write_text(json.dumps({**whole.manifest, "format_version": 3}))
    with pytest.raises(jaxuc.InputError, match="upgrade"):
        jaxuc.read_study(tmp_path)


def test_an_absent_gpu_names_the_install_command(tmp_path):
    done = subprocess.run(
        [*COMMAND, "--out", tmp_path / "s", "--device", "gpu"],
        env={**os.environ, "JAX_PLATFORMS": "cpu"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert 'pip install ".[cuda]"' in done.stderr
    assert not (tmp_path / "s").exists()


def test_four_devices_change_nothing_and_compilations_are_kept(tmp_path, whole):
    settings = {**os.environ, "JAX_NUM_CPU_DEVICES": "4", "XDG_CACHE_HOME": str(tmp_path), "JAX_LOG_COMPILES": "1"}
    settings.pop("JAX_COMPILATION_CACHE_DIR", None)
    done = subprocess.run(
        [*COMMAND, "--out", tmp_path / "s", "--device", "cpu"], env=settings, capture_output=True, text=True
    )
    assert done.stderr.count("Finished XLA compilation of jit(solve_tiles)") == 4
    assert_same(tmp_path / "s", whole)
    assert any((tmp_path / "jaxuc").iterdir())


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker_changes_nothing(tmp_path, whole):
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        victim, chunks_at_kill = next(iter(client.run(os.getpid).values())), []

        def kill():
            wait_for_chunks(tmp_path, 6)
            os.kill(victim, signal.SIGKILL)
            chunks_at_kill.append(len(list(tmp_path.glob("chunks/*.parquet"))))

        killer = threading.Thread(target=kill)
        killer.start()
        run(tmp_path, chunk_size=5, scheduler=client.scheduler.address)
        killer.join()
    assert chunks_at_kill[0] < 61
    assert_same(tmp_path, whole)
