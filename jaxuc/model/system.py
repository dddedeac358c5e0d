"""A case as its solvers see it: blocks, and the rows that join them.

A *block* is a resource with its own rules in time. Blocks of one kind are stacked in arrays: the thermal units in a
`Fleet`, those with no rule in time in `Boxes`, and the levels that join some boxes in `Stores`. A *row* joins blocks
within one hour. An hour here is a step of any length, as `steps.per_step` counts it.
The verifier uses none of this.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.boxes import Boxes, boxes_of, places_of
from jaxuc.model.case import Case, Scenarios, Selection
from jaxuc.model.fleet import Fleet
from jaxuc.model.grid import Grid
from jaxuc.model.network import Network, island_rows
from jaxuc.model.scale import Scale, absorbed_by_fleet, ample_for, scale_of
from jaxuc.model.stores import Stores, stores_of

BALANCE, RESERVE = 0, 1
"""The first two rows of every system. Reserve enters no other. The later rows are those of a `Network`."""


class Rows(NamedTuple):
    """In each hour, Σ coefficient × MW must reach `required`, or if `is_equality` must equal it.

    There is a coefficient for each unit's output, for the reserve that it holds, and for each box's output. A MW by
    which a row falls short costs its `penalty`, up to `most_short` MW, and one by which an equality is exceeded costs
    its `excess_penalty`. A penalty is infinite where that side is hard. An inequality's `excess_penalty` is zero.
    """

    required: Float[np.ndarray, "*scenario hour row"]
    penalty: Float[np.ndarray, "hour row"]
    most_short: Float[np.ndarray, "*scenario hour row"]
    excess_penalty: Float[np.ndarray, "hour row"]
    is_equality: Bool[np.ndarray, " row"]
    unit_output: Float[np.ndarray, "row unit"]
    unit_reserve: Float[np.ndarray, "row unit"]
    box_output: Float[np.ndarray, "row box"]


class System(NamedTuple):
    """One scenario or a batch. `reserve_rule` says how much reserve a unit can hold."""

    fleet: Fleet
    reserve_rule: str
    boxes: Boxes
    rows: Rows
    scale: Scale
    stores: Stores
    steps_per_hour: int = 1  # roughly, and at least one: it sizes a search's windows
    network: Network | None = None

    @property
    def hours(self) -> int:
        """The length of the horizon."""
        return len(self.rows.penalty)

    @property
    def joins_hours(self) -> bool:
        """Whether one hour's outputs limit another's, by a ramp or a store. A grid is dispatched as if they did."""
        return self.fleet.has_ramps or self.stores.size > 0 or self.network is not None

    def pick(self, which: Selection) -> "System":
        """The scenarios at a NumPy index. One index drops the scenario axis."""
        boxes = self.boxes._replace(low=self.boxes.low[which], high=self.boxes.high[which])
        rows = self.rows._replace(required=self.rows.required[which], most_short=self.rows.most_short[which])
        network = self.network and self.network._replace(demand=self.network.demand[which])
        return self._replace(boxes=boxes, rows=rows, network=network)

    def take(self, units: Int[np.ndarray, " chosen"]) -> "System":
        """The same rows, with these units alone."""
        rows = self.rows._replace(
            unit_output=self.rows.unit_output[:, units], unit_reserve=self.rows.unit_reserve[:, units]
        )
        return self._replace(fleet=self.fleet.take(units), rows=rows)

    @property
    def left_for_units(self) -> tuple[Float[np.ndarray, "*scenario hour row"], Float[np.ndarray, "*scenario hour row"]]:
        """What each row requires of the units when the boxes give it their most, and when they give it their least."""
        adds, takes = np.maximum(self.rows.box_output, 0).T, np.minimum(self.rows.box_output, 0).T
        low, high, required = self.boxes.low, self.boxes.high, self.rows.required
        return required - high @ adds - low @ takes, required - low @ adds - high @ takes

    @property
    def surplus_penalty(self) -> Float[np.ndarray, " hour"]:
        """What a MW too many costs. On a grid it acts through reliefs, and the balance is hard."""
        return self.network.surplus_penalty if self.network else self.rows.excess_penalty[:, BALANCE]

    @property
    def ample(self) -> Float[np.ndarray, "*scenario"]:
        """More MW than a unit can use of its span, for output and reserve together."""
        most = self.left_for_units[1]
        absorbed = absorbed_by_fleet(self.fleet, self.surplus_penalty, self.network is not None)
        return ample_for(np.abs(most[..., BALANCE]) + absorbed, most[..., RESERVE])


def system_of(case: Case, scenarios: Scenarios) -> System:
    """The blocks and rows of these scenarios, of a case counted `per_step`. A new kind of row is stated here."""
    fleet, penalties, supplies = case.fleet, case.penalties, places_of(case).supplies
    every, none = np.ones(len(fleet)), np.zeros(len(fleet))
    required = np.stack([scenarios.demand, scenarios.reserve], -1)
    rows = Rows(
        required=required,
        penalty=np.stack([penalties.unserved, penalties.reserve], -1),
        most_short=required,
        excess_penalty=np.stack([penalties.surplus, np.zeros(case.hours)], -1),
        is_equality=np.array([True, False]),
        unit_output=np.stack([every, none]),
        unit_reserve=np.stack([none, fleet.holds_reserve]),
        box_output=np.stack([supplies, np.zeros_like(supplies)]),
    )
    boxes, steps_per_hour = boxes_of(case, scenarios), max(round(1 / case.step_hours), 1)
    system = System(fleet, case.reserve_rule, boxes, rows, scale_of(case), stores_of(case), steps_per_hour)
    return _on_grid(system, case, case.grid, scenarios) if case.grid else system


def _on_grid(system: System, case: Case, grid: Grid, scenarios: Scenarios) -> System:
    """With a balance for each island, and nothing watched. Each balance is hard: what is shed needs a bus."""
    places, buses, further = places_of(case), grid.buses, island_rows(grid)
    bus_rows = np.vstack([np.ones(len(buses.names)), np.zeros(len(buses.names)), further])
    penalties = case.penalties.unserved, case.penalties.surplus
    network = Network(grid, scenarios.demand, *penalties, places.bus, places.factor, bus_rows)
    of_islands = scenarios.demand[..., None] * (buses.shares @ further.T) + buses.at_no_demand @ further.T
    required, is_balance = np.concatenate([system.rows.required, of_islands], -1), np.arange(len(bus_rows)) != RESERVE
    rows = Rows(
        required=required,
        penalty=np.where(is_balance, np.inf, case.penalties.reserve[:, None]),
        most_short=np.where(is_balance, np.inf, required),
        excess_penalty=np.where(is_balance, np.inf, np.zeros((case.hours, 1))),
        is_equality=is_balance,
        unit_output=bus_rows[:, case.fleet.bus],
        unit_reserve=np.outer(~is_balance, case.fleet.holds_reserve).astype(float),
        box_output=network.box_rows,
    )
    return system._replace(rows=rows, network=network)
