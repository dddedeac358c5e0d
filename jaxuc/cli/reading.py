"""The flags that say how a table of loads, or of units, is to be read."""

import argparse
import os
from collections.abc import Callable
from typing import Any

from jaxuc.errors import InputError
from jaxuc.formats.options import LoadOptions, UnitOptions
from jaxuc.formats.problem import read_problem
from jaxuc.formats.tables.load_keywords import checked_step_option
from jaxuc.model.case import Case

_TABLES = {
    "renewables": "renewables and their costs",
    "storage": "stores, to add to any case",
    "flexible_loads": "flexible loads, to add to any case",
    "buses": "buses, with their demand and position",
    "lines": "lines and transformers",
    "links": "flows that are chosen, such as DC lines",
}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add both groups of flags."""
    add = parser.add_argument_group("reading a table of loads").add_argument
    add(
        "--load-column",
        metavar="NAME",
        action="append",
        help="take this column, or all that match a pattern like 'zone*'",
    )
    add("--sum-columns", action="store_true", help="add the columns up to one load, as for zones")
    add("--timezone", metavar="ZONE", help="the zone of local times, such as Europe/London")
    add("--from", metavar="TIME", dest="start", help="the first day or hour to take")
    add("--to", metavar="TIME", dest="end", help="the last day or hour to take")
    add("--resample", action="store_true", help="average shorter steps to hours, or to --step-minutes")
    add(
        "--step-minutes",
        metavar="N|auto",
        type=_step_minutes,
        help="solve in steps of 5 to 1440 minutes, or in those of the load's time stamps",
    )
    add("--peak", metavar="MW", type=float, help="the peak, for a load given as a share of it")
    add("--days-as-scenarios", action="store_true", help="take each day as a scenario of its own")
    add = parser.add_argument_group("reading a table of units").add_argument
    add(
        "--column",
        metavar="KEY=HEADER",
        action="append",
        help="say which column holds a key; ignore=HEADER leaves one out",
    )
    add("--a-is", choices=("constant", "quadratic"), help="whether fuel is a + bP + cP², or aP² + bP + c")
    add(
        "--profiles",
        metavar="[KEY=]FILE",
        action="append",
        help="data by step, a column per resource: p_max, or a KEY such as b, outage or inflow",
    )
    for kind, what in _TABLES.items():
        add(f"--{kind.replace('_', '-')}", metavar="FILE", action="append", help=f"a table of {what}")
    add("--leave-out", metavar="PATTERN", action="append", help="leave out the rows whose name or type matches")


def _step_minutes(text: str) -> float | str:
    """A number, or else the text, which is judged with the other options."""
    try:
        return float(text)
    except ValueError:
        return text.lower()


def read_arguments(arguments: argparse.Namespace, fallback: Callable[[], Any] = lambda: None) -> tuple[Case, Any]:
    """The case and the load that the arguments name, read as the flags say."""
    return read_problem(
        arguments.case,
        arguments.load,
        arguments.copper_plate,
        fallback,
        load_options=load_options(arguments),
        unit_options=unit_options(arguments),
        contingencies=arguments.contingencies,
        unserved_penalty=arguments.unserved_penalty,
    )


def load_options(arguments: argparse.Namespace) -> LoadOptions:
    """What the flags say of the load."""
    plain = ("sum_columns", "timezone", "start", "end", "resample", "peak", "days_as_scenarios")
    column, minutes = tuple(arguments.load_column or ()), checked_step_option(arguments.step_minutes)
    return LoadOptions(column=column, step_minutes=minutes, **{name: getattr(arguments, name) for name in plain})


def unit_options(arguments: argparse.Namespace) -> UnitOptions:
    """What the flags say of the units."""
    columns: dict[str, list[str]] = {}
    for pair in arguments.column or ():
        key, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"--column is {pair!r}, but must be KEY=HEADER, as in p_max=Capacity")
        columns.setdefault(key.strip(), []).append(header.strip())
    lists = {name: tuple(getattr(arguments, name) or ()) for name in ("leave_out", *_TABLES)}
    profiles = tuple(map(_keyed_file, arguments.profiles or ()))
    return UnitOptions(columns=columns, a_is=arguments.a_is, profiles=profiles, **lists)


def table_files(arguments: argparse.Namespace) -> list[str]:
    """The files that are given beside the case and the load."""
    listed = [file for kind in (*_TABLES, "contingencies") for file in getattr(arguments, kind) or ()]
    return [*listed, *(_keyed_file(text)[1] for text in arguments.profiles or ())]


def _keyed_file(text: str) -> tuple[str | None, str]:
    key, equals, file = text.partition("=")
    return (key, file) if equals and not os.path.exists(text) else (None, text)
