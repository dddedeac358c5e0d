"""Reading a case."""

import json
import os
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jaxuc.formats.case_mapping import build_case
from jaxuc.formats.documents import read_document
from jaxuc.formats.pglib import is_pglib, restate_pglib
from jaxuc.formats.values import shown
from jaxuc.model.case import Case
from jaxuc.model.errors import InputError, located, unknown

_BUILT_IN = ("kazarlis10",)


def read_case(source: str | os.PathLike[str] | Mapping[str, Any] | Case) -> Case:
    """A case from a built-in name, a JSON or YAML file (gzipped or not), or a mapping in the same format.

    PGLib-UC cases are recognised by their content.

    >>> read_case("kazarlis10").fleet
    Fleet(10 units, 1,662 MW)
    """
    if isinstance(source, Case):
        return source
    if isinstance(source, Mapping):
        return _build(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the case is {shown(source)}, but must be a name, a path, a mapping or a Case")
    if source in _BUILT_IN:
        return _built_in(source)
    path = Path(source)
    if source == path.stem and not os.path.exists(source):
        raise InputError(f"no such file, and {unknown('built-in case', source, _BUILT_IN)}")
    with located(path):
        return _build(read_document(path))


def _build(document: Any) -> Case:
    return build_case(restate_pglib(document) if is_pglib(document) else document)


@cache
def _built_in(name: str) -> Case:
    return build_case(json.loads((files("jaxuc") / "data" / f"{name}.json").read_bytes()))
