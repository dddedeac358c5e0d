"""Whole commands in fresh processes: a repeated small solve beside starting JAX, and a first solve of a real fleet."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from statistics import median

from benchmarks.measure import against, pglib_cases, timed, warm_medians

_START_JAX = "import jax; jax.numpy.zeros(1).block_until_ready()"
_FIRST_SOLVES = 3


def _python(python: str, folder: str, *arguments: str) -> None:
    """Run in a folder of its own, which holds the cache, so that no checkout in the current one is imported."""
    settings = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    settings["XDG_CACHE_HOME"] = os.path.join(folder, "cache")
    subprocess.run([python, *arguments], cwd=folder, env=settings, capture_output=True, check=True)


def _first_solve(python: str, case: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return timed(partial(_python, python, empty, "-m", "jaxuc", "solve", case))[0]


def run() -> None:
    with tempfile.TemporaryDirectory() as cache:
        here = partial(_python, sys.executable, cache)
        solve, start = warm_medians(
            partial(here, "-m", "jaxuc", "solve", "kazarlis10"), partial(here, "-c", _START_JAX)
        )
    print(f"  kazarlis10 again {solve:.2f} s, JAX alone {start:.2f} s; ratio", against(solve / start, 2, at_most=True))

    baseline = os.environ.get("JAXUC_BASELINE")
    pythons = [sys.executable, os.path.abspath(baseline)] if baseline else [sys.executable]
    for name, path, _ in pglib_cases("ca")[:1]:
        turns = [[_first_solve(python, str(path)) for python in pythons] for _ in range(_FIRST_SOLVES)]
        seconds = [median(each) for each in zip(*turns)]
        print(f"  {name} with an empty cache {seconds[0]:.1f} s")
        if baseline:
            print(f"  the baseline {seconds[1]:.1f} s; ratio", against(seconds[0] / seconds[1], 2 / 3, at_most=True))
        else:
            print("  to compare, set JAXUC_BASELINE to the Python of another checkout")
