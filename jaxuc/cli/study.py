"""Solve many scenarios into a folder. The same command resumes a run that was cut short."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jaxuc.cli.picture import picture
from jaxuc.cli.problem import add_problem_arguments, add_solver_arguments, chosen_config, chosen_problem
from jaxuc.cli.summary import first_rows
from jaxuc.cli.terminal import show
from jaxuc.errors import InputError, located
from jaxuc.formats.native.solution import read_fields
from jaxuc.model.case import Case
from jaxuc.model.solution import FEASIBLE, is_short
from jaxuc.report.grid_facts import chance_columns, congestion_in_brief
from jaxuc.report.phrases import counted, horizon, later_means, money, status_counts
from jaxuc.studies.results import Study
from jaxuc.studies.run import MEMORY_GB, study
from jaxuc.studies.sampling import ForecastErrors


def _share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc study`."""
    add_problem_arguments(parser)
    add_solver_arguments(parser)
    add, usual = parser.add_argument, ForecastErrors()
    add("--out", metavar="DIR", type=Path, required=True, help="the study's folder")
    add("--sample", metavar="S", type=int, help="draw so many scenarios around the case's load, or a one-column --load")
    add("--seed", metavar="K", type=int, help="the sample's seed (default 0)")
    add("--load-error", metavar="X", type=_share, help=f"the load's standard deviation (default {usual.load})")
    add("--renewable-error", metavar="X", type=_share, help=f"the renewables' (default {usual.renewables})")
    add("--correlation", metavar="X", type=_share, help=f"of errors an hour apart (default {usual.correlation})")
    add("--outages", action="store_true", help="let units fail at random, by their outage_rate and repair_hours")
    add("--commitment", metavar="SOLUTION", type=Path, help="hold this solution's commitment fixed")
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
    if arguments.sample is not None and load is not None and load.ndim == 1:
        load = None  # it is now the case's own, and the forecast to sample around
    if (load is None) == (arguments.sample is None):
        raise InputError("give either --load with a column per scenario, or --sample")
    given = {
        "load": arguments.load_error,
        "renewables": arguments.renewable_error,
        "correlation": arguments.correlation,
    }
    given = {name: value for name, value in given.items() if value is not None}
    passed = ("sample", "seed", "outages", "schedules", "memory", "chunk_size", "device", "scheduler")
    result = study(
        case,
        arguments.out,
        demand=load,
        errors=ForecastErrors(**given) if given else None,
        config=config,
        commitment=arguments.commitment and _commitment(case, arguments.commitment),
        progress=not arguments.quiet,
        **{name: getattr(arguments, name) for name in passed},
    )
    show(_answers(result))
    return 0 if np.all(result.summary["status"] == FEASIBLE) else 1


def _commitment(case: Case, path: Path) -> np.ndarray:
    with located(path):
        stored = read_fields(path)
        column = {name: index for index, name in enumerate(stored["unit_names"])}
        if column.keys() != set(case.unit_names):
            raise InputError(f"its units are not the case's: see {min(column.keys() ^ set(case.unit_names))!r}")
        return stored["commitment"][..., [column[name] for name in case.unit_names]]


def _answers(result: Study) -> Iterator[str]:
    hours, units = result.on_probability.shape
    status, minutes = result.summary["status"], result.step_minutes
    yield f"{counted(units, 'unit')}, {horizon(hours, minutes)}, {counted(len(status), 'scenario')}"
    yield from (f"Note: {note}" for note in result.manifest["notes"])
    yield f"Status     {status_counts(status, is_short(result.summary))}"
    yield "Mean cost  {} (95 % confidence: {} to {})".format(*map(money, (result.mean_cost, *result.cost_interval())))
    yield "Quantiles  5 %: {}, 50 %: {}, 95 %: {}".format(*map(money, result.cost_quantiles()))
    yield f"Shortfall  {result.shortfall_share:.2%} of scenarios"
    yield f"Unserved   {result.expected_unserved_energy:,.3f} MWh on average"
    yield from (f"{words:<10} {mean} on average" for words, mean in later_means(result.summary).items())
    if congestion := result.congestion:
        columns, cost = chance_columns(congestion), congestion["cost"].sum()
        yield f"Lines      {congestion_in_brief(columns, len(result.branch_names), cost, is_mean=True)}"
        yield from first_rows(columns)
    yield from ("", "On in most scenarios:", *picture(result.on_probability > 0.5, result.unit_names, minutes))
    yield from ("", f"The study is in {result.path}")
