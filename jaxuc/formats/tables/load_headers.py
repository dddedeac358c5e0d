"""What a header says that its column holds: load, a zone, a scenario or something else."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_LOAD = _set(
    "load loads demand demands consumption nd tsd last netzlast verbrauch stromverbrauch consommation charge demanda "
    "consumo carga carico fabbisogno forbruk forbrukning verbruik belasting zapotrzebowanie"
)
_TOTAL = _set("total totals totale sum system rto overall gesamt summe")
_MEASURE = _set("mw kw gw mwh kwh gwh in of peak pu percent hourly actual power electricity value values")
_FORECAST = _set("forecast forecasts forecasted prevision prevista programada prognose scheduled ahead")
# These rule a column out even if its header also speaks of load.
_NEVER = _set(
    "price prices preis prix precio rrp lmp lbmp smp mcp cost costs eur usd gbp aud tariff congestion reserve reserves "
    "probability prob weight weights id ptid code flag verified error deviation std response shed shedding curtailment "
    "frequency hz voltage mvar latitude longitude lat lon version"
)
# These do so only if it does not: "load net of wind" is load.
_OTHER = _set(
    "wind solar pv hydro nuclear coal gas oil biomass lignite geothermal renewable renewables generation gen "
    "production supply capacity import imports export exports interchange flow flows storage battery batteries pumping "
    "loss losses emissions temp temperature humidity dew dewpoint bulb drybulb cloud irradiance ghi dni rain "
    "precipitation pressure windspeed hdd cdd dst status quality eolien solaire nucleaire"
)
_ZONE = _set(
    "zone zones zonal area areas region regions regional bus buses node nodes nodal feeder substation station state "
    "country city district site utility hub north south east west northern southern eastern western northeast "
    "northwest southeast southwest coast nord sud ost"
)
_SCENARIO = _set(
    "scenario scenarios scen sc szenario case sample run sim simulation member ensemble draw path trial realization "
    "realisation variant quantile percentile base baseline reference ref nominal normal typical expected central low "
    "lower lo mid middle med medium median mean average avg high higher hi upper min max mild cold hot warm cool "
    "extreme severe moderate stress heatwave optimistic pessimistic best worst light heavy up down plus minus growth "
    "dry wet weekend holiday "
    "winter spring summer autumn fall weekday workday monday tuesday wednesday thursday friday saturday sunday mon tue "
    "wed thu fri sat sun january february march april may june july august september october november december jan feb "
    "mar apr jun jul aug sep oct nov dec"
)
_KEY = _set("zone area region bus node id ptid case run member sample")
_NOT_POWER = re.compile(r"[$€£°]|/\s*[kmg]wh?\b|\bm/s\b|^is[ _]|co2|(load|capacity|power)[ _]?factor", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(total|system|net|gross)(load|demand)")
_NUMBERED_ZONE = re.compile(r"(DK|SE|NO|[Zz])[ _]?\d+")  # the Nordic bidding zones, and z1, z2...
_NUMBERED_SCENARIO = re.compile(r"[spq][ _]?\d+(\.\d+)?|[-+]?\d+(\.\d+)? ?%", re.IGNORECASE)


@lru_cache(maxsize=1024)
def words(header: str) -> frozenset[str]:
    """In lower case and without accents, parted at anything but a letter and where a capital follows."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", header) if not unicodedata.combining(letter))
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower()
    return frozenset(re.findall(r"[^\W\d_]+", _RUN_TOGETHER.sub(r"\1 \2", parted)))


def names_load(header: str) -> bool:
    """Whether a header speaks of load, or is a measure alone such as `mw`."""
    return bool(words(header) & _LOAD) or header.strip("[]() ").lower() in ("mw", "kw", "gw", "mwh", "kwh", "gwh")


def names_load_alone(header: str) -> bool:
    """Whether a header says load, and nothing that narrows it."""
    return names_load(header) and words(header) <= _LOAD | _MEASURE


def names_total(header: str) -> bool:
    """Whether a header names the whole system's load, such as `TOTAL` or `System load`."""
    return bool(words(header) & _TOTAL) and words(header) <= _TOTAL | _LOAD | _MEASURE


def names_forecast(header: str) -> bool:
    """Whether a header names a forecast."""
    return bool(words(header) & _FORECAST)


def names_other(header: str) -> bool:
    """Whether a header names something that is not load."""
    found = words(header)
    return bool(found & _NEVER or _NOT_POWER.search(header) or (found & _OTHER and not found & _LOAD))


def names_zone(header: str) -> bool:
    """Whether a header names a part of the system."""
    return bool(words(header) & _ZONE or _NUMBERED_ZONE.fullmatch(header))


def names_scenario(header: str) -> bool:
    """Whether a header names one possible course of the load."""
    return bool(words(header) & _SCENARIO or _NUMBERED_SCENARIO.fullmatch(header))


def names_scenario_alone(header: str) -> bool:
    """Whether a header names a scenario, and has no word that could make it something else, as `max output` has."""
    return names_scenario(header) and words(header) <= _SCENARIO | _LOAD | _MEASURE | set("spq")


def names_measure_alone(header: str) -> bool:
    """Whether a header is as bare as `value` or `Actual (MW)`."""
    return bool(words(header)) and words(header) <= _MEASURE


def names_key(header: str) -> bool:
    """Whether a header is that of numbers which stand for names, such as `zone_id`."""
    return bool(words(header)) and words(header) <= _KEY and not any(map(str.isdigit, header))


def differing(headers: Sequence[str]) -> list[str]:
    """The headers without the words that they all share, so `north_low` and `north_high` give `low` and `high`."""
    shared = frozenset.intersection(*map(words, headers))
    return [" ".join(sorted(words(header) - shared)) for header in headers]


def are_numbered(headers: Sequence[str]) -> bool:
    """Whether the headers differ only by a number or a single letter, or not at all."""
    rests = differing([header for header in headers if header] or [""])
    if all(any(map(str.isdigit, header)) for header in headers):  # each may then have a measure of its own
        rests = differing([" ".join(words(header) - _MEASURE) for header in headers])
    return all(len(rest) <= 1 for rest in rests)
