"""A fleet as the arrays that the dual function reads. Identical units appear once, with a count."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import fuel_cost, start_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import (
    first_hour_level,
    forced,
    initial_level,
    last_hour_level,
    last_hour_top,
    ramp_limits,
    usable_span,
)
from jaxuc.pricing.schedules import NEVER, Timing


class Pieces(NamedTuple):
    """Cost segments, once for each ceiling that a mode puts on their unit's output. They sum into `slot`."""

    unit: Int[np.ndarray, " piece"]
    slot: Int[np.ndarray, " piece"]
    width: Float[np.ndarray, " piece"]
    slope: Float[np.ndarray, " piece"]
    curvature: Float[np.ndarray, " piece"]


class Ramps(NamedTuple):
    """The limits of the first units, which include all that are ramped.

    `before` is the level before hour 1, or zero if that is not `known`.
    """

    up: Float[np.ndarray, " ramped"]
    down: Float[np.ndarray, " ramped"]
    first: Float[np.ndarray, " ramped"]
    last: Float[np.ndarray, " ramped"]
    before: Float[np.ndarray, " ramped"]
    known: Bool[np.ndarray, " ramped"]
    deliverable: Any


class Relaxation(NamedTuple):
    """Costs are in units of a typical price. Modes are as in `schedules.Costs`; slot 0 is no output above p_min."""

    timing: Timing
    pieces: Pieces
    ramps: Ramps
    slot: Int[np.ndarray, "mode unit"]
    top: Float[np.ndarray, "mode unit"]
    holds_reserve: Float[np.ndarray, " unit"]
    base_cost: Float[np.ndarray, " unit"]
    p_min: Float[np.ndarray, " unit"]
    size: Float[np.ndarray, " unit"]
    copies: Float[np.ndarray, " unit"]


def _timing(fleet: Fleet, hours: int, price: float) -> Timing:
    unit, boundary = np.arange(len(fleet)), np.arange(hours + 1)[:, None]
    must_on, must_off = forced(fleet, hours)
    must_on = np.vstack([must_on, np.ones(len(fleet), bool)])
    stops_late = ~fleet.never_stops & ~must_off[0]

    def starting(hours_off: np.ndarray, allowed: np.ndarray) -> Float[np.ndarray, "..."]:
        return np.where(allowed & (hours_off >= fleet.min_down), start_cost(fleet, unit, hours_off) / price, NEVER)

    longest = min(-(-max(fleet.start_lags.max(), fleet.min_down.max()) // 8) * 8, max(hours, 2))
    return Timing._make(
        (
            starting(boundary - fleet.initial_status, ~fleet.initially_on & (~fleet.must_run | (boundary == 0))),
            np.where(fleet.initially_on & ~must_on & (stops_late | (boundary == 0)), 0.0, NEVER),
            np.where(must_on, NEVER, 0.0),
            starting(np.arange(longest, 0, -1)[:, None], ~fleet.must_run),
            np.where(fleet.initially_on | fleet.must_run, NEVER, 0.0),
            np.where(fleet.initially_on & ~(must_off & ~must_on[:1])[0], 0.0, NEVER),
            np.where(fleet.never_stops, hours + 1, fleet.min_up),
            fleet.initially_on,
        )
    )


def relax(
    fleet: Fleet, rule: str, hours: int, price: float, largest: float
) -> tuple[Relaxation, Int[np.ndarray, " unit"]]:
    """The relaxation with one column for each kind of unit, and each of the fleet's units' column in it."""
    _, chosen, column, count = np.unique(
        fleet.kinds + len(fleet) * ~fleet.ramped, return_index=True, return_inverse=True, return_counts=True
    )
    step = 2 ** max(len(chosen).bit_length() - 2, 4)  # columns with no copies let rolling windows share a compilation
    unused = min(-len(chosen) % step, len(fleet) - len(chosen))
    fleet, count = fleet.take(np.pad(chosen, (0, unused), "edge")), np.pad(count, (0, unused))
    first, last = first_hour_level(fleet), last_hour_level(fleet)
    ceiling = np.stack([fleet.span, first, last, np.minimum(first, last)])
    top = np.tile(fleet.span, (4, 1))
    if rule == "deliverable":
        stopping = last_hour_top(fleet)
        top = np.stack([fleet.span, first, stopping, np.minimum(first, stopping)])

    keys = np.where(ceiling > 0, np.arange(len(fleet)) + 1j * ceiling, -1).ravel()
    slots, slot = np.unique(np.append(keys, -1), return_inverse=True)
    owner = slots.real.astype(int)
    rank = np.arange(len(fleet.segments.width))[None]
    width = usable_span(fleet.segments, rank, owner[:, None], np.zeros(1), slots.imag[:, None])[1]
    index, rank = np.nonzero(width > 0)
    unit = owner[index]
    columns = unit, index, width[index, rank], fleet.segments.slope[rank, unit] / price, fleet.c[unit] / price
    # Fleets of about one size share a compilation: spare pieces sum into a slot that no mode reads.
    spare = -(len(unit) + 1) % 64 + 1
    fills = 0, len(unit) + spare, 1, 0, 0
    pieces = Pieces(*(np.pad(values, (0, spare), constant_values=fill) for values, fill in zip(columns, fills)))
    tolled = slice(-(-fleet.ramped.sum() // 8) * 8)

    before = initial_level(fleet)
    limits = (*ramp_limits(fleet), first, last)
    ramps = Ramps._make(
        [*(x[tolled] for x in (*limits, np.nan_to_num(before), ~np.isnan(before))), 1.0 * (rule == "deliverable")]
    )
    size = np.maximum(fleet.p_max, 1e-4 * largest + 1e-9)
    base_cost = fuel_cost(fleet, fleet.p_min) / price
    relaxation = Relaxation(
        _timing(fleet, hours, price),
        pieces,
        ramps,
        slot[:-1].reshape(4, -1),
        top,
        1.0 * fleet.holds_reserve,
        base_cost,
        fleet.p_min,
        size,
        1.0 * count,
    )
    return relaxation, column
