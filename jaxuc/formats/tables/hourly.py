"""Checking that rows follow each other by one step, and fill whole hours."""

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.errors import InputError
from jaxuc.formats.tables.clock import SLACK_SECONDS, spelt
from jaxuc.formats.tables.placing import Placed
from jaxuc.formats.text.stamps import DAY, HOUR, MINUTE

_ASK_ZONE = "if the clocks change there, give the zone, as in --timezone America/New_York (in Python timezone=)"
_ASK_RESAMPLE = "to average them to hours, give --resample (in Python resample=True)"


def step_name(step: float) -> str:
    """As 1 hour, or 15 minutes."""
    count, name = (1, "hour") if step == HOUR else (step / MINUTE, "minute") if step >= MINUTE else (step, "second")
    return f"{count:g} {name}{'s' * (count != 1)}"


def skips_leap_day(placed: Placed) -> Bool[np.ndarray, " step"]:
    """The steps that pass over just 29 February, as typical years and many models do."""
    skips = np.diff(placed.elapsed) == DAY + placed.step
    for index in np.flatnonzero(skips).tolist():
        ends = (times[index] + placed.step for times in (placed.local, placed.elapsed))
        written = placed.clock.seconds[placed.rows[index]] + placed.step
        skips[index] = any(spelt(end).endswith("-02-29 00:00") for end in (*ends, written))
    return skips


def check_hourly(placed: Placed) -> None:
    """For a table that no option applies to."""
    if (faults := _faults(placed._replace(step=HOUR))).any():
        raise InputError(f"{_step_at(placed, int(faults.argmax()))}; rows must be hourly, with no gaps or repeats")


def check_steps(placed: Placed, resample: bool, zone: str | None) -> None:
    """Refuse gaps and repeats, and ask about finer steps and clock changes."""
    faults = _faults(placed) & ~skips_leap_day(placed)
    index = int(faults.argmax()) if faults.any() else None
    advice = "" if index is None else _clock_advice(placed, index, zone)
    if placed.step < HOUR and not resample:
        usual = np.flatnonzero(~faults)
        where = _step_at(placed, usual[0]) if usual.size else placed.clock.place(placed.rows[0])
        raise InputError(f"{where}, so the rows are steps of {step_name(placed.step)}; {_ASK_RESAMPLE}{advice}")
    if index is not None:
        rule = "hourly" if placed.step == HOUR else f"{step_name(placed.step)} apart"
        raise InputError(f"{_step_at(placed, index)}; rows must be {rule}, with no gaps or repeats{advice}")


def hour_numbers(placed: Placed) -> Int[np.ndarray, " row"]:
    """The hour of each row, from 0, given that the rows have no gaps."""
    size = HOUR / placed.step
    if size % 1:
        raise InputError(f"its steps of {step_name(placed.step)} do not divide an hour, so they cannot be averaged")
    count, size = len(placed.rows), int(size)
    missed = int(placed.local[0] % HOUR // placed.step)
    if missed or count % size:
        row, has = (placed.rows[0], min(size - missed, count)) if missed else (placed.rows[-1], count % size)
        which, flag = ("first", "--from (in Python start=)") if missed else ("last", "--to (in Python end=)")
        advice = f"; leave it out with {flag}" if placed.clock.dated else ""
        raise InputError(
            f"{placed.clock.place(row)}: the {which} hour is incomplete, with {has} of its {size} steps of "
            f"{step_name(placed.step)}{advice}"
        )
    return np.arange(count) // size


def _faults(placed: Placed) -> Bool[np.ndarray, " step"]:
    return np.abs(np.diff(placed.elapsed) - placed.step) > min(SLACK_SECONDS, placed.step / 4)


def _step_at(placed: Placed, index: int) -> str:
    hours = (placed.elapsed[index + 1] - placed.elapsed[index]) / HOUR
    relation = "repeats" if hours == 0 else "comes before" if hours < 0 else f"is {hours:.4g} h after"
    clock, (earlier, later) = placed.clock, placed.rows[index : index + 2]
    return f"{clock.place(later)}: {clock.label(later)} {relation} {clock.label(earlier)}"


def _clock_advice(placed: Placed, index: int, zone: str | None) -> str:
    """For a fault of just one hour in local time."""
    is_an_hour = abs(placed.elapsed[index + 1] - placed.elapsed[index] - placed.step) == HOUR
    if not (is_an_hour and placed.clock.dated and placed.clock.offset is None):
        return ""
    return f"; the table does not follow the clocks of {zone} there" if zone else f"; {_ASK_ZONE}"
