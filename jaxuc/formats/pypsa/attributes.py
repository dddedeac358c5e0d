"""What jaxuc does with each input attribute of each PyPSA component: reads it, ignores it or refuses it.

The readers keep only what this table reads or refuses. To model something new, turn its entry into `Read`.
"""

import re
from collections.abc import Mapping
from math import inf, nan
from typing import NamedTuple

from jaxuc.formats.components import FAILURE_KEYS


class Read(NamedTuple):
    """Goes into the case. With `curve`, so does a piecewise value, which is otherwise refused."""

    default: float | str
    curve: bool = False


class Ignored(NamedTuple):
    """Cannot change the optimum of a network that jaxuc accepts."""

    reason: str


class Refused(NamedTuple):
    """Asks for `feature` when off its default, if the component has the flag `only_if`, or none is named."""

    default: float | str
    feature: str
    only_if: str = ""


Attribute = Read | Ignored | Refused


class Component(NamedTuple):
    """With `refused`, one that is active asks for that feature, so its other attributes need no entry."""

    attributes: Mapping[str, Attribute]
    refused: str = ""


def _ignored(reason: str, keys: str) -> dict[str, Attribute]:
    return dict.fromkeys(keys.split(), Ignored(reason))


_LABEL = "only describes the component"
_POWER_FLOW = "used by PyPSA's power flow, not by its optimisation"
_EXPANSION = "applies only to capacity expansion or to investment periods, which are refused"
_EMISSIONS = "applies only to global constraints, which are refused"

_ACTIVE = {"active": Read(True)}
_ENDS = {**_ACTIVE, "bus0": Read(""), "bus1": Read("")}
_INVESTMENT = "capital_cost overnight_cost discount_rate fom_cost build_year lifetime"
_MAINTENANCE = "maintenance_duration maintenance_pu maintenance_events"
_STATUS = "min_up_time min_down_time up_time_before down_time_before"
_RAMPS = "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down"

