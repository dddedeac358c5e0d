"""Dates and times of day in table cells, in their common spellings.

pandas reads long columns of plain stamps. A single cell is read by hand, which is safer than dateutil: that swaps
day and month in silence when they do not fit, takes a bare number for a day of this month, and refuses 24:00.
"""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
from jaxtyping import Shaped

DATE_ORDERS = ("ymd", "dmy", "mdy")
NO_DATE = np.datetime64("0000-12-31", "us")
"""The day given to a time that has no date: the one before the first ordinal."""

_BLOCK_ROWS = 10_000  # a column shorter than this is read sooner than pandas is imported
_PLAIN = re.compile(r"\d+([-/.])\d+\1\d+([ T])\d\d?:\d\d(:\d\d)?(Z|[-+]\d\d:?\d\d)?")
_DIRECTIVES = {"y": "%Y", "m": "%m", "d": "%d"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Hours east of UTC. An abbreviation is a fixed offset, while zoneinfo knows places, and its CET has summer time.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_RANGE_END = re.compile(r"(?<=:\d\d)\s+[-–]\s.*|(?<=^\d\d:\d\d)[-–]\d\d:\d\d$")
_OTHER_CLOCK = re.compile(r"(?<=\d\d\s)(\d{1,2})\.(\d\d)$|\b(\d{1,2})h(\d\d)?$")  # 13.00 after a date, and 13h00
_CLOCK = re.compile(
    r"(?:^|[\s,t_]+)(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*(?:(?P<sign>[-+])(?P<east>\d\d?):?(?P<part>\d\d)?)?$"
)
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d):?(\d\d)?:?(\d\d)?(z?))?$")
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|at)\b")
_DATE = re.compile(r"\W*(\d{1,4}|[a-z]{3,9})[-/.,\s]+(\d{1,2}|[a-z]{3,9})[-/.,\s]+(\d{1,4})\W*")


def read_stamps(cells: Sequence[str], order: str) -> Shaped[np.ndarray, " row"]:
    """A column as datetime64, up to the first cell that is no stamp in this `order`. A stamp with a zone is in UTC."""
    blocks = [np.empty(0, NO_DATE.dtype)]
    for start in range(0, len(cells), _BLOCK_ROWS):
        block = cells[start : start + _BLOCK_ROWS]
        stamps = _plain_stamps(block, order)
        for row in np.flatnonzero(np.isnat(stamps)).tolist():
            if not (stamp := read_stamp(block[row], order)):
                return np.concatenate([*blocks, stamps[:row]])
            day, seconds = stamp
            stamps[row] = NO_DATE + np.timedelta64(day or 0, "D") + np.timedelta64(round((seconds or 0) * 1e6), "us")
        blocks.append(stamps)
    return np.concatenate(blocks)


def _plain_stamps(block: Sequence[str], order: str) -> Shaped[np.ndarray, " row"]:
    """The cells of a full block that are spelt in digits as its first is, and NaT for the others."""
    first = _PLAIN.fullmatch(block[0])
    if len(block) < _BLOCK_ROWS or not first or not read_stamp(block[0], order):
        return np.full(len(block), "NaT", NO_DATE.dtype)
    import pandas as pd

    mark, gap, seconds, zone = first.groups()
    day = mark.join(_DIRECTIVES[part] for part in order)
    layout = f"{day}{gap}%H:%M{':%S' if seconds else ''}{'%z' if zone else ''}"
    cells = np.array(block, object)
    cells[(cells == "now") | (cells == "today")] = ""  # pandas takes these for the present, whatever the layout
    stamps = pd.to_datetime(cells, format=layout, errors="coerce", utc=True, cache=False)
    return stamps.tz_localize(None).to_numpy().astype(NO_DATE.dtype)


def read_stamp(cell: str, order: str) -> tuple[int | None, float | None] | None:
    """The day's ordinal and the seconds past its midnight, each None if not given. None if the cell is neither.

    `order` is one of `DATE_ORDERS`. A zone is taken off the seconds, and a range counts from its start.
    """
    text = _OTHER_CLOCK.sub(lambda clock: f"{clock[1] or clock[3]}:{clock[2] or clock[4] or '00'}", cell.lower())
    text = _RANGE_END.sub("", text)
    if compact := _COMPACT.match(text):
        year, month, day, hour, minute, second, _ = compact.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}:{second or '00'}" if hour else "")
    seconds = None
    if clock := _CLOCK.search(text):
        text, seconds = text[: clock.start()], _seconds(clock)
        if seconds is None:
            return None
        if not text:
            return None, seconds
    ordinal = _ordinal(text, order)
    return None if ordinal is None else (ordinal, seconds)


def is_stamp(cell: str) -> bool:
    """Whether the cell is a date, a time of day, or both."""
    return any(read_stamp(cell, order) for order in DATE_ORDERS)


def has_clock(cell: str) -> bool:
    """Whether the cell gives a time of day."""
    return any(stamp[1] is not None for order in DATE_ORDERS if (stamp := read_stamp(cell, order)))


def _seconds(clock: re.Match[str]) -> float | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    if hour > 24 or minute > 59:
        return None
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    offset = (int(clock["east"] or 0) * 60 + int(clock["part"] or 0)) * (-1 if clock["sign"] == "-" else 1)
    minutes = (hour - _ZONES.get(clock["zone"], 0)) * 60 + minute - offset
    return minutes * 60 + float((clock["second"] or "0").replace(",", "."))


def _ordinal(text: str, order: str) -> int | None:
    found = _DATE.fullmatch(_FILLER.sub("", text))
    if not found:
        return None
    year, month, day = (found[order.index(part) + 1] for part in "ymd")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(year) + 2000 * (len(year) == 2), number, int(day)).toordinal() if len(year) in (2, 4) else None
    except ValueError:
        return None
