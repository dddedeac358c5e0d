"""Conflicts in the user's words: units and stores by name, and rules by their keys in the case."""

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.conflicts.phrases import MOST_NAMED, extent, failures, listed, megawatts, names, setting, steps
from jaxuc.conflicts.propagation import Possible
from jaxuc.conflicts.rules import LINE_KEYS, STORE_KEYS, UNIT_KEYS, Asked, Rules, all_rules, under
from jaxuc.model.boxes import boxes_of, places_of
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.failures import failed_in, unfailing
from jaxuc.model.flows import power_flow_of
from jaxuc.model.grid import Grid
from jaxuc.model.resources import Storage


def describe_conflict(case: Case, scenario: Scenarios, conflict: Rules) -> str:
    """Rules that cannot all hold, as a clause for each hour, each unit, each store and each line."""
    fleet, asked, hours = case.fleet, Asked.by(case, scenario), np.flatnonzero(conflict.of_hours.any(0))
    involved, stores = conflict.of_units.any(0), np.flatnonzero(conflict.of_stores.any(0))

    def hourly(rules: Rules) -> Possible:
        loose, wanted = under(rules.without_units(), fleet, asked)
        return Possible(loose, case.reserve_rule, wanted)

    stated, whole, clauses = hourly(conflict), hourly(all_rules(case, asked)), []
    failed = np.broadcast_to(failed_in(fleet), stated.on.shape)
    of_grid = _grid_rules(case, case.grid, conflict) if case.grid and not _on_one_bus(case, asked, conflict) else []
    if not (involved.any() or stores.size or of_grid):
        lows = np.broadcast_to(fleet.p_min + fleet.lowest, (case.hours, len(fleet)))[hours].min(0, initial=np.inf)
        ranges = [f"{n} {megawatts(a)} to {megawatts(b)} MW" for n, a, b in zip(fleet.names, lows, fleet.p_max)]
        loads = listed([_load(case, scenario, conflict, hour) for hour in hours.tolist()])
        return f"{loads}, which no set of units can match between p_min and p_max ({listed(ranges)})."
    for hour in hours[:MOST_NAMED].tolist():
        effects = []
        if (barred := involved & ~stated.on[hour] & ~failed[hour]).any():
            effects.append(f"{names(case, barred, 'p_min', hour)} must be off")
        if (needed := involved & ~stated.off[hour]).any():
            alike = np.logical_and.accumulate(~whole.off[hour + 1 :, needed].any(1))
            effects.append(f"{names(case, needed)} must run in {steps(case, hour + np.arange(1 + alike.sum()))}")
        clauses.append(_load(case, scenario, conflict, hour) + f", so {' and '.join(effects)}" * bool(effects))
    if len(hours) > MOST_NAMED:
        clauses.append(f"the demand of {steps(case, hours[MOST_NAMED:])}")
    units = np.flatnonzero(involved)
    clauses += [_unit_rules(case, unit, conflict.of_units[:, unit], hours) for unit in units[:MOST_NAMED]]
    clauses += _the_rest(fleet.names, UNIT_KEYS, conflict.of_units)
    clauses += [_store_rules(case.storage, store, conflict.of_stores[:, store]) for store in stores[:MOST_NAMED]]
    clauses += _the_rest(case.storage.names, STORE_KEYS, conflict.of_stores)
    return f"these cannot all hold: {'; '.join(clauses + of_grid)}."


def _on_one_bus(case: Case, asked: Asked, conflict: Rules) -> bool:
    """Whether the rules are known to conflict with no line at all, so that the grid need not be mentioned."""
    fleet, wanted = under(conflict, case.fleet, asked)
    possible = Possible(fleet, case.reserve_rule, wanted)
    return possible.is_refuted or possible.has_gap(np.flatnonzero(conflict.of_hours.any(0)))


def _grid_rules(case: Case, grid: Grid, conflict: Rules) -> list[str]:
    """Clauses for the conflict's lines and outages, and for the islands and the links, which are never lifted."""
    lines, clauses, involved = grid.lines, [], np.flatnonzero(conflict.of_lines.any((0, 1)))
    for line in involved[:MOST_NAMED]:
        kept = {key: np.flatnonzero(flags[:, line]) for key, flags in zip(LINE_KEYS, conflict.of_lines)}
        limits = [
            f"{key} {extent(getattr(lines, key)[hours, line])} in {steps(case, hours)}"
            for key, hours in kept.items()
            if hours.size
        ]
        clauses.append(f"line {lines.names[line]} has {listed(limits)}")
    clauses += _the_rest(lines.names, LINE_KEYS, np.logical_or.reduce(conflict.of_lines, 1))
    if lost := [lines.names[line] for line in np.flatnonzero(conflict.of_outages)]:
        clauses.append(f"the loss of {'each of ' * (len(lost) > 1)}{listed(lost)} must be withstood")
    if len(firsts := np.unique(power_flow_of(grid).island, return_index=True)[1]) > 1:
        clauses.append(f"the islands of buses {listed([grid.buses.names[bus] for bus in firsts])} must each balance")
    if clauses and grid.links.names:
        ranges = (extent(np.append(low, high)) for low, high in zip(grid.links.p_min.T, grid.links.p_max.T))
        clauses.append(listed([f"link {name} sends {span} MW" for name, span in zip(grid.links.names, ranges)]))
    return clauses


