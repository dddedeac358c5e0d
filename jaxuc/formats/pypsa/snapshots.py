"""A network's snapshots. PyPSA's rules use only their weightings, so the step's length decides no cost."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.limits import check_size
from jaxuc.formats.tables.clock import SLACK_SECONDS
from jaxuc.formats.text.column import Column
from jaxuc.formats.text.numerals import is_number, read_numbers
from jaxuc.formats.text.stamps import DATE_ORDERS, DAY, MINUTE, read_stamp
from jaxuc.formats.text.values import shown
from jaxuc.model.checks import LONGEST_STEP, SHORTEST_STEP

MANY_FUTURES = "jaxuc does not model investment periods or stochastic networks"
_SAME = 1e-6  # as a share: a file may round 1/12, or hold it in single precision

Weighting = Float[np.ndarray, " hour"]


class Snapshots(NamedTuple):
    """`objective` and `stores` are PyPSA's weightings, in hours. Time stamps may be `uneven`."""

    step_minutes: float
    objective: Weighting
    stores: Weighting
    uneven: bool

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return self.step_minutes / 60

    def in_steps(self, weighting: Weighting) -> Weighting:
        """How many times a step's own length a weighting is."""
        times = weighting / self.step_hours
        return np.where(np.abs(times - 1) < _SAME, 1.0, times)


def read_snapshots(found: list[Column], delimiter: str = ",") -> Snapshots:
    """From their table's columns. The step is that of regular time stamps, else of one weighting, else an hour."""
    if not found or not found[0].cells:
        raise InputError("there are none")
    named = {column.header.lower(): column for column in found}
    if "period" in named:
        raise InputError(MANY_FUTURES)
    check_size(1, count := len(found[0].cells))
    objective, stores = (
        _weighting(column, delimiter) if (column := named.get(key, named.get("weightings"))) else np.ones(count)
        for key in ("objective", "stores")
    )
    gaps = _gaps(_labels(found))
    is_regular = gaps is not None and _are_alike(gaps, gaps[0])
    lengths = [round(gaps[0] / MINUTE)] if gaps is not None and is_regular else []
    lengths += [round(60 * float(hours[0]), 4) for hours in (objective, stores) if not np.ptp(hours)]
    minutes = next((length for length in lengths if SHORTEST_STEP <= length <= LONGEST_STEP), 60)
    return Snapshots(minutes, objective, stores, uneven=gaps is not None and not is_regular)


def check_rows(index: Column, found: list[Column]) -> None:
    """PyPSA takes a series by position, so its own labels must not tell of another order or of other steps."""
    if any(index.cells == column.cells for column in found) or len(index.cells) < 2:
        return
    if all(map(is_number, index.cells)):
        is_wrong = np.diff(read_numbers([index], ",")[0]) != 1
    elif (gaps := _gaps(index)) is None:
        return
    else:
        theirs = _gaps(_labels(found))
        is_wrong = gaps <= 0 if theirs is None else np.abs(gaps - theirs) > SLACK_SECONDS
    for row in np.flatnonzero(is_wrong)[:1] + 1:
        later, earlier = shown(index.cells[row]), shown(index.cells[row - 1])
        raise InputError(f"{index.place(row)}: {later} after {earlier} does not follow the snapshots")


def _labels(found: list[Column]) -> Column:
    return next((column for column in found if column.header.lower() in ("snapshot", "name")), found[0])


def _weighting(column: Column, delimiter: str) -> Weighting:
    hours = read_numbers([column], delimiter)[0]
    for row in np.flatnonzero(~(hours > 0))[:1]:
        raise InputError(f"{column.place(row)}: jaxuc does not model a weighting of {hours[row]:g}; it must be above 0")
    return hours


def _gaps(labels: Column) -> Float[np.ndarray, " gap"] | None:
    """The seconds from each time stamp to the next, if there are several. Of two orders of a date, the closer wins."""
    readings = []
    for order in DATE_ORDERS if len(labels.cells) > 1 else ():
        if read_stamp(labels.cells[0], order) is None:
            continue
        stamps = [stamp for cell in labels.cells if (stamp := read_stamp(cell, order))]
        if len(stamps) == len(labels.cells):
            gaps = np.diff([(day or 0) * DAY + (seconds or 0.0) for day, seconds in stamps])
            readings.append(gaps if stamps[0][0] else gaps % DAY)
    return min(readings, key=lambda gaps: np.abs(gaps).sum(), default=None)


def _are_alike(gaps: Float[np.ndarray, " gap"], gap: float) -> bool:
    return bool(gap > 0 and (np.abs(gaps - gap) <= SLACK_SECONDS).all())
