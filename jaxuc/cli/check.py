"""Verify a solution file against its case: every constraint, and the cost."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxuc.cli.problem import Load, add_problem_arguments, apply_flags
from jaxuc.cli.reading import read_arguments
from jaxuc.cli.terminal import show
from jaxuc.errors import InputError, located
from jaxuc.formats.native.levels import with_levels
from jaxuc.formats.native.plan import holds_plan
from jaxuc.formats.native.schedule import Schedule, lined_up
from jaxuc.formats.native.solution import read_fields
from jaxuc.formats.stepping import with_horizon
from jaxuc.model.axes import PENALTIES, Fields
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.report.phrases import counted, money, shortages
from jaxuc.verify.constraints import verify
from jaxuc.verify.resources import Others

_COST_TOLERANCE = 1e-7
_FAULTS_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc check`."""
    add_problem_arguments(parser)
    parser.add_argument("solution", metavar="SOLUTION", type=Path, help="a .json or .npz solution, from any tool")


def run(arguments: argparse.Namespace) -> int:
    """Print the faults and the recomputed cost."""
    with located(arguments.solution):
        values = read_fields(arguments.solution)
        if holds_plan(values):
            trial = f"jaxuc study {arguments.case} --commitment {arguments.solution}"
            raise InputError(f"is a plan, whose outputs are means and no schedule; try it on scenarios with {trial}")
    case, load = _read(arguments, values)
    with located(arguments.solution):
        schedule = lined_up(values, case)
    flags = {**vars(arguments), "demand": load}
    stored = {name: values for name, values in schedule.overrides.items() if flags.get(name) is None}
    case, scenarios = _pose(case, load, schedule, stored, arguments)
    derived = [name for name in Others._fields if name not in schedule.others]
    others = Others(**(with_levels(case, schedule.others) if derived else schedule.others))
    verdict = verify(case, scenarios, schedule.commitment, schedule.power, schedule.renewable_power, others)
    for faults, reported, cost in zip(verdict.faults, schedule.total_cost.tolist(), verdict.total_cost.tolist()):
        if not abs(reported - cost) <= _COST_TOLERANCE * max(abs(cost), 1):
            faults.append(f"reported cost {reported:,.10g}, but recomputed {cost:,.10g}")
    if stored:
        show([f"Using the {' and '.join(stored)} stored in the solution, in place of the case's own."])
    if derived:
        show([f"Derived {' and '.join(derived)} from storage_power, wasting no more energy than the stores must."])
    show(f"Note: {note}" for note in case.notes)
    if values["bus_names"] and not case.grid:
        show(["The case has no grid, so the solution's flow and shed are not checked."])
    if (case.penalties.any or verdict.penalty_cost.any()) and (
        short := shortages(verdict._asdict(), case.step_minutes)
    ):
        fines = money(verdict.penalty_cost.mean())
        show([f"Shortage{' on average' * schedule.is_batch}: {short}, at a penalty cost of {fines}"])
    show(_findings(verdict.faults, verdict.total_cost, schedule.is_batch))
    return int(any(verdict.faults))


def _read(arguments: argparse.Namespace, values: Fields) -> tuple[Case, Load | None]:
    """The case and the flags' load, in the solution's steps unless a flag sets others."""
    minutes, demand = values.get("step_minutes", 60), values.get("demand")
    if minutes == 60 or arguments.step_minutes is not None:
        return read_arguments(arguments, lambda: demand)
    show([f"Using the solution's steps of {minutes:g} min."])
    # Only a load can take a case to steps that do not divide its own.
    is_stored = arguments.load is None and "demand" in values["overrides"]
    implied = vars(arguments) | {"step_minutes": minutes} | ({"load": demand} if is_stored else {})
    case, load = read_arguments(argparse.Namespace(**implied), lambda: demand)
    return case, None if is_stored else load


def _pose(
    case: Case, load: Load | None, schedule: Schedule, stored: dict[str, np.ndarray], arguments: argparse.Namespace
) -> tuple[Case, Scenarios]:
    """What the schedule must meet: the flags first, then what is stored, then the case."""
    count, hours = schedule.power.shape[:2]
    if "reserve" in stored:
        case = case.with_reserve()
    if "demand" in stored:
        with located(arguments.solution):
            case = case if arguments.reserve is None else case.with_reserve()
            case = with_horizon(case, stored["demand"][0], schedule.step_minutes)
    case = apply_flags(case, load, arguments)
    source = arguments.load or "the case"
    with located(arguments.solution):
        if schedule.step_minutes not in (None, case.step_minutes):
            lengths = f"has steps of {schedule.step_minutes:g} min, but {source} has steps of {case.step_minutes:g}"
            raise InputError(f"{lengths}; see --step-minutes")
        if hours != case.hours:
            raise InputError(f"has {hours} {case.step_word}s, but {source} has {case.hours}")
        case = case.with_penalties(**{key: stored[name] for name, key in PENALTIES.items() if name in stored})
        if load is not None and len(np.atleast_2d(load)) != count:
            raise InputError(f"has {counted(count, 'scenario')}, but {source} has {len(np.atleast_2d(load))}")
        demand = np.broadcast_to(stored.get("demand", case.demand) if load is None else load, (count, hours))
        scenarios, _ = pose(case, demand, stored.get("renewable_max"))
    return case, scenarios._replace(reserve=stored.get("reserve", scenarios.reserve))


def _findings(faults: list[list[str]], costs: Float[np.ndarray, " scenario"], is_batch: bool) -> Iterator[str]:
    lines = [
        f"scenario {index}: {fault}" if is_batch else fault for index, found in enumerate(faults) for fault in found
    ]
    yield from lines[:_FAULTS_SHOWN]
    if len(lines) > _FAULTS_SHOWN:
        yield f"... and {len(lines) - _FAULTS_SHOWN:,} more"
    total = counted(len(lines), "fault")
    if is_batch:
        passed = f"{faults.count([]):,} of {counted(len(faults), 'scenario')} passed"
        yield f"{passed}: {total}, cost {money(costs.min())} to {money(costs.max())}"
    else:
        yield f"{'Failed' if lines else 'Passed'}: {total}, cost {money(costs[0])}"
