"""Which of a grid's limits get a multiplier neuron: all if they are few, and else each hour's tightest."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float, Int

from jaxuc.model.attempt import Attempt
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.flows import NO_OUTAGE
from jaxuc.model.grid import Grid
from jaxuc.model.network import Limit, Relief, Watch
from jaxuc.model.overloads import loading_of
from jaxuc.model.system import System
from jaxuc.model.watching import line_flows, network_of, watching, with_broken_limits, with_limits

_FEW = 96  # limits. A step's time grows with the cube of the rows in all hours.
_NEAR = 0.25  # of a limit: a flow that comes so near may reach it under another load
_SPARE, _TIGHT_MW = 12, 1.0  # each hour holds so many more limits than are within so many MW in any one hour


def are_few(grid: Grid) -> bool:
    """Whether every limit, in both directions and after every outage, can be held."""
    lines = grid.lines
    normal, emergency = (np.isfinite(limit).any(0).sum() for limit in (lines.limit, lines.emergency_limit))
    return bool(2 * (normal + emergency * lines.contingency.sum()) <= _FEW)


def with_all(system: System) -> tuple[System, Int[np.ndarray, " row"]]:
    """The system with every limit and every priced relief, and all its rows."""
    network = network_of(system)
    lines, buses = network.grid.lines, range(len(network.grid.buses.names))
    normal, emergency = (np.flatnonzero(np.isfinite(of).any(0)).tolist() for of in (lines.limit, lines.emergency_limit))
    pairs = [*product(normal, [NO_OUTAGE]), *product(emergency, np.flatnonzero(lines.contingency).tolist())]
    limits = tuple(Limit(line, outage, sign) for line, outage in pairs if line != outage for sign in (1, -1))
    prices = {Relief.SHED: network.unserved_penalty, Relief.DUMP: network.surplus_penalty}
    reliefs = tuple(product([relief for relief, price in prices.items() if np.isfinite(price).any()], buses))
    system = watching(system, with_limits(network._replace(watch=Watch(reliefs=reliefs)), limits))
    return system, np.arange(len(system.rows.is_equality))


def with_tightest(system: System, seen: Attempt) -> tuple[System, Int[np.ndarray, "hour row"]]:
    """The system with the limits that this dispatch watched or came near, and the rows to hold in each hour."""
    first, system = len(system.rows.is_equality), watching(system, seen.watch)
    system = watching(system, with_broken_limits(system, line_flows(system, seen.power, seen.box_output), _NEAR))
    rows, boxes = system.rows, seen.box_output.shape[1]
    room = seen.power @ rows.unit_output.T + seen.box_output @ rows.box_output[:, :boxes].T - rows.required
    count = first + (room[:, first:] < _TIGHT_MW).sum(1).max() + _SPARE
    room[:, :first] = -np.inf
    return system, np.sort(np.argsort(room, axis=1, kind="stable")[:, :count])


class Loaded(NamedTuple):
    """A schedule, the demand and limits that it was made for, and the overload that it has `paid` for."""

    demand: Float[ArrayLike, " hour"]
    limit: Float[ArrayLike, "hour line"]
    emergency_limit: Float[ArrayLike, "hour line"]
    power: Float[ArrayLike, "hour unit"]
    box_output: Float[ArrayLike, "hour box"]
    paid: Float[ArrayLike, "hour line"]


def are_kept(system: System, loaded: Loaded) -> np.bool_:
    """Whether no line is further over any of its limits than has been paid for."""
    network, (demand, limit, emergency_limit, power, box_output, paid) = network_of(system), map(np.asarray, loaded)
    flow = line_flows(system._replace(network=network._replace(demand=demand)), power, box_output)
    lines = replace(network.grid.lines, limit=limit, emergency_limit=emergency_limit)
    return np.all(loading_of(replace(network.grid, lines=lines), flow).excess <= paid + TOLERANCE_MW)
