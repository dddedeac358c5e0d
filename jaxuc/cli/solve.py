"""Schedule a case, for its own load or for a file of scenarios."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxuc.cli.problem import add_problem_arguments, apply_flags
from jaxuc.cli.summary import summarise
from jaxuc.cli.terminal import show
from jaxuc.formats.case import read_case
from jaxuc.formats.config import DEFAULT_PRESET, preset_names, read_config
from jaxuc.formats.solution import check_destination, write_solution
from jaxuc.model.errors import InputError
from jaxuc.model.solution import FEASIBLE
from jaxuc.solve import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc solve`."""
    add_problem_arguments(parser)
    presets = ", ".join(preset_names())
    parser.add_argument("--config", metavar="C", help=f"a YAML file or a preset: {presets} (default {DEFAULT_PRESET})")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, help="then return the best verified schedule")
    parser.add_argument("--out", metavar="FILE", type=Path, help="write .json (one scenario) or .npz (any number)")


def run(arguments: argparse.Namespace) -> int:
    """Solve, write the file, then print, so that a closed pipe loses no result."""
    case, load = apply_flags(read_case(arguments.case), arguments)
    config, out = read_config(arguments.config), arguments.out
    if out is not None:
        for source in filter(None, (arguments.case, arguments.load, arguments.config)):
            if os.path.exists(source) and os.path.exists(out) and os.path.samefile(source, out):
                raise InputError(f"--out {out} would overwrite an input file")
        check_destination(out, is_batch=load is not None and load.ndim == 2)
    solution = solve(case, load, config, time_limit=arguments.time_limit)
    if arguments.reserve is not None:
        solution = replace(solution, overrides=(*solution.overrides, "reserve"))
    if out is not None:
        write_solution(solution, out)
    show(summarise(solution))
    if out is not None:
        show(["", f"Wrote {out}"])
    return 0 if np.all(solution.status == FEASIBLE) else 1
