"""What a sheet's name says that it holds."""

import re

from jaxuc.formats.unmodelled import names_network

BESIDE_UNITS = ("storage", "flexible_loads", "renewables", "profiles")
"""The kinds of sheet that are read with a sheet of units."""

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
    """One of BESIDE_UNITS, or units or load. None if the name does not say."""
    if names_network(name):
        return None
    if step_key_of(name):
        return "profiles"
    return next((kind for kind, pattern in _KINDS if _has(name, pattern)), None)


def _has(name: str, pattern: str) -> bool:
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return bool(re.search(rf"\b({pattern})\b", words))
