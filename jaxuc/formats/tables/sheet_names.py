"""What a sheet's name says that it holds."""

import re

from jaxuc.formats.unmodelled import letters_of

BESIDE_UNITS = ("storage", "flexible_loads", "renewables", "profiles")
"""The kinds of sheet that are read with a sheet of units."""

_GRID_SHEETS = {  # each is the whole of a name's letters
    "buses": r"(bus(es|bars?|id|name|no|number)?|nodes?)(data|table|list)?",
    "lines": r"network|(transmission|ac)?(lines?|branch(es)?|transformers?)(data|table|list)?",
    "links": r"(links?|interconnectors?|hvdc|(hv)?dc(lines?|links?|branch(es)?))(data|table|list)?",
    "contingencies": r"contingenc(y|ies)(data|table|list)?",
}
OF_GRID_SHEETS = tuple(_GRID_SHEETS)
"""The kinds of sheet that make a grid."""

_STEP_KEYS = {
    "outage": r"outages?|maintenance",
    "inflow": r"inflows?",
    "fixed_status": r"fixed (status|commitment)",
    "marginal_cost": r"marginal costs?",
    "p_max": r"p ?max|availability|derates?|deratings?",
    "p_min": r"p ?min",
}
_KINDS = (  # the first that matches counts
    ("storage", r"storages?|stores?|batter(y|ies)|bess|reservoirs?|pumped"),
    ("flexible_loads", r"(flex(ible)?|price sensitive|elastic) (loads?|demand)|demand response"),
    (None, r"reserves?|shedding|notes"),
    ("renewables", r"^(renewables?|wind|solar)( (and|solar|plants|units|generators|farms|costs?))*$"),
    (None, r"plants"),
    ("units", r"(units?|generators?|fleet)(?! profile)"),
    ("load", r"loads?|demand|scenarios?"),
    ("profiles", r"profiles?|time ?series"),
)


def step_key_of(name: str) -> str | None:
    """The key of a sheet that gives one by step, such as `Planned outages`."""
    return next((key for key, pattern in _STEP_KEYS.items() if _has(name, pattern)), None)


def kind_of_sheet(name: str) -> str | None:
    """One of BESIDE_UNITS or OF_GRID_SHEETS, or units or load. None if the name does not say."""
    for kind, pattern in _GRID_SHEETS.items():
        if re.fullmatch(pattern, letters_of(name)):
            return kind
    if step_key_of(name):
        return "profiles"
    return next((kind for kind, pattern in _KINDS if _has(name, pattern)), None)


def _has(name: str, pattern: str) -> bool:
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return bool(re.search(rf"\b({pattern})\b", words))
