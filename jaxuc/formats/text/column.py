"""A column of text cells that knows its place in the file."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from jaxtyping import Int

_BLOCK_ROWS = 4096  # few enough that a search which ends early costs little


class LongCells(Sequence[str]):
    """The cells of a long file, kept in a PyArrow array. Each becomes a Python string only when asked for."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def arrow(self) -> Any:
        """The `pyarrow.StringArray`. Its cells are trimmed, and none is null."""
        return self._array

    def take(self, rows: Int[np.ndarray, " used"]) -> "LongCells":
        """The cells in these rows."""
        return LongCells(self._array.take(rows))

    def marks_among(self, marks: str) -> list[str]:
        """Those of the characters that occur in a cell. For a slice, the cells around it may count too."""
        held = self._array.buffers()[2]
        text = held.to_pybytes() if held else b""
        return [mark for mark in marks if mark.encode() in text]

    def __len__(self) -> int:
        return len(self._array)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> "LongCells": ...

    def __getitem__(self, index: int | slice) -> "str | LongCells":
        return LongCells(self._array[index]) if isinstance(index, slice) else self._array[index].as_py()

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), _BLOCK_ROWS):
            yield from self._array[start : start + _BLOCK_ROWS].to_pylist()


class _Picked(Sequence[int]):
    """The lines of some rows. They are looked up only for a message, which spares a long file the work."""

    def __init__(self, lines: Sequence[int], rows: Int[np.ndarray, " row"]) -> None:
        self._lines, self._rows = lines, rows

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        rows = self._rows[index]
        return _Picked(self._lines, rows) if isinstance(index, slice) else self._lines[int(rows)]


class Column(NamedTuple):
    """One column under its header, which is empty if there is none. `number` counts from 1."""

    number: int
    header: str
    cells: Sequence[str]
    lines: Sequence[int]

    def place(self, row: int) -> str:
        """Where a cell is, for a message."""
        return f"line {self.lines[row]}, column {repr(self.header) if self.header else self.number}"

    def take(self, rows: Int[np.ndarray, " row"]) -> "Column":
        """The column with only these rows, in this order."""
        if len(rows) == len(self.lines) and np.array_equal(rows, np.arange(len(rows))):
            return self
        lines = _Picked(self.lines, rows)
        if isinstance(self.cells, LongCells):
            return self._replace(cells=self.cells.take(rows), lines=lines)
        return self._replace(cells=tuple(map(self.cells.__getitem__, rows.tolist())) if self.cells else (), lines=lines)
