"""Show how a case, a table of units or a load file is read, without solving."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from jaxuc.cli.overview import Fact, fleet_facts, grid_facts, load_facts, reserve_fact, shortfalls
from jaxuc.cli.problem import add_problem_arguments, apply_flags, penalty_flags
from jaxuc.cli.reading import load_options, read_arguments, unit_options
from jaxuc.cli.terminal import show
from jaxuc.errors import InputError
from jaxuc.formats.account import taking_account
from jaxuc.formats.options import PLAIN_LOAD, PLAIN_UNITS
from jaxuc.formats.sources import is_table_file
from jaxuc.formats.tables.loads import timed_load
from jaxuc.formats.tables.sheets import has_load_sheet, read_rows
from jaxuc.formats.tables.units.headers import key_named
from jaxuc.formats.text.decoding import content_suffix

_CASE_SUFFIXES = (".json", ".yaml", ".yml", ".nc", ".h5", ".m")
_LOAD_SUFFIXES = (".npy", ".parquet", ".pq")
_HEAD_ROWS, _HEAD_COLUMNS = 50, 200  # where a header of units is looked for
_COMMON_WORDS = {"name", "a", "b", "c"}  # keys of a unit that may head a load's columns too
_TOPIC_WIDTH = 10

Reader = Callable[[argparse.Namespace], Iterator[Fact]]


@dataclass
class _Reading:
    """All that came of taking the file one way. Nothing is printed until one way is chosen."""

    facts: list[Fact] = field(default_factory=list)
    warned: list[warnings.WarningMessage] = field(default_factory=list)
    error: InputError | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe `jaxuc inspect`."""
    add_problem_arguments(parser, "FILE", "a load file, or a case: ")


def run(arguments: argparse.Namespace) -> int:
    """Print the readers' account and the facts. Exit 1 means that the fleet is proven short."""
    reading = _chosen_reading(arguments)
    for warning in reading.warned:
        warnings.warn(warning.message, stacklevel=1)
    show(_lines(reading.facts))
    if reading.error:
        raise reading.error
    return int(any(topic == "Short" for topic, _ in reading.facts))


def _chosen_reading(arguments: argparse.Namespace) -> _Reading:
    """The first reading that works or, if none does, the likelier."""
    path = Path(arguments.case)
    has_case_flags = arguments.load or arguments.reserve or arguments.contingencies or penalty_flags(arguments)
    has_case_flags = has_case_flags or unit_options(arguments) != PLAIN_UNITS
    if has_case_flags or content_suffix(path) in _CASE_SUFFIXES or os.path.isdir(path) or not os.path.exists(path):
        return _read(_as_case, arguments)
    if content_suffix(path) in _LOAD_SUFFIXES:
        return _read(_as_load, arguments)
    if not path.is_file():  # a pipe can be read only once
        return _read(_as_case if load_options(arguments) == PLAIN_LOAD else _as_load, arguments)
    if is_table_file(path):
        # A faulty table of units must not pass for a load, though one of its columns could be read as one.
        return _read(_as_case if _has_units(path) else _as_load, arguments)
    if not (case := _read(_as_case, arguments)).error:
        return case
    load = _read(_as_load, arguments)
    return load if any(topic != "File" for topic, _ in load.facts) else case


def _has_units(path: Path) -> bool:
    """Whether a row near the top names keys of a unit, or the file is a workbook of units and their load."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if has_load_sheet(path) and read_rows(path, "units") != read_rows(path, "load"):
                return True
            rows = read_rows(path, "units").rows[:_HEAD_ROWS]
    except InputError:  # the reader of loads will say what is wrong
        return False
    named = ({key_named(cell) for cell in row.cells[:_HEAD_COLUMNS]} - {None} for row in rows)
    return any(len(keys) > 1 and keys - _COMMON_WORDS for keys in named)


def _read(reader: Reader, arguments: argparse.Namespace) -> _Reading:
    with taking_account() as facts, warnings.catch_warnings(record=True) as warned:
        reading = _Reading(facts, warned)
        try:
            for fact in reader(arguments):
                facts.append(fact)
        except InputError as error:
            reading.error = error
    return reading


def _as_load(arguments: argparse.Namespace) -> Iterator[Fact]:
    load = timed_load(arguments.case, load_options(arguments))
    yield "", ""
    yield from load_facts(load.values, load.step_minutes)


def _as_case(arguments: argparse.Namespace) -> Iterator[Fact]:
    lacks_load = False

    def no_load() -> float:
        nonlocal lacks_load
        lacks_load = True
        return 0.0

    case, load = read_arguments(arguments, no_load)
    lacks_load &= not case.demand.any()  # the buses may have their own
    case = case if lacks_load else apply_flags(case, load, arguments)
    yield "", ""
    yield from fleet_facts(case)
    if case.grid:
        yield from grid_facts(case.grid)
    if lacks_load:
        yield "Load", "none; give one with --load to check the fleet against it"
        return
    yield from load_facts(case.demand if load is None else load, case.step_minutes)
    yield reserve_fact(case)
    found = shortfalls(case, load)
    yield from found
    if not found:
        yield (
            "Check",
            f"no {case.step_word}, taken alone, is beyond the fleet; only a solve shows whether a schedule exists",
        )


def _lines(facts: list[Fact]) -> Iterator[str]:
    """A topic is named once for its run of facts. An empty line opens each file's account, and the summary."""
    above = ""
    for topic, fact in facts:
        if above and topic in ("File", ""):
            yield ""
        if topic:
            yield f"{'' if topic == above else topic:{_TOPIC_WIDTH}}  {fact}"
        above = topic
