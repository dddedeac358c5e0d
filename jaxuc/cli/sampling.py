"""The arguments that sample scenarios, in place of a file of them."""

import argparse
import warnings

from jaxuc.cli.problem import Load
from jaxuc.errors import InputError, InputWarning
from jaxuc.studies.sampling import ForecastErrors


def share(text: str) -> float:
    """From 0.02 or 2%."""
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def add_sampling_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --sample and the flags that shape it."""
    add, usual = parser.add_argument, ForecastErrors()
    add("--sample", metavar="S", type=int, help="draw so many scenarios around the case's load, or a one-column --load")
    add("--seed", metavar="K", type=int, help="the sample's seed (default 0)")
    add("--load-error", metavar="X", type=share, help=f"the load's standard deviation (default {usual.load})")
    add("--renewable-error", metavar="X", type=share, help=f"the renewables' (default {usual.renewables})")
    add("--correlation", metavar="X", type=share, help=f"of errors an hour apart (default {usual.correlation})")


def given_loads(arguments: argparse.Namespace, load: Load | None) -> Load | None:
    """The scenarios of --load, or None if they are to be sampled."""
    if arguments.sample is not None and load is not None and load.ndim == 1:
        load = None  # it is now the case's own, and the forecast to sample around
    if load is not None and arguments.sample is not None:
        raise InputError(
            f"the load has {len(load):,} scenarios, but --sample draws around one: pick it with --load-column, "
            "or leave out --sample to solve these"
        )
    if load is None and arguments.sample is None:
        raise InputError("give either --load with a column per scenario, or --sample")
    return load


def chosen_errors(arguments: argparse.Namespace) -> ForecastErrors | None:
    """None if no flag sets any."""
    given = {
        "load": arguments.load_error,
        "renewables": arguments.renewable_error,
        "correlation": arguments.correlation,
    }
    given = {name: value for name, value in given.items() if value is not None}
    for flag, value in (("--load-error", arguments.load_error), ("--renewable-error", arguments.renewable_error)):
        if value == 1:
            warnings.warn(f"{flag} is 100% of the forecast; for a hundredth, write 1%", InputWarning, stacklevel=2)
    return ForecastErrors(**given) if given else None
