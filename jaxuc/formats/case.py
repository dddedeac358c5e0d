"""Reading a case, from any of the sources that jaxuc knows."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cache
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import numpy as np

from jaxuc.errors import InputError, InputWarning, located, unknown
from jaxuc.formats.account import tell
from jaxuc.formats.limits import check_size
from jaxuc.formats.native.case_document import case_document
from jaxuc.formats.native.case_mapping import build_case, steps_of_buses
from jaxuc.formats.options import PLAIN_LOAD, PLAIN_UNITS, LoadOptions, TableLike, UnitOptions
from jaxuc.formats.pypsa.live import is_network
from jaxuc.formats.pypsa.netcdf import is_netcdf
from jaxuc.formats.sources import Restated, is_table, refuse_unit_options, restate
from jaxuc.formats.stepping import in_steps
from jaxuc.formats.tables.load_keywords import checked_step_option
from jaxuc.formats.tables.loads import timed_load
from jaxuc.formats.tables.sheets import has_load_sheet
from jaxuc.formats.tables.timed import Timed, first_scenario
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.aliases import CaseLike, DemandLike, PathLike
from jaxuc.model.case import Case, checked_megawatts, checked_step
from jaxuc.model.foreign import Network

_BUILT_IN = ("kazarlis10",)


def read_case(
    source: CaseLike,
    *,
    demand: DemandLike | None = None,
    copper_plate: bool = False,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    a_is: Literal["constant", "quadratic"] | None = None,
    profiles: TableLike | Sequence[TableLike] | Mapping[str, TableLike] | None = None,
    leave_out: str | Sequence[str] = (),
    step_minutes: float | Literal["auto"] | None = None,
    storage: TableLike | Sequence[TableLike] | None = None,
    flexible_loads: TableLike | Sequence[TableLike] | None = None,
    renewables: TableLike | Sequence[TableLike] | None = None,
) -> Case:
    """A case from a built-in name, a file, a mapping in the file format, a DataFrame of units or a PyPSA network.

    A file may be a case in JSON or YAML, a PGLib-UC or UnitCommitment.jl case, a CSV or Excel table of
    units, or a PyPSA .nc file or folder. `demand`, as MW by hour or a load file, replaces the case's own and
    sets the horizon; a table of units needs it. `copper_plate` ignores transmission lines, and
    records that in `notes`. `step_minutes` sets the length of a step, and "auto" takes it from the load's time stamps.
    `storage` and `flexible_loads` are tables with a row for each, which are added to the case.

    The rest is for a table of units. `columns` maps a key to its header, and "ignore" to headers to
    leave out. `a_is` says whether fuel is a + bP + cP² or aP² + bP + c. `profiles` are tables by step
    with a column for each resource, or a mapping from a key such as "inflow" to such a table. `renewables` is a table
    of plants and their costs. `leave_out` has patterns for the names or types of rows to drop.

    >>> read_case("kazarlis10").fleet
    Fleet(10 units, 1,662 MW)
    """
    options = _unit_options(
        columns, a_is, profiles, leave_out, storage=storage, flexible_loads=flexible_loads, renewables=renewables
    )
    steps = LoadOptions(step_minutes=checked_step_option(step_minutes))
    case, load = read_problem(source, demand, copper_plate, load_options=steps, unit_options=options)
    if load is None:
        return case
    load = np.atleast_2d(checked_megawatts(load, "demand", ("hour",), batch=True))
    if len(load) > 1:
        message = f"a case has one demand, so it takes the first of {len(load):,} scenarios"
        warnings.warn(f"{message}; pass them to solve to solve them all", InputWarning, stacklevel=2)
    check_size(len(case.fleet), load.shape[1])
    return case.with_demand(load[0])


def from_pypsa(network: Network | PathLike, *, copper_plate: bool = False) -> Case:
    """The case in a `pypsa.Network`, its `.nc` file or its CSV folder. What jaxuc does not model is refused by name."""
    is_stored = isinstance(network, str | os.PathLike) and (os.path.isdir(network) or is_netcdf(Path(network)))
    if not is_network(network) and not is_stored:
        raise InputError(f"{shown(network)} is neither a pypsa.Network nor a folder or a .nc file")
    return read_case(network if is_network(network) else Path(network), copper_plate=copper_plate)


def read_problem(
    source: Any,
    demand: Any,
    copper_plate: bool = False,
    fallback: Callable[[], Any] = lambda: None,
    *,
    load_options: LoadOptions = PLAIN_LOAD,
    unit_options: UnitOptions = PLAIN_UNITS,
) -> tuple[Case, Any]:
    """The case, and the load to pose on it if there is one.

    A source with no demand of its own takes the load's first scenario or, failing that, `fallback`'s.
    One number from `fallback` stands for every hour that the profiles have.
    """
    if isinstance(source, Case) or (isinstance(source, str) and source in _BUILT_IN):
        refuse_unit_options(unit_options)
        case = source if isinstance(source, Case) else _built_in(source)
        if unit_options == PLAIN_UNITS:
            load = _load_for(case.step_minutes, demand, load_options)
            return in_steps(case, None, load), load.values
        source = case_document(case)  # to which the tables' resources are added
    path, findings = _path(source), Findings(copper_plate)
    load, is_of_units = Timed(None), is_table(path or source)
    if is_of_units:  # its profiles follow the load's steps and dates
        with _within(path):
            has_own_load = demand is None and path is not None and has_load_sheet(path)
        load = timed_load(path if has_own_load else demand, load_options)  # which names the file by itself
    tell("File", str(path))
    with _within(path):
        restated = restate(path or source, findings, unit_options, load_options, load)
        findings.refuse()
        stated = restated.document if isinstance(restated.document, Mapping) else {}
        own_step = checked_step(stated.get("step_minutes") or 60)
    if not is_of_units:
        load = _load_for(own_step, demand, load_options)
    with _within(path):
        document = _with_demand(restated, load, fallback)
        case = in_steps(build_case(document, restated.places), document, load)
    return replace(case, notes=(*case.notes, *findings.notes)), load.values


def _within(path: Path | None) -> AbstractContextManager[None]:
    return located(path) if path else nullcontext()


def _load_for(own_step: float, demand: Any, options: LoadOptions) -> Timed:
    """The load, in the case's own steps unless the options ask for others."""
    return timed_load(demand, replace(options, step_minutes=options.step_minutes or own_step))