_BUSES = {
    "carrier": Read("AC"),
    "v_nom": Read(1),
    "x": Read(0),
    "y": Read(0),
    **_ignored(_LABEL, "type unit location"),
    **_ignored(_POWER_FLOW, "v_mag_pu_set v_mag_pu_min v_mag_pu_max"),
}
_GENERATORS = {
    **_ACTIVE,
    "bus": Read(""),
    "carrier": Read(""),
    "sign": Read(1),
    "p_nom": Read(0),
    "p_min_pu": Read(0),
    "p_max_pu": Read(1),
    "p_set": Read(nan),
    "p_init": Read(nan),
    "marginal_cost": Read(0, curve=True),
    "marginal_cost_quadratic": Read(0),
    "committable": Read(False),
    "stand_by_cost": Read(0),
    "start_up_cost": Read(0),
    "shut_down_cost": Read(0),
    "min_up_time": Read(0),
    "min_down_time": Read(0),
    "up_time_before": Read(1),
    "down_time_before": Read(0),
    **dict.fromkeys(_RAMPS.split(), Read(nan)),
    **dict.fromkeys(FAILURE_KEYS, Read(nan)),  # the user's own columns
    "p_nom_mod": Refused(0, "modular units", only_if="committable"),
    "p_nom_extendable": Refused(False, "capacity expansion"),
    "maintainable": Refused(False, "maintenance scheduling"),
    "e_sum_min": Refused(-inf, "energy limits"),
    "e_sum_max": Refused(inf, "energy limits"),
    **_ignored(_LABEL, "type"),
    **_ignored(_POWER_FLOW, "control q_set"),
    **_ignored(_EXPANSION, f"p_nom_min p_nom_max p_nom_set {_INVESTMENT}"),
    **_ignored(_EMISSIONS, "efficiency"),
    **_ignored("applies only to a maintainable generator, which is refused", _MAINTENANCE),
    **_ignored("used only to cluster a network", "weight"),
}
_LOADS = {
    **_ACTIVE,
    "bus": Read(""),
    "p_set": Read(0),
    "sign": Read(-1),
    **_ignored(_LABEL, "carrier type"),
    **_ignored(_POWER_FLOW, "q_set"),
}
_STORAGE = {
    **_ACTIVE,
    "bus": Read(""),
    "sign": Read(1),
    "p_set": Read(nan),
    "standing_loss": Read(0),
    "marginal_cost": Read(0),
    "marginal_cost_storage": Read(0),
    "marginal_cost_quadratic": Refused(0, "quadratic costs of storage"),
    **_ignored(_LABEL, "carrier type"),
    **_ignored(_POWER_FLOW, "q_set"),
    **_ignored(_EXPANSION, _INVESTMENT),
}
_STORAGE_UNITS = {
    **_STORAGE,
    "p_nom": Read(0),
    "p_min_pu": Read(-1),
    "p_max_pu": Read(1),
    "max_hours": Read(1),
    "efficiency_store": Read(1),
    "efficiency_dispatch": Read(1),
    "inflow": Read(0),
    "spill_cost": Read(0),
    "state_of_charge_initial": Read(0),
    "cyclic_state_of_charge": Read(False),
    **dict.fromkeys(("p_dispatch_set", "p_store_set", "state_of_charge_set"), Read(nan)),
    "p_nom_extendable": Refused(False, "capacity expansion"),
    **_ignored(_POWER_FLOW, "control"),
    **_ignored(_EXPANSION, "p_nom_mod p_nom_min p_nom_max p_nom_set"),
    **_ignored(_EXPANSION, "state_of_charge_initial_per_period cyclic_state_of_charge_per_period"),
}
_STORES = {
    **_STORAGE,
    "e_nom": Read(0),
    "e_min_pu": Read(0),
    "e_max_pu": Read(1),
    "e_initial": Read(0),
    "e_cyclic": Read(False),
    "e_set": Read(nan),
    "e_nom_extendable": Refused(False, "capacity expansion"),
    **_ignored(_EXPANSION, "e_nom_mod e_nom_min e_nom_max e_nom_set e_initial_per_period e_cyclic_per_period"),
}
# A link that serves a store alone is read into it, with its efficiency and marginal cost. Any other is part of the
# grid. What a copper plate sets aside is `Read`, even where `links.py` or `lines.py` refuses it on a grid.
# A closing # stands for the number of any port beyond the first two.
_LINKS = {
    **_ENDS,
    "p_nom": Read(0),
    "p_min_pu": Read(0),
    "p_max_pu": Read(1),
    "efficiency": Read(1),
    "marginal_cost": Read(0),
    "p_nom_extendable": Read(False),
    "maintainable": Read(False),
    **dict.fromkeys(("p_set", "p_init", *_RAMPS.split()), Read(nan)),
    "bus#": Refused("", "links with more than two ports"),
    "marginal_cost_quadratic": Refused(0, "quadratic costs of links"),
    "delay": Refused(0, "links that delay energy"),
    "committable": Refused(False, "links with a status"),
    **_ignored(_LABEL, "type carrier length terrain_factor"),
    **_ignored("applies only to a further port, which is refused", "efficiency# delay# cyclic_delay#"),
    **_ignored("applies only with a delay, which is refused", "cyclic_delay"),
    **_ignored("applies only with a status, which is refused", f"stand_by_cost start_up_cost shut_down_cost {_STATUS}"),
    **_ignored(_EXPANSION, f"p_nom_mod p_nom_min p_nom_max p_nom_set {_INVESTMENT}"),
    **_ignored("applies only to a maintainable link, which is refused", _MAINTENANCE),
}
_PASSIVE = {
    **_ENDS,
    "type": Read(""),
    **dict.fromkeys(("x", "r", "s_nom"), Read(0)),
    "s_max_pu": Read(1),
    "num_parallel": Read(1),
    "v_ang_max": Read(inf),
    "s_nom_extendable": Read(False),
    **_ignored("unused by PyPSA, whose v_ang_max holds both ways", "v_ang_min"),
    **_ignored(_POWER_FLOW, "g b"),
    **_ignored(_EXPANSION, f"s_nom_mod s_nom_min s_nom_max s_nom_set {_INVESTMENT}"),
}
_LINES = {**_PASSIVE, "length": Read(0), "carrier": Read(""), **_ignored(_LABEL, "terrain_factor")}
_TRANSFORMERS = {
    **_PASSIVE,
    "tap_ratio": Read(1),
    **dict.fromkeys(("tap_position", "phase_shift", "phase_shift_min", "phase_shift_max"), Read(0)),
    **_ignored(_POWER_FLOW, "model tap_side"),
}
_LINE_TYPES = {
    **dict.fromkeys(("r_per_length", "x_per_length"), Read(0)),
    **_ignored(_POWER_FLOW, "f_nom c_per_length"),
    **_ignored(_LABEL, "i_nom mounting cross_section references"),
}
_TRANSFORMER_TYPES = {
    **dict.fromkeys(("s_nom", "vsc", "vscr", "phase_shift", "tap_neutral", "tap_step"), Read(0)),
    **_ignored(_POWER_FLOW, "pfe i0 tap_side"),
    **_ignored(_LABEL, "f_nom v_nom_0 v_nom_1 tap_min tap_max references"),
}
_CARRIERS = {
    **_ignored(_LABEL, "color nice_name"),
    **_ignored(_EMISSIONS, "co2_emissions"),
    **_ignored(_EXPANSION, "max_growth max_relative_growth"),
}

COMPONENTS = {
    "buses": Component(_BUSES),
    "generators": Component(_GENERATORS),
    "loads": Component(_LOADS),
    "links": Component(_LINKS),
    "lines": Component(_LINES),
    "transformers": Component(_TRANSFORMERS),
    "line_types": Component(_LINE_TYPES),
    "transformer_types": Component(_TRANSFORMER_TYPES),
    "carriers": Component(_CARRIERS),
    "shunt_impedances": Component(_ignored(_POWER_FLOW, "bus g b sign active")),
    "shapes": Component(_ignored(_LABEL, "geometry component idx type")),
    "sub_networks": Component({}),
    "storage_units": Component(_STORAGE_UNITS),
    "stores": Component(_STORES),
    "processes": Component(_ACTIVE, refused="processes"),
    "global_constraints": Component({}, refused="global constraints"),
}
"""By the name of the component's list, which is also that of its CSV file."""


def attribute(kind: str, key: str) -> Attribute | None:
    """The table's entry, if it has one."""
    known = COMPONENTS[kind].attributes if kind in COMPONENTS else {}
    return known[key] if key in known else known.get(re.sub(r"(?<=\D)([2-9]|[1-9]\d+)$", "#", key))


def is_text(kind: str, key: str) -> bool:
    """Whether an attribute that is read or refused holds text."""
    entry = attribute(kind, key)
    return isinstance(entry, Read | Refused) and isinstance(entry.default, str)


def defaults(kind: str) -> dict[str, float | str]:
    """The default of each attribute that is read or refused, further ports aside."""
    known = COMPONENTS[kind].attributes if kind in COMPONENTS else {}
    return {key: entry.default for key, entry in known.items() if not isinstance(entry, Ignored) and "#" not in key}
