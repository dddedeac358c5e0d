"""The time of each row, as a file writes it."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.stamps import DAY, HOUR, MINUTE
from jaxuc.formats.text.values import shown

SLACK_SECONDS = 10  # spreadsheets round their serial times

Seconds = Float[np.ndarray, " row"]
"""Since 1970 where there are dates, and NaN where a cell cannot be read."""


class Clock(NamedTuple):
    """One reading of a column of times, or of several that make up a time together."""

    columns: tuple[Column, ...]
    seconds: Seconds
    dated: bool = False
    offset: Seconds | None = None  # east of UTC
    ending: bool | None = None  # whether a time ends its row's interval, if the file says
    midnight: Seconds | None = None  # of each row's date, where the periods of a day are numbered
    may_turn: bool = True  # whether the order of the rows is known well enough to be reversed
    counts_rows: bool = False  # whether the rows are known to be hours, though days may have 23 or 25

    def label(self, row: int) -> str:
        """A row's time as the file has it, for a message."""
        return shown(" ".join(column.cells[row] for column in self.columns))

    def place(self, row: int) -> str:
        """Where a row's time is, for a message."""
        return self.columns[-1].place(row)

    def unreadable(self, row: int) -> InputError:
        """The error for a row that has no time."""
        cause = f"{self.label(row)} is not an hour's number or a time like 2026-01-05 13:00"
        is_blank = not all(column.cells[row] for column in self.columns)
        return InputError(f"{self.place(row)}: {'the time is missing' if is_blank else cause}")


def usual_step(seconds: Seconds, longest: float = HOUR) -> float:
    """The median step from row to row, in either direction, but at most `longest`. A lone row is an hour."""
    steps = np.abs(np.diff(seconds))
    steps = steps[steps > 0]
    if not steps.size:
        return HOUR
    step = float(np.partition(steps, len(steps) // 2)[len(steps) // 2])
    whole = round(step / MINUTE) * MINUTE
    return min(whole if whole and abs(step - whole) <= SLACK_SECONDS else step, longest)


def spelt(seconds: float) -> str:
    """As 2026-01-05 13:00."""
    return str(np.datetime64(round(seconds), "s").astype("datetime64[m]")).replace("T", " ")


def unwrapped(seconds: Seconds) -> Seconds:
    """Times of day with no dates, counted on past each midnight."""
    wraps = (np.diff(seconds) < -DAY / 2) & (seconds[:-1] <= 1.5 * DAY)
    return seconds + DAY * np.cumsum(np.append(False, wraps))
