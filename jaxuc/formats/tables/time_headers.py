"""What a header says about time."""

import re

from jaxuc.formats.text.stamps import HOUR, MINUTE

ROW_WORDS = {"index", "idx", "row", "unnamed"}
HOUR_WORDS = {"hour", "hours", "hr", "h", "he", "hb", "stunde", "heure", "hora"}
_CALENDAR = {"year", "month", "day", "weekday", "week"}
_SECONDS = {**dict.fromkeys(("minute", "minutes", "min"), MINUTE), **dict.fromkeys(("seconds", "sec", "s"), 1)}
_TIME_WORDS = {
    *ROW_WORDS,
    *HOUR_WORDS - {"hb"},
    *("time", "t", "date", "datetime", "timestamp", "timestep", "stamp", "step", "period", "interval", "mtu"),
    *("snapshot", "snapshots", "utc", "minute", "minutes", "unix", "epoch", "zeit", "uhrzeit", "datum", "fecha"),
}
_BEGINNING = {"beginning", "begin", "start", "starting", "from", "hb"}
_ENDING = {"ending", "end", "ended", "he", "to"}
_QUALIFIERS = {
    *_BEGINNING - {"hb"},
    *_ENDING,
    *("of", "at", "no", "num", "number", "id", "ms", "half", "quarter", "local", "cet", "cest", "gmt", "est", "ept"),
    *("settlement", "trading", "delivery", "operating", "opr", "market"),
}
_VOCABULARY = _TIME_WORDS | _CALENDAR | _QUALIFIERS | _SECONDS.keys()
# Words that may be run together, as in SETTLEMENTDATE. Shorter ones would spell other words, such as t-est.
_JOINABLE = re.compile("|".join(sorted((x for x in _VOCABULARY if len(x) > 2), key=lambda x: (-len(x), x))))
_ZONE = re.compile(r"time ?zone|tz|(utc|gmt|tz|time ?zone) offset")
_FLAG = re.compile(r"(is )?(dst|daylight savings?( time)?|summer ?time|repeated ?hour)( ?(flag|indicator))?")
_UTC = re.compile(r"(?:utc|gmt)(?!/)\s*(?:([-+])(\d\d?):?(\d\d)?)?", re.IGNORECASE)


def words(header: str) -> list[str]:
    """In lower case. A numbered header, such as h1, has none."""
    if re.search(r"[a-zA-Z][ _]?\d", header):
        return []
    found = []
    for word in re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).lower()):
        parts = _JOINABLE.findall(word)
        found += parts if "".join(parts) == word else [word]
    return found


def is_time_header(header: str) -> bool:
    """Whether a header names a time, an hour, a row number or the clock that times are in."""
    found = set(words(header))
    return (bool(found & (_TIME_WORDS | _CALENDAR)) and found <= _VOCABULARY) or names_clock(header)


def names_clock(header: str) -> bool:
    """Whether the column holds a time zone, or a flag for summer time."""
    text = " ".join(words(header))
    return bool(_ZONE.fullmatch(text) or _FLAG.fullmatch(text))


def is_calendar(header: str) -> bool:
    """Whether the column holds years, months, weeks or days."""
    found = set(words(header))
    return bool(found & _CALENDAR) and is_time_header(header) and not found & _TIME_WORDS


def seconds_in(header: str) -> int:
    """What one step of a counter under this header stands for, unless it counts periods."""
    return next((_SECONDS[word] for word in words(header) if word in _SECONDS), HOUR)


def fewest_periods(header: str) -> int:
    """How many periods a day has at least, where this header numbers them."""
    found = set(words(header))
    if found & {"quarter", "qh", "isp", "ptu"}:
        return 96
    is_market_period = found & {"settlement", "trading"} and not found & HOUR_WORDS
    return 48 if is_market_period or found & {"half", "sp", "hh"} else 24


def marks_end(header: str) -> bool | None:
    """Whether the times are the ends of their intervals. None if the header does not say."""
    found = set(words(header))
    if found & _BEGINNING:
        return False
    return True if found & _ENDING or header == "SETTLEMENTDATE" else None  # Australia's market stamps the end


def stated_offset(header: str) -> int | None:
    """Seconds east of UTC, for a header such as `utc_timestamp` or `Time (UTC+1)`."""
    if not (found := _UTC.search(header)) or ("local" in header.lower() and not found[1]):
        return None
    return (int(found[2] or 0) * HOUR + int(found[3] or 0) * MINUTE) * (-1 if found[1] == "-" else 1)
