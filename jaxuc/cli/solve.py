"""Schedule a case, for its own load or for a file of scenarios."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxuc.api.solve import solve
from jaxuc.cli.holding import add_commitment_argument, held
from jaxuc.cli.problem import (
    Load,
    add_problem_arguments,
    add_solver_arguments,
    chosen_config,
    chosen_problem,
    refuse_overwriting,
)
from jaxuc.cli.summary import summarise
from jaxuc.cli.terminal import INTERRUPTED, complain, ignoring_ctrl_c, show
from jaxuc.formats.native.solution import check_destination, write_solution
from jaxuc.model.axes import AXES, PENALTIES
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.presets.progress import InHand, listening

_INTERRUPTED_NOTE = "the search was interrupted, and this is the best verified schedule that it had found"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc solve`."""
    add_problem_arguments(parser)
    add_solver_arguments(parser)
    add_commitment_argument(parser)
    parser.add_argument("--out", metavar="FILE", type=Path, help="write .json (one scenario), .npz, .csv or .xlsx")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")


def run(arguments: argparse.Namespace) -> int:
    """Solve, write the file, then print, so that a closed pipe loses no result. Ctrl-C keeps the best so far."""
    config, out = chosen_config(arguments), arguments.out
    case, load = chosen_problem(arguments, config)
    case, commitment = held(case, arguments)
    if out is not None:
        refuse_overwriting(out, arguments, arguments.config, arguments.commitment)
        names = [case.unit_names, case.renewables.names, case.flexible_loads.names, case.storage.names]
        names += [case.grid.buses.names, case.grid.branch_names] if case.grid else []
        check_destination(out, (case.demand if load is None else load).shape, dict(zip(AXES, map(len, names))))
    in_hand = InHand(len(np.atleast_2d(case.demand if load is None else load)))
    try:
        with listening(in_hand):
            solution = solve(case, load, config, commitment=commitment, progress=not arguments.quiet)
    except KeyboardInterrupt:
        with ignoring_ctrl_c():
            _salvage(in_hand.batch(), load, arguments)
        return INTERRUPTED
    _deliver(solution, load, arguments)
    return 0 if np.all(solution.status == FEASIBLE) else 1


def _salvage(best: Solution | None, load: Load | None, arguments: argparse.Namespace) -> None:
    """Deliver the batch that was in hand at Ctrl-C, if any of it is feasible."""
    if best is None or not np.any(best.status == FEASIBLE):
        untouched = "" if arguments.out is None else f"; {arguments.out} was not written"
        complain(f"interrupted before any feasible schedule was found{untouched}")
        return
    is_batch = load is not None and load.ndim == 2
    _deliver(replace(best if is_batch else best[0], notes=(*best.notes, _INTERRUPTED_NOTE)), load, arguments)
    complain("interrupted; the result is the best verified schedule so far")


def _deliver(solution: Solution, load: Load | None, arguments: argparse.Namespace) -> None:
    given = {"demand": load, "reserve": arguments.reserve}
    overrides = [name for name, value in given.items() if value is not None]
    solution = replace(solution, overrides=(*overrides, *(name for name in solution.overrides if name in PENALTIES)))
    if arguments.out is not None:
        write_solution(solution, arguments.out)
    show(summarise(solution))
    if arguments.out is not None:
        show(["", f"Wrote {arguments.out}"])
