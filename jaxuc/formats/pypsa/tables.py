"""A network as plain tables, whether it was live, in a folder or in a file, and its active components as rows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.limits import check_size
from jaxuc.formats.pypsa.attributes import COMPONENTS, Read, Refused, attribute, defaults
from jaxuc.formats.pypsa.snapshots import Snapshots
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings

_NEVER_HOURLY = (
    *("active", "sign", "p_nom", "e_nom", "max_hours", "p_nom_extendable", "committable", "p_init"),
    *("min_up_time", "min_down_time", "up_time_before", "down_time_before", "ramp_limit_start_up"),
    *("ramp_limit_shut_down", "state_of_charge_initial", "cyclic_state_of_charge", "e_initial", "e_cyclic"),
    *("v_nom", "x", "y", "r", "s_nom", "s_nom_extendable", "length", "num_parallel", "v_ang_max", "tap_ratio"),
    *("tap_position", "phase_shift_min", "phase_shift_max", "maintainable"),
)
_BY_STEP_IN_CASE = ("generators", "loads", "storage_units", "stores")

Row = dict[str, Any]
"""One component's attributes. Each is a single value, an array where it varies by hour, or a `Curve`."""

Components = Mapping[str, dict[str, Row]]
"""Each kind of component's active rows by name."""


class Curve(NamedTuple):
    """The breakpoints of a piecewise attribute."""

    x: Float[np.ndarray, " point"]
    y: Float[np.ndarray, " point"]

    @classmethod
    def from_padded(cls, x: Float[np.ndarray, " row"], y: Float[np.ndarray, " row"]) -> "Curve":
        """Without the NaNs that fill a short curve up to the longest in its table."""
        given = ~np.isnan(x + y)
        return cls(x[given], y[given])


@dataclass(frozen=True)
class Tables:
    """`static` has each component's rows by name, and `series` and `curves` each (component, attribute)'s by name.

    Ignored attributes and empty cells are absent. An attribute that jaxuc does not know is present only where it is
    off its default.
    """

    snapshots: Snapshots
    static: dict[str, dict[str, Row]] = field(default_factory=dict)
    series: dict[tuple[str, str], dict[str, Float[np.ndarray, " hour"]]] = field(default_factory=dict)
    curves: dict[tuple[str, str], dict[str, Curve]] = field(default_factory=dict)

    @property
    def hours(self) -> int:
        """The number of snapshots."""
        return len(self.snapshots.objective)


def active_components(tables: Tables) -> Components:
    """With defaults filled in."""
    return {kind: _active_rows(tables, kind) for kind in {**COMPONENTS, **tables.static}}


def find_refused(components: Components, findings: Findings) -> None:
    """Record the components and the attributes that the table refuses."""
    for kind, rows in components.items():
        feature = COMPONENTS[kind].refused if kind in COMPONENTS else f"PyPSA's {kind}"
        for name, row in rows.items():
            for found in [feature] if feature else _refused_features(kind, row):
                findings.add(found, name)


def _active_rows(tables: Tables, kind: str) -> dict[str, Row]:
    absent = defaults(kind)
    rows = {name: {**absent, **row} for name, row in tables.static.get(kind, {}).items()}
    check_size(len(rows), tables.hours if kind in _BY_STEP_IN_CASE else 1)
    # As in PyPSA, a series overrides the static value, and a curve overrides both.
    overrides: list[tuple[tuple[str, str], dict[str, Any]]] = [*tables.series.items(), *tables.curves.items()]
    for (owner, key), by_name in overrides:
        if owner != kind:
            continue
        if strangers := by_name.keys() - rows.keys():
            raise InputError(f"{kind}-{key} has a column {shown(min(strangers))}, which is not one of the {kind}")
        for name, values in by_name.items():
            is_constant = isinstance(values, np.ndarray) and len(np.unique(values)) == 1
            if key in _NEVER_HOURLY and not is_constant:
                raise InputError(f"{kind}-{key} varies by hour for {shown(name)}, but must be one value")
            rows[name][key] = values[0] if is_constant else values
            if isinstance(values, np.ndarray) and rows[name].get("active", True) and kind in _BY_STEP_IN_CASE:
                _check_gaps(values, absent.get(key, math.nan), f"{kind}-{key}", name)
    return {name: row for name, row in rows.items() if row.get("active", True)}


def _check_gaps(values: Float[np.ndarray, " hour"], default: float | str, series: str, name: str) -> None:
    """Only an attribute that may be absent may be so in some snapshots."""
    if default == default and np.isnan(values).any():
        raise InputError(f"{series} has no value for {shown(name)} in snapshot {np.isnan(values).argmax() + 1}")


def _refused_features(kind: str, row: Row) -> list[str]:
    features = []
    for key, value in row.items():
        match attribute(kind, key):
            case None:
                features.append(f"the attribute {key} of {kind}, which it does not know")
            case Read(curve=False) if isinstance(value, Curve):
                features.append(f"a piecewise {key}")
            case Refused(default, feature, only_if) if not only_if or row[only_if]:
                if isinstance(value, Curve) or np.any(value != default):
                    features.append(f"{feature}, in {key}")
    return features
