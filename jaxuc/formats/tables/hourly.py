"""Checking that rows follow each other by one step, and fill whole steps of the result."""

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.errors import InputError
from jaxuc.formats.tables.clock import SLACK_SECONDS, spelt
from jaxuc.formats.tables.placing import Placed
from jaxuc.formats.text.stamps import DAY, HOUR, MINUTE
from jaxuc.model.case import word_for_step
from jaxuc.model.checks import SHORTEST_STEP

_ASK_ZONE = "if the clocks change there, give the zone, as in --timezone America/New_York (in Python timezone=)"
_ASK_RESAMPLE = "give --resample (in Python resample=True)"
_ASK_STEP = 'give --step-minutes auto (in Python step_minutes="auto")'
_NIGHT = 22 * HOUR, 4 * HOUR  # everywhere, the clocks change between these times


def step_name(step: float) -> str:
    """As 1 hour, or 15 minutes."""
    count, name = next(
        ((step / x, name) for x, name in ((HOUR, "hour"), (MINUTE, "minute")) if not step % x), (step, "second")
    )
    return f"{count:g} {name}{'s' * (count != 1)}"


def steps_name(step: float) -> str:
    """As hours, or steps of 15 minutes."""
    return "hours" if step == HOUR else f"steps of {step_name(step)}"


def skips_leap_day(placed: Placed) -> Bool[np.ndarray, " step"]:
    """The steps that pass over just 29 February, as typical years and many models do."""
    skips = np.diff(placed.elapsed) == DAY + placed.step
    for index in np.flatnonzero(skips).tolist():
        ends = (times[index] + placed.step for times in (placed.local, placed.elapsed))
        written = placed.clock.seconds[placed.rows[index]] + placed.step
        skips[index] = any(spelt(end).endswith("-02-29 00:00") for end in (*ends, written))
    return skips


def check_steps(placed: Placed, wanted: float, resample: bool, zone: str | None) -> None:
    """Refuse gaps and repeats, and ask about clock changes and about steps that are not the `wanted` seconds."""
    faults = _faults(placed) & ~skips_leap_day(placed)
    index = int(faults.argmax()) if faults.any() else None
    advice = "" if index is None else _clock_advice(placed, index, zone)
    if placed.step > wanted or (placed.step < wanted and not resample):
        usual = np.flatnonzero(~faults)
        where = _step_at(placed, usual[0]) if usual.size else placed.clock.place(placed.rows[0])
        ways = [f"to average them to {steps_name(wanted)}, {_ASK_RESAMPLE}"] * (placed.step < wanted)
        ways += [f"to solve in such steps, {_ASK_STEP}"] * (placed.step >= SHORTEST_STEP * MINUTE)
        clash = f", but the case's steps are {step_name(wanted)}" * (wanted != HOUR)
        raise InputError(f"{where}, so the rows are steps of {step_name(placed.step)}{clash}; {'; '.join(ways)}")
    if index is not None:
        rule = "hourly" if placed.step == HOUR else f"{step_name(placed.step)} apart"
        raise InputError(f"{_step_at(placed, index)}; rows must be {rule}, with no gaps or repeats{advice}")


def hour_numbers(placed: Placed, wanted: float) -> Int[np.ndarray, " row"]:
    """Which step of `wanted` seconds each row is in, from 0, given that the rows have no gaps."""
    size, whole = wanted / placed.step, "an hour" if wanted == HOUR else step_name(wanted)
    if size % 1:
        raise InputError(f"its steps of {step_name(placed.step)} do not divide {whole}, so they cannot be averaged")
    count, size = len(placed.rows), int(size)
    missed = int(placed.local[0] % min(wanted, HOUR) // placed.step)
    if missed or count % size:
        row, has = (placed.rows[0], min(size - missed, count)) if missed else (placed.rows[-1], count % size)
        which, flag = ("first", "--from (in Python start=)") if missed else ("last", "--to (in Python end=)")
        advice = f"; leave it out with {flag}" if placed.clock.dated else ""
        raise InputError(
            f"{placed.clock.place(row)}: the {which} {word_for_step(wanted / MINUTE)} is incomplete, with {has} of its "
            f"{size} steps of {step_name(placed.step)}{advice}"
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
    """For a fault of just one hour in local time, at night."""
    is_night = not _NIGHT[1] < placed.local[index] % DAY < _NIGHT[0]
    is_an_hour = abs(placed.elapsed[index + 1] - placed.elapsed[index] - placed.step) == HOUR
    if not (is_an_hour and is_night and placed.clock.dated and placed.clock.offset is None):
        return ""
    return f"; the table does not follow the clocks of {zone} there" if zone else f"; {_ASK_ZONE}"
