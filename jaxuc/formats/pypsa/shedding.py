"""Telling the generators that stand for lost load from real plants. PyPSA has no flag for them."""

import re
from collections.abc import Mapping

import numpy as np

from jaxuc.formats.pypsa.tables import Curve, Row
from jaxuc.formats.pypsa.values import UNLIMITED

_WORDS = re.compile(
    r"load ?shed|\b(shed|shedding|voll|lost ?load|loss of load|unserved|unmet|no[nt] ?(served|supplied))\b"
)
_CARRIER = "load"  # as PyPSA's add_load_shedding sets it
# Per MWh. Markets cap their prices from about the first figure, and the dearest oil peakers stay below the second.
_SUSPECT_PRICE, _BEYOND_ANY_FUEL = 1_000, 3_000
_TIMES_DEAREST_PLANT = 5  # so that a currency with large numbers does not make every plant suspect
_PLANTS_SHARE = 0.5  # of the peak load: fewer plants than that do not show what fuel costs


def shedding_generators(units: Mapping[str, Row], peak_load: float) -> list[str]:
    """Which of these generators, `in_megawatts`, shed load."""
    flexible = {name: unit for name, unit in units.items() if not unit["committable"] and not np.any(unit["p_min"])}
    found = {name for name, unit in flexible.items() if unit["p_nom"] >= UNLIMITED or _is_named_so(unit)}
    suspects = {name for name, unit in flexible.items() if _is_priced_so(unit, peak_load)}
    plants = [unit for name, unit in units.items() if name not in found and name not in suspects]
    if plants and sum(np.max(unit["p_max"]) for unit in plants) >= _PLANTS_SHARE * peak_load:
        dearest = max(map(_price, plants))
        found |= {name for name in suspects if _price(units[name]) >= _TIMES_DEAREST_PLANT * dearest}
    return [name for name in units if name in found]


def _price(unit: Row) -> float:
    cost = unit["marginal_cost"]
    return (cost.y[1] - cost.y[0]) / (cost.x[1] - cost.x[0] or 1) if isinstance(cost, Curve) else np.min(cost)


def _is_named_so(unit: Row) -> bool:
    words = re.sub(r"[^a-z]+", " ", f"{unit['name']} {unit['carrier']}".lower())
    return _price(unit) > 0 and (str(unit["carrier"]).lower() == _CARRIER or bool(_WORDS.search(words)))


def _is_priced_so(unit: Row, peak_load: float) -> bool:
    """A peaker may be as dear as the lower price, but it is not also big enough for the whole load."""
    return _price(unit) >= (_SUSPECT_PRICE if np.max(unit["p_max"]) >= peak_load else _BEYOND_ANY_FUEL)
