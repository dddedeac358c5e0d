"""A grid's hours taken apart: each one's cost is the largest, over all prices on its rows, of a sum over the blocks."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.nodal.bids import Bids, bids_of
from jaxuc.commitment.nodal.clearing import Pieces, clearing_prices
from jaxuc.model.costs import previous
from jaxuc.model.envelopes import Envelope, envelope
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import ramp_limits
from jaxuc.model.system import BALANCE, RESERVE, System
from jaxuc.model.watching import network_of

_HARD, _HARD_OVER_PENALTY = 1e4, 100  # a MW missing from a hard row, in typical prices or in the highest penalty
_ENTRIES = 1_000_000  # hours times rows times pieces that are cleared at once
_PRICED = 1e-4  # in typical prices: a row with a lower price does not bind

Hours = Int[np.ndarray, " cell"]
ByRow = Float[np.ndarray, "cell row"]
Points = Float[np.ndarray, "point cell row"]


class Hourly:
    """One scenario without stores. Every row may be missed, at a price from `lowest` to `highest`.

    `expected` is as in `envelope`, with NaN for no expectation. If `is_tight`, a unit stays within a ramp of it both
    before and after, so the commitment that was dispatched to those levels costs here what it did there.
    `within` has prices and a distance: a row that is missed then costs no more than so far from them.
    """

    def __init__(
        self,
        system: System,
        expected: Float[np.ndarray, "hour unit"] | None = None,
        is_tight: bool = False,
        within: tuple[Float[np.ndarray, "hour row"], float] | None = None,
    ) -> None:
        self.system, self.expected, self.is_tight = system, expected if system.fleet.has_ramps else None, is_tight
        rows, boxes, network = system.rows, system.boxes, network_of(system)
        self.lowest, self.highest = _price_limits(system)
        if within:
            centre = np.clip(within[0], self.lowest, self.highest)
            self.highest = np.minimum(self.highest, centre + within[1])
            self.lowest = np.where(rows.is_equality, np.maximum(self.lowest, centre - within[1]), 0)
        # Load that is shed evenly over an island enters no line's row, and so needs no relief to be watched.
        alone, hard = np.eye(len(rows.is_equality)), hard_price(system)
        islands = alone[:, rows.is_equality][:, 1:] + alone[:, [BALANCE]]
        shed, dump = (
            np.minimum(penalty, hard)[:, None].repeat(islands.shape[1], 1)
            for penalty in (network.unserved_penalty, network.surplus_penalty)
        )
        self._coefficient = np.hstack([rows.box_output, alone, -alone, islands, -islands])
        self._slope = np.hstack([boxes.cost, self.highest, -self.lowest, shed, dump])
        self._required = rows.required - boxes.low @ rows.box_output.T
        self._least_cost, spans = (boxes.low * boxes.cost).sum(1), boxes.high - boxes.low
        sizes = np.abs(system.fleet.p_max) + np.abs(system.fleet.p_min)
        ample = np.abs(self._required) + spans @ np.abs(rows.box_output).T + 1
        ample += (np.abs(rows.unit_output) + rows.unit_reserve) @ sizes
        of_islands = ample[:, rows.is_equality][:, 1:]
        self._width = np.hstack([spans, ample, ample, of_islands, of_islands])
        self._has_reserve = bool(rows.required[:, RESERVE].any())

    def bounds(self, fleet: Fleet, on: Bool[np.ndarray, "hour column"], unit: np.ndarray | slice) -> Envelope:
        """The envelopes of these schedules of these units, which make up `fleet`."""
        expected = None if self.expected is None else self.expected[:, unit]
        if expected is None or not self.is_tight:
            return envelope(fleet, self.system.reserve_rule, on, expected)
        bounds, (up, down) = envelope(fleet, self.system.reserve_rule, on, expected), ramp_limits(fleet)
        level, unknown = np.where(on, np.clip(expected, bounds.floor, bounds.ceiling), np.nan), np.array(np.nan)
        before, after = previous(level, unknown), previous(level[::-1], unknown)[::-1]
        floor = np.fmax(bounds.floor, np.fmin(np.fmax(before - down, after - up), np.fmax(level, 0)))
        return bounds._replace(floor=floor, ceiling=np.fmax(np.fmin(bounds.ceiling, after + down), floor))

    def bids(self, hour: np.ndarray, unit: np.ndarray, on: np.ndarray, bounds: Envelope) -> Bids:
        """Of these entries. `hour` and `unit` broadcast to the shape of the others."""
        hour, unit = np.broadcast_arrays(hour, unit)
        return bids_of(self.system.fleet, hour, unit, on, bounds, self._has_reserve)

    def worth(self, hours: Hours, price: Points) -> Float[np.ndarray, "point cell"]:
        """All of the sum but the units' net costs."""
        gains = np.minimum(self._slope[hours] - price @ self._coefficient, 0) * self._width[hours]
        return (price * self._required[hours]).sum(-1) + gains.sum(-1) + self._least_cost[hours]

    def clear(self, hours: Hours, bids: Bids, near: ByRow) -> ByRow:
        """The prices at which the sum is largest. Only the rows that bind at those `near`, or then break, take part."""
        rows, scale = self.system.rows, self.system.scale
        piece, unit = np.nonzero(bids.width.any(1))
        width = np.hstack([bids.width[piece, :, unit].T, self._width[hours]])
        slope = np.hstack([bids.slope[piece, :, unit].T, self._slope[hours]])
        curvature = np.pad(bids.curvature[:, unit], ((0, 0), (0, self._width.shape[1])))
        of_units = rows.unit_output[:, unit] - rows.unit_reserve[:, unit] * bids.uses_reserve[piece, 0, unit]
        coefficient = np.hstack([of_units, self._coefficient])
        required = self._required[hours] - bids.output @ rows.unit_output.T - bids.reserve @ rows.unit_reserve.T
        is_wanted = rows.is_equality | (near > _PRICED * scale.price)
        price, left = near * is_wanted, np.arange(len(hours))
        while left.size:
            count = max(_ENTRIES // (is_wanted[left].any(0).sum() * width.shape[1]), 1)
            part, is_used = left[:count], is_wanted[left[:count]].any(0)
            used, cells = np.flatnonzero(coefficient[is_used].any(0) & width[part].any(0)), np.ix_(part, is_used)
            pieces = Pieces(*(values[part[:, None], used] for values in (width, slope, curvature)))
            price[cells], given = clearing_prices(
                pieces, coefficient[is_used][:, used], required[cells], price[cells], scale.price * scale.size
            )
            is_broken = (given @ coefficient[:, used].T < required[part] - TOLERANCE_MW) & ~is_used
            is_wanted[part] = is_used | is_broken
            left = np.append(left[count:], part[is_broken.any(1)])
        return np.clip(price, self.lowest[hours], self.highest[hours])


def hard_price(system: System) -> float:
    """What a MW missing from a hard row counts for: more than any saving."""
    network = network_of(system)
    penalties = np.concatenate([system.rows.penalty.ravel(), network.unserved_penalty, network.surplus_penalty])
    return max(_HARD * system.scale.price, _HARD_OVER_PENALTY * penalties[np.isfinite(penalties)].max(initial=0))


def _price_limits(system: System) -> tuple[Float[np.ndarray, "hour row"], Float[np.ndarray, "hour row"]]:
    network, rows, hard = network_of(system), system.rows, hard_price(system)
    lowest, highest = -np.minimum(rows.excess_penalty, hard), np.minimum(rows.penalty, hard)
    lowest[:, BALANCE] = -np.minimum(network.surplus_penalty, hard)
    highest[:, BALANCE] = np.minimum(network.unserved_penalty, hard)
    return lowest, highest
