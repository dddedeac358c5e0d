"""Draw a solution, a study or a plan as one self-contained HTML page."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.cli.terminal import show
from jaxuc.formats.native.plan import is_plan, read_plan
from jaxuc.formats.native.solution import read_solution
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED
from jaxuc.report import write_report
from jaxuc.studies.results import read_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc report`."""
    parser.add_argument("result", metavar="RESULT", type=Path, help="a solution's or plan's file, or a study's folder")
    parser.add_argument("--out", metavar="FILE.html", type=Path, required=True, help="the page to write")
    parser.add_argument("--scenario", metavar="K", type=int, help="the scenario of a batch to draw in full (default 0)")


def run(arguments: argparse.Namespace) -> int:
    """Write the page. As with the other commands, the exit code says whether every scenario is feasible."""
    is_study = arguments.result.is_dir()
    read = read_study if is_study else read_plan if is_plan(arguments.result) else read_solution
    result: Any = read(arguments.result)
    write_report(result, arguments.out, scenario=arguments.scenario)
    show([f"Wrote {arguments.out}"])
    if is_study and result.has_outages:  # it counts shortfalls
        return int(np.any(result.summary["status"] == NOT_CONVERGED))
    return 0 if np.all((result.summary["status"] if is_study else result.status) == FEASIBLE) else 1
