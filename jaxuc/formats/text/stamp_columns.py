"""Whole columns of stamps or counts, as arrays.

Ten years at five-minute steps are a million stamps, but only 3,653 dates and 288 times of day. So Arrow cuts a long
column in two, and each distinct half is read once, by the same code as a single cell.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.formats.text.stamps import DAY, day_number, split_stamp

_LONG = 3000  # a column shorter than this is read sooner than Arrow is imported
_DATE_AND_GAP = re.compile(r"(.*\d,?)([ T_])\d\d?:\d\d")
_COUNT = re.compile(r"(?:h|he|hr|hour|t|sp|p)?[ _]?(\d{1,19}(?:[.,]\d*)?) ?(?:[abx*]|dst)?", re.IGNORECASE)


class Stamps(NamedTuple):
    """A column taken apart, as `Stamp` takes a cell. Row i has the date `dates[date_index[i]]`."""

    dates: list[str]
    date_index: Int[np.ndarray, " row"]
    seconds: Float[np.ndarray, " row"]
    offset: Float[np.ndarray, " row"]

    def midnights(self, order: str) -> Float[np.ndarray, " row"]:
        """When each row's date begins, in seconds since 1970. NaN where it is no date in this `order`."""
        return np.array([day_number(text, order) for text in self.dates], float)[self.date_index] * DAY


def read_stamps(cells: Sequence[str]) -> Stamps:
    """Take every cell apart."""
    stamps = _read_halves(cells) if len(cells) >= _LONG else None
    if stamps is None:
        texts, index = distinct(cells)
        days, seconds, offset = zip(*map(split_stamp, texts))
        dates, date_index = distinct(days)
        stamps = Stamps(dates, date_index[index], np.array(seconds)[index], np.array(offset)[index])
    return stamps


def read_counts(cells: Sequence[str]) -> Float[np.ndarray, " row"]:
    """Numbers such as 7, HE07 or 02X, and NaN for other cells."""
    if len(cells) >= _LONG:
        import pyarrow as pa

        try:
            counts = _arrow(cells).cast(pa.float64()).to_numpy(zero_copy_only=False)
            return np.where(np.isfinite(counts) & (counts >= 0), counts, np.nan)
        except pa.ArrowInvalid:
            pass  # not all are plain numbers
    return read_each(cells, lambda cell: float(x[1].replace(",", ".")) if (x := _COUNT.fullmatch(cell)) else np.nan)


def read_each(cells: Sequence[str], read: Callable[[str], float]) -> Float[np.ndarray, " row"]:
    """Apply `read` to a column, once for each distinct cell."""
    texts, index = distinct(cells)
    return np.array([read(text) for text in texts], float)[index]


def distinct(cells: Sequence[str]) -> tuple[list[str], Int[np.ndarray, " row"]]:
    """The distinct cells in order of appearance, and which of them each row holds."""
    if len(cells) >= _LONG:
        return _encoded(_arrow(cells))
    rank = {text: index for index, text in enumerate(dict.fromkeys(cells))}
    return list(rank), np.fromiter(map(rank.__getitem__, cells), int)


def _read_halves(cells: Sequence[str]) -> Stamps | None:
    """Cut each cell where the first has its gap between date and time. Cells that do not cut so are read whole."""
    import pyarrow.compute as pc

    first = cells[0].partition(" - ")[0]
    if not (found := _DATE_AND_GAP.match(first)):
        return None
    starts = _arrow(cells)
    if first != cells[0]:
        starts = pc.list_element(pc.split_pattern(starts, " - ", max_splits=1), 0)
    gap, date_words = found[2], found[1].count(found[2]) + 1
    words = pc.split_pattern(starts, gap, max_splits=date_words)
    texts, index = _encoded(words.flatten())
    bounds = words.offsets.to_numpy()
    clocks = [split_stamp(text) for text in texts]
    last = index[bounds[1:] - 1]
    seconds = np.array([np.nan if clock.day else clock.seconds for clock in clocks])[last]
    offset = np.array([clock.offset for clock in clocks])[last]
    if date_words == 1:
        dates, date_index = [text.lower() for text in texts], index[bounds[:-1]].copy()
    else:
        days = pc.binary_join(pc.list_slice(words, 0, date_words), pc.cast(gap, starts.type))
        dates, date_index = _encoded(pc.utf8_lower(days))
    dates = [split_stamp(text).day for text in dates]
    for row in np.flatnonzero(np.isnan(seconds) | (np.diff(bounds) <= date_words)).tolist():
        day, seconds[row], offset[row] = split_stamp(cells[row])
        date_index[row] = len(dates)
        dates.append(day)
    return Stamps(dates, date_index, seconds, offset)


def _arrow(cells: Sequence[str]) -> Any:
    import pyarrow as pa

    array = cells.arrow() if hasattr(cells, "arrow") else pa.array(cells, pa.string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _encoded(array: Any) -> tuple[list[str], Int[np.ndarray, " row"]]:
    coded = array.dictionary_encode()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy().astype(int)