def _unit_options(columns: Any, a_is: Any, profiles: Any, leave_out: Any, **tables: Any) -> UnitOptions:
    """A caller's keywords, checked. One profile or pattern needs no list around it."""
    if a_is not in (None, "constant", "quadratic"):
        raise unknown("a_is", a_is, ("constant", "quadratic"))
    if not isinstance(columns, Mapping | None) or not all(map(_are_texts, chain(*(columns or {}).items()))):
        raise InputError(f"columns is {shown(columns)}, but must map keys to headers, as in {{'p_max': 'Capacity'}}")
    if not _are_texts(leave_out):
        raise InputError(f"leave_out is {shown(leave_out)}, but must be a pattern or a list of them")
    by_key = profiles if isinstance(profiles, Mapping) else {None: profiles}
    keyed = tuple((key, table) for key, given in by_key.items() for table in _several(given))
    listed = {kind: _several(given) for kind, given in tables.items()}
    return UnitOptions(columns=columns or {}, a_is=a_is, profiles=keyed, leave_out=_several(leave_out), **listed)


def _several(given: Any) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


def _are_texts(given: Any) -> bool:
    return all(isinstance(item, str) for item in _several(given))


def _path(source: Any) -> Path | None:
    """The file or folder that a source names, if any. A bare word that names none was meant as a built-in case."""
    if not isinstance(source, str | os.PathLike):
        return None
    if source == Path(source).stem and not os.path.exists(source):
        raise InputError(f"no such file, and {unknown('built-in case', source, _BUILT_IN)}")
    return Path(source)


def _with_demand(restated: Restated, load: Timed, fallback: Callable[[], Any]) -> Any:
    """The document, with the first scenario of the load or of `fallback` if it has no demand of its own."""
    document = restated.document
    if not isinstance(document, Mapping) or "demand" in document or steps_of_buses(document):
        return document
    if (given := fallback() if load.values is None else load.values) is not None:
        if load.values is None and isinstance(given, float):
            given = np.full(restated.steps or 1, given)
        return {**document, "demand": first_scenario(given), "step_minutes": load.step_minutes}
    if restated.places:
        raise InputError("a table of units has no demand; give it with --load (in Python, demand=)")
    return document


@cache
def _built_in(name: str) -> Case:
    return build_case(json.loads((files("jaxuc") / "data" / f"{name}.json").read_bytes()))
