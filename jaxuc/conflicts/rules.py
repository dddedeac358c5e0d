"""A scenario as a set of rules that can be lifted one by one. Lifting a rule never takes a schedule away."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.failures import unfailing
from jaxuc.model.fleet import ByStep, Fleet
from jaxuc.model.grid import Grid
from jaxuc.model.limits import pinned
from jaxuc.model.resources import Storage
from jaxuc.model.system import BALANCE, RESERVE, System, system_of

_FIELDS = (
    *("holds_reserve", "first_floor", "last_floor", "ramp_down", "ramp_up", "shutdown_limit", "startup_limit"),
    *("initial_power", "min_up", "min_down", "must_run"),
)
UNIT_KEYS = (*_FIELDS, "derate", "outage", "fixed_status")
"""What can be lifted from a unit. Of two explanations, the one with the later keys is kept.

All are case keys but two: a derate is a step's p_max below the highest, and an outage is one below p_min.
"""

STORE_KEYS = ("simultaneous", "charge_min", "discharge_min", "final_energy_max", "final_energy_min", "energy_max")
"""What can be lifted from a store. `energy_max` stands for every rule on its level, and the final ones need it."""

LINE_KEYS = ("limit", "emergency_limit")
"""What can be lifted from a line in a step. A limit that has a penalty is no rule."""


class Asked(NamedTuple):
    """What the hours ask of the units, in MW: output from `least` to `most`, which may be infinite, and `reserve`."""

    least: Float[np.ndarray, "*scenario hour"]
    most: Float[np.ndarray, "*scenario hour"]
    reserve: Float[np.ndarray, "*scenario hour"]

    @classmethod
    def by(cls, case: Case, scenarios: Scenarios) -> "Asked":
        """What is left once every box and every priced shortage helps all it can. Stores count by their rates alone.

        A grid counts as one bus, on which the links lose whatever suits.
        """
        system = system_of(case, scenarios)
        rows, (least, most) = system.rows, system.left_for_units
        least = least - np.where(np.isfinite(rows.penalty), rows.most_short, 0)
        most = np.where(np.isinf(rows.excess_penalty), most, np.inf)
        if network := system.network:
            sheddable = np.maximum(network.grid.buses.loads(network.demand), 0).sum(-1)
            least[..., BALANCE] -= np.isfinite(network.unserved_penalty) * sheddable
            most[..., np.isfinite(network.surplus_penalty), BALANCE] = np.inf
        return cls(least[..., BALANCE], most[..., BALANCE], least[..., RESERVE])

    @property
    def needs(self) -> Float[np.ndarray, "need *scenario hour"]:
        """What the units' offers to each `Need` must sum to."""
        return np.stack([self.least, self.least + self.reserve, self.reserve, -self.most])


class Rules(NamedTuple):
    """Which rules are in force. Rows follow the fields of `Asked`, `UNIT_KEYS`, `STORE_KEYS` and `LINE_KEYS`.

    Each step's p_min, the highest p_max and the limits of every box always are. So are failures, since one also
    frees its unit from other rules. On a grid, an hour without its demand may shed load or leave a surplus at any bus.
    """

    of_hours: Bool[np.ndarray, "3 hour"]
    of_units: Bool[np.ndarray, "key unit"]
    of_stores: Bool[np.ndarray, "store_key store"]
    of_lines: Bool[np.ndarray, "line_key hour line"]
    of_outages: Bool[np.ndarray, " line"]

    def without_units(self) -> "Rules":
        """With none of the units' rules."""
        return self._replace(of_units=np.zeros_like(self.of_units))


def _lifted(fleet: Fleet) -> dict[str, np.ndarray | float]:
    """The value at which each field asks nothing."""
    return {
        **dict.fromkeys(("ramp_up", "ramp_down"), np.inf),
        **dict.fromkeys(("min_up", "min_down"), 1),
        "startup_limit": fleet.p_max,
        "shutdown_limit": np.fmax(fleet.p_max, fleet.initial_power),
        "initial_power": np.where(fleet.initially_on, np.nan, fleet.initial_power),
        "must_run": False,
        "holds_reserve": True,
        **dict.fromkeys(("first_floor", "last_floor"), 0.0),
    }


def all_rules(case: Case, asked: Asked) -> Rules:
    """Every rule that asks for something."""
    fleet, storage, lifted = case.fleet, case.storage, _lifted(case.fleet)
    stated = {key: getattr(fleet, key) != lifted[key] for key in _FIELDS}
    stated["initial_power"] = fleet.initially_on & ~np.isnan(fleet.initial_power)
    stated["derate"], stated["outage"] = (fleet.highest < fleet.span).any(0), ~unfailing(fleet).available.all(0)
    stated["fixed_status"] = ~np.isnan(_fixed_status(fleet)).all(0)
    lowest, highest = np.minimum(fleet.p_min, 0).sum(), np.maximum(fleet.p_max, 0).sum()
    if storage.names or case.grid:  # an hour that asks nothing of the units may still draw on a store or a line
        lowest, highest = -np.inf, np.inf
    of_stores = [~storage.simultaneous, storage.charge_min.any(0), storage.discharge_min.any(0)]
    of_stores += [*np.isfinite([storage.final_energy_max, storage.final_energy_min]), np.ones_like(storage.cyclic)]
    of_hours = np.stack([asked.least > lowest, asked.most < highest, asked.reserve > 0])
    of_lines, of_outages = np.zeros((len(LINE_KEYS), case.hours, 0), bool), np.zeros(0, bool)
    if case.grid:
        lines, of_outages = case.grid.lines, case.grid.lines.contingency
        of_lines = np.isfinite([getattr(lines, key) for key in LINE_KEYS]) & np.isinf(lines.penalty)
    return Rules(of_hours, np.stack([stated[key] for key in UNIT_KEYS]), np.stack(of_stores), of_lines, of_outages)


