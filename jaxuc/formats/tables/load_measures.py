"""Turning a load in kW, GW, energy per step or shares of the peak into MW."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError, InputWarning
from jaxuc.formats.account import tell
from jaxuc.formats.options import LoadOptions
from jaxuc.formats.tables.timeline import Hours
from jaxuc.formats.text.stamps import HOUR
from jaxuc.formats.text.values import shown

_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_POWER = re.compile(
    r"(?:[(\[](?:in |x ?)?(?P<times>10+) ?)?"
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[KMG]W|kW)))"
    r"(?P<name>(?:[kmgt]w|(?:kilo|mega|giga)watts?|(?<=[(\[])w(?=h?[)\]]))(?P<energy>[ -]?h(?:ours?|rs?)?)?)"
    r"(?![a-z])(?P<rate> ?/ ?h)?",
    re.IGNORECASE,
)
_QUOTED_SIZE = re.compile(r"(?<![(\[\d])\d[\d.,]*\s*[kmgt]wh?\b|(?:/|per )\s*[kmgt]wh?\b", re.IGNORECASE)
_PERCENT = re.compile(r"(?<!\d)(?<!\d )%|(?<![a-z])(?<!\d )(per ?cent(age)?|pct)(?![a-z])", re.IGNORECASE)
_SHARE = re.compile(
    r"(?<![a-z])(p\.?u|per[ _-]?unit|share|fraction|(?<!weather.)normali[sz]ed|of[ _]peak)(?![a-z])", re.IGNORECASE
)
_OF_PEAK = re.compile(
    r"\bof (\w+ ){0,2}peak|\bper[ -]unit\b|\bp\.u\b|[(\[](%|pu)[)\]]|\bin (%|per ?cent)", re.IGNORECASE
)
_LARGEST_SHARE = 2.0  # a load may outgrow the peak that it is measured by, but not twice over
_SMALL_GRID_MW = 10  # up to this demand, a load that is so small may well be MW


def in_megawatts(
    values: Float[np.ndarray, "series hour"],
    headers: Sequence[str],
    titles: Sequence[str],
    hours: Hours,
    options: LoadOptions,
) -> Float[np.ndarray, "series hour"]:
    """Each step's mean in MW. A series is in the measure of its header, or else in that of the titles."""
    peak = options.peak
    if peak is not None and not 0 < peak < np.inf:
        raise InputError(f"--peak must be above 0 MW and finite, not {shown(peak)}")
    sources = np.array([header if _has_measure(header) else "" for header in headers], object)
    converted = np.empty_like(values)
    is_peak_used = False
    for header in dict.fromkeys(sources):
        these, text = sources == header, header or _title_measure(titles)
        if power := _POWER.search(text):
            converted[these] = _from_power(values[these], power, hours)
        elif text or (peak is not None and values.max() <= _LARGEST_SHARE):
            converted[these], is_peak_used = _from_share(values[these], text, peak or options.own_peak, options), True
        elif is_bare_shape(values, options):
            converted[these] = _from_share(values[these], text, options.own_peak, options)
        else:
            tell("Measure", "none is stated, so MW")
            converted[these] = values[these]
    if peak is not None and not is_peak_used:
        raise InputError("--peak is for a load in shares or percent of its peak, but no header says that this is one")
    return converted


def is_bare_shape(values: np.ndarray, options: LoadOptions) -> bool:
    """Whether a load that states no measure is in shares of the case's own, being far too small for its MW."""
    if not options.own_peak or not 0 < values.max(initial=0) <= _LARGEST_SHARE:
        return False
    is_shape = options.own_peak > _SMALL_GRID_MW
    how = f"shares of the case's own {options.own_peak:,g} MW" if is_shape else "MW; head a table's shares (pu)"
    message = f"the load states no measure and is never above {_LARGEST_SHARE:g}; it was read as {how}"
    warnings.warn(message, InputWarning, stacklevel=2)
    return is_shape


def _has_measure(header: str) -> bool:
    return any(pattern.search(header) for pattern in (_POWER, _PERCENT, _SHARE))


def _title_measure(titles: Sequence[str]) -> str:
    """The title that gives the table's measure, if any. A size or a price, such as 1.6 GW, gives none."""
    bare = [_QUOTED_SIZE.sub("", title) for title in titles]
    stated = {power["name"].lower(): power[0] for title in bare for power in _POWER.finditer(title)}
    stated |= {title: title for title in bare if _OF_PEAK.search(title) and not _POWER.search(title)}
    if len(stated) > 1:
        raise InputError(
            f"its titles speak of {' and '.join(map(shown, stated.values()))}; put the measure in the header"
        )
    return next(iter(stated.values()), "")


def _from_power(
    values: Float[np.ndarray, "series hour"], power: re.Match[str], hours: Hours
) -> Float[np.ndarray, "series hour"]:
    scale = _MEGAWATTS[power["name"][0].lower().strip("w")] * int(power["times"] or 1)
    is_energy = power["energy"] and not power["rate"]
    steps = np.unique(hours.hour, return_counts=True)[1] * HOUR / hours.step if is_energy else 1  # rows in an hour
    converts = scale != 1 or is_energy
    tell("Measure", power["name"] + " in each step" * bool(is_energy) + ", converted to MW" * bool(converts))
    return values * steps * scale if scale >= 1 else values * steps / round(1 / scale)  # 0.001 is inexact, 1000 not


def _from_share(
    values: Float[np.ndarray, "series hour"], text: str, peak: float | None, options: LoadOptions
) -> Float[np.ndarray, "series hour"]:
    if peak is None:
        raise InputError(f"{shown(text)} is a share of the peak; give the peak in MW with --peak (in Python, peak=)")
    largest = np.nanmax(values, initial=0)
    whole = 1 if largest <= _LARGEST_SHARE else 100  # no load stays under 2% of its peak, whatever the header says
    if options.is_profile:
        whole = 100 if _PERCENT.search(text) else 1
    if largest > whole * _LARGEST_SHARE:
        raise InputError(f"{shown(text)} is a share of the peak, but reaches {shown(largest)}; if it is MW, head it so")
    tell("Measure", f"{'percent' if whole == 100 else 'shares'} of a peak of {peak:,g} MW")
    return values * peak / whole
