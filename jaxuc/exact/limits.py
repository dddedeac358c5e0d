"""A grid's line limits, each stated only in the hours where some solution has broken it or come near."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.exact.groups import Groups
from jaxuc.exact.program import ABSENT, Program, Term
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.flows import NO_OUTAGE, power_flow_of
from jaxuc.model.network import Limit, Relief, limit_rows
from jaxuc.model.overloads import loading_of
from jaxuc.model.system import System
from jaxuc.model.watching import line_flows, network_of, watching

Flows = Float[np.ndarray, "hour line"]

_BROKEN_MW = TOLERANCE_MW / 4
_NEAR = 0.03  # of a limit: a row that is stated before it breaks saves starting HiGHS again
_NEW_ROWS = 12  # the most that a round adds to an hour, unless it has more already
_NEGLIGIBLE = 1e-9  # HiGHS would drop such a coefficient itself, without loosening its row


class Screened(NamedTuple):
    """The limits that flows break or come near, by hour and worst first, which are not yet stated.

    `is_broken` says that one of those is broken. `fines` are for all overloads, and infinite if that one is hard.
    """

    wanted: list[tuple[int, Limit]]
    is_broken: bool
    fines: float


def with_every_relief(system: System) -> System:
    """With shedding and surplus at every bus where they are allowed, since a MILP has no prices to ask for them."""
    network = network_of(system)
    may_shed = np.isfinite(network.unserved_penalty) @ (network.grid.buses.loads(network.demand) > 0)
    may_dump = np.full(len(may_shed), np.isfinite(network.surplus_penalty).any())
    allowed = {Relief.SHED: may_shed, Relief.DUMP: may_dump}
    reliefs = [(relief, bus) for relief, buses in allowed.items() for bus in np.flatnonzero(buses).tolist()]
    return watching(system, network.watch._replace(reliefs=tuple(dict.fromkeys([*network.watch.reliefs, *reliefs]))))


class Limits:
    """The rows that have been stated so far. With any of them the program is a relaxation of the grid."""

    def __init__(
        self, program: Program, system: System, groups: Groups, power: list[Term], boxes: Int[np.ndarray, "hour box"]
    ) -> None:
        self._program, self._system, self._groups, self._power, self._boxes = program, system, groups, power, boxes
        self._network = network_of(system)
        self._grid = grid = self._network.grid
        self._loads, self._power_flow = grid.buses.loads(self._network.demand), power_flow_of(grid)
        self._overload = np.full(grid.lines.limit.shape, ABSENT)
        self._known: dict[Limit, int] = {}
        self._coefficient = np.zeros((0, len(grid.buses.names)))
        self._side = np.zeros((system.hours, 0))
        self._stated: list[set[Limit]] = [set() for _ in range(system.hours)]

    def learn(self, limits: tuple[Limit, ...]) -> None:
        """From now on, check these limits even where another of the same line is worse."""
        if not (new := tuple(limit for limit in dict.fromkeys(limits) if limit not in self._known)):
            return
        coefficient, side = limit_rows(self._grid, new)
        island = self._power_flow.island
        for row, limit in zip(coefficient, new):
            # An island's injections sum to zero, so a constant may go. That leaves a radial line a short row.
            members = island == island[self._grid.lines.source[limit.line]]
            row[members] -= np.median(row[members])
            self._known[limit] = len(self._known)
        self._coefficient, self._side = np.vstack([self._coefficient, coefficient]), np.hstack([self._side, side])

    def flows(self, values: Float[np.ndarray, " column"]) -> Flows:
        """Under a solution of the program, or of its relaxation."""
        power = np.zeros((self._system.hours, len(self._system.fleet)))
        power[:, self._groups.leader] = sum(size * values[columns] for size, columns in self._power)
        return line_flows(self._system, power, values[self._boxes])

    def screen(self, flow: Flows) -> Screened:
        """Hold these flows against every limit of every line, after every outage."""
        lines, (excess, outage, sign) = self._grid.lines, loading_of(self._grid, flow, _NEAR)
        over: dict[tuple[int, Limit], float] = {}
        for hour, line in np.argwhere(self._is_near(excess, np.arange(flow.shape[1]), outage)).tolist():
            over[hour, Limit(line, int(outage[hour, line]), int(sign[hour, line]))] = excess[hour, line]
        known, injection = list(self._known), flow @ self._power_flow.incidence
        of_line, of_outage, _ = np.array(known, int).reshape(-1, len(Limit._fields)).T
        short = self._side - injection @ self._coefficient.T
        for hour, index in np.argwhere(self._is_near(short, of_line, of_outage)).tolist():
            over.setdefault((hour, known[index]), short[hour, index])

        wanted = [cell for cell in sorted(over, key=lambda cell: -over[cell]) if cell[1] not in self._stated[cell[0]]]
        broken = [lines.penalty[hour, limit.line] for hour, limit in wanted if over[hour, limit] > _BROKEN_MW]
        is_paid = np.isfinite(lines.penalty) & (excess > 0)
        fines = np.inf if np.isinf(broken).any() else float(excess[is_paid] @ lines.penalty[is_paid])
        return Screened(wanted, bool(broken), fines)

    def _is_near(
        self, excess: Float[np.ndarray, "hour some"], line: Int[np.ndarray, " some"], outage: Int[np.ndarray, "..."]
    ) -> Bool[np.ndarray, "hour some"]:
        lines = self._grid.lines
        limit = np.where(outage == NO_OUTAGE, lines.limit[:, line], lines.emergency_limit[:, line])
        return excess > -_NEAR * limit

    def state(self, screened: Screened) -> None:
        """Add the worst of these rows. Most of the others are mended with them."""
        room = [max(_NEW_ROWS, len(stated)) for stated in self._stated]
        chosen: list[list[Limit]] = [[] for _ in room]
        for hour, limit in screened.wanted:
            if len(chosen[hour]) < room[hour] and limit not in self._stated[hour]:
                chosen[hour].append(limit)
        self.learn(tuple(limit for limits in chosen for limit in limits))
        for hour, limits in enumerate(chosen):
            if limits:
                self._add_rows(hour, limits)

    def _add_rows(self, hour: int, limits: list[Limit]) -> None:
        """All the rows of a soft line share one overload in each hour."""
        network, fleet, boxes = self._network, self._groups.fleet, self._system.boxes
        index, line = [self._known[limit] for limit in limits], [limit.line for limit in limits]
        penalty, overload = self._grid.lines.penalty[hour], self._overload[hour]
        is_new = np.isin(np.arange(len(penalty)), line) & np.isfinite(penalty) & (overload == ABSENT)
        overload[is_new] = self._program.columns(is_new, np.inf, cost=penalty)[is_new]

        at_bus = self._coefficient[index]
        of_units, of_boxes = at_bus[:, fleet.bus], (at_bus[:, network.box_bus] * network.box_factor).sum(1)
        low = self._side[hour, index] + at_bus @ self._loads[hour]
        for coefficient, most in (
            (of_units, np.maximum(fleet.p_max, -fleet.p_min) * self._groups.size),
            (of_boxes, np.maximum(boxes.high[hour], -boxes.low[hour])),
        ):
            is_dropped = np.abs(coefficient) <= _NEGLIGIBLE
            low -= np.abs(coefficient * is_dropped) @ most  # all that they could have given, so the bound stays true
            coefficient[is_dropped] = 0
        terms: list[Term] = [(1, overload[line]), (of_boxes.T, self._boxes[hour, :, None])]
        terms += [((size * of_units).T, columns[hour, :, None]) for size, columns in self._power]
        self._program.rows(np.ones(len(limits), bool), terms, low=low)
        self._stated[hour].update(limits)
