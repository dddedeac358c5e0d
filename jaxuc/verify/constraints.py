"""The verifier: every constraint and the cost, from the schedule alone. Only it calls a schedule feasible."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.costs import fuel_cost, start_cost, switches
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.steps import per_step
from jaxuc.verify import grid, resources, units
from jaxuc.verify.resources import Margin, Others

_ByHour = Float[np.ndarray, "scenario hour"]


class Verdict(NamedTuple):
    """The verifier's findings. `faults` has a line for each broken constraint; MW within tolerance count as zero."""

    feasible: Bool[np.ndarray, " scenario"]
    total_cost: Float[np.ndarray, " scenario"]
    fuel_cost: Float[np.ndarray, " scenario"]
    start_cost: Float[np.ndarray, " scenario"]
    penalty_cost: Float[np.ndarray, " scenario"]
    starts: Int[np.ndarray, " scenario"]
    unserved: _ByHour
    surplus: _ByHour
    missing_reserve: _ByHour
    held_reserve: _ByHour
    flow: Float[np.ndarray, "scenario hour branch"]
    overload: Float[np.ndarray, "scenario hour branch"]
    faults: list[list[str]]


def verify(
    case: Case,
    scenarios: Scenarios,
    commitment: units.Commitments,
    power: units.Schedules,
    renewable_power: Float[np.ndarray, "scenario hour plant"],
    others: Others | None = None,
) -> Verdict:
    """Judge a batch of schedules. A value that is not a number breaks every test that it enters.

    Only a case with no flexible load, store or grid needs no `others`.
    """
    case, count = per_step(case), len(power)
    fleet, others = case.fleet, others or Others(*np.zeros((len(Others._fields), count, case.hours, 0)))
    faults: list[list[str]] = [[] for _ in range(count)]
    changes = switches(fleet, commitment)
    for scenario, hour, unit, fault in units.status_faults(case, commitment, changes):
        faults[scenario].append(f"{fleet.names[unit]}, {case.step_word} {hour + 1}: {fault}")
    with np.errstate(invalid="ignore", over="ignore"):
        outputs = units.outputs_above(fleet, commitment, power)
        of_others = resources.margins(case, scenarios, renewable_power, others)
        for margin in chain(units.margins(fleet, commitment, outputs), of_others):
            _note(faults, case.step_word, margin)
        held = units.held_reserve(case, commitment, power, outputs)
        running = np.einsum("stn,stn->s", fuel_cost(fleet.hourly, power), commitment)
        running += resources.running_cost(case, renewable_power, others)
        if case.grid:
            for margin in grid.margins(case, case.grid, scenarios, others):
                _note(faults, case.step_word, margin)
            found = grid.judge(case, case.grid, scenarios, power, renewable_power, others, faults)
        else:
            found = _on_one_bus(case, scenarios, power, renewable_power, others, faults)
        missing = _noticed(scenarios.reserve - held)
        fines = found.fines + _fine(case, "missing reserve", missing, case.penalties.reserve, np.inf, faults)
        running += found.link_cost
    each = np.where(changes.is_start, start_cost(fleet, changes.unit, changes.after), fleet.stop_cost[changes.unit])
    switching = np.bincount(changes.scenario, each, count).astype(float)
    return Verdict(
        feasible=np.array([not found for found in faults]),
        total_cost=running + switching + fines,
        fuel_cost=running,
        start_cost=switching,
        penalty_cost=fines,
        starts=np.bincount(changes.scenario[changes.is_start], minlength=count),
        unserved=found.unserved,
        surplus=found.surplus,
        missing_reserve=missing,
        held_reserve=held,
        flow=found.flow,
        overload=found.overload,
        faults=faults,
    )


def _note(faults: list[list[str]], step_word: str, margin: Margin) -> None:
    names, fault, amount, measure = margin
    if amount.min(initial=0) >= -TOLERANCE_MW:
        return
    for scenario, hour, which in np.argwhere(~(amount >= -TOLERANCE_MW)):
        by = f"by {-amount[scenario, hour, which]:.4f} {measure}"
        faults[scenario].append(f"{names[which]}, {step_word} {hour + 1}: {fault} {by}")


def _noticed(megawatts: _ByHour) -> _ByHour:
    return np.where(megawatts <= TOLERANCE_MW, 0, megawatts)


def _on_one_bus(
    case: Case,
    scenarios: Scenarios,
    power: units.Schedules,
    renewable_power: Float[np.ndarray, "scenario hour plant"],
    others: Others,
    faults: list[list[str]],
) -> grid.Findings:
    """With no grid, what is unserved or in surplus follows from the outputs."""
    lack = scenarios.demand - np.einsum("stn->st", power) - renewable_power.sum(-1)
    lack += others.flexible_power.sum(-1) - others.storage_power.sum(-1)
    unserved, surplus, none = _noticed(lack), _noticed(-lack), np.zeros((*lack.shape, 0))
    fines = _fine(case, "unserved load", unserved, case.penalties.unserved, scenarios.demand, faults)
    fines += _fine(case, "surplus", surplus, case.penalties.surplus, np.inf, faults)
    return grid.Findings(none, none, unserved, surplus, np.zeros(len(lack)), fines)


def _fine(
    case: Case,
    what: str,
    megawatts: _ByHour,
    penalty: Float[np.ndarray, " hour"],
    most: _ByHour | float,
    faults: list[list[str]],
) -> Float[np.ndarray, " scenario"]:
    """What a shortage costs where it has a penalty. Elsewhere, and beyond the `most`, it is a fault."""
    is_priced = np.isfinite(penalty)
    is_allowed = (megawatts == 0) | (is_priced & (megawatts <= most + TOLERANCE_MW))
    for scenario, hour in np.argwhere(~is_allowed).tolist():
        faults[scenario].append(f"{case.step_word} {hour + 1}: {what} of {megawatts[scenario, hour]:.4f} MW")
    return np.einsum("st,t->s", megawatts[:, is_priced], penalty[is_priced])
