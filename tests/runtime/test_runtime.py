"""Ctrl-C keeps the schedule in hand, HiGHS can be left behind, and the compilation cache mends itself."""

import json
import os
import signal
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

import jaxuc
from jaxuc.cli import main
from jaxuc.exact.search import Found, search
from jaxuc.model.case import pose
from jaxuc.model.system import system_of
from jaxuc.presets import supervising
from jaxuc.presets.progress import InHand, listening
from jaxuc.runtime.background import in_process

CASE = jaxuc.kazarlis()
FAST, BEST = 563_977, 563_938
PATIENCE = 120  # seconds; only a test that fails waits so long


@pytest.fixture
def stuck():
    """A call that presses Ctrl-C, and then does not return while the test lasts."""
    release, once = threading.Event(), threading.Lock()

    def press(*arguments, **options):
        if once.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        release.wait(PATIENCE)
        raise RuntimeError("left behind")

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield press
    release.set()
    signal.signal(signal.SIGINT, usual)


def interrupted(capsys, out, *flags):
    assert main(["solve", "kazarlis10", "--out", str(out), *map(str, flags)]) == 130
    assert "interrupted" in capsys.readouterr().err
    assert main(["check", "kazarlis10", str(out)]) == 0
    return jaxuc.read_solution(out)


@pytest.mark.parametrize(
    ("config", "place", "cost"),
    [("refined", "presets.descents.Search.descend", FAST), ("exact", "presets.supervising.search", BEST)],
)
def test_the_best_schedule_so_far_is_written(monkeypatch, capsys, tmp_path, stuck, config, place, cost):
    monkeypatch.setattr(f"jaxuc.{place}", stuck)
    kept = interrupted(capsys, tmp_path / "s.json", "--config", config)
    assert (kept.status, round(kept.total_cost)) == ("feasible", cost)
    assert kept.lower_bound < BEST
    assert "interrupted" in kept.notes[-1]


def test_a_batch_keeps_its_fast_schedules(monkeypatch, capsys, tmp_path, stuck):
    monkeypatch.setattr("jaxuc.presets.refined.refine", stuck)
    np.save(tmp_path / "load.npy", np.outer([1, 0.9, 0.95], CASE.demand))
    kept = interrupted(capsys, tmp_path / "s.npz", "--load", tmp_path / "load.npy")
    assert kept.status.tolist() == ["feasible"] * 3


def test_with_no_schedule_the_old_file_stays(monkeypatch, capsys, tmp_path, stuck):
    monkeypatch.setattr("jaxuc.presets.refined.run", stuck)
    (tmp_path / "s.json").write_text("old")
    assert main(["solve", "kazarlis10", "--out", str(tmp_path / "s.json")]) == 130
    assert "before any feasible schedule" in capsys.readouterr().err
    assert (tmp_path / "s.json").read_text() == "old"


def test_python_gets_the_interrupt_and_highs_is_told_to_end(monkeypatch, stuck):
    told = threading.Event()

    def busy(*arguments, is_cancelled, **options):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        while not is_cancelled():
            told.wait(0.01)
        told.set()

    monkeypatch.setattr(supervising, "search", busy)
    with pytest.raises(KeyboardInterrupt):
        jaxuc.solve(CASE, config="exact")
    assert told.wait(PATIENCE)


def test_an_incumbent_of_highs_is_in_hand_before_highs_returns(monkeypatch):
    best, hand, seen = jaxuc.solve(CASE), InHand(1), threading.Event()
    fast = jaxuc.solve(CASE, CASE.demand[None], "fast")

    def listen(batch, first):
        hand(batch, first)
        seen.set()

    def finds_one(*arguments, report, **options):
        report(Found(best.commitment, 563_000.0, False, []))
        seen.wait(PATIENCE)
        raise RuntimeError("never finished")

    monkeypatch.setattr("jaxuc.presets.refined.run", lambda *_: jaxuc.verify.status.with_bound(fast, 0.0))
    monkeypatch.setattr(supervising, "search", finds_one)
    with listening(listen), pytest.raises(RuntimeError, match="never finished"):
        jaxuc.solve(CASE, config="exact")
    assert (round(hand.batch()[0].total_cost), hand.batch()[0].lower_bound) == (BEST, 563_000)


