"""One scenario as a mixed-integer program whose optimum is at or below the true one."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.exact.boxes import add_boxes
from jaxuc.exact.groups import Groups, disaggregate, group
from jaxuc.exact.limits import Limits, with_every_relief
from jaxuc.exact.output import add_output
from jaxuc.exact.program import ABSENT, Program
from jaxuc.exact.rows import Supply, add_rows
from jaxuc.exact.status import Status, add_status
from jaxuc.exact.stores import add_stores, modes_for
from jaxuc.model.costs import fuel_cost, previous, start_costs
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.scale import trimmed
from jaxuc.model.stores import Modes
from jaxuc.model.system import BALANCE, System

Schedule = tuple[Bool[np.ndarray, "hour unit"], Float[np.ndarray, "hour unit"]]
"""A commitment and its outputs in MW."""

MOST_TANGENTS = 24
"""The most that a unit begins with. `refine` adds more where they matter."""

_LEAST_ERROR = 1e-12  # in currency per hour: a unit that costs nothing still gets a finite number of tangents


class Incumbent(NamedTuple):
    """A schedule, the stores' modes if known, and what the boxes, the stores and the penalties cost beside it."""

    schedule: Schedule
    modes: Modes | None
    side_cost: float


class FirstStage(NamedTuple):
    """A program with the commitment's columns, to which each scenario adds its own."""

    program: Program
    groups: Groups
    status: Status


def relieved(system: System) -> System:
    """The boxes for surplus also keep a unit from being trimmed or barred where its excess could ease a line."""
    return with_every_relief(system) if system.network else system


def first_stage(system: System, ample: float) -> FirstStage:
    """Spans are cut to `ample` MW: HiGHS takes a millionth of a unit for none, so a huge one would run while off."""
    program, groups = Program(), group(system._replace(fleet=trimmed(system.fleet, ample)))
    return FirstStage(program, groups, add_status(program, groups, system.hours))


