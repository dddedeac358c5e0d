"""Reading and writing solver settings. The sections and keys are the fields of `Config`."""

import os
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
import yaml

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.atomic import replacing
from jaxuc.formats.text.documents import CONFIG_VERSION, FORMAT_VERSION, check_version, read_document
from jaxuc.formats.text.values import as_mapping, shown
from jaxuc.formats.text.yaml_syntax import parse_yaml
from jaxuc.model.aliases import ConfigLike, PathLike
from jaxuc.model.config import Config

DEFAULT_PRESET = "refined"

_HEADER_KEYS = ("extends", "format_version")
_LATER_DEFAULTS = {"scenarios_per_call": "auto", "across_hours": "interior"}  # keys that version 1 lacks


@cache
def preset_names() -> tuple[str, ...]:
    """The presets installed with the package."""
    names = (entry.name for entry in files("jaxuc.configs").iterdir())
    return tuple(sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml")))


def read_config(source: ConfigLike | None = None) -> Config:
    """Settings from a preset's name, a YAML file or a mapping. None gives the default preset.

    Keys that are left out come from the preset named by `extends`, or else from the default preset.

    >>> read_config({"extends": "paper", "dispatch": {"alpha": 0.02}}).dispatch.alpha
    0.02
    """
    if isinstance(source, Config):
        return source
    if source is None:
        return _preset(DEFAULT_PRESET)
    if isinstance(source, Mapping):
        return _build(source, DEFAULT_PRESET)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the config is {shown(source)}, but must be a preset's name, a path, a mapping or a Config")
    if source in preset_names():
        return _preset(source)
    path = Path(source)
    if source == path.stem and not os.path.exists(source):
        raise InputError(f"no such file, and {unknown('preset', source, preset_names())}")
    with located(path):
        document = read_document(path)
        return _build({} if document is None else document, DEFAULT_PRESET)


def write_config(config: Config, path: PathLike) -> None:
    """Write every setting as YAML, so that the file does not depend on a preset."""
    settings, version = asdict(config), CONFIG_VERSION
    if config.commitment.method != "guided" and _LATER_DEFAULTS.items() <= settings["dispatch"].items():
        settings["dispatch"] = {key: value for key, value in settings["dispatch"].items() if key not in _LATER_DEFAULTS}
        version = FORMAT_VERSION  # the oldest that can say it, so that older releases read it too
    text = yaml.safe_dump({"format_version": version, **settings}, sort_keys=False)
    with replacing(Path(path)) as file:
        file.write(text.encode())


@cache
def _preset(name: str) -> Config:
    with located(f"preset {name}"):
        return _build(parse_yaml((files("jaxuc.configs") / f"{name}.yaml").read_text(encoding="utf-8")), None)


def _build(document: Any, fallback: str | None) -> Config:
    check_version(as_mapping(document, "the config").get("format_version"), CONFIG_VERSION)
    parent = document.get("extends", fallback)
    if "extends" in document and parent not in preset_names():
        raise InputError(f"extends: {unknown('preset', parent, preset_names())}")
    return _overlay(Config, None if parent is None else _preset(parent), document, _HEADER_KEYS)


def _overlay(kind: Any, base: Any, given: Mapping[Any, Any], ignored: tuple[str, ...] = ()) -> Any:
    """A dataclass of this `kind` with the `given` values, and those of `base` for the rest."""
    types, names = get_type_hints(kind), [field.name for field in fields(kind)]
    values = {}
    for key, value in given.items():
        if key in ignored:
            continue
        if key not in names:
            raise _misplaced(key, types) or unknown("key", key, [*names, *ignored])
        if is_dataclass(types[key]):
            section = {} if value is None else as_mapping(value, key)
            with located(key):
                value = _overlay(types[key], getattr(base, key, None), section)
        elif isinstance(value, np.generic):
            value = value.item()
        is_whole = types[key] is int and isinstance(value, float) and value.is_integer()
        values[key] = int(value) if is_whole else value
    return kind(**values) if base is None else replace(base, **values)


def _misplaced(key: Any, types: Mapping[str, Any]) -> InputError | None:
    for section, kind in types.items():
        if is_dataclass(kind) and key in [field.name for field in fields(kind)]:
            return InputError(f"unknown key {key!r} here; indent it under {section!r}")
    return None
