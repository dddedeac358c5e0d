"""Every cell taken by itself: its cost is the largest, over prices on its rows, of a sum over the blocks."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.descent.responding import single
from jaxuc.commitment.nodal.bids import Bids, bids_of
from jaxuc.commitment.storage.plans import Plan, valued
from jaxuc.model.boxes import Boxes
from jaxuc.model.envelopes import Envelope, envelope
from jaxuc.model.fleet import Fleet
from jaxuc.model.needs import Need, penalties
from jaxuc.model.system import BALANCE, RESERVE, System

_HARD, _HARD_OVER_PENALTY = 1e4, 10  # a MW missing from a hard row, in typical prices or in the highest penalty

ByRow = Float[np.ndarray, "scenario hour row"]
Points = Float[np.ndarray, "point scenario hour row"]


class View(NamedTuple):
    """What stands for the ties between hours.

    A unit stays within a ramp of its `level` an hour before, if that is given. A store trades at its water value,
    within a share of its range, its `freedom`, from the `plan`, which has a scenario axis.
    """

    level: Float[np.ndarray, "scenario hour unit"] | None
    plan: Plan
    freedom: float


def hard_prices(system: System, weights: Float[np.ndarray, " scenario"]) -> Float[np.ndarray, " scenario"]:
    """What a MW missing from a hard row counts for: more than any saving, however unlikely its scenario is."""
    finite = np.nan_to_num(penalties(system), posinf=0)
    return max(_HARD * system.scale.price, _HARD_OVER_PENALTY * finite.max()) * weights.max() / weights


class Market:
    """The cells of a batch under a view. Every row may be missed, at a price from `lowest` to `highest`."""

    def __init__(self, system: System, weights: Float[np.ndarray, " scenario"], view: View) -> None:
        self.system, self.weights, self.level = system, weights, view.level if system.fleet.has_ramps else None
        rows, fines, hard = system.rows, penalties(system), hard_prices(system, weights)[:, None, None]
        lowest, highest = -rows.excess_penalty, rows.penalty.copy()
        lowest[:, BALANCE], highest[:, BALANCE] = -fines[Need.BACK_DOWN], fines[Need.ENERGY]
        self.lowest, self.highest, self._hard = np.maximum(lowest, -hard), np.minimum(highest, hard), hard
        self.boxes = _valued_boxes(system, view)
        self.has_reserve, self._ample = bool(rows.required[..., RESERVE].any()), np.max(system.ample)

    def limited(self, price: Points) -> Points:
        """Within the rows' penalties. Those of a shortfall are scaled as a whole, which keeps their pattern."""
        scaled = price * (self._hard / np.maximum(np.abs(price).max(-1, keepdims=True), self._hard))
        return np.clip(scaled, self.lowest, self.highest)

    def worth(self, price: Points) -> Float[np.ndarray, "point scenario hour"]:
        """All of the sum but the units' net costs."""
        rows, (low, high, cost) = self.system.rows, self.boxes

        def at(point: ByRow) -> Float[np.ndarray, "scenario hour"]:
            loss = cost - point @ rows.box_output
            return (point * rows.required).sum(-1) + (loss * np.where(loss > 0, low, high)).sum(-1)

        return np.stack([at(point) for point in price])

    def bounds(self, fleet: Fleet, on: Bool[np.ndarray, "hour lane"], unit: Int[np.ndarray, " lane"]) -> Envelope:
        """By scenario, hour and lane, for these schedules of these units, which make up `fleet`.

        Without levels one scenario stands for all.
        """
        level = None if self.level is None else self.level.take(unit, -1)
        batch = on[None] if level is None else np.repeat(on[None], len(level), 0)
        bounds = envelope(fleet, self.system.reserve_rule, batch, level)
        return Envelope(*(np.minimum(bound, bounds.floor + self._ample) for bound in bounds))

    def bids(self, hour: Int[np.ndarray, "..."], unit: Int[np.ndarray, "..."], bounds: Envelope) -> Bids:
        """Of units that are on, in single precision. The arguments broadcast."""
        bids = bids_of(self.system.fleet, hour, unit, np.array(True), bounds, self.has_reserve)
        used = bids.width.any(tuple(range(1, bids.width.ndim)))
        bids = bids._replace(width=bids.width[used], slope=bids.slope[used], uses_reserve=bids.uses_reserve[used])
        return Bids(*map(single, bids))


def _valued_boxes(system: System, view: View) -> Boxes:
    """With a cost for each scenario."""
    if not system.stores.size:
        return system.boxes._replace(cost=np.broadcast_to(system.boxes.cost, system.boxes.low.shape))
    planned = np.zeros(system.boxes.low.shape)  # the watch may have grown since the plan was made
    planned[..., : view.plan.box_output.shape[-1]] = view.plan.box_output
    plans = map(Plan, planned, view.plan.water_value)
    each = [valued(system.pick(index), plan, view.freedom).boxes for index, plan in enumerate(plans)]
    return Boxes(*map(np.stack, zip(*each)))
