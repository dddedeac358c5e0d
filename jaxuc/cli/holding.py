"""`--commitment`: a solution's or a plan's commitment, held fixed."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from jaxtyping import Bool

from jaxuc.cli.problem import penalty_flags
from jaxuc.errors import InputError, located
from jaxuc.formats.native.plan import holds_plan, read_plan
from jaxuc.formats.native.solution import read_fields
from jaxuc.model.axes import PENALTIES
from jaxuc.model.case import Case, checked_commitment
from jaxuc.model.plan import Plan


def add_commitment_argument(parser: argparse.ArgumentParser) -> None:
    """Add --commitment."""
    parser.add_argument("--commitment", metavar="FILE", type=Path, help="hold this solution's or plan's commitment")


def held(case: Case, arguments: argparse.Namespace) -> tuple[Case, Bool[np.ndarray, "*scenario hour unit"] | None]:
    """The case, with the penalties that a plan lends it, and the commitment in the order of its units."""
    if (path := arguments.commitment) is None:
        return case, None
    with located(path):
        stored = read_fields(path)
        column = {name: index for index, name in enumerate(stored["unit_names"])}
        if column.keys() != set(case.unit_names):
            raise InputError(f"its units are not the case's: see {min(column.keys() ^ set(case.unit_names))!r}")
        if (steps := stored["commitment"].shape[-2]) != case.hours:
            raise InputError(f"its commitment has {steps:,} steps, but the case has {case.hours:,}")
        on = checked_commitment(case, stored["commitment"][..., [column[name] for name in case.unit_names]])
    if not holds_plan(stored):
        return case, on
    plan = read_plan(path)
    if plan.step_minutes != case.step_minutes:
        raise InputError(f"{path}: its steps are of {plan.step_minutes:g} min, but the case's of {case.step_minutes:g}")
    return _with_penalties_of(plan, case, set(penalty_flags(arguments))), on


def _with_penalties_of(plan: Plan, case: Case, flagged: set[str]) -> Case:
    """A plan runs short on purpose where that pays, so without its penalties it would seem to fail."""
    made_with = {key: getattr(plan, name) for name, key in PENALTIES.items() if key not in flagged}
    own = vars(case.penalties)
    other = {key: price for key, price in made_with.items() if price is not None and (price != own[key]).any()}
    lent = {key: price for key, price in other.items() if np.isinf(own[key]).all()}
    notes = [f"the {key} penalty is the plan's, {_in_words(price)}" for key, price in lent.items()]
    notes += [
        f"the {key} penalty is the case's, {_in_words(own[key])}, but the plan was made with {_in_words(price)}"
        for key, price in other.items()
        if key not in lent
    ]
    return replace(case.with_penalties(**lent), notes=(*case.notes, *notes))


def _in_words(price: np.ndarray) -> str:
    return " to ".join(f"{value:,g}" for value in sorted({price.min(), price.max()})) + " per MWh"
