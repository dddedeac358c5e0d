"""A system's units as the arrays that their best response reads. Identical units share a column, with a count.

Costs are in typical prices. Axes are padded to a few sizes, so that similar fleets share a compilation.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import fuel_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.kinds import kinds_of
from jaxuc.model.limits import (
    first_hour_level,
    initial_level,
    last_hour_level,
    last_hour_top,
    ramp_limits,
    usable_span,
)
from jaxuc.model.system import System
from jaxuc.model.timing import Timing, longest_gap, timing_of
from jaxuc.pricing.schedules import NEVER
from jaxuc.runtime.padding import padded, round_up

_COLUMN_STEP, _PIECE_STEP, _RAMPED_STEP, _GAP_STEP = 16, 64, 8, 8  # each axis is padded to a multiple of its step
_LEAST_SHARE, _LEAST_MW = 1e-4, 1e-9  # a unit's temperature follows its size, and must not be zero


class Pieces(NamedTuple):
    """Cost segments, once for each ceiling that a mode puts on their unit's output.

    The pieces of one unit under one ceiling sum into one `slot`. Slot 0 stays empty: no output above p_min.
    """

    unit: Int[np.ndarray, " piece"]
    slot: Int[np.ndarray, " piece"]
    width: Float[np.ndarray, " piece"]
    slope: Float[np.ndarray, " piece"]
    curvature: Float[np.ndarray, " piece"]


class Ramps(NamedTuple):
    """The limits of the first columns, which include all that are ramped. Levels are MW above p_min."""

    up: Float[np.ndarray, " ramped"]
    down: Float[np.ndarray, " ramped"]
    first: Float[np.ndarray, " ramped"]  # the highest level in a run's first hour
    last: Float[np.ndarray, " ramped"]  # and in its last
    before: Float[np.ndarray, " ramped"]  # the level before hour 1, or zero if that is not `known`
    known: Bool[np.ndarray, " ramped"]
    reserve_in_rise: Float[np.ndarray, " ramped"]  # 1 if reserve uses up the ramp, as under the `deliverable` rule


class Units(NamedTuple):
    """One column for each kind of unit, the ramped ones first."""

    timing: Timing
    pieces: Pieces
    ramps: Ramps
    slot: Int[np.ndarray, "mode unit"]
    top: Float[np.ndarray, "mode unit"]  # the most MW above p_min of output plus reserve
    output_in_row: Float[np.ndarray, "row unit"]
    reserve_in_row: Float[np.ndarray, "row unit"]
    holds_reserve: Float[np.ndarray, " unit"]
    base_cost: Float[np.ndarray, " unit"]  # of an hour at p_min
    p_min: Float[np.ndarray, " unit"]
    size: Float[np.ndarray, " unit"]  # p_max, kept above zero
    copies: Float[np.ndarray, " unit"]  # zero in a column that is padding


def lay_out_units(system: System) -> tuple[Units, Int[np.ndarray, " unit"]]:
    """The arrays, and the column of each of the system's units. They serve every scenario."""
    chosen, copies, column = _choose_columns(system)
    fleet, price = system.fleet.take(chosen), system.scale.price
    is_deliverable = system.reserve_rule == "deliverable"
    first = first_hour_level(fleet)
    pieces, slot = _slice_curves(fleet, _by_mode(fleet.span, first, last_hour_level(fleet)), price)
    top_at_ends = (first, last_hour_top(fleet)) if is_deliverable else (fleet.span, fleet.span)
    units = Units(
        timing=_scaled_timing(fleet, system.hours, price),
        pieces=_with_spare_pieces(pieces),
        ramps=_ramps(fleet, is_deliverable),
        slot=slot,
        top=_by_mode(fleet.span, *top_at_ends),
        output_in_row=system.rows.unit_output[:, chosen].astype(float),
        reserve_in_row=system.rows.unit_reserve[:, chosen].astype(float),
        holds_reserve=fleet.holds_reserve.astype(float),
        base_cost=fuel_cost(fleet, fleet.p_min) / price,
        p_min=fleet.p_min,
        size=np.maximum(fleet.p_max, _LEAST_SHARE * system.scale.size + _LEAST_MW),
        copies=copies.astype(float),
    )
    return units, column


