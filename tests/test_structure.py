"""Imports point one way, the package installs whole, and stored files still open."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import jaxuc

ROOT = Path(__file__).parents[1]
STORED = Path(__file__).parent / "stored" / "v1"
MAY_IMPORT = {
    "model": set(),
    "commitment": {"model"},
    "alhn": {"model", "jax"},
    "dispatching": {"model", "alhn", "threads", "jax"},
    "pricing": {"model", "jax"},
    "exact": {"model"},
    "conflicts": {"model"},
    "runtime": {"model", "jax"},
    "verify.py": {"model"},
    "formats": {"model"},
    "report": {"model", "formats"},
    "studies": {"model", "formats", "solve", "threads", "jax"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
            top, part, *_ = f"{name}.".split(".")
            if top in ("jax", "jaxuc"):
                yield "jax" if top == "jax" else part


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_point_one_way(part):
    place = ROOT / "jaxuc" / part
    paths = [place] if place.is_file() else list(place.rglob("*.py"))
    assert paths
    assert {name for path in paths for name in imported(path)} <= MAY_IMPORT[part] | {part}


def test_importing_loads_nothing_heavy():
    code = "import sys, jaxuc.cli; print(*{'jax', 'pandas', 'scipy', 'matplotlib', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_a_built_wheel_has_every_module_and_preset_and_solves(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("jaxuc", "configs"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-build-isolation", "--no-compile"]
    subprocess.run([*pip, "--target", site, source], check=True, capture_output=True)
    wanted = {path.relative_to(source) for path in (source / "jaxuc").rglob("*.*")}
    wanted |= {"jaxuc" / path.relative_to(source) for path in (source / "configs").iterdir()}
    assert wanted == {path.relative_to(site) for path in (site / "jaxuc").rglob("*.*")}
    code = "import jaxuc; print(jaxuc.__file__, jaxuc.solve('kazarlis10', config='fast').status)"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=site, env={**os.environ, "PYTHONPATH": str(site)}, text=True
    )
    assert printed.split() == [str(site / "jaxuc" / "__init__.py"), "feasible"]


def test_files_of_format_version_1_open_whole():
    case = jaxuc.read_case(STORED / "case.json")
    assert (case.unit_names, case.renewables.names, case.hours) == (("base", "peaker"), ("wind",), 2)
    assert jaxuc.read_config(STORED / "config.yaml").dispatch.alpha == 0.02
    for name in ("solution.json", "solution.npz"):
        solution = jaxuc.read_solution(STORED / name)
        assert (solution.status, round(solution.total_cost), solution.power.round().tolist()) == (
            "feasible",
            3400,
            [[50, 0], [100, 30]],
        )
    study = jaxuc.read_study(STORED / "study")
    assert (study.summary["total_cost"].round().tolist(), study.on_probability.tolist()) == (
        [3400, 1000],
        [[1, 0], [1, 0.5]],
    )
