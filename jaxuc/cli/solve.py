"""Schedule a case, for its own load or for a file of scenarios."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxuc.cli.problem import (
    add_problem_arguments,
    add_solver_arguments,
    chosen_config,
    chosen_problem,
    refuse_overwriting,
)
from jaxuc.cli.summary import summarise
from jaxuc.cli.terminal import show
from jaxuc.formats.solution import check_destination, write_solution
from jaxuc.model.solution import FEASIBLE
from jaxuc.solve import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc solve`."""
    add_problem_arguments(parser)
    add_solver_arguments(parser)
    parser.add_argument("--out", metavar="FILE", type=Path, help="write .json (one scenario), .npz, .csv or .xlsx")


def run(arguments: argparse.Namespace) -> int:
    """Solve, write the file, then print, so that a closed pipe loses no result."""
    case, load = chosen_problem(arguments)
    config, out = chosen_config(arguments), arguments.out
    if out is not None:
        refuse_overwriting(out, arguments.case, arguments.load, arguments.config)
        check_destination(
            out, (case.demand if load is None else load).shape, len(case.fleet) + len(case.renewables.names)
        )
    solution = solve(case, load, config)
    if arguments.reserve is not None:
        solution = replace(solution, overrides=(*solution.overrides, "reserve"))
    if out is not None:
        write_solution(solution, out)
    show(summarise(solution))
    if out is not None:
        show(["", f"Wrote {out}"])
    return 0 if np.all(solution.status == FEASIBLE) else 1
