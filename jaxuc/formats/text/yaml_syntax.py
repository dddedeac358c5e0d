"""Safe YAML, with numbers read as people mean them: 1e-3 is a number, 010 is ten, and 1:30 is text."""

import re
from typing import Any

import yaml

from jaxuc.errors import InputError
from jaxuc.formats.limits import MAX_ALIASED_VALUES, MAX_DEPTH
from jaxuc.formats.text.values import shown

_TAG = "tag:yaml.org,2002:"
_TEXT_KEYS = ("name", "source")  # taken as written, so that a unit may be called NO or 007
_INTEGER = re.compile(r"[-+]?[0-9]+(_[0-9]+)*$")
_FLOAT = re.compile(r"[-+]?(([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|\.inf|\.nan)$", re.IGNORECASE)
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):
    """The safe loader with plain scalars limited to null, booleans, decimal numbers and text."""


_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag.removeprefix(_TAG) in ("null", "bool", "merge")]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", _INTEGER, list("-+0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", _FLOAT, list("-+.0123456789"))
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(loader.construct_scalar(node)))


def parse_yaml(text: str) -> Any:
    """The one document in `text`."""
    try:
        _check_size(text)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _prepare(root, set())
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        has_tab = mark is not None and text[mark.index : mark.index + 1] == "\t"
        cause = "indent with spaces, not tabs" if has_tab else ", ".join(filter(None, (error.context, error.problem)))
        raise InputError(f"{_place(mark)}: not valid YAML: {cause}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # a tag on a value that does not fit it
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None


def _place(mark: Any) -> str:
    return f"line {mark.line + 1}, column {mark.column + 1}"


def _check_size(text: str) -> None:
    """Bound the depth and what aliases expand to, before anything is built."""
    anchored: dict[str | None, tuple[int, int]] = {}  # values and levels under each anchor
    parents: list[list[Any]] = [[None, 0, 0]]  # anchor, values and levels so far
    aliased = 0
    for event in yaml.parse(text, _Loader):
        anchor, size, height = None, 0, 0
        if isinstance(event, yaml.CollectionStartEvent):
            parents.append([event.anchor, 1, 0])
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, size, height = parents.pop()
            height += 1
        elif isinstance(event, yaml.ScalarEvent):
            anchor, size = event.anchor, 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise InputError(f"{_place(event.start_mark)}: *{event.anchor} refers to nothing that ends before it")
            size, height = anchored[event.anchor]
            aliased += size
        anchored[anchor] = size, height
        parents[-1][1] += size
        parents[-1][2] = max(parents[-1][2], height)
        if len(parents) - 1 + height > MAX_DEPTH:
            raise InputError(f"{_place(event.start_mark)}: nested more than {MAX_DEPTH} levels deep")
        if aliased > MAX_ALIASED_VALUES:
            raise InputError(f"{_place(event.start_mark)}: aliases stand for more than {MAX_ALIASED_VALUES:,} values")


def _prepare(node: yaml.Node, visited: set[int]) -> None:
    """Refuse duplicate keys, and keep names as text."""
    if isinstance(node, yaml.ScalarNode) or id(node) in visited:
        return
    visited.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        for child in node.value:
            _prepare(child, visited)
        return
    keys = set()
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{_place(key.start_mark)}: a key must be plain text")
        if key.value in keys:
            raise InputError(f"{_place(key.start_mark)}: duplicate key {shown(key.value)}")
        keys.add(key.value)
        if key.value in _TEXT_KEYS and isinstance(value, yaml.ScalarNode) and value.tag != _TAG + "null":
            value.tag = _TAG + "str"
        _prepare(value, visited)
