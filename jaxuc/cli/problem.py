"""The arguments that say which problem is meant, and how to solve it."""

import argparse
import math
import re

import numpy as np
from jaxtyping import Float

from jaxuc.formats.config import DEFAULT_PRESET, preset_names, read_config
from jaxuc.formats.loads import read_load
from jaxuc.model.case import Case
from jaxuc.model.config import Config
from jaxuc.model.errors import InputError, located

_RESERVE = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%|mw)?\s*", re.IGNORECASE)


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """Add CASE and the flags that change it."""
    parser.add_argument("case", metavar="CASE", help="a JSON or YAML case file, or the built-in kazarlis10")
    parser.add_argument("--load", metavar="FILE", help="MW by hour: CSV with a column per scenario, Parquet or .npy")
    parser.add_argument("--hours", metavar="N", type=int, help="confirm a --load whose horizon is not the case's")
    parser.add_argument("--reserve", metavar="10%|100", help="reserve as a share of the load, or in MW")


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --config and the flags that change it."""
    presets = ", ".join(preset_names())
    parser.add_argument("--config", metavar="C", help=f"a YAML file or a preset: {presets} (default {DEFAULT_PRESET})")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, help="then return the best verified schedule")
    parser.add_argument(
        "--window", metavar="HOURS", type=int, help="solve in rolling windows that each keep so many hours"
    )
    parser.add_argument("--lookahead", metavar="HOURS", type=int, help="how far each window sees past those")


def chosen_config(arguments: argparse.Namespace) -> Config:
    """The config, with the flags' changes."""
    config = read_config(arguments.config).changed("commitment", time_limit=arguments.time_limit)
    return config.changed("horizon", window=arguments.window, lookahead=arguments.lookahead)


def apply_flags(case: Case, arguments: argparse.Namespace) -> tuple[Case, Float[np.ndarray, "*scenario hour"] | None]:
    """The case with the flags' reserve and horizon, and the load if one is given."""
    if arguments.reserve is not None:
        case = _with_reserve(case, arguments.reserve)
    if arguments.load is None:
        if arguments.hours not in (None, case.hours):
            raise InputError(
                f"--hours {arguments.hours} needs a --load of that length; the case has {case.hours} hours"
            )
        return case, None
    load = read_load(arguments.load)
    with located(arguments.load):
        _check_horizon(load.shape, case.hours, arguments.hours)
        return case.with_demand(np.atleast_2d(load)[0]), load


def _check_horizon(shape: tuple[int, ...], case_hours: int, confirmed: int | None) -> None:
    hours, expected = shape[-1], case_hours if confirmed is None else confirmed
    if hours == expected:
        return
    if confirmed is None:
        cause = f"has {hours} hours, but the case has {case_hours}; pass --hours {hours} if that horizon is meant"
    else:
        cause = f"has {hours} hours, but --hours is {confirmed}"
    turned = f", or transpose the file, which was read as {expected} scenarios" if shape[:-1] == (expected,) else ""
    raise InputError(cause + turned)


def _with_reserve(case: Case, text: str) -> Case:
    found = _RESERVE.fullmatch(text)
    if not found or not math.isfinite(amount := float(found[1])):
        raise InputError(f"--reserve is {text!r}, but must be a share such as 10% or MW such as 100")
    if found[2] == "%":
        if amount > 100:
            raise InputError(f"--reserve is {text!r}, but must be at most 100%")
        return case.with_reserve(fraction=amount / 100)
    if not found[2] and 0 < amount < 1:
        raise InputError(f"--reserve {amount:g} is ambiguous; write {amount * 100:g}% or {amount:g}MW")
    return case.with_reserve(amount)