def test_only_whole_horizons_are_offered_from_rolling_windows():
    offers = []
    with listening(lambda batch, first: offers.append(batch)):
        result = jaxuc.solve(CASE, config=jaxuc.read_config("refined").changed("horizon", window=12, lookahead=0))
    assert len(offers) > 2
    assert {offer.power.shape for offer in offers} == {(1, 24, 10)}
    assert offers[-1].total_cost[0] == result.total_cost


def test_the_time_limit_holds_while_highs_is_deaf(monkeypatch):
    release = threading.Event()

    def deaf(*arguments, report, **options):
        report(Found(None, 7.0, False, []))
        release.wait(PATIENCE)

    monkeypatch.setattr(supervising, "search", deaf)
    found = supervising.supervised_search(system_of(CASE, pose(CASE)[0].pick(0)), gap=0, seconds=0.5)
    release.set()
    assert found.lower_bound == 7


def test_highs_gives_the_same_answer_from_a_process_of_its_own(monkeypatch):
    case = CASE.with_demand(CASE.demand[:4])
    run = partial(supervising.supervised_search, system_of(case, pose(case)[0].pick(0)), gap=1e-4, seconds=np.inf)
    here = run()
    monkeypatch.setattr(supervising, "_OWN_PROCESS_CELLS", 0)
    there = run()
    assert there.lower_bound == here.lower_bound
    np.testing.assert_array_equal(there.commitment, here.commitment)


def test_an_error_comes_back_from_the_process():
    with in_process(partial(search, None)) as messages:
        assert isinstance(messages.get(timeout=PATIENCE).error, TypeError)


def test_the_program_exits_while_a_thread_is_stuck(tmp_path):
    code = """if True:
        import os, signal, threading, jaxuc.cli, jaxuc.presets.refined
        signal.signal(signal.SIGINT, signal.default_int_handler)
        jaxuc.presets.refined.refine = lambda *_: (os.kill(os.getpid(), signal.SIGINT), threading.Event().wait())
        jaxuc.cli.main()"""
    command = [sys.executable, "-c", code, "solve", "kazarlis10", "--out", tmp_path / "s.json"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (ended.returncode, "Status  feasible" in ended.stdout) == (130, True)
    assert json.loads((tmp_path / "s.json").read_text())["status"] == "feasible"


def test_a_damaged_cache_mends_itself(tmp_path):
    code = """if True:
        import pathlib, sys, zlib, jax
        import jaxuc
        jaxuc.cache_compilations()
        events = []
        jax.monitoring.register_event_listener(lambda event, **_: events.append(event))

        def hits():
            events.clear()
            jax.clear_caches()
            assert jax.jit(lambda x: 2 * x)(3).item() == 6
            return events.count("/jax/compilation_cache/cache_hits")

        hits()
        (entry,) = pathlib.Path(sys.argv[1]).glob("jit__lambda*")
        sound = entry.read_bytes()
        for damaged in (sound[: len(sound) // 2], b"", sound[::-1], zlib.compress(b"not a program")):
            entry.write_bytes(damaged)
            print(hits(), hits())"""
    settings = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    for variable, folder in (("JAX_COMPILATION_CACHE_DIR", tmp_path / "a"), ("XDG_CACHE_HOME", tmp_path / "b/jaxuc")):
        place = folder if variable.startswith("JAX") else folder.parent
        command = [sys.executable, "-c", code, folder]
        ended = subprocess.run(command, env=settings | {variable: str(place)}, capture_output=True, text=True)
        assert (ended.stdout, "cache entry" in ended.stderr) == ("0 1\n" * 4, False), ended.stderr


def test_a_solve_runs_on_the_callers_default_device(monkeypatch):
    import jax

    seen = []
    monkeypatch.setattr("jaxuc.presets.fast.run", lambda *_: seen.append(jax.config.jax_default_device) or 1 / 0)
    with jax.default_device(jax.devices()[0]), pytest.raises(ZeroDivisionError):
        jaxuc.solve(CASE, config="fast")
    assert seen == [jax.devices()[0]]
