"""One scenario as a mixed-integer program whose optimum is at or below the true one."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.exact.groups import disaggregate, group
from jaxuc.exact.output import add_output
from jaxuc.exact.program import Program
from jaxuc.exact.status import add_status
from jaxuc.model.costs import fuel_cost, previous
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.scale import trimmed
from jaxuc.model.system import System

Schedule = tuple[Bool[np.ndarray, "hour unit"], Float[np.ndarray, "hour unit"]]
"""A commitment and its outputs in MW."""

MOST_TANGENTS = 24
"""The most that a unit begins with. `refine` adds more where they matter."""


class Formulation:
    """The program, and the translation between its columns and schedules.

    Tangents under-estimate each quadratic cost, at first by about `error` of it at most.
    """

    def __init__(self, system: System, error: float) -> None:
        scenario = system.scenario
        self.program, self.scale = Program(), system.scale.cost_factor
        # HiGHS takes a millionth of a unit for none, so a huge unit would give MW while it counts as off.
        self._fleet, self._groups = system.fleet, group(trimmed(system.fleet, float(system.ample)))
        self._status = add_status(self.program, self._groups, system.hours)
        too_big = self._groups.fleet.p_min > scenario.most_thermal[:, None] + TOLERANCE_MW
        self.program.rows(too_big, [(1, self._status.on)], high=0)
        self._level, top = add_output(self.program, self._groups, self._status, system.reserve_rule)

        fleet, hourly = self._groups.fleet, np.ones(system.hours, bool)
        renewable = self.program.columns(hourly, scenario.renewable_max.sum(-1), low=scenario.renewable_min.sum(-1))
        base = [(1, renewable), (fleet.p_min[:, None], self._status.on.T)]
        self.program.rows(hourly, [*base, (1, self._level.T)], low=scenario.demand, high=scenario.demand)
        ready = [(np.reshape(size, (-1, 1)), columns.T) for size, columns in top]
        self.program.rows(hourly, [*base, *ready], low=scenario.demand + scenario.reserve)

        # `_bend` stands for scale·c·level², the part of the cost above the tangent at p_min.
        self._curved = np.broadcast_to(fleet.c * fleet.span > 0, self._level.shape)
        self._bend = self.program.columns(self._curved, np.inf, cost=1 / self.scale)
        self._points: list[Float[np.ndarray, "hour group"]] = [np.zeros(self._level.shape)]
        # Tangents h apart miss by c·h²/4 at most.
        allowed = np.maximum(error * np.abs(fuel_cost(fleet, fleet.p_min + fleet.span / 2)), 1e-12)
        count = np.clip(np.ceil(fleet.span * np.sqrt(fleet.c / allowed) / 2), 1, MOST_TANGENTS)
        for rank in range(1, int(count.max()) + 1):
            self._add_tangents(self._curved & (rank <= count), fleet.span * rank / count)

    @property
    def is_exact(self) -> bool:
        """Whether the program's costs are the true ones."""
        return not self._curved.any()

    def refine(self, schedule: Schedule) -> bool:
        """Add tangents at this schedule's outputs, and say whether any was new."""
        on, power = map(self._groups.total, schedule)
        level = np.where(on > 0, power / np.maximum(on, 1) - self._groups.fleet.p_min, 0)
        new = self._curved & np.all([np.abs(level - point) > TOLERANCE_MW for point in self._points], axis=0)
        self._add_tangents(new, level)
        return bool(new.any())

    def _add_tangents(self, where: Bool[np.ndarray, "hour group"], level: Float[np.ndarray, "*hour group"]) -> None:
        slope = self.scale * self._groups.fleet.c * level
        self.program.rows(
            where, [(2 * slope, self._level), (-slope * level, self._status.on), (-1, self._bend)], high=0
        )
        self._points.append(where * level)

    def encode(
        self, commitment: Bool[np.ndarray, "hour unit"]
    ) -> tuple[Int[np.ndarray, " integer"], Float[np.ndarray, " integer"]]:
        """The integer columns, and their values under this commitment."""
        before = previous(commitment, self._fleet.initially_on)
        counts = [self._groups.total(flags) for flags in (commitment, commitment & ~before, before & ~commitment)]
        return np.ravel(self._status).astype(np.int32), np.ravel(counts)

    def decode(self, values: Float[np.ndarray, " column"]) -> Schedule:
        """The schedule of a solution. The running units of a group share its output equally."""
        on, starts, stops = (np.rint(values[columns]).astype(int) for columns in self._status)
        commitment = disaggregate(self._groups, starts, stops)
        power = self._groups.fleet.p_min + values[self._level] / np.maximum(on, 1)
        return commitment, commitment * power[:, self._groups.label]
