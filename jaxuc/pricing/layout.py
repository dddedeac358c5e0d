"""A system's units as the arrays that their best response reads. Identical units share a column, with a count.

Costs are in typical prices. Axes are padded to a few sizes, so that similar fleets share a compilation. A last axis of
length 1 stands for the hours. Here p_min is each hour's own, and a level is MW above that.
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
    stops_next,
)
from jaxuc.model.records import is_steady
from jaxuc.model.system import System
from jaxuc.pricing.program import Program, program_of
from jaxuc.pricing.schedules import Chances
from jaxuc.runtime.padding import padded, round_up

_COLUMN_STEP, _PIECE_STEP, _RANK_STEP, _RAMPED_STEP = 16, 64, 2, 8  # each axis is padded to a multiple of its step
_WORTH_MERGING, _FEW = 4, 512  # under failures: the units to a kind, and the longest axis that may be doubled
_LEAST_SHARE, _LEAST_MW = 1e-4, 1e-9  # a unit's temperature follows its size, and must not be zero

ByHour = Float[np.ndarray, "#hour unit"]


class Pieces(NamedTuple):
    """Cost segments, once for each ceiling that a mode puts on their unit's output.

    The pieces of one unit under one ceiling sum into one slot. Slot 0 stays empty: no output above p_min.
    """

    unit: Int[np.ndarray, " piece"]
    in_slot: Int[np.ndarray, "rank slot"]  # filled up with the last piece, which has no width
    width: Float[np.ndarray, "piece #hour"]
    slope: Float[np.ndarray, "piece #hour"]
    curvature: Float[np.ndarray, "piece #hour"]


class Ramps(NamedTuple):
    """The limits of the first columns, which include all that are ramped. Levels are MW above p_min."""

    up: Float[np.ndarray, "ramped 1"]
    down: Float[np.ndarray, "ramped 1"]
    first: Float[np.ndarray, "ramped #hour"]  # the highest level in a run's first hour
    last: Float[np.ndarray, "ramped #hour"]  # and in its last
    before: Float[np.ndarray, "ramped 1"]  # the level before hour 1, or zero if that is not `known`
    known: Bool[np.ndarray, "ramped 1"]
    reserve_in_rise: Float[np.ndarray, "ramped 1"]  # 1 if reserve uses up the ramp, as under the `deliverable` rule
    lift: (
        Float[np.ndarray, "ramped hour"] | None
    )  # the rise of p_min into each hour, if it ever changes or a unit may fail


class Held(NamedTuple):
    """Schedules that prices may not change. Only the `free` columns go through the dynamic program."""

    chances: Chances  # by unit and hour, each 0 or 1
    free: Int[np.ndarray, " free"]
    place: Int[np.ndarray, " unit"]  # in `free`, or −1


class Units(NamedTuple):
    """One column for each kind of unit, the ramped ones first."""

    program: Program
    held: Held | None
    pieces: Pieces
    ramps: Ramps
    slot: Int[np.ndarray, "mode unit"]
    top: Float[np.ndarray, "mode unit #hour"]  # the most MW above p_min of output plus reserve
    output_in_row: Float[np.ndarray, "unit row"]
    reserve_in_row: Float[np.ndarray, "unit row"]
    holds_reserve: Float[np.ndarray, "unit 1"]
    base_cost: Float[np.ndarray, "unit #hour"]  # of an hour at p_min
    p_min: Float[np.ndarray, "unit #hour"]
    size: Float[np.ndarray, "unit 1"]  # the range of its output, on or off, kept above zero
    copies: Float[np.ndarray, "unit 1"]  # zero in a column that is padding


def lay_out_units(system: System) -> tuple[Units, Int[np.ndarray, " unit"]]:
    """The arrays, and the column of each of the system's units. They serve every scenario."""
    chosen, copies, column = _choose_columns(system)
    return _columns(system.take(chosen), copies), column


