"""Kept kernels load in place of a trace, only when all that made them is the same, and only from a private shelf."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxuc
from jaxuc.runtime import cache, kernels
from jaxuc.runtime.kernels import KeptJit
from jaxuc.runtime.shelf import Shelf

X = np.arange(4, dtype=np.float32)


@pytest.fixture
def traces(tmp_path, monkeypatch):
    """Calls a new kernel, as a new process would, and says how often it was traced."""
    usual = {name: value for name, value in jax.config.values.items() if "cache_dir" in name or "min_compile" in name}
    monkeypatch.setattr(cache, "_shelf", None)
    monkeypatch.delenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", raising=False)
    jaxuc.cache_compilations(tmp_path / "cache")

    def call(x=X, power=2, name="power"):
        seen = []

        def raised(x, power, offset):
            seen.append(x)
            return {"sum": (x**power).sum() + offset}

        answer = KeptJit(raised, name, static_argnames="power")(x, power, offset=1)
        assert answer["sum"] == (x**power).sum() + 1
        return len(seen)

    yield call
    cache._point_jax_at(usual["jax_compilation_cache_dir"])
    for name, value in usual.items():
        jax.config.update(name, value)


def test_a_kernel_is_traced_once_for_each_signature(traces):
    for change in ({}, {"power": 3}, {"x": X[:3]}, {"x": X.astype(np.int32)}, {"name": "other"}):
        assert (traces(**change), traces(**change)) == (1, 0), change


def test_other_source_settings_or_flags_are_traced_afresh(traces, monkeypatch):
    assert traces() == 1
    with jax.enable_x64(True):
        assert (traces(), traces()) == (1, 0)
    with jax.log_compiles(True):
        assert traces() == 0
    with jax.default_matmul_precision("highest"):
        assert traces() == 1
    monkeypatch.setenv("XLA_FLAGS", os.environ["XLA_FLAGS"] + " ")
    assert traces() == 1
    monkeypatch.setattr(kernels, "_SOURCE", "edited")
    assert (traces(), traces()) == (1, 0)


def test_a_damaged_kernel_is_replaced(traces, tmp_path):
    traces()
    (entry,) = (tmp_path / "cache/kernels").iterdir()
    sound = entry.read_bytes()
    for damaged in (b"", sound[:-9], sound[:-1] + b"?", sound.replace(b"format 1", b"format 2")):
        entry.write_bytes(damaged)
        assert (traces(), traces()) == (1, 0)


def test_a_kernel_can_be_transformed_and_lowered(traces):
    double = KeptJit(lambda x: 2 * x, "double")
    np.testing.assert_array_equal(jax.vmap(double)(X), 2 * X)
    assert "multiply" in double.lower(X).as_text()


def test_a_shelf_that_others_can_write_is_not_used(tmp_path):
    shelf = Shelf(tmp_path / "shelf")
    shelf.put("key", b"content")
    (entry,) = shelf.folder.iterdir()
    assert (shelf.get("key"), shelf.get("other")) == (b"content", None)
    entry.chmod(0o666)
    assert shelf.get("key") is None
    entry.chmod(0o600)
    shelf.folder.chmod(0o770)
    shelf.put("other", b"content")
    assert (shelf.get("key"), list(shelf.folder.iterdir())) == (None, [entry])


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(jaxuc.InputError, match="file/cache: cannot keep compiled code"):
        jaxuc.cache_compilations(tmp_path / "file/cache")


def test_a_later_process_traces_nothing_though_only_jax_had_kept_the_code(tmp_path):
    code = """if True:
        import sys, jax, jaxuc
        if sys.argv[1] == "on":
            jaxuc.cache_compilations()
        events = []
        jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
        print(round(jaxuc.solve("kazarlis10", config="fast").total_cost), any("trace" in event for event in events))"""
    settings = os.environ | {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    printed = [subprocess.check_output([sys.executable, "-c", code, use], env=settings) for use in ("off", "on", "on")]
    assert [line.split() for line in printed] == [[b"563977", b"True"]] * 2 + [[b"563977", b"False"]]


def test_a_kernel_that_calls_lapack_runs_in_a_process_that_never_lowered_it(tmp_path):
    code = """if True:
        import sys, jax, jaxuc, numpy as np
        from jaxuc.runtime.kernels import KeptJit
        jaxuc.cache_compilations(sys.argv[1])

        def solved(matrix):
            print("traced")
            return jax.numpy.linalg.solve(matrix, matrix[0] * 3)

        print(KeptJit(solved, "solve")(2 * np.eye(3, dtype="float32"))[0])"""
    printed = [subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True) for _ in range(2)]
    assert printed == ["traced\n3.0\n", "3.0\n"]


def test_a_kernel_that_calls_any_other_library_is_not_shelved(traces, tmp_path):
    def through_python(x):
        return jax.pure_callback(np.negative, jax.ShapeDtypeStruct(x.shape, x.dtype), x)

    np.testing.assert_array_equal(KeptJit(through_python, "callback")(X), -X)
    assert not list(tmp_path.rglob("*.kernel"))
