"""Studies under `guided`, and the advice to use it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.presets.steering import _guide_of, group_size
from jaxuc.runtime.threads import core_count
from jaxuc.studies import chunks
from jaxuc.studies.advice import advice

CASE = jaxuc.kazarlis().with_reserve(fraction=0.05)
RAMPED = replace(CASE, fleet=replace(CASE.fleet, ramp_up=CASE.fleet.p_max / 4))
GUIDED = jaxuc.read_config("guided").changed("commitment", gap=1.0)


def job(config, case=CASE, commitment=None):
    return chunks.Job(case, jaxuc.read_config(config), None, None, commitment, False, None)


def test_the_shared_work_is_done_once_and_chunks_change_nothing(tmp_path):
    before = _guide_of.cache_info().misses
    cut = jaxuc.study(replace(CASE), tmp_path / "cut", sample=6, config=GUIDED, chunk_size=2)
    assert _guide_of.cache_info().misses == before + 1
    whole = jaxuc.study(CASE, tmp_path / "whole", sample=6, config=GUIDED)
    for name in ("total_cost", "lower_bound"):
        np.testing.assert_array_equal(cut.summary[name], whole.summary[name])


@pytest.mark.filterwarnings("ignore")
def test_a_dask_worker_does_the_shared_work_once(tmp_path):
    from distributed import Client

    def guides_made():
        from jaxuc.presets.steering import _guide_of

        return _guide_of.cache_info().misses

    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        jaxuc.study(CASE, tmp_path, sample=6, config=GUIDED, chunk_size=2, scheduler=client)
        assert list(client.run(guides_made).values()) == [1]


def test_the_order_of_a_load_file_changes_no_result(tmp_path):
    loads, bounds = np.outer(CASE.demand, [0.8, 0.97]), []
    jaxuc.write_config(GUIDED, tmp_path / "guided.yaml")
    for name, columns in (("forwards", loads), ("backwards", loads[:, ::-1])):
        np.savetxt(tmp_path / "load.csv", columns, delimiter=",")
        flags = ["--load", tmp_path / "load.csv", "--config", tmp_path / "guided.yaml", "--out", tmp_path / name]
        assert main(["study", "kazarlis10", *map(str, flags)]) == 0
        bounds.append(jaxuc.read_study(tmp_path / name).summary["lower_bound"])
    np.testing.assert_array_equal(bounds[0], bounds[1][::-1])


@pytest.mark.parametrize("per_call", ["auto", 5, 100])
@pytest.mark.parametrize("memory", [1e-6, 0.25, 100])
def test_a_chunk_is_whole_groups_and_whole_calls_on_every_core(per_call, memory):
    config = GUIDED.changed("dispatch", scenarios_per_call=per_call)
    size, group = chunks.chunk_size(job(config), memory), group_size(CASE, config)
    assert size > 0 and size % (group * core_count()) == 0
    assert group >= 32 and (per_call == "auto" or group % per_call == 0)


def test_a_study_resumes_without_the_size_of_a_call_or_with_another(tmp_path):
    first = jaxuc.study(CASE, tmp_path, sample=3, config="fast")
    other = jaxuc.read_config("fast").changed("dispatch", scenarios_per_call=2)
    assert jaxuc.study(CASE, tmp_path, sample=3, config=other).mean_cost == first.mean_cost
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["config"]["dispatch"]["scenarios_per_call"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert jaxuc.study(CASE, tmp_path, sample=3, config="fast").mean_cost == first.mean_cost
    with pytest.raises(jaxuc.InputError, match="different config"):
        jaxuc.study(CASE, tmp_path, sample=3, config="guided")


def test_advice_goes_to_long_studies_that_guided_would_help():
    helped = [job("refined"), job("exact"), job("fast", RAMPED)]
    others = [job("guided"), job("fast"), job("paper", RAMPED), job("refined", commitment=np.ones((24, 10), bool))]
    assert all("guided" in advice(each, 1000) and "new folder" in advice(each, 1000) for each in helped)
    assert not any(advice(each, 5) for each in helped) and not any(advice(each, 1000) for each in others)


def test_advice_comes_once_at_the_start_and_only_with_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("jaxuc.studies.run.advice", lambda *_: "try guided")
    for folder, progress, lines in (("a", True, 1), ("a", True, 0), ("b", False, 0)):
        jaxuc.study(CASE, tmp_path / folder, sample=3, config="fast", progress=progress)
        assert capsys.readouterr().err.count("jaxuc: try guided\n") == lines