def lay_out_part(
    system: System, movable: Int[np.ndarray, " movable"], on: Bool[np.ndarray, "hour unit"]
) -> tuple[Units, Int[np.ndarray, " kept"], Bool[np.ndarray, " column"]]:
    """The arrays with all but the `movable` units held to the schedule `on`. Those that are held off are left out.

    It also gives which of the columns of `lay_out_units` are kept, and which are free.
    """
    chosen, copies, column = _choose_columns(system)
    is_free = np.isin(np.arange(len(chosen)), column[movable] if len(movable) else 0)  # the program needs one
    kept = np.flatnonzero(is_free | (on[:, chosen].any(0) & (copies > 0)))
    padded_kept = _repeat_last(kept, round_up(len(kept), _COLUMN_STEP))
    part, on = system.take(chosen[padded_kept]), on.T[chosen[padded_kept]]
    free, place = np.flatnonzero(is_free[kept]), np.full(len(on), -1)
    place[free] = np.arange(len(free))
    free = _repeat_last(free, round_up(len(free), _COLUMN_STEP))

    first = on & ~np.column_stack([part.fleet.initially_on, on[:, :-1]])
    last = np.pad(stops_next(part.fleet, on.T).T, ((0, 0), (0, 1)))
    held = Held(Chances(*np.array([on, first, last, first & last], float)), free, place)
    program = program_of(part.fleet.take(free), system.hours, system.scale.price)
    return _columns(part, padded(copies[kept], len(on)))._replace(program=program, held=held), kept, is_free


def _repeat_last(indices: Int[np.ndarray, " some"], length: int) -> Int[np.ndarray, " length"]:
    return np.pad(indices, (0, length - len(indices)), "edge")


def _columns(system: System, copies: Int[np.ndarray, " unit"]) -> Units:
    """A column for each of the system's units."""
    fleet, price, is_deliverable = system.fleet, system.scale.price, system.reserve_rule == "deliverable"
    p_min, span = fleet.p_min + fleet.lowest, fleet.highest - fleet.lowest
    # A ramp at a run's end counts from that hour's own p_min. `pins` bars an end whose limit lies below it.
    first, last = (
        np.clip(np.minimum(level, limit - p_min), 0, span)
        for level, limit in (
            (first_hour_level(fleet), fleet.startup_limit),
            (last_hour_level(fleet), fleet.shutdown_limit),
        )
    )
    pieces, slot = _slice_curves(fleet, _by_mode(span, first, last), price)
    top_at_ends = (first, np.clip(last_hour_top(fleet) - fleet.lowest, 0, span)) if is_deliverable else (span, span)
    size = np.maximum(fleet.p_max, 0) - np.minimum(fleet.p_min, 0)
    return Units(
        program=program_of(fleet, system.hours, price),
        held=None,
        pieces=pieces,
        ramps=_ramps(fleet, copies, (first, last), is_deliverable),
        slot=slot,
        top=_hours_last(_by_mode(span, *top_at_ends)),
        output_in_row=system.rows.unit_output.T.astype(float),
        reserve_in_row=system.rows.unit_reserve.T.astype(float),
        holds_reserve=fleet.holds_reserve.astype(float)[:, None],
        base_cost=_hours_last(fuel_cost(fleet.hourly, p_min)) / price,
        p_min=_hours_last(p_min),
        size=np.maximum(size, _LEAST_SHARE * system.scale.size + _LEAST_MW)[:, None],
        copies=copies.astype(float)[:, None],
    )


