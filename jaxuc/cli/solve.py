"""Schedule a case, for its own load or for a file of scenarios."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxuc.cli.problem import add_problem_arguments, add_solver_arguments, apply_flags, chosen_config
from jaxuc.cli.summary import summarise
from jaxuc.cli.terminal import show
from jaxuc.formats.case import read_case
from jaxuc.formats.solution import check_destination, write_solution
from jaxuc.model.errors import InputError
from jaxuc.model.solution import FEASIBLE
from jaxuc.solve import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc solve`."""
    add_problem_arguments(parser)
    add_solver_arguments(parser)
    parser.add_argument("--out", metavar="FILE", type=Path, help="write .json (one scenario) or .npz (any number)")


def run(arguments: argparse.Namespace) -> int:
    """Solve, write the file, then print, so that a closed pipe loses no result."""
    case, load = apply_flags(read_case(arguments.case), arguments)
    config, out = chosen_config(arguments), arguments.out
    if out is not None:
        for source in filter(None, (arguments.case, arguments.load, arguments.config)):
            if os.path.exists(source) and os.path.exists(out) and os.path.samefile(source, out):
                raise InputError(f"--out {out} would overwrite an input file")
        check_destination(out, is_batch=load is not None and load.ndim == 2)
    solution = solve(case, load, config)
    if arguments.reserve is not None:
        solution = replace(solution, overrides=(*solution.overrides, "reserve"))
    if out is not None:
        write_solution(solution, out)
    show(summarise(solution))
    if out is not None:
        show(["", f"Wrote {out}"])
    return 0 if np.all(solution.status == FEASIBLE) else 1
