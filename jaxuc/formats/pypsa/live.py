"""A live `pypsa.Network` as plain tables. Its `components` are the same under either of PyPSA's APIs."""

from typing import Any

from jaxuc.errors import InputError, located
from jaxuc.formats.pypsa.attributes import COMPONENTS, Ignored, attribute
from jaxuc.formats.pypsa.snapshots import MANY_FUTURES, read_snapshots
from jaxuc.formats.pypsa.tables import Curve, Tables
from jaxuc.formats.tables.sheets import frame_table
from jaxuc.formats.tables.table import columns


def is_network(value: Any) -> bool:
    """Whether this is a `pypsa.Network`."""
    return any(kind.__module__.startswith("pypsa.") and kind.__name__ == "Network" for kind in type(value).__mro__)


def network_tables(network: Any) -> Tables:
    """The tables of a live network."""
    if network.has_scenarios or network.snapshots.nlevels > 1:
        raise InputError(MANY_FUTURES)
    with located("snapshots"):
        header, *body = frame_table(network.snapshot_weightings.rename_axis("snapshot")).rows
        tables = Tables(read_snapshots(columns(header, body)))
    for component in network.components:
        _add_component(tables, component)
    return tables


def _add_component(tables: Tables, component: Any) -> None:
    kind, frame = component.list_name, component.static
    unknown = _unknown_defaults(component)

    def is_kept(key: str) -> bool:
        entry = attribute(kind, key)
        return key in unknown if entry is None else not isinstance(entry, Ignored)

    rows = tables.static[kind] = {str(name): {} for name in frame.index}
    for key in filter(is_kept, map(str, frame.columns)):
        for name, value in frame[key].dropna().items():
            if value != "" and not (key in unknown and value == unknown[key]):
                rows[str(name)][key] = value
    for key in filter(is_kept, component.dynamic):
        hourly = component.dynamic[key]
        if key in unknown:
            hourly = hourly.loc[:, (hourly.notna() & (hourly != unknown[key])).any()]
        tables.series[kind, key] = {str(name): values.to_numpy(float) for name, values in hourly.items()}
    for key, curves in getattr(component, "piecewise", {}).items():
        if is_kept(key) and not curves.empty:
            tables.curves[kind, key] = {str(name): _curve(curves[name], key) for name in curves.columns.unique(0)}


def _unknown_defaults(component: Any) -> dict[str, Any]:
    """The inputs that this PyPSA declares and jaxuc's table lacks. A user's own columns are not declared."""
    kind, declared = component.list_name, component.defaults
    if kind not in COMPONENTS or COMPONENTS[kind].refused:
        return {}
    inputs = declared.default[~declared.status.str.startswith("Output", na=False)]
    return {key: default for key, default in inputs.items() if key != "name" and attribute(kind, key) is None}


def _curve(points: Any, key: str) -> Curve:
    return Curve.from_padded(points.drop(columns=key).iloc[:, 0].to_numpy(float), points[key].to_numpy(float))
