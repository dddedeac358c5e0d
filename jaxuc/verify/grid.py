"""The grid's rules and costs. Every flow, and every outage, is worked out from the schedule alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.case import Case, Scenarios
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.flows import NO_OUTAGE, power_flow_of
from jaxuc.model.grid import Grid
from jaxuc.model.overloads import loading_of
from jaxuc.verify.resources import Margin, Others

_ByHour = Float[np.ndarray, "scenario hour"]


class Findings(NamedTuple):
    """`unserved` and `surplus` have what is shed at the buses, and any imbalance beyond that."""

    flow: Float[np.ndarray, "scenario hour branch"]
    overload: Float[np.ndarray, "scenario hour branch"]
    unserved: _ByHour
    surplus: _ByHour
    link_cost: Float[np.ndarray, " scenario"]
    fines: Float[np.ndarray, " scenario"]


def margins(case: Case, grid: Grid, scenarios: Scenarios, others: Others) -> Iterator[Margin]:
    """The limits on what is chosen: the links' flows, and what is shed."""
    links, buses, sent = grid.links, grid.buses.names, others.flow[..., len(grid.lines.names) :]
    yield Margin(links.names, "above its limit", links.p_max - sent)
    yield Margin(links.names, "below p_min", sent - links.p_min)
    may_shed, may_dump = (np.isfinite(price)[:, None] for price in (case.penalties.unserved, case.penalties.surplus))
    sheddable = np.maximum(grid.buses.loads(scenarios.demand), 0) if others.shed.any() else np.zeros(())
    yield Margin(buses, "sheds more than its load", np.where(may_shed, sheddable - others.shed, 0))
    yield Margin(buses, "sheds load with no penalty set", np.where(may_shed, 0, -others.shed))
    yield Margin(buses, "has a surplus with no penalty set", np.where(may_dump, 0, others.shed))


def judge(
    case: Case,
    grid: Grid,
    scenarios: Scenarios,
    power: Float[np.ndarray, "scenario hour unit"],
    renewable_power: Float[np.ndarray, "scenario hour plant"],
    others: Others,
    faults: list[list[str]],
) -> Findings:
    """Each island must balance, and each line keep its limits or pay. A line's flow, if given, must be the true one."""
    lines, links, power_flow = grid.lines, grid.links, power_flow_of(grid)
    flow, overload = others.flow.copy(), np.zeros(others.flow.shape)
    lacking, spare = np.zeros((2, *scenarios.demand.shape))
    sent, fines = flow[..., len(lines.names) :], np.zeros(len(power))
    for scenario, found in enumerate(faults):
        injection = (others.shed[scenario] - grid.buses.loads(scenarios.demand[scenario])).T
        for bus, megawatts in (
            (case.fleet.bus, power[scenario]),
            (case.renewables.bus, renewable_power[scenario]),
            (case.flexible_loads.bus, -others.flexible_power[scenario]),
            (case.storage.bus, others.storage_power[scenario]),
            (links.source, -sent[scenario]),
            (links.target, sent[scenario] * links.efficiency),
        ):
            np.add.at(injection, bus, megawatts.T)
        lacking[scenario], spare[scenario] = _imbalance(case, grid, power_flow.by_island(injection.T), found)
        true = power_flow.flows(power_flow.balanced(injection.T, grid.buses.weights), lines.offset)
        given = flow[scenario, :, : len(lines.names)]
        for hour, line in np.argwhere(np.abs(given - true) > TOLERANCE_MW):
            place = f"{lines.names[line]}, {case.step_word} {hour + 1}"
            found.append(f"{place}: flow is given as {given[hour, line]:.4f} MW, but is {true[hour, line]:.4f}")
        given[:] = true
        overload[scenario, :, : len(lines.names)], fines[scenario] = _overloads(case, grid, true, found)
    shed, dumped = np.maximum(others.shed, 0).sum(-1), np.maximum(-others.shed, 0).sum(-1)
    for megawatts, penalty in ((shed, case.penalties.unserved), (dumped, case.penalties.surplus)):
        fines += megawatts @ np.where(np.isfinite(penalty), penalty, 0)
    return Findings(flow, overload, shed + lacking, dumped + spare, np.einsum("stl,tl->s", sent, links.cost), fines)


def _imbalance(
    case: Case, grid: Grid, net: Float[np.ndarray, "hour island"], faults: list[str]
) -> Float[np.ndarray, "side hour"]:
    """The MW that the islands lack, and those that they have too much."""
    net, island = np.where(np.abs(net) <= TOLERANCE_MW, 0, net), power_flow_of(grid).island
    for hour, which in np.argwhere(net != 0):
        what, bus = "surplus" if net[hour, which] > 0 else "unserved load", grid.buses.names[(island == which).argmax()]
        where = f" in the island of bus {bus}" * (net.shape[1] > 1)
        faults.append(f"{case.step_word} {hour + 1}: {what} of {abs(net[hour, which]):.4f} MW{where}")
    return np.stack([np.maximum(-net, 0).sum(1), np.maximum(net, 0).sum(1)])


def _overloads(
    case: Case, grid: Grid, flow: Float[np.ndarray, "hour line"], faults: list[str]
) -> tuple[Float[np.ndarray, "hour line"], float]:
    """The MW over the lines' limits, and their penalties. A line counts once a step, for its worst."""
    lines, (excess, outage, _) = grid.lines, loading_of(grid, flow)
    over, is_hard = np.where(excess > TOLERANCE_MW, excess, 0), np.isinf(lines.penalty)
    for hour, line in np.argwhere((over > 0) & is_hard):
        lost, by = outage[hour, line], f"broken by {over[hour, line]:.4f} MW"
        fault = f"limit {by}" if lost == NO_OUTAGE else f"emergency_limit {by} after the loss of {lines.names[lost]}"
        faults.append(f"{lines.names[line]}, {case.step_word} {hour + 1}: {fault}")
    return over, float((over * np.where(is_hard, 0, lines.penalty)).sum())
