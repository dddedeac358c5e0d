"""The arguments that say which problem is meant, and how to solve it."""

import argparse
import math
import os
import re
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxuc.cli.reading import add_reading_arguments, read_arguments, table_files
from jaxuc.errors import InputError, located
from jaxuc.formats.components import PENALTIES
from jaxuc.formats.limits import check_size
from jaxuc.formats.native.config import DEFAULT_PRESET, preset_names, read_config
from jaxuc.formats.stepping import with_horizon
from jaxuc.model.case import Case
from jaxuc.model.config import Config

Load = Float[np.ndarray, "*scenario hour"]

_RESERVE = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%|mw)?\s*", re.IGNORECASE)


def add_problem_arguments(parser: argparse.ArgumentParser, name: str = "CASE", lead: str = "") -> None:
    """Add CASE and the flags that change it. `lead` opens its help."""
    kinds = "JSON or YAML (jaxuc, PGLib-UC, UnitCommitment.jl), a .csv or .xlsx table of units"
    parser.add_argument(
        "case", metavar=name, help=f"{lead}{kinds}, PyPSA's .nc or folder, MATPOWER's .m, or kazarlis10 or harbour3"
    )
    parser.add_argument(
        "--load", metavar="FILE", help="MW by hour, a column per scenario or bus: CSV, .xlsx, Parquet or .npy"
    )
    parser.add_argument("--hours", metavar="N", type=int, help="confirm a --load whose horizon is not the case's")
    parser.add_argument("--reserve", metavar="10%|100", help="reserve as a share of the load, or in MW")
    for name, row in PENALTIES.attributes.items():
        parser.add_argument(f"--{name}-penalty", metavar="PRICE", type=float, help=f"{row.meaning}; inf forbids it")
    parser.add_argument("--copper-plate", action="store_true", help="ignore transmission lines, and record that")
    parser.add_argument(
        "--contingencies",
        metavar="all|none|NAMES|FILE",
        action="append",
        help="the lines whose loss the schedule must survive, in place of the case's own",
    )
    add_reading_arguments(parser)


def add_solver_arguments(parser: argparse.ArgumentParser, rolling: bool = True) -> None:
    """Add --config and the flags that change it."""
    presets = ", ".join(preset_names())
    parser.add_argument("--config", metavar="C", help=f"a YAML file or a preset: {presets} (default {DEFAULT_PRESET})")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, help="then return the best verified schedule")
    if not rolling:
        parser.set_defaults(window=None, lookahead=None)
        return
    parser.add_argument(
        "--window", metavar="HOURS", type=int, help="solve in rolling windows that each keep so many hours"
    )
    parser.add_argument("--lookahead", metavar="HOURS", type=int, help="how far each window sees past those")


def chosen_config(arguments: argparse.Namespace) -> Config:
    """The config, with the flags' changes."""
    config = read_config(arguments.config).changed("commitment", time_limit=arguments.time_limit)
    return config.changed("horizon", window=arguments.window, lookahead=arguments.lookahead)


def chosen_problem(arguments: argparse.Namespace, config: Config) -> tuple[Case, Load | None]:
    """The case with the flags' changes, and the load if one is given."""
    case, load = read_arguments(arguments)
    changed = apply_flags(case, load, arguments)
    if config.commitment.method == "guided" and load is not None and load.ndim == 2 and changed.hours == case.hours:
        # Every scenario is guided by the case's own load, which must not depend on the order of the file's columns.
        changed = changed.with_demand(case.demand)
    return changed, load


def apply_flags(case: Case, load: Load | None, arguments: argparse.Namespace) -> Case:
    """The case with the flags' reserve and penalties, and the load's first scenario as its demand and horizon."""
    if arguments.reserve is not None:
        case = _with_reserve(case, arguments.reserve)
    if prices := penalty_flags(arguments):
        case = case.with_penalties(**prices)
    if load is None:
        if arguments.hours not in (None, case.hours, case.hours * case.step_hours):
            length = f"{case.hours} {case.step_word}s"
            raise InputError(f"--hours {arguments.hours} needs a --load of that length; the case has {length}")
        return case
    with located(arguments.load or arguments.case):
        check_size(len(case.fleet), load.shape[-1])
        _check_horizon(load.shape, case, arguments.hours)
        return with_horizon(case, np.atleast_2d(load)[0])


def penalty_flags(arguments: argparse.Namespace) -> dict[str, float]:
    """The penalties that the flags set."""
    prices = {name: getattr(arguments, f"{name}_penalty") for name in PENALTIES.attributes}
    return {name: price for name, price in prices.items() if price is not None}


def refuse_overwriting(out: Path, arguments: argparse.Namespace, *others: str | Path | None) -> None:
    """Refuse an output that is one of the inputs, or one of PyPSA's files in an input's folder."""
    is_pypsas = out.suffix.lower() == ".csv" or out.name in ("meta.json", "crs.json")
    targets = (out, out.parent) if is_pypsas else (out,)
    for source in filter(None, (arguments.case, arguments.load, *table_files(arguments), *others)):
        if os.path.exists(source) and os.path.exists(out) and any(os.path.samefile(source, x) for x in targets):
            raise InputError(f"--out {out} would overwrite an input file")


def _check_horizon(shape: tuple[int, ...], case: Case, confirmed: int | None) -> None:
    """`confirmed` may count hours, or steps where those differ."""
    steps, expected = shape[-1], case.hours if confirmed is None else confirmed
    if steps == expected or steps * case.step_hours == confirmed:
        return
    length = f"{steps} {case.step_word}s"
    if confirmed is None:
        cause = f"has {length}, but the case has {case.hours}; pass --hours {steps} if that horizon is meant"
    else:
        cause = f"has {length}, but --hours is {confirmed}"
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
