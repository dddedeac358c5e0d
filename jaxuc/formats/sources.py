"""The formats that a case may come in, and how each is recognised. A new format is a row in one of the two tables."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jaxuc.errors import InputError
from jaxuc.formats.matpower.case import is_matpower, restate_matpower
from jaxuc.formats.native.buses import loaded_buses
from jaxuc.formats.options import UnitOptions
from jaxuc.formats.pglib import is_pglib, restate_pglib
from jaxuc.formats.pypsa.case import restate_pypsa
from jaxuc.formats.pypsa.live import is_network
from jaxuc.formats.pypsa.netcdf import is_netcdf
from jaxuc.formats.tables.resources.beside import FOR_ANY_CASE, with_resources
from jaxuc.formats.tables.sheets import WORKBOOKS, is_pandas
from jaxuc.formats.text.decoding import content_suffix
from jaxuc.formats.text.documents import read_document
from jaxuc.formats.text.values import shown
from jaxuc.formats.ucjl.case import is_ucjl, restate_ucjl
from jaxuc.formats.unmodelled import Findings

_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsb", ".ods", ".numbers", *WORKBOOKS)


class Restated(NamedTuple):
    """A source as a mapping in jaxuc's case format.

    A table of units has `places`: each unit's line, for messages. Its `steps` are those of its profiles, if any.
    """

    document: Any
    places: Sequence[str] = ()
    steps: int | None = None


def restate(source: Any, findings: Findings, options: UnitOptions) -> Restated:
    """Read a Path or an object, other than a table of units, by the first format that recognises it."""
    for recognises, read in _SOURCES:
        if recognises(source):
            document = read(source, findings).document
            findings.buses = loaded_buses(document)
            return Restated(with_resources(document, options, findings))
    raise InputError(f"the case is {shown(source)}, but must be a name, a path, a mapping, a table or a network")


def refuse_unit_options(options: UnitOptions) -> None:
    """Refuse what was said of a table of units, for a source that is none."""
    if given := [name for name, value in vars(options).items() if value and name not in FOR_ANY_CASE]:
        flag = "--column" if given[0] == "columns" else f"--{given[0].replace('_', '-')}"
        raise InputError(f"{flag} (in Python, {given[0]}=) applies only to a table of units, and this case is not one")


def _is_folder(source: Any) -> bool:
    return isinstance(source, Path) and os.path.isdir(source)


def is_table(source: Any) -> bool:
    """Whether a source is taken for a table of units."""
    return is_pandas(source) or (is_table_file(source) and not _is_folder(source))


def is_table_file(source: Any) -> bool:
    """Whether this is a Path whose suffix is that of a table."""
    return isinstance(source, Path) and content_suffix(source) in _TABLES


def _is_hdf5(source: Any) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ".h5"


def _refuse_hdf5(path: Path, findings: Findings) -> Restated:
    raise InputError("open it with pypsa.Network and pass that to from_pypsa, or export it to netCDF or a CSV folder")


def _from_pypsa(source: Any, findings: Findings) -> Restated:
    return Restated(restate_pypsa(source, findings))


def _from_document(document: Any, findings: Findings) -> Restated:
    """A document that no other tool's format claims is in jaxuc's own."""
    for recognises, restate_other in _DOCUMENTS:
        if recognises(document):
            return Restated(restate_other(document, findings))
    if isinstance(document, Mapping) and {"status", "commitment"} <= document.keys():
        kind = "plan" if "expected_cost" in document else "solution"
        raise InputError(f"is a {kind}, not a case; draw it with jaxuc report, or hold it on a case with --commitment")
    return Restated(document)


_DOCUMENTS: tuple[tuple[Callable[[Any], bool], Callable[[Any, Findings], dict[str, Any]]], ...] = (
    (is_pglib, lambda document, findings: restate_pglib(document)),
    (is_ucjl, restate_ucjl),
)
"""Formats in JSON or YAML, known by their content."""

_SOURCES: tuple[tuple[Callable[[Any], bool], Callable[[Any, Findings], Restated]], ...] = (
    (lambda source: isinstance(source, Mapping), _from_document),
    (is_network, _from_pypsa),
    (_is_folder, _from_pypsa),
    (is_netcdf, _from_pypsa),
    (is_matpower, lambda path, findings: Restated(restate_matpower(path, findings))),
    (_is_hdf5, _refuse_hdf5),
    (lambda source: isinstance(source, Path), lambda path, findings: _from_document(read_document(path), findings)),
)
"""Formats known by an object's type or a file's name. The last takes any file."""
