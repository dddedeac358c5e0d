"""A network's netCDF file as plain tables. It needs netCDF4, but not PyPSA, which takes seconds to import.

A kind of component, such as `generators`, has its names in the variable `generators_i`. An attribute is in
`generators_KEY`, a series in `generators_t_KEY`, and curves in `generators_pw_KEY`. The last two have their own `_i`.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, located
from jaxuc.formats.limits import MAX_UNIT_HOURS, check_count, check_size
from jaxuc.formats.pypsa.attributes import Ignored, attribute, is_text
from jaxuc.formats.pypsa.snapshots import MANY_FUTURES, read_snapshots
from jaxuc.formats.pypsa.tables import Curve, Row, Tables
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.decoding import unreadable
from jaxuc.formats.text.values import shown
from jaxuc.runtime.extras import optional

_SIGNATURES = (b"\x89HDF", b"CDF")  # of netCDF 4, and of the versions before it
_NAMES = re.compile(r"(?!.*_(?:t|pw)_)(.+)_i")

Variables = Mapping[str, Any]


def is_netcdf(source: Any) -> bool:
    """Whether this is the Path of a `.nc` file."""
    return isinstance(source, Path) and source.suffix.lower() == ".nc" and not source.is_dir()


def netcdf_tables(path: Path) -> Tables:
    """The tables of a file that `export_to_netcdf` wrote."""
    with _opened(path) as variables:
        if "buses_i" not in variables:
            raise InputError("is a netCDF file, but not a PyPSA network: it has no buses")
        if any(variables[name].size for name in ("investment_periods", "scenario") if name in variables):
            raise InputError(MANY_FUTURES)
        with located("snapshots"):
            tables = Tables(read_snapshots(_snapshots(variables)))
        for kind in (found[1] for name in variables if (found := _NAMES.fullmatch(name))):
            _add_component(tables, variables, kind)
    return tables


@contextmanager
def _opened(path: Path) -> Iterator[Variables]:
    try:
        with path.open("rb") as file:
            head = file.read(4)
    except OSError as error:
        raise unreadable(error) from None
    if not head.startswith(_SIGNATURES):
        raise InputError("not a netCDF file" if head else "the file is empty")
    netcdf = optional("netCDF4", "netcdf")
    try:
        # The library fetches a name that looks like a URL, which an absolute path never does.
        with netcdf.Dataset(path.resolve()) as dataset:
            yield dataset.variables
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, UnicodeError):
        raise InputError("the netCDF data is damaged or cut short") from None


def _snapshots(variables: Variables) -> list[Column]:
    """Older files have the times in `snapshots` itself. Newer ones only count there."""
    if "snapshots" not in variables:
        return [Column(1, "", ("0",), [1])]
    check_size(1, len(variables["snapshots"]))
    named = {name.removeprefix("snapshots_"): values for name, values in variables.items() if "snapshots_" in name}
    cells = {header: _labels(values) for header, values in {"snapshot": variables["snapshots"], **named}.items()}
    lines = list(range(1, len(cells["snapshot"]) + 1))
    return [Column(number, header, tuple(cells[header]), lines) for number, header in enumerate(cells, 1)]


def _labels(variable: Any) -> list[str]:
    """Text, numbers or times, as a CSV file would spell them."""
    values = _values(variable, variable.dimensions[:1])
    if " since " in (units := str(getattr(variable, "units", ""))):
        try:
            values = optional("netCDF4", "netcdf").num2date(values, units, getattr(variable, "calendar", "standard"))
        except (ValueError, OverflowError):
            raise InputError(f"{variable.name} has times in {shown(units)}, which cannot be read") from None
    return ["" if value is None else str(value) for value in values.tolist()]


def _add_component(tables: Tables, variables: Variables, kind: str) -> None:
    rows: dict[str, Row] = {name: {} for name in _names(variables, f"{kind}_i")}
    tables.static[kind] = rows
    for name, variable in variables.items():
        found = re.fullmatch(rf"{re.escape(kind)}_(t_|pw_)?(.+)", name)
        # The file also holds results and the user's own columns.
        if not found or isinstance(attribute(kind, key := found[2]), Ignored | None):
            continue
        if found[1] == "t_":
            names = _names(variables, f"{name}_i")
            tables.series[kind, key] = dict(zip(names, _numbers(variable, (f"{name}_i", "snapshots"))))
        elif found[1] == "pw_":
            tables.curves[kind, key] = _curves(variables, name, key)
        else:
            values = _labels(variable) if is_text(kind, key) else _numbers(variable, (f"{kind}_i",)).tolist()
            for row, value in zip(rows.values(), values):
                if value == value and value != "":
                    row[key] = value


def _curves(variables: Variables, name: str, key: str) -> dict[str, Curve]:
    owners, axes = _names(variables, f"{name}_i"), _names(variables, f"{name}_attr_i")
    if len(axes) != 2 or key not in axes:
        raise InputError(f"{name} must hold breakpoints and {key}, but holds {shown(axes)}")
    points = _numbers(variables[name], (f"{name}_i", f"{name}_attr_i", "breakpoint"))
    y = axes.index(key)
    return {owner: Curve.from_padded(curve[1 - y], curve[y]) for owner, curve in zip(owners, points)}


def _names(variables: Variables, index: str) -> list[str]:
    if index not in variables:
        raise InputError(f"has no variable {index}, where PyPSA keeps the names")
    check_size(variables[index].shape[0] if variables[index].ndim else 1, 1)
    names = _labels(variables[index])
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{index}: duplicate name {shown(name)}")
    return names


def _numbers(variable: Any, axes: tuple[str, ...]) -> Float[np.ndarray, "..."]:
    """With true as 1, false as 0 and a missing value as NaN."""
    values = _values(variable, axes)
    try:
        return np.ma.filled(values.astype(float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{variable.name} must hold numbers") from None


def _values(variable: Any, axes: tuple[str, ...]) -> np.ma.MaskedArray:
    """A variable's values, with its axes in this order."""
    check_count(math.prod(variable.shape), MAX_UNIT_HOURS, f"values in {variable.name}")
    values = np.ma.asarray(variable[...])
    own = variable.dimensions[: values.ndim]  # before netCDF 4, text has one more axis, which reading joins up
    if not axes or sorted(own) != sorted(axes):
        raise InputError(f"{variable.name} has the axes {shown(list(own))}, which are not those that PyPSA writes")
    return values.transpose([own.index(axis) for axis in axes])