def _choose_columns(
    system: System,
) -> tuple[Int[np.ndarray, " column"], Int[np.ndarray, " column"], Int[np.ndarray, " unit"]]:
    """The unit that stands in each column, how many it stands for, and each unit's column."""
    fleet = system.fleet
    ramped_first = kinds_of(system) + len(fleet) * ~fleet.ramped
    _, chosen, column, copies = np.unique(ramped_first, return_index=True, return_inverse=True, return_counts=True)
    # Rolling windows differ in their number of kinds. Two sizes to each doubling let them share a compilation.
    step = max(2 ** len(chosen).bit_length() // 4, _COLUMN_STEP)
    columns = min(round_up(len(chosen), step), len(fleet))
    return np.pad(chosen, (0, columns - len(chosen)), "edge"), padded(copies, columns), column


def _by_mode(
    middle: Float[np.ndarray, " unit"], first: Float[np.ndarray, " unit"], last: Float[np.ndarray, " unit"]
) -> Float[np.ndarray, "mode unit"]:
    """A limit in each mode. A run of one hour is under those of both ends."""
    return np.stack([middle, first, last, np.minimum(first, last)])


def _slice_curves(
    fleet: Fleet, ceiling: Float[np.ndarray, "mode unit"], price: float
) -> tuple[Pieces, Int[np.ndarray, "mode unit"]]:
    """The cost segments under each ceiling, and each mode's slot. A unit's modes with one ceiling share a slot."""
    has_room = ceiling > 0
    pairs = np.column_stack([np.nonzero(has_room)[1], ceiling[has_room]])
    distinct, which = np.unique(pairs, axis=0, return_inverse=True)
    slot = np.zeros(ceiling.shape, int)
    slot[has_room] = 1 + which.ravel()

    owner, height = distinct[:, 0].astype(int), distinct[:, 1]
    every_rank = np.arange(len(fleet.segments.width))[None]
    _, width = usable_span(fleet.segments, every_rank, owner[:, None], np.zeros(1), height[:, None])
    pair, rank = np.nonzero(width > 0)
    unit = owner[pair]
    slope, curvature = fleet.segments.slope[rank, unit] / price, fleet.c[unit] / price
    return Pieces(unit=unit, slot=1 + pair, width=width[pair, rank], slope=slope, curvature=curvature), slot


def _with_spare_pieces(pieces: Pieces) -> Pieces:
    """Padded with pieces that sum into a last slot, which no mode reads. Their width is 1, as it is divided by."""
    count = round_up(len(pieces.unit) + 1, _PIECE_STEP)
    spare = (0, count - len(pieces.unit))
    return Pieces(
        unit=padded(pieces.unit, count),
        slot=np.pad(pieces.slot, spare, constant_values=count),
        width=np.pad(pieces.width, spare, constant_values=1),
        slope=padded(pieces.slope, count),
        curvature=padded(pieces.curvature, count),
    )


def _ramps(fleet: Fleet, is_deliverable: bool) -> Ramps:
    """The padding is the next columns. Their ramps are true limits too, which never bind."""
    count = round_up(int(fleet.ramped.sum()), _RAMPED_STEP) if fleet.has_ramps else 0
    before, (up, down) = initial_level(fleet)[:count], ramp_limits(fleet)
    return Ramps(
        up=up[:count],
        down=down[:count],
        first=first_hour_level(fleet)[:count],
        last=last_hour_level(fleet)[:count],
        before=np.nan_to_num(before),
        known=~np.isnan(before),
        reserve_in_rise=np.full(len(before), float(is_deliverable)),
    )


def _scaled_timing(fleet: Fleet, hours: int, price: float) -> Timing:
    """In typical prices, with NEVER for infinity."""
    timing = timing_of(fleet, hours, gaps=round_up(longest_gap(fleet), _GAP_STEP))
    costs = ("first_start", "first_stop", "last_stop", "gap", "idle", "busy")
    return timing._replace(**{name: np.minimum(getattr(timing, name) / price, NEVER) for name in costs})
