"""A column of text cells that knows its place in the file."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Int


class Column(NamedTuple):
    """One column under its header, which is empty if there is none. `number` counts from 1."""

    number: int
    header: str
    cells: tuple[str, ...]
    lines: Sequence[int]

    def place(self, row: int) -> str:
        """Where a cell is, for a message."""
        return f"line {self.lines[row]}, column {repr(self.header) if self.header else self.number}"

    def take(self, rows: Int[np.ndarray, " row"]) -> "Column":
        """The column with only these rows, in this order."""
        if len(rows) == len(self.lines) and np.array_equal(rows, np.arange(len(rows))):
            return self
        picked = rows.tolist()
        cells = tuple(map(self.cells.__getitem__, picked)) if self.cells else ()
        return self._replace(cells=cells, lines=list(map(self.lines.__getitem__, picked)))