def _the_rest(owners: tuple[str, ...], keys: tuple[str, ...], kept: Bool[np.ndarray, "key owner"]) -> list[str]:
    """One clause for the units or stores beyond those that have their own, if there are any."""
    rest = np.flatnonzero(kept.any(0))[MOST_NAMED:]
    return [
        f"the {listed(_kept(keys, np.logical_or.reduce(kept[:, rest], 1)))} of {listed([owners[i] for i in rest])}"
    ][: len(rest)]


def _kept(keys: tuple[str, ...], kept: Bool[np.ndarray, " key"]) -> list[str]:
    return [key for key, is_kept in zip(keys, kept) if is_kept]


def _load(case: Case, scenario: Scenarios, conflict: Rules, hour: int) -> str:
    has_least, has_most, has_reserve = conflict.of_hours[:, hour].tolist()
    text = f"in {case.step_word} {hour + 1} the demand is {'only ' * (has_most and not has_least and not has_reserve)}"
    text += f"{megawatts(scenario.demand[hour])} MW"
    if has_least and np.isfinite(case.penalties.unserved[hour]):
        text += " and no more can go unserved"
    boxes, places = boxes_of(case, scenario), places_of(case)
    low, high = boxes.low[hour], boxes.high[hour]
    lost = -places.supplies[places.links] * np.stack([low, high])[:, places.links]
    others = (
        (has_least, "renewables give at most", scenario.renewable_max[hour]),
        (has_least, "stores give at most", high[places.discharge]),
        (has_least, "fixed_charge takes", low[places.charge]),
        (has_most, "the renewables' p_min takes", scenario.renewable_min[hour]),
        (has_most, "flexible loads take at most", high[places.loads]),
        (has_most, "stores take at most", high[places.charge]),
        (has_most, "fixed_discharge gives", low[places.discharge]),
        (has_least, "links lose at least", lost.min(0)),
        (has_most, "links lose at most", lost.max(0)),
    )
    text += "".join(f", {what} {megawatts(each.sum())} MW" for matters, what, each in others if matters and each.any())
    return text + f" and the reserve is {megawatts(scenario.reserve[hour])} MW" * has_reserve + failures(case, hour)


def _unit_rules(case: Case, unit: int, kept: Bool[np.ndarray, " key"], hours: Int[np.ndarray, " chosen"]) -> str:
    keys = _kept(UNIT_KEYS, kept)[::-1]
    context = ["p_min"] if keys == ["must_run"] else ["p_min", "p_max", "initial_status"]
    rules = [phrase for key in keys for phrase in _unit_rule(case, unit, key, hours)]
    if (failed := np.flatnonzero(failed_in(case.fleet)[:, unit])).size:
        rules.append(f"a failure in {steps(case, failed)}")
    return f"{case.unit_names[unit]} has {listed(rules)} ({', '.join(setting(case, unit, key) for key in context)})"


def _unit_rule(case: Case, unit: int, key: str, hours: Int[np.ndarray, " chosen"]) -> list[str]:
    """A rule by step is given for all its steps, but a derate only for those of the conflict, if it has any there."""
    fleet = case.fleet
    if key == "outage":
        return [f"an outage in {steps(case, np.flatnonzero(~unfailing(fleet).available[:, unit]))}"]
    if key == "derate":
        derated = np.flatnonzero(fleet.highest[:, unit] < fleet.span[unit])
        shown = near if (near := np.intersect1d(derated, hours)).size else derated
        return [f"a p_max of only {extent(fleet.hourly.p_max[shown, unit])} in {steps(case, shown)}"]
    if key == "fixed_status" and fleet.fixed_status is not None:
        fixed = {word: np.flatnonzero(fleet.fixed_status[:, unit] == on) for on, word in enumerate(("false", "true"))}
        return [f"fixed_status {word} in {steps(case, where)}" for word, where in fixed.items() if where.size]
    return [setting(case, unit, key)]


def _store_rules(storage: Storage, store: int, kept: Bool[np.ndarray, " key"]) -> str:
    def stated(key: str) -> str:
        values = getattr(storage, key)[..., store]
        return f"{key} {str(values).lower() if values.dtype == bool else extent(values)}"

    keys = _kept(STORE_KEYS, kept)[::-1]
    if "energy_max" in keys:
        keys[1:1] = ["energy_min"] * bool(storage.energy_min[:, store].any())
        keys[1:1] = ["cyclic" if storage.cyclic[store] else "initial_energy"]
    context = ", ".join(map(stated, ("charge_max", "discharge_max")))
    return f"{storage.names[store]} has {listed([stated(key) for key in keys])} ({context})"
