"""Imports point one way, and the package installs whole."""

import ast
import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# What the modules of each part may import from outside it. A name covers all below it, and the nearest row counts.
MAY_IMPORT = {
    "errors": "",
    "runtime": "errors jax",
    "model": "errors runtime.extras",
    "verify": "model",
    "conflicts": "model",
    "exact": "model",
    "commitment": "model",
    "commitment.emo": "model commitment.clock commitment.legal",
    "commitment.storage": "model",
    "commitment.search": "model commitment.clock commitment.legal commitment.emo commitment.storage",
    "commitment.nodal": "model commitment.legal commitment.search commitment.storage",
    "commitment.sweep": "model commitment.legal commitment.search commitment.storage",
    "alhn": "errors model runtime.cholesky jax",
    "alhn.cases.building": "errors model alhn dispatching.coupled.dispatcher formats.native.config jax",
    "pricing": "model runtime jax",
    "dispatching": "errors model runtime alhn jax",
    "presets": "errors model runtime verify conflicts exact commitment pricing dispatching",
    "formats": "errors model runtime.extras",
    "api": "errors model runtime verify dispatching.batch presets formats",
    "studies": "errors model runtime formats presets.steering api.solve api.failures jax",
    "planning": "errors model runtime presets formats api studies.sampling",
    "report": "errors model formats studies.results studies.adequacy studies.losses",
    "cli": "jaxuc errors model runtime verify presets.progress formats api.solve studies planning report",
    "jaxuc": "errors model runtime.cache formats api studies planning report",
    "__main__": "cli",
}


def module_name(path):
    """Dotted, from below the package. The package itself is `jaxuc`."""
    parts = path.relative_to(ROOT / "jaxuc").with_suffix("").parts
    return ".".join(part for part in parts if part != "__init__") or "jaxuc"


MODULES = {module_name(path): path for path in (ROOT / "jaxuc").rglob("*.py")}


def imported(path):
    """The package's modules and `jax`, wherever the import stands: in a function or under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                full = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                top, _, name = full.partition(".")
                if top == "jax":
                    yield top
                elif top == "jaxuc":
                    yield name if name in MODULES else name.rpartition(".")[0] or "jaxuc"


IMPORTS = {name: set(imported(path)) for name, path in MODULES.items()}


def within(name, *parts):
    return any(f"{name}.".startswith(f"{part}.") for part in parts)


def part_of(module):
    return max((part for part in MAY_IMPORT if within(module, part)), key=len, default=None)


def test_every_module_belongs_to_a_part_and_every_part_has_modules():
    assert {part_of(module) for module in MODULES} == set(MAY_IMPORT)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_point_one_way(part):
    edges = [(module, name) for module in MODULES if part_of(module) == part for name in IMPORTS[module]]
    assert [(module, name) for module, name in edges if not within(name, part, *MAY_IMPORT[part].split())] == []


def test_no_modules_import_each_other_in_a_circle():
    order = set(TopologicalSorter(IMPORTS).static_order())  # its CycleError names the circle
    assert order == {*MODULES, "jax"}


def test_the_verifier_does_not_reach_the_solvers_view_of_the_model():
    reached, pending = set(), [module for module in MODULES if within(module, "verify")]
    while pending:
        reached.add(module := pending.pop())
        pending += IMPORTS.get(module, set()) - reached
    assert "model.fleet" in reached and "model.system" in MODULES
    assert [module for module in reached if within(module, "model.system")] == []


def test_importing_loads_nothing_heavy():
    heavy = {"jax", "pandas", "scipy", "matplotlib", "pyarrow", "jinja2", "xarray", "pypsa", "distributed", "optax"}
    code = f"import sys, jaxuc.cli; print(*{heavy} & set(sys.modules))"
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
