"""JSON and YAML files as plain Python values, with no key given twice."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from jaxuc.errors import InputError
from jaxuc.formats.limits import MAX_DEPTH
from jaxuc.formats.text.decoding import content_suffix, read_text
from jaxuc.formats.text.values import shown
from jaxuc.formats.text.yaml_syntax import parse_yaml

FORMAT_VERSION = 1
CASE_VERSION = CONFIG_VERSION = SOLUTION_VERSION = STUDY_VERSION = 2
"""The newest. Each adds keys, and changes the meaning of none. A file has the lowest version that can state it."""


def read_document(path: Path) -> Any:
    """The file's content. Without a telling suffix it is JSON if it opens with a brace, and YAML otherwise."""
    text, suffix = read_text(path), content_suffix(path)
    is_json = suffix == ".json" or (suffix not in (".yaml", ".yml") and text.lstrip().startswith("{"))
    return _parse_json(text) if is_json else parse_yaml(text)


def check_version(version: Any, newest: int = FORMAT_VERSION) -> None:
    """Refuse a `format_version` that this release cannot read. None stands for an absent one."""
    if version is None:
        return
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1 or version % 1:
        known = " or ".join(map(str, range(1, newest + 1)))
        raise InputError(f"format_version is {shown(version)}, but must be {known}")
    if version > newest:
        raise InputError(f"format_version is {version}, but this jaxuc reads up to {newest}; upgrade jaxuc")


def _parse_json(text: str) -> Any:
    too_deep = InputError(f"nested more than {MAX_DEPTH} levels deep")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = _json_hint(text, error.pos) or error.msg.removesuffix(" at")
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        children = (parent.values() if isinstance(parent, dict) else parent for parent in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise too_deep
    return document


def _json_hint(text: str, position: int) -> str:
    """The likely cause of a syntax error, where it is a common slip."""
    before, after = text[:position].rstrip(), text[position:].lstrip()
    if not after:
        return "the file ends too soon"
    if after.startswith(("//", "/*", "#")):
        return "comments are not allowed (YAML allows them)"
    if before.endswith(",") and after[0] in "]}":
        return "remove the comma before this bracket"
    return 'use straight double quotes (")' if after[0] in "'‘’“”" else ""


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        owner = f" in {shown(mapping['name'])}" if "name" in mapping else ""
        raise InputError(f"duplicate key {shown(key)}{owner}")
    return mapping
