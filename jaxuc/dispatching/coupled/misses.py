"""The neurons by which a row may be missed, so that every network has a solution, and what they cost."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.envelopes import Envelope
from jaxuc.model.system import BALANCE, RESERVE, Rows, System

SHORT, SPARE, BEYOND = range(3)
"""The `side` axis: MW that make up for what a row lacks, and MW that take away what it has too much.

Only where a priced shortage could pass `most_short` is there a third side, for what the row lacks beyond that.
"""

_MARGIN, _EXTRA_HOURS = 16, 4  # the shortfall's price stays far above a true one, on a short horizon too
_OTHER_ROW_SHARE = 0.25  # of that price, so that any other row is given up before the balance


def _largest_coefficient(rows: Rows) -> Float[np.ndarray, " row"]:
    largest = np.abs(np.hstack([rows.unit_output, rows.unit_reserve, rows.box_output])).max(1)
    return np.where(largest > 0, largest, 1.0)


def shortfall_price(system: System, bounds: Envelope) -> Float[np.ndarray, " row"]:
    """A price above any that this dispatch can need: one more MW may move the dearest block in every hour."""
    segments, highest, stores = system.fleet.hourly_segments, bounds.ceiling.max(0), system.stores
    slope, per_megawatt = np.abs(segments.slope) + 2 * segments.curvature * highest, _largest_coefficient(system.rows)
    penalty = np.stack([system.rows.penalty, system.rows.excess_penalty])
    in_store = (np.abs(stores.spill_cost) + np.abs(stores.holding_cost)) * stores.drain
    # A relief is watched only once a price passes its penalty, so a shortfall's price must pass them all.
    reliefs = (
        np.append(network.unserved_penalty, network.surplus_penalty) if (network := system.network) else np.zeros(0)
    )
    dearest = max(
        slope.max(initial=system.scale.price, where=segments.offset < highest),
        np.abs(system.boxes.cost).max(initial=0),
        in_store.max(initial=0),
        (penalty * per_megawatt).max(initial=0, where=np.isfinite(penalty)),
        reliefs.max(initial=0, where=np.isfinite(reliefs)),
    )
    return _MARGIN * (system.hours + _EXTRA_HOURS) * dearest / per_megawatt


def sides(system: System) -> int:
    """How many each row has. The answer is the same under any commitment and any modes, so one shape serves all."""
    rows = system.rows
    is_priced = np.isfinite(rows.penalty) & np.isfinite(rows.most_short)
    if not is_priced.any():
        return BEYOND
    by_units = rows.unit_output[..., None] * np.stack([system.fleet.p_min, system.fleet.p_max], -1)
    by_boxes = (rows.box_output < 0) | (rows.box_output > 0) & (system.boxes.low < 0).any(0)
    can_take = (by_units < 0).any((1, 2)) | by_boxes.any(1)
    return BEYOND + int((is_priced & (can_take | (rows.most_short < rows.required))).any())


def balances(system: System) -> Bool[np.ndarray, " row"]:
    """The whole system's balance and, on a grid, each further island's."""
    rows = system.rows
    return rows.is_equality if system.network else np.arange(len(rows.is_equality)) == BALANCE


def coefficients(is_balance: Bool[np.ndarray, " row"], sides: int) -> Float[np.ndarray, "row row*side"]:
    """Each of these neurons enters its own row. What an island misses, the whole system misses too."""
    enters = np.eye(len(is_balance))
    enters[BALANCE] = is_balance
    return np.kron(enters, [1.0, -1.0, 1.0][:sides])


def costs(system: System, shortfall: Float[np.ndarray, " row"], sides: int) -> Float[np.ndarray, "hour row side"]:
    """A side's penalty or, where it is hard, a shortfall's price. An inequality may be exceeded for nothing."""
    rows, hard = system.rows, np.where(balances(system), shortfall[BALANCE], _OTHER_ROW_SHARE * shortfall)
    stated = np.stack([rows.penalty, rows.excess_penalty, np.full(rows.penalty.shape, np.inf)][:sides], -1)
    stated[:, ~rows.is_equality, SPARE] = 0
    return np.where(np.isfinite(stated), stated, hard[:, None])


def spans(system: System, capacity: float, sides: int) -> Float[np.ndarray, "hour row side"]:
    """More than a row can be missed by, when the units can give or take at most `capacity` MW."""
    rows, boxes = system.rows, system.boxes
    asked = np.abs(rows.required - boxes.low @ rows.box_output.T)
    # Load and reserve draw on the same MW, so no row gets less room than the two together.
    asked = np.maximum(asked, (asked[:, BALANCE] + asked[:, RESERVE])[:, None])
    by_units = capacity * _largest_coefficient(rows) + asked + 1
    by_boxes = (boxes.high - boxes.low) @ np.abs(rows.box_output).T
    span = (2 * np.maximum(by_units, by_boxes))[..., None].repeat(sides, -1)
    if sides > BEYOND:
        is_priced = np.isfinite(rows.penalty)
        span[is_priced, SHORT] = np.clip(rows.most_short, 0, span[..., SHORT])[is_priced]
        span[~is_priced, BEYOND] = 0
    return span


def unpriced(
    system: System, missed: Float[np.ndarray, "hour row side"]
) -> tuple[Float[np.ndarray, "hour row"], Float[np.ndarray, "hour row"]]:
    """The MW by which each row falls below what it requires, and goes above it, where no penalty allows that."""
    rows = system.rows
    short = missed[..., SHORT] * np.isinf(rows.penalty) + missed[..., BEYOND:].sum(-1)
    excess = missed[..., SPARE] * (np.isinf(rows.excess_penalty) & rows.is_equality)
    for side in (short, excess):
        side[:, BALANCE] = side[:, balances(system)].sum(1)
    return short, excess
