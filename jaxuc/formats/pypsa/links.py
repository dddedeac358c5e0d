"""A PyPSA link as a link of the case file."""

from typing import Any

import numpy as np

from jaxuc.formats.pypsa.ramps import END_LIMITS, HOURLY_RAMPS
from jaxuc.formats.pypsa.tables import Curve, Row
from jaxuc.formats.pypsa.values import check_within, nominal, pinned, share_of


def unmodelled_link(link: Row) -> list[str]:
    """What it asks for beyond what the case's link can state."""
    efficiency = 1 if isinstance(link["efficiency"], Curve) else link["efficiency"]  # a curve is refused already
    asked = {
        "capacity expansion, in p_nom_extendable": link["p_nom_extendable"],
        "maintenance scheduling, in maintainable": link["maintainable"],
        "links with an efficiency that varies by snapshot": np.ndim(efficiency),
        "links with an efficiency of 0 or less": np.any(efficiency <= 0),
        "links with ramp limits": _may_ramp_bind(link),
    }
    return [feature for feature, is_asked in asked.items() if is_asked]


def _may_ramp_bind(link: Row) -> bool:
    """Whether a limit is below the span of all that the flow can be, or have been. An absent one may count as 1."""
    limits = np.hstack([link[key] for key in (*HOURLY_RAMPS, *END_LIMITS)])
    if np.isnan(limits).all() or not link["p_nom"]:
        return False
    shares = np.hstack([link["p_min_pu"], link["p_max_pu"], 0, np.nan_to_num(link["p_init"]) / link["p_nom"]])
    return bool(np.where(np.isnan(limits), 1, limits).min() < np.ptp(shares))


def as_link(link: Row) -> dict[str, Any]:
    """Both tools count the limits and the cost at the first bus, with the flow's sign."""
    low, high = (share_of(nominal(link, "p_nom"), link[key]) for key in ("p_min_pu", "p_max_pu"))
    check_within(low, -np.inf, high, "p_min_pu is above p_max_pu")
    low, high = pinned(np.minimum(low, high), high, link["p_set"], "p_set")
    return {"p_min": low, "p_max": high, "efficiency": link["efficiency"], "cost": link["marginal_cost"]}
