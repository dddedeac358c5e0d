"""A case as its solvers see it: blocks, and the rows that join them.

A *block* is a resource with its own rules in time. Blocks of one kind are stacked in arrays: the thermal units in a
`Fleet`, and those with no rule in time in `Boxes`. A *row* joins blocks within one hour.
The verifier uses none of this.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.case import Case, Scenarios, Selection
from jaxuc.model.fleet import Fleet
from jaxuc.model.scale import Scale, ample_for, scale_of

BALANCE, RESERVE = 0, 1
"""The first two rows of every system. Reserve enters no other, and every later row is an inequality."""

RENEWABLES = 0
"""The first box: all renewables together."""


class Boxes(NamedTuple):
    """Blocks whose output may lie anywhere from `low` to `high` MW, at `cost` per MWh."""

    low: Float[np.ndarray, "*scenario hour box"]
    high: Float[np.ndarray, "*scenario hour box"]
    cost: Float[np.ndarray, "hour box"]


class Rows(NamedTuple):
    """In each hour, Σ coefficient × MW must reach `required`, or if `is_equality` must equal it.

    There is a coefficient for each unit's output, for the reserve that it holds, and for each box's output. A MW by
    which a row is missed costs its `penalty`, which is infinite where the row is hard.
    """

    required: Float[np.ndarray, "*scenario hour row"]
    penalty: Float[np.ndarray, "hour row"]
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

    @property
    def hours(self) -> int:
        """The length of the horizon."""
        return len(self.rows.penalty)

    def pick(self, which: Selection) -> "System":
        """The scenarios at a NumPy index. One index drops the scenario axis."""
        boxes = self.boxes._replace(low=self.boxes.low[which], high=self.boxes.high[which])
        return self._replace(boxes=boxes, rows=self.rows._replace(required=self.rows.required[which]))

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
    def ample(self) -> Float[np.ndarray, "*scenario"]:
        """More MW than a unit can use of its span, for output and reserve together."""
        most = self.left_for_units[1]
        return ample_for(most[..., BALANCE], most[..., RESERVE])


def system_of(case: Case, scenarios: Scenarios) -> System:
    """The blocks and rows of these scenarios. A new kind of row, or a new box, is stated here."""
    fleet, hours = case.fleet, case.hours
    every, none = np.ones(len(fleet)), np.zeros(len(fleet))
    low, high = (limit.sum(-1, keepdims=True) for limit in (scenarios.renewable_min, scenarios.renewable_max))
    rows = Rows(
        required=np.stack([scenarios.demand, scenarios.reserve], -1),
        penalty=np.full((hours, 2), np.inf),
        is_equality=np.array([True, False]),
        unit_output=np.stack([every, none]),
        unit_reserve=np.stack([none, fleet.holds_reserve]),
        box_output=np.array([[1.0], [0.0]]),
    )
    return System(fleet, case.reserve_rule, Boxes(low, high, cost=np.zeros((hours, 1))), rows, scale_of(case))
