"""Reading a source and a load together, since each may say how the other is meant."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.errors import InputError, InputWarning, located, unknown
from jaxuc.formats.account import tell
from jaxuc.formats.copper_plate import on_one_bus, without_branches
from jaxuc.formats.native.buses import check_supply, loaded_buses, snapshot_total, steps_of_buses, with_bus_demand
from jaxuc.formats.native.case_document import case_document
from jaxuc.formats.native.case_mapping import build_case
from jaxuc.formats.native.security import with_contingencies
from jaxuc.formats.options import PLAIN_LOAD, PLAIN_UNITS, LoadOptions, UnitOptions
from jaxuc.formats.sources import Restated, is_table, refuse_unit_options, restate
from jaxuc.formats.stepping import in_steps, with_horizon
from jaxuc.formats.tables.grid.beside import read_grid
from jaxuc.formats.tables.grid.contingencies import named_lines
from jaxuc.formats.tables.loads import timed_load
from jaxuc.formats.tables.sheets import has_load_sheet
from jaxuc.formats.tables.timed import Timed, first_scenario
from jaxuc.formats.tables.unit_table import restate_units
from jaxuc.formats.tables.units.alignment import Alignment
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.case import Case
from jaxuc.model.checks import checked_step

_BUILT_IN = ("kazarlis10", "harbour3")


def read_problem(
    source: Any,
    demand: Any,
    copper_plate: bool = False,
    fallback: Callable[[], Any] = lambda: None,
    *,
    load_options: LoadOptions = PLAIN_LOAD,
    unit_options: UnitOptions = PLAIN_UNITS,
    contingencies: Sequence[Any] | None = None,
    unserved_penalty: float | None = None,
) -> tuple[Case, Any]:
    """The case, and the load to pose on it if there is one. A load by bus is put into the case, and given as its sum.

    A source with no demand of its own takes the load's first scenario or, failing that, `fallback`'s.
    One number from `fallback` stands for every hour that the profiles have.
    """
    findings, path = Findings(copper_plate), None
    if contingencies is not None and copper_plate:
        raise InputError("--contingencies and --copper-plate conflict; give only one of them")
    if isinstance(source, str) and source in _BUILT_IN:
        source = _built_in(source)
    if isinstance(source, Case) and unit_options == PLAIN_UNITS:
        case, load = _from_case(source, demand, findings, load_options)
    else:
        path = _path(source)
        if is_table(path or source):
            restated, load = _from_table(path or source, demand, findings, load_options, unit_options)
        else:
            restated, load = _from_other(path or source, demand, findings, load_options, unit_options)
        with _within(path):
            document = _with_demand(restated, load, fallback)
            if copper_plate:
                document = without_branches(document, findings)
            elif contingencies is not None and isinstance(document, Mapping):
                document = {**document, "contingencies": None}
            case = in_steps(build_case(document, restated.places), document, load)
            case = on_one_bus(case) if copper_plate else case
    if unserved_penalty is not None:
        case = case.with_penalties(unserved=unserved_penalty)
    with _within(path):
        case = _with_grid_changes(case, load, contingencies)
        if case.grid and case is not source:
            check_supply(case, case.grid)
    return replace(case, notes=(*case.notes, *findings.notes)) if findings.notes else case, load.values


def scenario_names(case: Case, demand: Any, options: LoadOptions = PLAIN_LOAD) -> tuple[str, ...]:
    """The names that a load gives its scenarios, if any. It has been read before, so its warnings are not repeated."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return _from_case(case, demand, Findings(False), options)[1].scenarios


def _from_case(case: Case, demand: Any, findings: Findings, options: LoadOptions) -> tuple[Case, Timed]:
    if grid := case.grid:
        options = replace(options, buses=dict(zip(grid.buses.names, np.logical_or.reduce(grid.buses.demand).tolist())))
    load = _load_for(case.step_minutes, demand, options)
    return in_steps(on_one_bus(case, findings) if findings.copper_plate else case, None, load), load


