"""The kinds of value that a case's keys take, and the measures that they are in."""

import math
from itertools import pairwise
from typing import Any

from jaxuc.errors import InputError, unknown
from jaxuc.formats.attributes import Kind, Measure
from jaxuc.formats.text.values import (
    as_flag,
    as_hours,
    as_list,
    as_mapping,
    as_name,
    as_number,
    as_pairs,
    as_series,
    as_signed,
    shown,
)
from jaxuc.model.checks import checked_step

EVERY_LINE = "all"
"""As `contingencies`: every line whose loss leaves its island whole."""

NO_LIMIT = "none"
"""How a file spells an infinite limit, where null stands for another default."""


def _text(value: Any, key: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} is {shown(value)}, but must be text")
    return value


def _texts(value: Any, key: str) -> tuple[str, ...]:
    texts = tuple(as_list(value, key))
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{key} is {shown(value)}, but must be a list of texts")
    return texts


def _share(value: Any, key: str) -> float:
    share = as_number(value, key)
    if share > 1:
        raise InputError(f"{key} is {shown(share)}, but must be from 0 to 1 (0.1 means 10 %)")
    return share


def _efficiency(value: Any, key: str) -> float:
    share = as_signed(value, key)
    if not 0 < share <= 1:
        raise InputError(f"{key} is {shown(share)}, but must be above 0 and at most 1 (0.9 means 90 %)")
    return share


def _positive(value: Any, key: str) -> float:
    if not (number := as_number(value, key)):
        raise InputError(f"{key} is 0, but must be above 0")
    return number


def _outage_rate(value: Any, key: str) -> float:
    rate = as_signed(value, key)
    if not 0 <= rate < 1:
        raise InputError(f"{key} is {shown(rate)}, but must be at least 0 and below 1 (0.04 means 4 %)")
    return rate


def _repair_time(value: Any, key: str) -> float:
    hours = as_signed(value, key)
    if hours <= 0:
        raise InputError(f"{key} is {shown(hours)}, but must be above 0; leave it out if it is unknown")
    return hours


def _reactance(value: Any, key: str) -> float:
    if not (reactance := as_signed(value, key)):
        raise InputError(f"{key} is 0; give a small one, or merge the two buses")
    return reactance


def _limit(value: Any, key: str) -> float:
    return math.inf if value in (NO_LIMIT, math.inf) else as_number(value, key)


def _lines(value: Any, key: str) -> tuple[str, ...] | str:
    return value if isinstance(value, str) and value == EVERY_LINE else tuple(map(as_name, as_list(value, key)))


def _status(value: Any, key: str) -> float:
    hours = as_hours(value, key, signed=True)
    if hours == 0:
        raise InputError(f"{key} is 0, but must be the hours on (+) or off (-) before hour 1")
    return hours


def _starts(value: Any, key: str) -> list[tuple[float, float]]:
    starts = [
        (as_hours(lag, f"{key}, entry {place}: hours off"), as_number(cost, f"{key}, entry {place}: cost"))
        for place, (lag, cost) in enumerate(as_pairs(value, key, "[hours off, cost]"), 1)
    ]
    for (earlier, _), (later, _) in pairwise(starts):
        if later <= earlier:
            raise InputError(f"{key}: the hours off must increase, but {later} follows {earlier}")
    return starts


def _curve(value: Any, key: str) -> list[tuple[float, float]]:
    """A point that is given twice running counts once."""
    points: list[tuple[float, float]] = []
    for place, (power, cost) in enumerate(as_pairs(value, key, "[MW, cost]"), 1):
        what = f"{key}, point {place}"
        point = as_signed(power, f"{what}: MW"), as_number(cost, f"{what}: cost", signed=True)
        if points and point == points[-1]:
            continue
        if points and point[0] <= points[-1][0]:
            raise InputError(f"{what}: MW must increase, but {shown(power)} follows {shown(points[-1][0])}")
        points.append(point)
    return points


class CurvesByStep(list[list[tuple[float, float]]]):
    """A cost curve for each step."""


def _curve_or_curves(value: Any, key: str) -> list[tuple[float, float]] | CurvesByStep:
    entries = as_list(value, key)
    first_point = as_list(entries[0], f"{key}, entry 1")[:1] if entries else []
    if first_point and isinstance(first_point[0], list | tuple):
        return CurvesByStep(_curve(points, f"{key}, step {step}") for step, points in enumerate(entries, 1))
    return _curve(entries, key)


def one_of(options: tuple[str, ...]) -> Kind:
    """The kind whose values are these words."""

    def check(value: Any, key: str) -> str:
        if not isinstance(value, str) or value not in options:
            raise unknown(key, value, options)
        return value

    return Kind(check, "text")


AMOUNT = Kind(as_number, "number")  # 0 or more
SIGNED = Kind(as_signed, "number")
SHARE = Kind(_share, "number")
EFFICIENCY = Kind(_efficiency, "number")
OUTAGE_RATE = Kind(_outage_rate, "number")
REPAIR_TIME = Kind(_repair_time, "number")
REACTANCE = Kind(_reactance, "number")
LIMIT = Kind(_limit, "number")
LINES = Kind(_lines, "list")
POSITIVE = Kind(_positive, "number")
STEP = Kind(lambda value, key: checked_step(value), "number")
ENTRY = Kind(as_mapping, "list")  # read by its own component's table
DURATION = Kind(as_hours, "number")
STATUS = Kind(_status, "number")
FLAG = Kind(as_flag, "flag")
NAME = Kind(lambda value, key: as_name(value), "text")
TEXT = Kind(_text, "text")
TEXTS = Kind(_texts, "list")
SERIES = Kind(as_series, "list")  # a list by hour, for which no single number can stand
ENTRIES = Kind(as_list, "list")  # each is read by its own component's table
STARTS = Kind(_starts, "list")
CURVE = Kind(_curve_or_curves, "list")

# The symbols are those of `tables/units/measures.py`. A slash marks a divisor, and `*` a value to multiply by p_max.
MW = Measure("MW, kW or GW", ("mw", "mw /h"))
PART_OF_CAPACITY = Measure("MW, kW, GW or a share of p_max", (*MW.spellings, "share *"))
MW_PER_HOUR = Measure("MW or a share of p_max, per hour or minute", (*PART_OF_CAPACITY.spellings, "share /h *"))
MWH = Measure("MWh, kWh or GWh", ("mw",))
LEVEL = Measure("MWh, kWh, GWh or a share of energy_max", ("mw", "share *"))
FRACTION = Measure("a fraction or %", ("share",))
LOSS = Measure("a fraction or %, per hour", ("share", "share /h"))
PER_MWH = Measure("currency per MWh", ("$", "$ /mw", "$ /mw /h"))
HOURS = Measure("hours, minutes or days", ("h",))
PER_START = Measure("currency per start, or per MW of p_max", ("$", "$ /mw *"))
FUEL_PER_HOUR = Measure("currency per hour, as fuel is a + bP + cP²", ("$", "$ /h"))
FUEL_PER_MWH = Measure("currency per MWh, as fuel is a + bP + cP²", ("$", "$ /mw", "$ /mw /h"))
FUEL_PER_MW2H = Measure("currency per MW²h, as fuel is a + bP + cP²", ("$", "$ /mw /2", "$ /mw /2 /h"))
