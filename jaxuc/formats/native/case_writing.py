"""From a Case back to the case-file format."""

import gzip
import json
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from jaxuc.errors import InputError, InputWarning, located
from jaxuc.formats.atomic import replacing
from jaxuc.formats.case import read_case
from jaxuc.formats.native.case_mapping import build_case
from jaxuc.formats.native.fuel import curve_through
from jaxuc.formats.native.units import FLOORS, RULE_FLAGS
from jaxuc.formats.text.decoding import content_suffix
from jaxuc.formats.text.documents import CASE_VERSION, FORMAT_VERSION
from jaxuc.model.case import Case
from jaxuc.model.fleet import Fleet

_SUFFIXES = (".json", ".yaml", ".yml")
_VERSION_2_DEFAULTS = {**RULE_FLAGS, **dict.fromkeys(FLOORS, 0)}
_FROM_CURVE = ("a", "b", "kink_slope")  # the fields that pass through a curve's points, and may be rounded there
_YAML_WIDTH = 120


def write_case(case: Any, path: str | os.PathLike[str]) -> None:
    """Write whatever `read_case` takes as a case file that reads back the same.

    The suffix chooses JSON or YAML, and `.gz` after it compresses. Keys at their defaults are left out.
    The `format_version` is the lowest that can state the case.
    """
    target, case = Path(path), read_case(case)
    suffix = content_suffix(target)
    with located(target):
        if suffix not in _SUFFIXES:
            raise InputError("a case is written as .json or .yaml, with .gz after either to compress it")
        document = _document(case)
        _check_whole(case, document)
    # A lone surrogate has no UTF-8 form, but its backslash form is also its JSON escape.
    data = (_as_json if suffix == ".json" else _as_yaml)(document).encode(errors="backslashreplace")
    with replacing(target) as file:
        file.write(gzip.compress(data, mtime=0) if target.suffix.lower() == ".gz" else data)


def _document(case: Case) -> dict[str, Any]:
    plants = case.renewables
    units = [_unit(case.fleet, unit) for unit in range(len(case.fleet))]
    renewables = [
        _changed({"name": name, "p_min": _series(least), "p_max": _series(most)}, {"p_min": 0})
        for name, least, most in zip(plants.names, plants.p_min.T, plants.p_max.T)
    ]
    needs_version_2 = (
        case.notes
        or (case.reserve.any() and case.reserve_fraction)
        or any(unit.keys() & _VERSION_2_DEFAULTS for unit in units)
    )
    document = {
        "format_version": CASE_VERSION if needs_version_2 else FORMAT_VERSION,
        "source": case.source,
        "notes": list(case.notes),
        "demand": case.demand.tolist(),
        "reserve": _series(case.reserve),
        "reserve_fraction": float(case.reserve_fraction),
        "reserve_rule": case.reserve_rule,
        "units": units,
        "renewables": renewables,
    }
    return _changed(document, {"source": "", "notes": [], "reserve": 0, "reserve_fraction": 0, "renewables": []})


def _unit(fleet: Fleet, unit: int) -> dict[str, Any]:
    def values(*keys: str) -> dict[str, Any]:
        return {key: getattr(fleet, key)[unit].item() for key in keys}

    limits, fuel = values("p_min", "p_max"), values("a", "b", "c")
    p_max, power, down = limits["p_max"], fleet.initial_power[unit].item(), fleet.min_down[unit].item()
    kinks = [kink for kink in _pairs(fleet.kink_power[:, unit], fleet.kink_slope[:, unit]) if kink[0] < p_max]
    if kinks:
        fuel = {"cost_curve": curve_through(fuel["a"], fuel["b"], kinks, **limits)}
    defaults = {
        **{"min_up": 1, "min_down": 1, "must_run": False, "ramp_up": math.inf, "ramp_down": math.inf},
        **{"startup_limit": p_max, "shutdown_limit": power if power > p_max else p_max},
        **_VERSION_2_DEFAULTS,
    }
    starts = dict.fromkeys(_pairs(fleet.start_lags[:, unit], fleet.start_costs[:, unit]))  # padding repeats the last
    entry = {
        "name": fleet.names[unit],
        **limits,
        **fuel,
        "start_costs": [list(pair) for pair in starts],
        **values("initial_status"),
        "initial_power": None if math.isnan(power) else power,
        **values(*defaults),
    }
    return _changed(
        entry, {**defaults, "a": 0, "c": 0, "initial_power": None, "start_costs": [[down, 0], [down + 1, 0]]}
    )


def _pairs(first: np.ndarray, second: np.ndarray) -> Iterator[tuple[Any, Any]]:
    return zip(first.tolist(), second.tolist())


def _series(values: np.ndarray) -> Any:
    """One number, where it serves for every hour."""
    return values.tolist() if np.ptp(values) else values[0].item()


def _changed(entries: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if key not in defaults or value != defaults[key]}


def _check_whole(case: Case, document: Mapping[str, Any]) -> None:
    """Refuse to write a fleet that would read back as another, as one altered by hand may."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        again = build_case(document).fleet
    for key in (field.name for field in fields(Fleet) if field.name not in ("names", *_FROM_CURVE)):
        if not np.array_equal(getattr(case.fleet, key), getattr(again, key), equal_nan=True):
            raise InputError(f"a case file cannot state this fleet's {key}")


def _as_json(document: Mapping[str, Any]) -> str:
    """A line for each key, unit and renewable."""

    def text(key: str, value: Any) -> str:
        if key not in ("units", "renewables"):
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