def _from_table(
    source: Any, demand: Any, findings: Findings, load_options: LoadOptions, options: UnitOptions
) -> tuple[Restated, Timed]:
    """The load may name the grid's buses, and the profiles follow the load's steps and dates: hence the order."""
    path = source if isinstance(source, Path) else None
    with _within(path):
        has_own_load = demand is None and path is not None and has_load_sheet(path)
        grid = read_grid(source, options, findings)
    findings.buses = loaded_buses(grid)
    load = timed_load(path if has_own_load else demand, _for_grid(load_options, grid))  # which names the file itself
    tell("File", str(path))
    with _within(path):
        alignment = Alignment(load, load_options)
        document, places = restate_units(source, findings, options, alignment)
        findings.refuse()
    return Restated(document | grid, places, alignment.steps), load


def _from_other(
    source: Any, demand: Any, findings: Findings, load_options: LoadOptions, options: UnitOptions
) -> tuple[Restated, Timed]:
    path = source if isinstance(source, Path) else None
    tell("File", str(path))
    with _within(path):
        refuse_unit_options(options)
        restated = restate(case_document(source) if isinstance(source, Case) else source, findings, options)
        findings.refuse()
        stated = restated.document if isinstance(restated.document, Mapping) else {}
        own_step = checked_step(stated.get("step_minutes") or 60)
    return restated, _load_for(own_step, demand, _for_grid(load_options, stated))


def _for_grid(options: LoadOptions, document: Mapping[str, Any]) -> LoadOptions:
    return replace(options, buses=loaded_buses(document), own_peak=snapshot_total(document))


def _within(path: Path | None) -> AbstractContextManager[None]:
    return located(path) if path else nullcontext()


def _load_for(own_step: float, demand: Any, options: LoadOptions) -> Timed:
    """The load, in the case's own steps unless the options ask for others."""
    return timed_load(demand, replace(options, step_minutes=options.step_minutes or own_step))


def _path(source: Any) -> Path | None:
    """The file or folder that a source names, if any. A bare word that names none was meant as a built-in case."""
    if not isinstance(source, str | os.PathLike):
        return None
    if source == Path(source).stem and not os.path.exists(source):
        raise InputError(f"no such file, and {unknown('built-in case', source, _BUILT_IN)}")
    return Path(source)


def _with_demand(restated: Restated, load: Timed, fallback: Callable[[], Any]) -> Any:
    """The document, with the first scenario of the load or of `fallback` if it has no horizon of its own.

    Without either, buses that have one demand each keep it.
    """
    document = restated.document
    if not isinstance(document, Mapping) or "demand" in document or steps_of_buses(document):
        return document
    given = fallback() if load.values is None else load.values
    if load.values is None and isinstance(given, float | None):
        level = given if (own := snapshot_total(document)) is None else own
        given = None if level is None else np.full(restated.steps or 1, level)
    if given is not None:
        return {**document, "demand": first_scenario(given), "step_minutes": load.step_minutes}
    if restated.places:
        raise InputError("a table of units has no demand; give it with --load (in Python, demand=)")
    return document


def _with_grid_changes(case: Case, load: Timed, contingencies: Sequence[Any] | None) -> Case:
    if contingencies is not None:
        if not case.grid:
            raise InputError("--contingencies (in Python, contingencies=) needs a case with lines")
        lost = named_lines(contingencies, set(case.grid.lines.names))
        case = replace(case, grid=with_contingencies(case.grid, lost))
    if load.by_bus and case.grid:
        # The buses' own demand goes first, so that it does not hold the case to its horizon.
        case = with_horizon(with_bus_demand(case, {}), load.values)
        case = with_bus_demand(case, load.by_bus)
    return case


@cache
def _built_in(name: str) -> Case:
    return build_case(json.loads((files("jaxuc") / "data" / f"{name}.json").read_bytes()))
