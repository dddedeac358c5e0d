"""Solve many scenarios into a folder. The same command resumes a run, and one with more extends it."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxuc.cli.adequacy import adequacy_lines
from jaxuc.cli.holding import add_commitment_argument, held
from jaxuc.cli.picture import picture
from jaxuc.cli.problem import add_problem_arguments, add_solver_arguments, chosen_config, chosen_problem
from jaxuc.cli.sampling import add_sampling_arguments, chosen_errors, given_loads, share
from jaxuc.cli.summary import first_rows
from jaxuc.cli.terminal import show
from jaxuc.errors import located
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, is_short
from jaxuc.report.grid_facts import chance_columns, congestion_in_brief
from jaxuc.report.phrases import counted, horizon, later_means, money, status_counts
from jaxuc.studies.outages import check_outage_data
from jaxuc.studies.results import Study
from jaxuc.studies.run import MEMORY_GB, study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc study`."""
    add_problem_arguments(parser)
    add_solver_arguments(parser)
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, required=True, help="the study's folder")
    add_sampling_arguments(parser)
    add("--outages", action="store_true", help="let units fail at random, by their outage_rate and repair_hours")
    add_commitment_argument(parser)
    add(
        "--precision",
        metavar="X",
        type=share,
        help="stop short of --sample once the hours and the energy lost are known within this share, such as 5%%",
    )
    add("--schedules", action="store_true", help="keep every scenario's schedule")
    add(
        "--memory",
        metavar="GB",
        type=float,
        default=MEMORY_GB,
        help=f"working memory for a chunk (default {MEMORY_GB})",
    )
    add("--chunk-size", metavar="N", type=int, help="scenarios in a chunk, in place of --memory")
    add("--device", choices=("cpu", "gpu"), help="default: a GPU if JAX finds one")
    add("--scheduler", metavar="ADDRESS", help="solve on the Dask cluster with this scheduler")
    add("--quiet", action="store_true", help="show no progress bar and no advice")


def run(arguments: argparse.Namespace) -> int:
    """Run the study, and print its answers."""
    config = chosen_config(arguments)
    case, load = chosen_problem(arguments, config)
    if arguments.outages:
        with located(arguments.case):
            check_outage_data(case)
    case, commitment = held(case, arguments)
    passed = ("sample", "seed", "outages", "precision", "schedules", "memory", "chunk_size", "device", "scheduler")
    result = study(
        case,
        arguments.out,
        demand=given_loads(arguments, load),
        errors=chosen_errors(arguments),
        config=config,
        commitment=commitment,
        progress=not arguments.quiet,
        **{name: getattr(arguments, name) for name in passed},
    )
    show(_answers(result, arguments.precision))
    status, counts_shortfalls = result.summary["status"], arguments.outages or arguments.precision is not None
    return 0 if np.all(status != NOT_CONVERGED if counts_shortfalls else status == FEASIBLE) else 1


def _answers(result: Study, precision: float | None) -> Iterator[str]:
    hours, units = result.on_probability.shape
    status, minutes = result.summary["status"], result.step_minutes
    yield f"{counted(units, 'unit')}, {horizon(hours, minutes)}, {counted(len(status), 'scenario')}"
    yield from (f"Note: {note}" for note in result.manifest["notes"])
    yield f"Status     {status_counts(status, is_short(result.summary))}"
    low, high = result.cost_interval()
    interval = f" (95 % confidence: {money(low)} to {money(high)})" if np.isfinite(low) else ""
    yield f"Mean cost  {money(result.mean_cost)}{interval}"
    yield "Quantiles  5 %: {}, 50 %: {}, 95 %: {}".format(*map(money, result.cost_quantiles()))
    yield f"Shortfall  {result.shortfall_share:.2%} of scenarios"
    yield f"Unserved   {result.expected_unserved_energy:,.3f} MWh on average"
    yield from (f"{words:<10} {mean} on average" for words, mean in later_means(result.summary).items())
    if congestion := result.congestion:
        columns, cost = chance_columns(congestion), congestion["cost"].sum()
        yield f"Lines      {congestion_in_brief(columns, len(result.branch_names), cost, is_mean=True)}"
        yield from first_rows(columns)
    if (found := result.adequacy) and (result.has_outages or precision is not None or found.scenarios_with_loss):
        yield from adequacy_lines(result, found, precision)
    yield from ("", "On in most scenarios:", *picture(result.on_probability > 0.5, result.unit_names, minutes))
    yield from ("", f"The study is in {result.path}")
