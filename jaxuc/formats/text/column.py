"""A column of text cells that knows its place in the file."""

from collections.abc import Sequence
from typing import NamedTuple


class Column(NamedTuple):
    """One column under its header, which is empty if there is none. `number` counts from 1."""

    number: int
    header: str
    cells: tuple[str, ...]
    lines: Sequence[int]

    def place(self, row: int) -> str:
        """Where a cell is, for a message."""
        return f"line {self.lines[row]}, column {repr(self.header) if self.header else self.number}"