def under(rules: Rules, fleet: Fleet, asked: Asked) -> tuple[Fleet, Asked]:
    """The units' problem with only these rules."""
    has_least, has_most, has_reserve = rules.of_hours
    least, most = np.where(has_least, asked.least, -np.inf), np.where(has_most, asked.most, np.inf)
    return _fleet_under(rules, fleet), Asked(least, most, asked.reserve * has_reserve)


def system_under(rules: Rules, case: Case, scenario: Scenarios) -> System:
    """The whole problem with only these rules, and with nothing to pay."""
    fleet, grid = _free(_fleet_under(rules, case.fleet)), case.grid and _grid_under(rules, case.grid)
    system = system_of(replace(case, fleet=fleet, storage=_storage_under(rules, case.storage), grid=grid), scenario)
    (has_least, has_most, has_reserve), rows, none = rules.of_hours, system.rows, np.zeros(system.stores.low.shape)
    is_kept = np.ones(rows.penalty.shape, bool)
    is_kept[:, RESERVE] = has_reserve
    if network := system.network:  # its balances stay hard, as what they miss needs a bus
        unserved, surplus = _hard_if(has_least, network.unserved_penalty), _hard_if(has_most, network.surplus_penalty)
        system = system._replace(network=network._replace(unserved_penalty=unserved, surplus_penalty=surplus))
    else:
        is_kept[:, BALANCE] = has_least
    rows = rows._replace(
        penalty=_hard_if(is_kept, rows.penalty),
        most_short=np.where(is_kept, rows.most_short, np.inf),
        excess_penalty=_hard_if(has_most[:, None] | bool(network), rows.excess_penalty),
    )
    boxes = system.boxes._replace(cost=np.zeros_like(system.boxes.cost))
    return system._replace(rows=rows, boxes=boxes, stores=system.stores._replace(spill_cost=none, holding_cost=none))


def _hard_if(is_kept: Bool[np.ndarray, "..."], penalty: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    return np.where(is_kept & np.isinf(penalty), np.inf, 0)


def _grid_under(rules: Rules, grid: Grid) -> Grid:
    kept = zip(LINE_KEYS, rules.of_lines)
    limits: dict[str, Any] = {key: np.where(is_kept, getattr(grid.lines, key), np.inf) for key, is_kept in kept}
    return replace(grid, lines=replace(grid.lines, contingency=rules.of_outages, **limits))


def _fleet_under(rules: Rules, fleet: Fleet) -> Fleet:
    lifted, kept = _lifted(fleet), dict(zip(UNIT_KEYS, rules.of_units))
    fields: dict[str, Any] = {key: np.where(kept[key], getattr(fleet, key), lifted[key]) for key in _FIELDS}
    if fleet.has_pinned_hours:
        # Must-run gives way to an outage or a fixed status, and must not take those hours back when they are lifted.
        status = np.where(kept["fixed_status"], _fixed_status(fleet), np.nan)
        fields["fixed_status"] = np.where(fields["must_run"] & ~pinned(fleet)[1], 1, status)
        fields["must_run"] = np.zeros(len(fleet), bool)
    if steps := fleet.by_step:
        is_kept = np.where(fleet.available, kept["derate"], kept["outage"])
        p_min = np.where(is_kept | fleet.available, steps.p_min, fleet.p_min)
        fields["by_step"] = replace(steps, p_min=p_min, p_max=np.where(is_kept, steps.p_max, fleet.p_max))
    return replace(fleet, **fields)


def _storage_under(rules: Rules, storage: Storage) -> Storage:
    kept = dict(zip(STORE_KEYS, rules.of_stores))
    has_level = kept["energy_max"]
    return replace(
        storage,
        simultaneous=storage.simultaneous | ~kept["simultaneous"],
        charge_min=storage.charge_min * kept["charge_min"],
        discharge_min=storage.discharge_min * kept["discharge_min"],
        final_energy_min=np.where(has_level & kept["final_energy_min"], storage.final_energy_min, -np.inf),
        final_energy_max=np.where(has_level & kept["final_energy_max"], storage.final_energy_max, np.inf),
        energy_min=np.where(has_level, storage.energy_min, -np.inf),
        energy_max=np.where(has_level, storage.energy_max, np.inf),
        cyclic=storage.cyclic & has_level,
    )


def _fixed_status(fleet: Fleet) -> Float[np.ndarray, "#hour unit"]:
    return np.full((1, len(fleet)), np.nan) if fleet.fixed_status is None else fleet.fixed_status


def _free(fleet: Fleet) -> Fleet:
    """The fleet at no cost."""

    def zeros(record: Fleet | ByStep, *names: str) -> dict[str, Any]:
        return {name: np.zeros_like(getattr(record, name)) for name in names}

    fuel = "a", "b", "c", "kink_slope"
    by_step = fleet.by_step and replace(fleet.by_step, **zeros(fleet.by_step, *fuel))
    return replace(fleet, by_step=by_step, **zeros(fleet, *fuel, "start_costs", "stop_cost"))
