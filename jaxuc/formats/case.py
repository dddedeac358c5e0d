"""Reading a case, from any of the sources that jaxuc knows."""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from jaxuc.errors import InputError, InputWarning, located, unknown
from jaxuc.formats.limits import check_size
from jaxuc.formats.native.case_mapping import build_case
from jaxuc.formats.pglib import is_pglib, restate_pglib
from jaxuc.formats.pypsa.case import pypsa_case
from jaxuc.formats.pypsa.live import is_network
from jaxuc.formats.tables.loads import as_load, read_load
from jaxuc.formats.tables.sheets import WORKBOOKS, frame_table, has_load_sheet, is_pandas, read_rows
from jaxuc.formats.tables.unit_table import restate_units
from jaxuc.formats.text.decoding import content_suffix
from jaxuc.formats.text.documents import read_document
from jaxuc.formats.text.values import shown
from jaxuc.formats.ucjl.case import is_ucjl, restate_ucjl
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.case import Case, checked_megawatts

_BUILT_IN = ("kazarlis10",)
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsb", ".ods", ".numbers", *WORKBOOKS)


def read_case(source: Any, *, demand: Any = None, copper_plate: bool = False) -> Case:
    """A case from a built-in name, a file, a mapping in the file format, a DataFrame of units or a PyPSA network.

    A file may be a case in JSON or YAML, a PGLib-UC or UnitCommitment.jl case, a CSV or Excel table of
    units, or a PyPSA CSV folder. `demand`, as MW by hour or a load file, replaces the case's own and
    sets the horizon; a table of units needs it. `copper_plate` ignores transmission lines, and
    records that in `notes`.

    >>> read_case("kazarlis10").fleet
    Fleet(10 units, 1,662 MW)
    """
    case, load = read_problem(source, demand, copper_plate)
    if load is None:
        return case
    load = np.atleast_2d(checked_megawatts(load, "demand", ("hour",), batch=True))
    if len(load) > 1:
        message = f"a case has one demand, so it takes the first of {len(load):,} scenarios"
        warnings.warn(f"{message}; pass them to solve to solve them all", InputWarning, stacklevel=2)
    check_size(len(case.fleet), load.shape[1])
    return case.with_demand(load[0])


def from_pypsa(network: Any, *, copper_plate: bool = False) -> Case:
    """The case in a `pypsa.Network`, or in its CSV folder. What jaxuc does not model is refused by name."""
    if not is_network(network) and not (isinstance(network, str | os.PathLike) and os.path.isdir(network)):
        raise InputError(f"{shown(network)} is neither a pypsa.Network nor a folder")
    return read_case(network if is_network(network) else Path(network), copper_plate=copper_plate)


def read_problem(
    source: Any, demand: Any, copper_plate: bool = False, fallback: Callable[[], Any] = lambda: None
) -> tuple[Case, Any]:
    """The case, and the load to pose on it if there is one.

    A source with no demand of its own takes the load's first scenario or, failing that, `fallback`'s.
    """
    load, findings = as_load(demand), Findings(copper_plate)

    def build(document: Any, places: Sequence[str] = ()) -> Case:
        findings.refuse()
        if is_pglib(document):
            document = restate_pglib(document)
        elif is_ucjl(document):
            document = restate_ucjl(document, findings)
        elif isinstance(document, Mapping) and "demand" not in document:
            if (given := fallback() if load is None else load) is not None:
                first = np.atleast_2d(checked_megawatts(given, "demand", ("hour",), batch=True))[0]
                document = {**document, "demand": first}
            elif places:
                raise InputError("a table of units has no demand; give it with --load (in Python, demand=)")
        case = build_case(document, places)
        return replace(case, notes=(*case.notes, *findings.notes))

    if isinstance(source, Case):
        return source, load
    if isinstance(source, Mapping):
        return build(source), load
    if is_pandas(source):
        return build(*restate_units(frame_table(source), findings)), load
    if is_network(source):
        return pypsa_case(source, findings), load
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the case is {shown(source)}, but must be a name, a path, a mapping, a table or a network")
    if source in _BUILT_IN:
        return _built_in(source), load
    path = Path(source)
    if source == path.stem and not os.path.exists(source):
        raise InputError(f"no such file, and {unknown('built-in case', source, _BUILT_IN)}")
    with located(path):
        if os.path.isdir(path):
            return pypsa_case(path, findings), load
        if path.suffix.lower() in (".nc", ".h5"):
            raise InputError("open it with pypsa.Network and pass that to from_pypsa, or export it to a CSV folder")
        if content_suffix(path) not in _TABLES:
            return build(read_document(path)), load
        units = restate_units(read_rows(path, "units", findings), findings)
        has_load = load is None and has_load_sheet(path)
    load = read_load(path) if has_load else load
    with located(path):
        return build(*units), load


@cache
def _built_in(name: str) -> Case:
    return build_case(json.loads((files("jaxuc") / "data" / f"{name}.json").read_bytes()))
