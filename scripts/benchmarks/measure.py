"""Timing and memory measurement, and the reference data to measure on."""

import csv
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds taken, and the answer."""
    started = time.perf_counter()
    answer = work()
    return time.perf_counter() - started, answer


def warm_medians(*works: Callable[[], Any], rounds: int = 9) -> list[float]:
    """Median seconds of each piece of work after a warm-up. They take turns, so noise falls on all alike."""
    for work in works:
        work()
    return np.median([[timed(work)[0] for work in works] for _ in range(rounds)], axis=0).tolist()


def in_fresh_process(code: str) -> tuple[float, str]:
    """Run Python code, and return the process's peak memory in GB and what the code printed. Linux only.

    It has no compilation cache.
    """
    report = "print(*(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')))"
    command = [sys.executable, "-c", f"import jaxuc, workloads\n{code}\n{report}"]
    settings = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    done = subprocess.run(
        command, cwd=Path(__file__).parents[1], env=settings, capture_output=True, text=True, check=True
    )
    *printed, kibibytes = done.stdout.splitlines()
    return int(kibibytes) * 1024 / 1e9, "\n".join(printed)


def against(value: float, target: float, at_most: bool = False) -> str:
    """A figure beside its target."""
    met = value <= target if at_most else value >= target
    return f"{value:.3g} (target {'<=' if at_most else '>='} {target:g}: {'met' if met else 'MISSED'})"


class Reference(NamedTuple):
    """A proven lower bound, and the best cost that HiGHS found (NaN if it was not run)."""

    lower_bound: float
    highs_cost: float


def data_with(name: str) -> Path:
    """The data folder, which JAXUC_DATA names or else is ../shared/data. It must hold this file or folder."""
    data = Path(os.environ.get("JAXUC_DATA", Path(__file__).parents[3] / "shared" / "data")).resolve()
    if not (data / name).exists():
        sys.exit(f"{data} has no {name}: set JAXUC_DATA to the folder with the reference data")
    return data


def reference_rows(name: str) -> tuple[Path, list[dict[str, str]]]:
    """The data folder, and the rows of a CSV file in it."""
    data = data_with(name)
    return data, list(csv.DictReader((data / name).read_text().splitlines()))


def pglib_cases(prefix: str = "") -> list[tuple[str, Path, Reference]]:
    """The cases of PGLib-UC whose names begin so."""
    return [case for case in listed_cases("pglib_reference.csv", "pglib-uc") if case[0].startswith(prefix)]


def listed_cases(table: str, folder: str) -> list[tuple[str, Path, Reference]]:
    """The cases in a table of reference costs whose names match JAXUC_CASES, if it is set."""
    data, rows = reference_rows(table)
    return [
        (
            row["case"].removesuffix(".gz").removesuffix(".json"),
            data / folder / row["case"],
            Reference(float(row["lower_bound"]), float(row["highs_cost"] or "nan")),
        )
        for row in rows
        if re.search(os.environ.get("JAXUC_CASES", ""), row["case"])
    ]