class Formulation:
    """The program, and the translation between its columns and schedules.

    Tangents under-estimate each quadratic cost, at first by about `error` of it at most. On a grid the lines' rows
    and their penalties are left to `limits`. Other scenarios may have the same `shared` commitment.
    """

    def __init__(self, system: System, error: float, shared: FirstStage | None = None) -> None:
        system = relieved(system)
        self.program, groups, self._status = shared or first_stage(system, float(system.ample))
        self.scale, self._system, self._groups = system.scale.cost_factor, system, groups
        self.program.rows(_too_big(system)[:, groups.leader], [(1, self._status.on)], high=0)
        output = add_output(self.program, groups, self._status, system.reserve_rule)
        self._level = output.level

        # A new kind of block adds its columns here, and its supply to the rows.
        rows, boxes = system.rows, add_boxes(self.program, system.boxes)
        self._stores = stores = add_stores(self.program, system, boxes)
        supplies = [
            Supply(rows.unit_output[:, groups.leader], output.power),
            Supply(rows.unit_reserve[:, groups.leader], output.reserve),
            Supply(rows.box_output, [(1, boxes)]),
        ]
        slack = add_rows(self.program, rows, supplies)
        self._side_columns = np.concatenate(
            [part[part != ABSENT] for part in (boxes, stores.level, stores.spill, slack)]
        )
        self._side_costs = self.program.costs()[self._side_columns]
        self._add_curves(error)
        self.limits = Limits(self.program, system, groups, output.power, boxes) if system.network else None

    def _add_curves(self, error: float) -> None:
        """Add the quadratic part of each fuel cost, above evenly spaced tangents."""
        fleet = self._groups.fleet
        costs, lowest, width = fleet.hourly, fleet.lowest, fleet.highest - fleet.lowest
        # `_bend` stands for scale·c·level², the part of the cost above the tangent at p_min.
        self._curved = np.broadcast_to((costs.c * fleet.highest > 0) & fleet.available, self._level.shape)
        self._bend = self.program.columns(self._curved, np.inf, cost=1 / self.scale)
        self._points: list[Float[np.ndarray, "hour group"]] = [np.zeros(self._level.shape)]
        # Tangents h apart miss by c·h²/4 at most.
        allowed = np.maximum(error * np.abs(fuel_cost(costs, fleet.p_min + lowest + width / 2)), _LEAST_ERROR)
        count = np.clip(np.ceil(width * np.sqrt(costs.c / allowed) / 2), 1, MOST_TANGENTS)
        self._add_tangents(self._curved & (lowest > 0), lowest)
        for rank in range(1, int(count.max()) + 1):
            self._add_tangents(self._curved & (rank <= count), lowest + width * rank / count)

    @property
    def is_exact(self) -> bool:
        """Whether the program's costs are the true ones."""
        return not self._curved.any()

    @property
    def has_side_costs(self) -> bool:
        """Whether a box or a store has a cost, or a row a penalty. On a grid one may come to have."""
        return bool(self._side_costs.any() or self.limits)

    @property
    def has_modes(self) -> bool:
        """Whether some store's mode is a choice."""
        return bool((self._stores.in_use != ABSENT).any())

    def refine(self, schedule: Schedule) -> bool:
        """Add tangents at this schedule's outputs, and say whether any was new."""
        on, power = map(self._groups.total, schedule)
        level = np.where(on > 0, power / np.maximum(on, 1) - self._groups.fleet.p_min, 0)
        new = self._curved & np.all([np.abs(level - point) > TOLERANCE_MW for point in self._points], axis=0)
        self._add_tangents(new, level)
        return bool(new.any())

    def _add_tangents(self, where: Bool[np.ndarray, "hour group"], level: Float[np.ndarray, "*hour group"]) -> None:
        slope = self.scale * self._groups.fleet.hourly.c * level
        self.program.rows(
            where, [(2 * slope, self._level), (-slope * level, self._status.on), (-1, self._bend)], high=0
        )
        self._points.append(where * level)

    def encode(
        self, commitment: Bool[np.ndarray, "hour unit"], modes: Modes | None
    ) -> tuple[Int[np.ndarray, " integer"], Float[np.ndarray, " integer"]]:
        """The integer columns, and their values under this commitment. Without `modes`, HiGHS must find some."""
        before = previous(commitment, self._system.fleet.initially_on)
        counts = [self._groups.total(flags) for flags in (commitment, commitment & ~before, before & ~commitment)]
        columns, values = np.ravel(self._status), np.ravel(counts)
        if modes is not None:
            is_chosen = self._stores.in_use != ABSENT
            columns, values = np.r_[columns, self._stores.in_use[is_chosen]], np.r_[values, np.array(modes)[is_chosen]]
        return columns.astype(np.int32), values

    def decode(self, values: Float[np.ndarray, " column"]) -> Incumbent:
        """What a solution stands for. The running units of a group share its output equally."""
        on, starts, stops = (np.rint(values[columns]).astype(int) for columns in self._status)
        commitment = disaggregate(self._groups, starts, stops)
        power = self._groups.fleet.p_min + values[self._level] / np.maximum(on, 1)
        schedule = commitment, commitment * power[:, self._groups.label]
        modes = modes_for(self._system, values[self._stores.rates]) if self._system.stores.size else None
        return Incumbent(schedule, modes, side_cost=float(self._side_costs @ values[self._side_columns]))

    def true_cost(self, incumbent: Incumbent) -> float:
        """Fuel by the true curves, starts and stops, boxes, stores and penalties."""
        fleet, (commitment, power) = self._system.fleet, incumbent.schedule
        fuel = fuel_cost(fleet.hourly, power)[commitment].sum()
        return float(fuel + start_costs(fleet, commitment[None]).sum()) + incumbent.side_cost


def _too_big(system: System) -> Bool[np.ndarray, "hour unit"]:
    """Where a unit's p_min alone would overfill a hard balance, even with the others taking all that they can."""
    fleet, rows = system.fleet, system.rows
    coefficient = rows.unit_output[BALANCE]
    taken = np.minimum(np.minimum(coefficient * fleet.p_min, coefficient * fleet.p_max), 0).sum()
    room = system.left_for_units[1][:, BALANCE] - taken
    least = np.minimum(coefficient * (fleet.p_min + fleet.lowest), coefficient * fleet.p_max)
    is_binding = rows.is_equality[BALANCE] & np.isinf(rows.excess_penalty[:, BALANCE])
    return is_binding[:, None] & (least > room[:, None] + TOLERANCE_MW)
