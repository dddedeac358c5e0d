"""Between the time on a zone's clocks and UTC."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.tables.clock import Seconds
from jaxuc.formats.text.stamps import DAY, HOUR

_EPOCH = datetime(1970, 1, 1)
_YEARS = (-1960 * 365 * DAY, 8000 * 365 * DAY)  # what datetime can hold, with room for an offset
_PLACES = {
    **dict.fromkeys(("et", "edt", "ept", "eastern"), "America/New_York"),
    **dict.fromkeys(("ct", "cst", "cdt", "cpt", "central"), "America/Chicago"),
    **dict.fromkeys(("mt", "mdt", "mpt", "mountain"), "America/Denver"),
    **dict.fromkeys(("pt", "pst", "pdt", "ppt", "pacific"), "America/Los_Angeles"),
    **{"bst": "Europe/London", "uk": "Europe/London", "cest": "Europe/Berlin"},
}


def find_zone(name: str | tzinfo) -> tzinfo:
    """The zone of this name, in any case. The error suggests the nearest."""
    if isinstance(name, tzinfo):
        return name
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        known = {zone.lower(): zone for zone in sorted(available_timezones())}
    wanted = str(name).lower().replace(" ", "_")
    if wanted in known:
        return ZoneInfo(known[wanted])
    known |= {zone.rpartition("/")[2]: spelt for zone, spelt in known.items()} | _PLACES
    near = get_close_matches(wanted, known, n=1)
    hint = f"did you mean {known[near[0]]!r}?" if near else "expected a name such as 'Europe/Berlin' or 'UTC'"
    raise InputError(f"unknown time zone {name!r}; {hint}")


def to_local(utc: Seconds, zone: tzinfo) -> Seconds:
    """What the zone's clocks show at these instants."""
    return utc + _offsets(utc, lambda time: time.replace(tzinfo=UTC).astimezone(zone))


def to_utc(local: Seconds, zone: tzinfo) -> Seconds:
    """The instants of local times that are in order, so that a time which comes again is the later of its two.

    A time that the clocks skip is taken in the new offset. That is right for the hour that ends at 03:00, which
    is said to begin at 02:00, and makes any other repeat the row before.
    """
    before = _offsets(local, lambda time: time.replace(tzinfo=zone))
    after = _offsets(local, lambda time: time.replace(tzinfo=zone, fold=1))
    twice = np.flatnonzero(before > after)
    is_first = local[twice] > np.maximum.accumulate(np.append(-np.inf, local[twice]))[:-1]
    after[twice[is_first]] = before[twice[is_first]]
    return local - after


def _offsets(seconds: Seconds, in_zone: Callable[[datetime], datetime]) -> Seconds:
    """The zone is asked twice for each day, and for each row only on the days when its offset changes."""

    def at(times: Seconds) -> Seconds:
        moments = (in_zone(_EPOCH + timedelta(seconds=time)) for time in np.clip(times, *_YEARS).tolist())
        return np.array([(moment.utcoffset() or timedelta()).total_seconds() for moment in moments], float)

    days = np.floor(seconds / DAY)
    starts = np.flatnonzero(np.diff(days, prepend=np.nan) != 0)
    sizes = np.diff(starts, append=len(days))
    early, late = at(days[starts] * DAY - HOUR), at((days[starts] + 1) * DAY + HOUR)
    offsets, changing = np.repeat(early, sizes), np.repeat(early != late, sizes)
    offsets[changing] = at(seconds[changing])
    return offsets
