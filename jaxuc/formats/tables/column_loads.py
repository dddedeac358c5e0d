"""Load scenarios in typed columns: Parquet files and pandas objects."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError
from jaxuc.formats.limits import MAX_ARRAY_BYTES
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.load_layout import arrange, is_label
from jaxuc.formats.tables.sheets import cell_text
from jaxuc.formats.tables.time_columns import advance_as_instants
from jaxuc.formats.tables.time_headers import is_time_header
from jaxuc.formats.tables.timed import Timed
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.decoding import unreadable
from jaxuc.formats.text.numerals import read_numbers
from jaxuc.model.checks import checked_megawatts

_TELLING_ROWS = 24


def read_parquet(path: Path) -> Any:
    """A Parquet file as a DataFrame. Errors leave it to the caller to name the file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            source = pq.ParquetFile(file, thrift_container_size_limit=2**24)
            if 8 * source.metadata.num_rows * source.metadata.num_columns > MAX_ARRAY_BYTES:
                raise InputError(f"more than {MAX_ARRAY_BYTES:,} bytes of values, the most that is read")
            return source.read().to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, ValueError, KeyError, TypeError):
        raise InputError("not a Parquet file, or damaged or cut short") from None
    except OSError as error:
        raise unreadable(error) from None


def frame_load(frame: Any, source: object, options: LoadOptions) -> Timed:
    """MW from a DataFrame or Series. Its index counts as time, unless it is named `scenario`."""
    frame = frame.to_frame(frame.name if isinstance(frame.name, str) else "load") if frame.ndim == 1 else frame
    if not frame.size:
        raise InputError("has no load values")
    named = [(str(name), values) for name, values in frame.items()]
    tells_rows = any(is_label(name) or is_time_header(name) for name, _ in named)
    for level, name in reversed(list(enumerate(frame.index.names))):
        labels = frame.index.get_level_values(level)
        if name is not None and (is_label(str(name)) or is_time_header(str(name))):
            named.insert(0, (str(name), labels))
        elif not (tells_rows and labels.dtype.kind in "iu"):  # else row numbers, left over from a filter or a join
            named.insert(0, ("index", labels))
    lines = range(1, len(frame) + 1)
    found = [Column(number, name, _cells(name, values), lines) for number, (name, values) in enumerate(named, 1)]

    def read(chosen: Sequence[Column], rows: Int[np.ndarray, " row"]) -> Float[np.ndarray, "column row"]:
        typed = (named[column.number - 1][1] for column in chosen)
        return np.array(
            [
                values.to_numpy(float, na_value=np.nan)[rows]
                if values.dtype.kind in "iuf"
                else read_numbers([column.take(rows)], "")[0]
                for column, values in zip(chosen, typed)
            ]
        )

    load = arrange(found, read, source, options)
    return load._replace(values=checked_megawatts(load.values, "load", ("hour",), batch=True))


def _cells(name: str, values: Any) -> tuple[str, ...]:
    """The column as text, or nothing where it can only be load."""
    if values.dtype.kind == "f" and not is_time_header(name) and not is_label(name):
        numbers = np.asarray(values.array[:_TELLING_ROWS], float)
        if not advance_as_instants(numbers):
            return ()
        if not (numbers % 1).any() and not values.isna().any():
            values = values.round().astype("int64")  # else the largest would be spelt with an exponent
    try:
        codes, distinct = values.factorize()
    except TypeError:
        raise InputError(f"column {name!r} holds lists or mappings, but must hold numbers") from None
    return tuple(np.array([*map(cell_text, distinct), ""], object)[codes])
