"""Reading a case, from any of the sources that jaxuc knows."""

import os
import warnings
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import numpy as np

from jaxuc.errors import InputError, InputWarning, unknown
from jaxuc.formats.limits import check_size
from jaxuc.formats.options import LoadOptions, TableLike, UnitOptions
from jaxuc.formats.problem import read_problem
from jaxuc.formats.pypsa.live import is_network
from jaxuc.formats.pypsa.netcdf import is_netcdf
from jaxuc.formats.tables.load_keywords import checked_step_option
from jaxuc.formats.text.values import shown
from jaxuc.model.aliases import CaseLike, DemandLike, PathLike
from jaxuc.model.case import Case
from jaxuc.model.checks import checked_megawatts
from jaxuc.model.foreign import Network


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
    buses: TableLike | Sequence[TableLike] | None = None,
    lines: TableLike | Sequence[TableLike] | None = None,
    links: TableLike | Sequence[TableLike] | None = None,
    contingencies: str | Sequence[str] | TableLike | None = None,
    unserved_penalty: float | None = None,
) -> Case:
    """A case from a built-in name, a file, a mapping in the file format, a DataFrame of units or a PyPSA network.

    A file may be a case in JSON or YAML, a PGLib-UC, UnitCommitment.jl or MATPOWER case, a CSV or Excel table of
    units, or a PyPSA .nc file or folder. `demand`, as MW by hour or a load file, replaces the case's own and
    sets the horizon; a table of units needs it. `copper_plate` ignores transmission lines, and
    records that in `notes`. `step_minutes` sets the length of a step, and "auto" takes it from the load's time stamps.
    `storage` and `flexible_loads` are tables with a row for each, which are added to the case.
    `contingencies` replaces the lines whose loss a schedule must survive: "all", their names, or a table of those.
    `unserved_penalty` prices load that is not served, and so lets an island with no supply be read.

    The rest is for a table of units. `columns` maps a key to its header, and "ignore" to headers to
    leave out. `a_is` says whether fuel is a + bP + cP² or aP² + bP + c. `profiles` are tables by step
    with a column for each resource, or a mapping from a key such as "inflow" to such a table. `renewables` is a table
    of plants and their costs. `leave_out` has patterns for the names or types of rows to drop.
    `buses`, `lines` and `links` are the tables of a grid.

    >>> read_case("kazarlis10").fleet
    Fleet(10 units, 1,662 MW)
    """
    resources = {"storage": storage, "flexible_loads": flexible_loads, "renewables": renewables}
    options = _unit_options(columns, a_is, profiles, leave_out, **resources, buses=buses, lines=lines, links=links)
    steps = LoadOptions(step_minutes=checked_step_option(step_minutes))
    case, load = read_problem(
        source,
        demand,
        copper_plate,
        load_options=steps,
        unit_options=options,
        contingencies=None if contingencies is None else _several(contingencies),
        unserved_penalty=unserved_penalty,
    )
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
    return () if given is None else tuple(given) if isinstance(given, list | tuple | set | np.ndarray) else (given,)


def _are_texts(given: Any) -> bool:
    return all(isinstance(item, str) for item in _several(given))