def _choose_columns(
    system: System,
) -> tuple[Int[np.ndarray, " column"], Int[np.ndarray, " column"], Int[np.ndarray, " unit"]]:
    """The unit that stands in each column, how many it stands for, and each unit's column."""
    fleet = system.fleet
    kinds = kinds_of(system)
    if fleet.failed is not None and len(fleet) <= max(_WORTH_MERGING * kinds.max(), _COLUMN_STEP):
        kinds = np.arange(len(fleet))  # failures part the kinds in ever new ways, and each would compile again
    ramped_first = kinds + len(fleet) * ~fleet.ramped
    _, chosen, column, copies = np.unique(ramped_first, return_index=True, return_inverse=True, return_counts=True)
    # Rolling windows differ in their number of kinds. Two sizes to each doubling let them share a compilation.
    step = max(2 ** len(chosen).bit_length() // 4, _COLUMN_STEP)
    columns = min(_padded_size(len(chosen), step, fleet), len(fleet))
    return _repeat_last(chosen, columns), padded(copies, columns), column


def _padded_size(count: int, step: int, fleet: Fleet) -> int:
    """A multiple of the step. Where failures decide a small count, that is a power of two, which many draws share."""
    size = round_up(count, step)
    return size if fleet.failed is None or size > _FEW else 1 << (size - 1).bit_length()


def _hours_last(values: Float[np.ndarray, "*shape hour some"]) -> Float[np.ndarray, "*shape some #hour"]:
    """With one hour for all, if they are alike."""
    return (values[..., :1, :] if is_steady(values, -2).all() else values).swapaxes(-1, -2)


def _by_mode(middle: ByHour, first: ByHour, last: ByHour) -> Float[np.ndarray, "mode #hour unit"]:
    """A limit in each mode. A run of one hour is under those of both ends."""
    return np.stack([middle, first, last, np.minimum(first, last)])


def _slice_curves(
    fleet: Fleet, ceiling: Float[np.ndarray, "mode #hour unit"], price: float
) -> tuple[Pieces, Int[np.ndarray, "mode unit"]]:
    """The cost segments under each ceiling, and each mode's slot. A unit's modes with one ceiling share a slot."""
    ceiling = ceiling.swapaxes(1, 2)
    has_room = (ceiling > 0).any(-1)
    pairs = np.column_stack([np.nonzero(has_room)[1], ceiling[has_room]])
    distinct, which = np.unique(pairs, axis=0, return_inverse=True)
    slot = np.zeros(has_room.shape, int)
    slot[has_room] = 1 + which.ravel()

    owner, height = distinct[:, 0].astype(int), distinct[:, 1:].T
    offset, width, slope, curvature = (values[..., owner] for values in fleet.hourly_segments)
    floor = fleet.lowest[:, owner]
    skipped = np.clip(floor - offset, 0, width)
    width = np.clip(floor + height - offset, 0, width) - skipped
    pair, rank = np.nonzero((width > 0).any(1).T)
    count = _padded_size(len(pair) + 1, _PIECE_STEP, fleet)
    in_slot = np.full((round_up(len(width), _RANK_STEP), _padded_size(len(owner) + 1, _PIECE_STEP, fleet)), count - 1)
    in_slot[rank, 1 + pair] = np.arange(len(pair))
    slope = slope + 2 * curvature * skipped
    terms = width[rank, :, pair].T, slope[rank, :, pair].T / price, curvature[:, pair] / price
    return Pieces(padded(owner[pair], count), in_slot, *(padded(_hours_last(values), count) for values in terms)), slot


def _ramps(fleet: Fleet, copies: Int[np.ndarray, " unit"], ends: tuple[ByHour, ByHour], is_deliverable: bool) -> Ramps:
    """The padding is the next columns. Their ramps are true limits too, which never bind."""
    count = _padded_size(int((fleet.ramped & (copies > 0)).sum()), _RAMPED_STEP, fleet) if fleet.has_ramps else 0
    before, (up, down) = initial_level(fleet) - fleet.lowest[0] * fleet.initially_on, ramp_limits(fleet)
    first, last = (_hours_last(level[:, :count]) for level in ends)
    lift = np.diff(fleet.lowest, axis=0, prepend=fleet.lowest[:1])
    if fleet.failed is not None:  # as if p_min rose by a whole span, so that any level may fall into a failed hour
        lift = np.where(fleet.failed, fleet.widest_move, lift)
    lift = lift.T[:count]
    return Ramps(
        up=up[:count, None],
        down=down[:count, None],
        first=first,
        last=last,
        before=np.nan_to_num(before)[:count, None],
        known=~np.isnan(before)[:count, None],
        reserve_in_rise=np.full((len(first), 1), float(is_deliverable)),
        lift=lift if lift.any() or fleet.failed is not None else None,
    )
