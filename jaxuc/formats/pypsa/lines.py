"""PyPSA's lines and transformers, in the keys of the case's lines.

Across each, the angle in radians is impedance × flow + phase shift, with the impedance per unit on 1 MVA.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxuc.errors import InputError, unknown
from jaxuc.formats.pypsa.standard_types import STANDARD_TYPES
from jaxuc.formats.pypsa.tables import Components, Row
from jaxuc.formats.pypsa.values import ROUNDING_MW, check_within, or_none, single
from jaxuc.formats.text.values import shown


def line_per_unit(line: Row, components: Components) -> Row:
    """The line with its type applied, and `x` and `r` per unit."""
    row, bus = {**line, "phase_shift": 0.0}, components["buses"][line["bus0"]]
    if line["type"]:
        standard = _type(line["type"], "line_types", components)
        row |= {key: _ratio(standard[f"{key}_per_length"] * line["length"], line["num_parallel"]) for key in "xr"}
    if not 0 < bus["v_nom"] < math.inf:
        raise InputError(f"the v_nom of its bus {shown(line['bus0'])} must be a finite number above 0")
    if (line["carrier"] or bus["carrier"]) != "AC":
        row["v_ang_max"] = math.inf
    return row | {key: row[key] / bus["v_nom"] ** 2 for key in "xr"}


def transformer_per_unit(transformer: Row, components: Components, has_own_shift: bool) -> Row:
    """Likewise. A type replaces its `s_nom`, and its phase shift unless it `has_own_shift`, as a series."""
    row = dict(transformer)
    if row["type"]:
        standard = _type(row["type"], "transformer_types", components)
        if standard["vscr"] > standard["vsc"]:
            raise InputError(f"its type {shown(row['type'])} has a vscr above its vsc")
        row |= {
            "r": _ratio(standard["vscr"] / 100, row["num_parallel"]),
            "x": _ratio(math.sqrt(standard["vsc"] ** 2 - standard["vscr"] ** 2) / 100, row["num_parallel"]),
            "s_nom": standard["s_nom"],
            "tap_ratio": 1 + (row["tap_position"] - standard["tap_neutral"]) * standard["tap_step"] / 100,
            "phase_shift": row["phase_shift"] if has_own_shift else standard["phase_shift"],
        }
    return row | {key: _ratio(row[key] * row["tap_ratio"], row["s_nom"]) for key in "xr"}


def _type(name: str, kind: str, components: Components) -> Row:
    known: Mapping[str, Row] = {**STANDARD_TYPES[kind], **components[kind]}
    if name not in known:
        raise unknown("type", name, tuple(known))
    return known[name]


def _ratio(impedance: float, divisor: float) -> float:
    """With no circuit or no rating to divide by, an impedance is infinite."""
    return impedance / divisor if divisor else math.inf if impedance else 0.0


def unmodelled_line(line: Row, is_in_loop: bool) -> list[str]:
    """What a line or a transformer per unit asks for beyond what the case's line can state."""
    is_shifted = np.any(line["phase_shift"])
    asked = {
        "capacity expansion, in s_nom_extendable": line["s_nom_extendable"],
        "a phase shift that is optimised": line.get("phase_shift_min", 0) < line.get("phase_shift_max", 0),
        "a phase_shift that varies by snapshot": is_in_loop and np.ndim(line["phase_shift"]),
        # The two then limit the flow unequally in its two directions.
        "a v_ang_max that can bind beside a phase shift": is_shifted
        and np.any(_rating(line) > _angle_limit(line, np.abs(line["phase_shift"])) + ROUNDING_MW),
    }
    return [feature for feature, is_asked in asked.items() if is_asked]


def _rating(line: Row) -> Any:
    if np.isnan(line["s_max_pu"]).any():
        raise InputError(f"s_max_pu has no value in snapshot {np.isnan(line['s_max_pu']).argmax() + 1}")
    return np.where(line["s_max_pu"] == 0, 0, line["s_nom"]) * line["s_max_pu"]


def _angle_limit(line: Row, shift: Any = 0.0) -> Any:
    """The MW at which the angle across it reaches `v_ang_max`, if `shift` degrees of that are used up."""
    return np.radians(line["v_ang_max"] - shift) / line["x"] if line["x"] and line["v_ang_max"] < math.inf else math.inf


def flow_limit(line: Row) -> Any:
    """The most MW either way."""
    check_within(_rating(line), 0, math.inf, "s_nom × s_max_pu is negative")
    check_within(_angle_limit(line), 0, math.inf, "v_ang_max divided by x is negative")
    return single(np.maximum(np.minimum(_rating(line), _angle_limit(line)), 0))


def as_line(line: Row, carrier: str, is_in_loop: bool) -> dict[str, Any]:
    """`carrier` is its sub-network's. Where it is in no loop, neither its impedance nor its shift moves any flow."""
    key = "x" if carrier == "AC" else "r"
    reactance = line[key] if is_in_loop else line[key] or line["x"]
    if not reactance:
        why = "" if key == "x" else f", which sets the flows since its buses' carrier is {shown(carrier)} and not 'AC',"
        how = "a length" if line["type"] and line.get("length") == 0 else "a small one"
        how += " and a finite s_nom" * ("tap_ratio" in line and line["s_nom"] == math.inf)
        raise InputError(f"its {'reactance x' if key == 'x' else 'resistance r'}{why} is 0; give it {how}")
    offset = 0 - math.radians(line["phase_shift"]) / reactance if is_in_loop else 0.0
    limit = flow_limit(line)
    return {"reactance": reactance, "offset": offset, "limit": or_none(limit, np.isinf(limit))}
