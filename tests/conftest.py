import importlib.util
import json
import os
from pathlib import Path

import jax
import pytest

import jaxuc
from jaxuc.cli import main

SHARED = Path(__file__).parents[2] / "shared"
jax.config.update("jax_numpy_rank_promotion", "raise")
# Test processes share their compilations, and keep them out of the user's own cache.
CACHE = {
    "jax_compilation_cache_dir": str(Path(__file__).parents[1] / ".pytest_cache" / "jax"),
    "jax_persistent_cache_min_compile_time_secs": 0.3,
}
for setting, value in CACHE.items():
    jax.config.update(setting, value)
    os.environ[setting.upper()] = str(value)
# The tests' time is mostly compilation, so XLA is asked for less effort. A later XLA may lack the second flag.
QUICK = ["--xla_backend_optimization_level=0", "--xla_cpu_use_fusion_emitters=false"]
os.environ.setdefault("XLA_FLAGS", " ".join(QUICK if jax.__version_info__ <= (0, 10, 2) else QUICK[:1]))


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data is not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def referee(shared):
    spec = importlib.util.spec_from_file_location("referee", shared / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def check(tmp_path, capsys):
    """`jaxuc check` on a solution whose JSON has some keys changed. It gives the exit code and what is printed."""

    def checked(case, solution, *flags, **changes):
        (tmp_path / "case.json").write_text(json.dumps(case))
        jaxuc.write_solution(solution, tmp_path / "s.json")
        document = json.loads((tmp_path / "s.json").read_text()) | changes
        (tmp_path / "s.json").write_text(json.dumps(document))
        code = main(["check", str(tmp_path / "case.json"), str(tmp_path / "s.json"), *flags])
        return code, "".join(capsys.readouterr())

    return checked
