"""What units offer to an hour within their envelopes, and what that nets them at any prices."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.envelopes import Envelope
from jaxuc.model.fleet import Fleet
from jaxuc.model.responses import cost_terms

_FLAT = 1e-30  # stands for no curvature

ByEntry = Float[np.ndarray, "*entry"]
ByPiece = Float[np.ndarray, "piece *entry"]


class Bids(NamedTuple):
    """At its floor a unit gives `output`, holds `reserve` and costs `cost`. Each piece of its cost curve adds to that.

    A MW from a piece takes `uses_reserve` MW of its reserve. An entry is one unit in one hour.
    """

    output: ByEntry
    reserve: ByEntry
    cost: ByEntry
    curvature: ByEntry
    width: ByPiece
    slope: ByPiece
    uses_reserve: ByPiece

    def net_cost(
        self, price: Float[np.ndarray, "point *entry"], reserve_price: Float[np.ndarray, "point *entry"]
    ) -> Float[np.ndarray, "point *entry"]:
        """Cost less revenue, at the best output."""
        net, is_curved = self.cost - price * self.output - reserve_price * self.reserve, self.curvature.any()
        for rank, (width, slope, uses) in enumerate(zip(self.width, self.slope, self.uses_reserve)):
            if not rank or (uses != self.uses_reserve[rank - 1]).any():
                paid = price - reserve_price * uses
            loss = slope - paid
            if is_curved:
                amount = np.clip(loss / (-2 * self.curvature - _FLAT), 0, width)
                net += (self.curvature * amount + loss) * amount
            else:
                net += np.multiply(np.minimum(loss, 0, out=loss), width, out=loss)
        return net


def bids_of(
    fleet: Fleet,
    hour: Int[np.ndarray, "*entry"],
    unit: Int[np.ndarray, "*entry"],
    on: Bool[np.ndarray, "*entry"],
    bounds: Envelope,
    has_reserve: bool,
) -> Bids:
    """Output takes from a unit's reserve only above a `knee`, up to which its `room` limits the reserve instead."""
    at_p_min, segments = cost_terms(fleet, unit, hour)
    floor, ceiling, top, room = bounds
    holds = fleet.holds_reserve[unit] * float(has_reserve)
    knee = np.where(holds > 0, np.clip(top - room, floor, ceiling), floor)
    bands = [(floor, knee, 0 * holds), (knee, ceiling, holds)] if (knee > floor).any() else [(floor, ceiling, holds)]

    def below(level: ByEntry) -> ByPiece:
        return np.clip(level - segments.offset, 0, segments.width)

    cost = on * at_p_min + ((segments.slope + segments.curvature * below(floor)) * below(floor)).sum(0)
    pieces = []
    for low, high, uses in bands:
        skipped = below(low)
        width = below(high) - skipped
        pieces.append([width, segments.slope + 2 * segments.curvature * skipped, np.broadcast_to(uses, width.shape)])
    output, reserve = on * fleet.p_min[unit] + floor, np.minimum(room, top - floor)
    return Bids(output, reserve, cost, segments.curvature, *np.concatenate(pieces, 1))
