"""Load scenarios in Parquet or pandas: a column per scenario, a row per scenario, or a row per scenario and hour."""

from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.formats.limits import MAX_ARRAY_BYTES
from jaxuc.formats.table import Column
from jaxuc.formats.text import unreadable
from jaxuc.formats.timeline import is_time_header, without_time
from jaxuc.model.case import checked_megawatts
from jaxuc.model.errors import InputError


def read_parquet_load(path: Path) -> Float[np.ndarray, "*scenario hour"]:
    """MW, as `read_load` gives it. Errors leave it to the caller to name the file."""
    return _from_arrow(_read(path))


def frame_load(frame: Any) -> Float[np.ndarray, "*scenario hour"]:
    """MW from a DataFrame or Series, laid out as a Parquet file would be. Its index counts as time, or as scenario."""
    import pyarrow as pa

    named = []
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        if labels.dtype.kind == "m":
            labels = labels.total_seconds() / 3600
        named.append(("scenario" if str(name).lower() == "scenario" else "index", labels.astype(str)))
    named += [("load", frame)] if frame.ndim == 1 else [(str(name), values) for name, values in frame.items()]
    if any(name.lower() == "scenario" for name, _ in named[frame.index.nlevels :]):
        named = named[frame.index.nlevels :]
    try:
        table = pa.table([pa.array(values) for _, values in named], [name for name, _ in named])
    except pa.ArrowException:
        raise InputError("a column mixes numbers with other values") from None
    return _from_arrow(table)


def _from_arrow(table: Any) -> Float[np.ndarray, "*scenario hour"]:
    label = next((name for name in table.column_names if name.strip().lower() == "scenario"), None)
    if label is None:
        load = _values(table).T
    elif any(map(is_time_header, table.column_names)):
        load = _from_long(table.drop_columns(label), table[label].to_numpy())
    else:
        load = _numbers(table.drop_columns(label))
    return checked_megawatts(load[0] if len(load) == 1 else load, "load", ("hour",), batch=True)


def _read(path: Path) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            source = pq.ParquetFile(file, thrift_container_size_limit=2**24)
            if 8 * source.metadata.num_rows * source.metadata.num_columns > MAX_ARRAY_BYTES:
                raise InputError(f"more than {MAX_ARRAY_BYTES:,} bytes of values, the most that is read")
            return source.read()
    except pa.ArrowException:
        raise InputError("not a Parquet file, or damaged or cut short") from None
    except OSError as error:
        raise unreadable(error) from None


def _values(table: Any) -> Float[np.ndarray, "row column"]:
    """The columns that are not time, once those that are have been found hourly."""
    import pyarrow as pa

    lines = list(range(1, table.num_rows + 1))
    doubtful = [
        Column(number, field.name, tuple(map(str, table.column(number - 1).to_pylist())), lines)
        for number, field in enumerate(table.schema, 1)
        if not pa.types.is_floating(field.type) or is_time_header(field.name)
    ]
    times = {column.number for column in doubtful} - {column.number for column in without_time(doubtful)}
    return _numbers(table.select([index for index in range(table.num_columns) if index + 1 not in times]))


def _numbers(table: Any) -> Float[np.ndarray, "row column"]:
    import pyarrow as pa

    if not table.num_columns or not table.num_rows:
        raise InputError("has no load values")
    for field in table.schema:
        if not (pa.types.is_floating(field.type) or pa.types.is_integer(field.type)):
            raise InputError(f"column {field.name!r} holds {field.type}, but must hold numbers")
    return np.column_stack([column.to_numpy() for column in table.columns])


def _from_long(table: Any, labels: np.ndarray) -> Float[np.ndarray, "scenario hour"]:
    """Scenarios in order of first appearance, each with the hours of the first."""
    _, first, group, counts = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    if not len(counts) or np.ptp(counts):
        raise InputError("its scenarios must each have the same number of hours")
    table, hours = table.take(np.argsort(first[group], kind="stable")), counts[0]
    times = [name for name in table.column_names if is_time_header(name)]
    if _values(table.slice(0, hours)).shape[1] != 1 or table.num_columns != len(times) + 1:
        raise InputError("beside scenario and time it must have exactly one column, the load")
    for name in times:
        stamps = table[name].to_numpy().reshape(-1, hours)
        if (stamps != stamps[0]).any():
            raise InputError(f"column {name!r} must list the same hours, in the same order, for every scenario")
    return _numbers(table.drop_columns(times)).reshape(-1, hours)
