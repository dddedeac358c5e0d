"""Writing a case as JSON or YAML."""

import gzip
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from jaxuc.errors import InputError, located
from jaxuc.formats.atomic import replacing
from jaxuc.formats.case import read_case
from jaxuc.formats.components import LISTED, OF_GRID
from jaxuc.formats.native.case_document import case_document
from jaxuc.formats.text.decoding import content_suffix
from jaxuc.model.aliases import CaseLike, PathLike

_SUFFIXES = (".json", ".yaml", ".yml")
_YAML_WIDTH = 120


def write_case(case: CaseLike, path: PathLike) -> None:
    """Write whatever `read_case` takes as a case file that reads back the same.

    The suffix chooses JSON or YAML, and `.gz` after it compresses. Keys at their defaults are left out.
    The `format_version` is the lowest that can state the case.
    """
    target, case = Path(path), read_case(case)
    suffix = content_suffix(target)
    with located(target):
        if suffix not in _SUFFIXES:
            raise InputError("a case is written as .json or .yaml, with .gz after either to compress it")
        document = case_document(case)
    # A lone surrogate has no UTF-8 form, but its backslash form is also its JSON escape.
    data = (_as_json if suffix == ".json" else _as_yaml)(document).encode(errors="backslashreplace")
    with replacing(target) as file:
        file.write(gzip.compress(data, mtime=0) if target.suffix.lower() == ".gz" else data)


def _as_json(document: Mapping[str, Any]) -> str:
    """A line for each key, and for each entry of a list of resources, buses or branches."""

    def text(key: str, value: Any) -> str:
        if key not in LISTED | OF_GRID:
            return json.dumps(value, ensure_ascii=False)
        return "[\n" + ",\n".join(f"    {json.dumps(entry, ensure_ascii=False)}" for entry in value) + "\n  ]"

    return "{\n" + ",\n".join(f'  "{key}": {text(key, value)}' for key, value in document.items()) + "\n}\n"


class _Dumper(yaml.SafeDumper):
    """Quotes any text but a plain word, since jaxuc reads more forms as numbers than YAML 1.1 does."""


_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, None if text.isidentifier() else '"'),
)


def _as_yaml(document: Mapping[str, Any]) -> str:
    return yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=_YAML_WIDTH
    )
