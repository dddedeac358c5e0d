"""Write any case that jaxuc can read as one file in its own format."""

import argparse
from pathlib import Path
from typing import Any

from jaxuc.cli.overview import horizon_words
from jaxuc.cli.problem import add_problem_arguments, apply_flags, refuse_overwriting
from jaxuc.cli.reading import read_arguments
from jaxuc.cli.terminal import show
from jaxuc.errors import InputError
from jaxuc.formats.case_writing import write_case
from jaxuc.report.phrases import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc convert`."""
    add_problem_arguments(parser)
    # With nargs="?", argparse would not find this after a flag.
    parser.add_argument("target", metavar="[FILE]", type=Path, help="the same as --out FILE").required = False
    parser.add_argument("--out", metavar="FILE", type=Path, help="write .json or .yaml, with .gz after it to compress")


def run(arguments: argparse.Namespace) -> int:
    """Write the case, with the flags' load, reserve and penalties as its own."""
    if (arguments.out is None) == (arguments.target is None):
        raise InputError("name one file to write, as in --out case.json")
    out = arguments.out or arguments.target
    refuse_overwriting(out, arguments)
    case, load = read_arguments(arguments)
    if load is not None and load.ndim == 2 and len(load) > 1:
        flag = "leave out --days-as-scenarios" if arguments.days_as_scenarios else "pick one with --load-column NAME"
        source = arguments.load or arguments.case
        raise InputError(f"{source}: has {len(load):,} scenarios, but a case holds one load; {flag}")
    case = apply_flags(case, load, arguments)
    write_case(case, out)
    kinds: dict[str, Any] = {
        "unit": case.fleet,
        "renewable": case.renewables,
        "flexible load": case.flexible_loads,
        "store": case.storage,
    }
    parts = [counted(len(kind.names), noun) for noun, kind in kinds.items() if kind.names]
    if grid := case.grid:
        sizes = {"bus": len(grid.buses.names), "line": len(grid.lines.names), "link": len(grid.links.names)}
        sizes["outage"] = int(grid.lines.contingency.sum())
        parts += [counted(size, noun) for noun, size in sizes.items() if size]
    show(f"Note: {note}" for note in case.notes)
    show([f"Wrote {out}: {', '.join([*parts, horizon_words(case.hours, case.step_minutes)])}"])
    return 0
