"""Choose one commitment for many scenarios, at least expected cost, and say what it is worth."""

import argparse
import os
import re
from collections import deque
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from jaxuc.cli.plan_summary import summarise_plan
from jaxuc.cli.problem import (
    add_problem_arguments,
    add_solver_arguments,
    chosen_config,
    chosen_problem,
    refuse_overwriting,
)
from jaxuc.cli.reading import load_options
from jaxuc.cli.sampling import add_sampling_arguments, chosen_errors, given_loads, share
from jaxuc.cli.terminal import INTERRUPTED, complain, ignoring_ctrl_c, show
from jaxuc.errors import InputError, located
from jaxuc.formats.native.plan import check_plan_destination, write_plan
from jaxuc.formats.problem import read_problem, scenario_names
from jaxuc.formats.tables.probabilities import read_probabilities
from jaxuc.model.case import Case
from jaxuc.model.plan import Plan
from jaxuc.model.solution import FEASIBLE
from jaxuc.planning.fitting import attended, fit
from jaxuc.planning.question import ask, held_out
from jaxuc.planning.worth import FEWEST_TO_HALVE, worth_of
from jaxuc.runtime.deadline import Deadline

_INTERRUPTED_NOTE = "the run was interrupted, and this is the best verified plan that it had found"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc commit`."""
    add_problem_arguments(parser)
    add_solver_arguments(parser, rolling=False)
    add_sampling_arguments(parser)
    add = parser.add_argument
    add("--probabilities", metavar="P,P,...|FILE", help="of the scenarios of --load, summing to 1 (default: equal)")
    add("--out", metavar="FILE", type=Path, help="write the plan as .json or .npz")
    add("--quiet", action="store_true", help="show no progress bar")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--holdout", metavar="FILE", help="measure the plan's worth on these loads, which it is not fitted to")
    add("--no-worth", action="store_true", help="do not compare the plan with the forecast's own commitment")


def run(arguments: argparse.Namespace) -> int:
    """Plan, measure the plan's worth, write the file, then print. Ctrl-C keeps the best plan so far."""
    config, progress = chosen_config(arguments), not arguments.quiet
    case, load = chosen_problem(arguments, config)
    question = ask(
        case,
        config,
        given_loads(arguments, load),
        probabilities=_probabilities(arguments, case),
        sample=arguments.sample,
        seed=arguments.seed,
        errors=chosen_errors(arguments),
    )
    holdout = None
    if arguments.holdout is not None:
        given = read_problem(case, arguments.holdout, load_options=load_options(arguments))[1]
        with located(arguments.holdout):
            holdout = held_out(question, given)
    if arguments.out is not None:
        refuse_overwriting(arguments.out, arguments, arguments.config, arguments.holdout, arguments.probabilities)
        check_plan_destination(arguments.out)
    in_hand: deque[Plan] = deque(maxlen=1)
    try:
        plan = attended(case, progress, lambda: fit(question, Deadline(config.commitment.time_limit), in_hand.append))
        in_hand.append(plan)
        worth = None if arguments.no_worth else attended(case, progress, lambda: worth_of(question, plan, holdout))
    except KeyboardInterrupt:
        with ignoring_ctrl_c():
            _salvage(in_hand[-1] if in_hand else None, arguments.out)
        return INTERRUPTED
    unmeasured = f"not measured: that takes {FEWEST_TO_HALVE} scenarios or more, or --holdout"
    _deliver(replace(plan, worth=worth), arguments.out, "" if arguments.no_worth else unmeasured)
    return 0 if plan.status == FEASIBLE else 1


def _probabilities(arguments: argparse.Namespace, case: Case) -> object:
    """A list on the command line, or else a file."""
    if (text := arguments.probabilities) is None or arguments.sample is not None:
        return text  # which is refused beside a sample
    if os.path.exists(text) or re.search(r"\.[a-z]{3,}$", text, re.IGNORECASE):
        names = scenario_names(case, arguments.load or arguments.case, load_options(arguments))
        return read_probabilities(Path(text), names)
    try:
        return [float(Fraction(word)) if "/" in word else share(word) for word in text.replace(",", " ").split()]
    except (ValueError, ArithmeticError):
        raise InputError(f"--probabilities is {text!r}, but must be a list such as 0.2,0.5,0.3, or a file") from None


def _salvage(best: Plan | None, out: Path | None) -> None:
    if best is None or best.status != FEASIBLE:
        complain("interrupted before any feasible plan was found" + ("" if out is None else f"; {out} was not written"))
        return
    _deliver(replace(best, notes=(*best.notes, _INTERRUPTED_NOTE)), out)
    complain("interrupted; the result is the best verified plan so far")


def _deliver(plan: Plan, out: Path | None, unmeasured: str = "") -> None:
    if out is not None:
        write_plan(plan, out)
    show(summarise_plan(plan, unmeasured))
    if out is not None:
        show(["", f"Wrote {out}"])
