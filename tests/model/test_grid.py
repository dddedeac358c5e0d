"""Flows, outages and a grid's rows, beside dense linear algebra on each outage's own network."""

import numpy as np
import pytest
from systems import on_grid, random_system

import jaxuc
from jaxuc.model.case import pose
from jaxuc.model.flows import NO_OUTAGE, power_flow_of
from jaxuc.model.network import Limit
from jaxuc.model.overloads import loading_of
from jaxuc.model.system import system_of
from jaxuc.model.topology import bridges, islands
from jaxuc.model.watching import line_flows, watching, with_limits

STEPS = 5


def meshed(seed, buses=60):
    """A tree with extra lines, some parallel, some of negative reactance and some with an offset."""
    rng = np.random.default_rng(seed)
    ends = [(bus, rng.integers(bus)) for bus in range(1, buses)] + [rng.choice(buses, 2, False) for _ in range(buses)]
    lines = [
        {"name": f"l{index}", "from": int(a), "to": int(b), "reactance": rng.uniform(0.01, 1), "offset": index % 7 // 6}
        | {"limit": rng.uniform(10, 90), "emergency_limit": rng.uniform(20, 120, STEPS).tolist()}
        for index, (a, b) in enumerate([*ends, ends[-1]])
    ]
    lines[-1]["reactance"] = -5
    unit = {"name": "g", "bus": 0, "p_min": 0, "p_max": 10, "b": 1, "initial_status": 1}
    grid = {"buses": [{"name": bus, "demand": 1} for bus in range(buses)], "lines": lines, "contingencies": "all"}
    return jaxuc.read_case({"demand": [5] * STEPS, "units": [unit], **grid}).grid


def dense_flows(grid, injection, lost=NO_OUTAGE):
    lines, is_in = grid.lines, np.arange(len(grid.lines.names)) != lost
    ends = np.eye(len(grid.buses.names))
    incidence = (ends[lines.source] - ends[lines.target]) * is_in[:, None]
    weighted = incidence / lines.reactance[:, None]
    angles = (injection - lines.offset @ incidence) @ np.linalg.pinv(incidence.T @ weighted, hermitian=True)
    return angles @ weighted.T + lines.offset * is_in


@pytest.mark.parametrize("seed", range(3))
def test_the_screen_finds_each_lines_worst_outage_whatever_flows_it_saw_first(seed):
    grid, rng = meshed(seed), np.random.default_rng(seed)
    for size in (3, 10, 40):
        injection = size * rng.standard_t(3, (STEPS, len(grid.buses.names)))
        injection -= injection.mean(1, keepdims=True)
        flow = power_flow_of(grid).flows(injection, grid.lines.offset)
        np.testing.assert_allclose(flow, dense_flows(grid, injection), atol=1e-7)
        after = [np.abs(dense_flows(grid, injection, lost)) for lost in np.flatnonzero(grid.lines.contingency)]
        worst = np.maximum(np.max(after, 0) - grid.lines.emergency_limit, np.abs(flow) - grid.lines.limit)
        np.testing.assert_allclose(loading_of(grid, flow).excess.clip(0), worst.clip(0), atol=1e-6)
    assert (worst > 0).any()


@pytest.mark.parametrize("seed", range(5))
def test_a_bridge_is_a_line_whose_loss_makes_another_island(seed):
    source, target = np.random.default_rng(seed).integers(20, size=(2, 22))
    splits = [islands(20, np.delete(source, e), np.delete(target, e)).max() for e in range(22)]
    assert bridges(20, source, target).tolist() == [count > islands(20, source, target).max() for count in splits]


@pytest.mark.parametrize("has_islands", [False, True])
def test_a_rows_slack_is_the_room_on_its_line(has_islands):
    case = jaxuc.read_case(on_grid(random_system(1, ("storage", "flexible", "bids")), 1, islands=has_islands))
    system, rng = system_of(case, pose(case, 1.1 * case.demand)[0]).pick(0), np.random.default_rng(0)
    system = watching(system, with_limits(system.network, (Limit(2, NO_OUTAGE, 1), Limit(1, 3, -1))))
    power, boxes = rng.uniform(0, 90, (case.hours, len(case.fleet))), rng.uniform(0, 30, system.boxes.low.shape)
    slack = power @ system.rows.unit_output.T + boxes @ system.rows.box_output.T - system.rows.required
    flow, lines = line_flows(system, power, boxes), case.grid.lines
    injection = (power_flow_of(case.grid).incidence.T @ flow.T).T
    np.testing.assert_allclose(slack[:, -2], lines.limit[:, 2] - flow[:, 2])
    np.testing.assert_allclose(slack[:, -1], lines.emergency_limit[:, 1] + dense_flows(case.grid, injection, 3)[:, 1])
