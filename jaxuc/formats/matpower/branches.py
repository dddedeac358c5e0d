"""MATPOWER's branches and DC lines, as lines and links."""

import math
from typing import Any

from jaxuc.errors import InputError, located
from jaxuc.formats.kinds import NO_LIMIT
from jaxuc.formats.matpower.columns import Record
from jaxuc.formats.matpower.generators import is_linear, running_cost
from jaxuc.formats.text.values import shown

_UNLIMITED = 1e10  # MVA: MATPOWER takes a rating from here up for none, as it does 0
_FULL_TURN = 360  # degrees: likewise for an angle


def restate_branch(branch: Record, base_mva: float) -> tuple[dict[str, Any], bool]:
    """A line without its name and ends, and whether its limit allows more one way than its angle limits do."""
    if not (reactance := branch.at("BR_X") * (branch.at("TAP") or 1)):
        raise InputError(f"the reactance BR_X of line 'l{branch.number}' is 0; give a small one, or merge its buses")
    per_degree = base_mva * math.radians(1) / reactance
    offset = -branch.at("SHIFT") * per_degree
    normal, short_term, emergency = (_rating(branch, column) for column in ("RATE_A", "RATE_B", "RATE_C"))
    least, most = sorted(angle * per_degree + offset for angle in _angles(branch))
    backward, forward = min(-least, normal), min(most, normal)
    after_loss = next((rating for rating in (emergency, short_term, normal) if rating < math.inf), NO_LIMIT)
    line = {"reactance": reactance, "offset": offset, "limit": max(backward, forward), "emergency_limit": after_loss}
    return line, not math.isclose(backward, forward)


def _rating(branch: Record, column: str) -> float:
    if (rating := branch.at(column, may_be_infinite=True)) < 0:
        raise InputError(f"{column} is {shown(rating)}, but must not be negative")
    return rating if 0 < rating < _UNLIMITED else math.inf


def _angles(branch: Record) -> tuple[float, float]:
    low, high = (branch.at(column, 0, may_be_infinite=True) for column in ("ANGMIN", "ANGMAX"))
    if not low and not high:
        return -math.inf, math.inf
    return low if low > -_FULL_TURN else -math.inf, high if high < _FULL_TURN else math.inf


def restate_dc_line(line: Record, cost: Record | None) -> tuple[dict[str, Any], float]:
    """A link without its name and ends, and the MW that its receiving end loses at any flow."""
    fixed_loss, efficiency = line.at("LOSS0"), 1 - line.at("LOSS1")
    if efficiency <= 0:
        raise InputError(f"LOSS1 is {shown(line.at('LOSS1'))}, but must be below 1")
    # MATPOWER holds a negative limit at the receiving end.
    low, high = (x if x >= 0 else (x + fixed_loss) / efficiency for x in (line.at("PMIN"), line.at("PMAX")))
    link = {"p_min": low, "p_max": high, "efficiency": efficiency}
    if cost:
        with located(cost.place):
            if not is_linear(fuel := running_cost(cost, low, high)):
                raise InputError("jaxuc does not model a DC line's cost, unless it is a polynomial with one price")
        link["cost"] = fuel["b"]
    return link, fixed_loss
