"""What it costs to hold reserve by taking output from the units and giving it to dear boxes.

The needs count every box at its most, as if that were free. Duality puts the price back: for any price of the units'
output and any `premium` on it, an hour costs at least

    load_worth(price + premium) + Σ net_cost(price) + premium · (reserve − Σ output with reserve).

That is additive in the units, so a few such points join the grid on which an hour's cost is the largest value.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.search.staircase import balance_prices, box_steps, price_range, unit_steps
from jaxuc.model.envelopes import Envelope
from jaxuc.model.responses import net_cost
from jaxuc.model.system import BALANCE, RESERVE, System

_SHIFTS = np.array([0, 0.1, 0.4, 1.0])  # of capacity that edits may take away, in largest units
_DEAR = 10  # beside a penalty of so many times the highest price, the fine on the need is exact enough
_SLIVER_MW = 1e-6


class Squeeze(NamedTuple):
    """More points for a grid, and the value at each. A cell is one hour of one scenario."""

    price: Float[np.ndarray, "point cell"]
    premium: Float[np.ndarray, "point cell"]
    value: Float[np.ndarray, "point cell"]

    def after(self, grid: Float[np.ndarray, "plain cell"], value: Float[np.ndarray, "plain cell"]) -> "Squeeze":
        """These points after those of a plain grid."""
        return Squeeze(*map(np.vstack, zip((grid, np.zeros_like(grid), value), self)))


def ruling_premium(
    premium: Float[np.ndarray, "point cell"], value: Float[np.ndarray, "point cell"]
) -> Float[np.ndarray, " cell"]:
    """What one more MW of output with reserve would save in each cell."""
    return np.take_along_axis(premium, value.argmax(0)[None], 0)[0]


def is_squeezed(system: System) -> bool:
    """Whether reserve may have to be made room for at a price."""
    if not system.rows.required[..., RESERVE].any() or not unit_steps(system.fleet).unit.size:
        return False
    unserved = balance_prices(system)[1]
    is_cheap = np.isfinite(unserved).any() and (unserved < _DEAR * price_range(system)[1]).any()
    return bool(is_cheap or system.boxes.cost.any())


def squeeze(system: System, on: Bool[np.ndarray, "*scenario hour unit"], bounds: Envelope) -> Squeeze:
    """The points at which the units run as high as the reserve lets them, now or after they lose some capacity."""
    fleet, steps, ends = system.fleet, unit_steps(system.fleet), price_range(system)
    shifts = system.scale.size * _SHIFTS.reshape(-1, *[1] * (on.ndim - 1))
    allowed = (on * fleet.p_min + bounds.top).sum(-1) - system.rows.required[..., RESERVE]
    above_floors = allowed - (on * fleet.p_min + bounds.floor).sum(-1)
    usable = steps.usable(bounds)
    wanted = np.minimum(above_floors, usable.sum(-1)) - shifts
    price = np.clip(_clearing(steps.price, usable, np.maximum(wanted - _SLIVER_MW, _SLIVER_MW)), *ends)

    box_price, box_width = box_steps(system)
    load = system.left_for_units[1][..., BALANCE]
    dearest = np.minimum(_clearing(box_price, box_width, load - allowed + shifts, beyond=np.inf), ends[1])
    premium = np.clip(dearest - price, 0, system.rows.penalty[:, RESERVE])
    paid = price + premium
    least_boxes = np.where(system.rows.box_output[BALANCE] >= 0, system.boxes.low, system.boxes.high)
    earned = (np.maximum(paid[..., None] - box_price, 0) * box_width).sum(-1)
    value = paid * load + (least_boxes * system.boxes.cost).sum(-1) - earned - premium * allowed

    price, premium, value = (values.reshape(len(_SHIFTS), -1) for values in (price, premium, value))
    cell, unit = np.divmod(np.flatnonzero(on), len(fleet))
    net = net_cost(fleet, unit, cell % system.hours, bounds.floor[on], bounds.ceiling[on], price[:, cell])
    return Squeeze(price, premium, value + [np.bincount(cell, costs, value.shape[1]) for costs in net])


def _clearing(
    price: Float[np.ndarray, "#hour step"],
    width: Float[np.ndarray, "*scenario hour step"],
    wanted: Float[np.ndarray, "point *scenario hour"],
    beyond: float | None = None,
) -> Float[np.ndarray, "point *scenario hour"]:
    """The lowest price that draws what is wanted. If none does, the highest, or `beyond`."""
    order = np.broadcast_to(np.argsort(price, 1, kind="stable"), width.shape)
    is_enough = np.take_along_axis(width, order, -1).cumsum(-1) >= wanted[..., None]
    ladder = np.sort(price, 1)
    return np.minimum(np.where(is_enough, ladder, np.inf).min(-1), ladder[:, -1] if beyond is None else beyond)
