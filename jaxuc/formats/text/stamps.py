"""A date or a time of day in a table's cell, in its common spellings.

A cell is read by hand, which is safer than dateutil: that swaps day and month in silence when they do not fit,
takes a bare number for a day of this month, and refuses 24:00.
"""

import re
from datetime import date
from math import isnan, nan
from typing import NamedTuple

MINUTE, HOUR, DAY = 60, 3600, 86400
DATE_ORDERS = ("ymd", "dmy", "mdy")

ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
"""Hours east of UTC. An abbreviation is a fixed offset, while zoneinfo knows places, and its CET has summer time."""

_EPOCH = date(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_RANGE_END = re.compile(r"(?:(?<=:\d\d)|(?<=[a-z][tmz])|(?<=\dz))\s+(?:[-–]|to)\s.*|(?<=^\d\d:\d\d)[-–]\d\d?:\d\d$")
_SHORT_RANGE = re.compile(r"^(\d:\d\d)[-–]\d\d?:\d\d$")
_OTHER_CLOCK = re.compile(r"(?<=\d\d\s)(\d{1,2})\.(\d\d)$|\b(\d{1,2})h(\d\d)?$")  # 13.00 after a date, and 13h00
_BARE_HOUR = re.compile(r"^(\d+[-/.]\d+[-/.]\d+)[ t](?:he ?)?(\d\d?)x?$")
_CLOCK = re.compile(
    r"(?:^|[\s,t_]+)(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*(?:(?P<sign>[-+])(?P<east>\d\d?):?(?P<part>\d\d)?)?\*?$"
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d):?(\d\d)?:?(\d\d)?(z?))?$")
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|at)\b")
_DATE = re.compile(r"\W*(\d{1,4}|[a-z]{3,9})[-/.,\s]+(\d{1,2}|[a-z]{3,9})[-/.,\s]+(\d{1,4})\W*")


class Stamp(NamedTuple):
    """A cell taken apart. `day` is what stands before the time of day, and may be empty or no date at all."""

    day: str
    seconds: float = nan  # past midnight, as written
    offset: float = nan  # seconds east of UTC


def split_stamp(cell: str) -> Stamp:
    """The parts of a cell, with NaN for those that it lacks. A range counts from its start."""
    text = cell.lower().replace("(", "").replace(")", "")
    text = _OTHER_CLOCK.sub(lambda clock: f"{clock[1] or clock[3]}:{clock[2] or clock[4] or '00'}", text)
    text = _BARE_HOUR.sub(r"\1 \2:00", _SHORT_RANGE.sub(r"\1", _RANGE_END.sub("", text)))
    if compact := _COMPACT.match(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}:{second or '00'}{zone}" if hour else "")
    clock = _CLOCK.search(text)
    if not clock or int(clock["hour"]) > 24 or int(clock["minute"] or 0) > 59:
        return Stamp(text)
    return Stamp(text[: clock.start()], _seconds(clock), _offset(clock))


def read_stamp(cell: str, order: str) -> tuple[int | None, float | None] | None:
    """The day's ordinal and the seconds past its midnight, each None if not given. None if the cell is neither.

    `order` is one of `DATE_ORDERS`. A zone is taken off the seconds.
    """
    day, written, offset = split_stamp(cell)
    seconds = None if isnan(written) else written - (0 if isnan(offset) else offset)
    if not day:
        return None if seconds is None else (None, seconds)
    number = day_number(day, order)
    return None if number is None else (number + _EPOCH.toordinal(), seconds)


def is_stamp(cell: str) -> bool:
    """Whether the cell is a date, a time of day, or both."""
    day, seconds, _ = split_stamp(cell)
    return any(day_number(day, order) is not None for order in DATE_ORDERS) if day else not isnan(seconds)


def has_clock(cell: str) -> bool:
    """Whether the cell gives a time of day."""
    return not isnan(split_stamp(cell).seconds) and is_stamp(cell)


def is_range(cell: str) -> bool:
    """Whether a stamp gives both a start and an end."""
    return bool(_RANGE_END.search(cell.lower().replace(")", "")) or _SHORT_RANGE.match(cell))


def _seconds(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    return hour * HOUR + int(clock["minute"] or 0) * MINUTE + float((clock["second"] or "0").replace(",", "."))


def _offset(clock: re.Match[str]) -> float:
    if not clock["sign"]:
        return ZONE_HOURS.get(clock["zone"], nan) * HOUR
    return (int(clock["east"]) * HOUR + int(clock["part"] or 0) * MINUTE) * (-1 if clock["sign"] == "-" else 1)


def day_number(text: str, order: str) -> int | None:
    """The days since 1970 of a date in this `order`, one of `DATE_ORDERS`. None if it is no such date."""
    found = _DATE.fullmatch(_FILLER.sub("", text))
    if not found:
        return None
    year, month, day = (found[order.index(part) + 1] for part in "ymd")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        days = (date(int(year) + 2000 * (len(year) == 2), number, int(day)) - _EPOCH).days
    except ValueError:
        return None
    return days if len(year) in (2, 4) else None
