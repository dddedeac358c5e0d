"""Output above p_min and reserve: generation limits, ramps and piecewise-linear fuel costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.exact.groups import Groups
from jaxuc.exact.program import ABSENT, Columns, Program, Term, earlier
from jaxuc.exact.status import Status
from jaxuc.model.costs import previous
from jaxuc.model.failures import failed_in
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import initial_level, last_hour_top, ramp_limits


class _Reach(NamedTuple):
    """How high a quantity can be: `full` at most, `first` and `last` at a run's ends, a ramp more per hour inside."""

    full: Float[np.ndarray, "#hour group"]
    first: Float[np.ndarray, "#hour group"]
    last: Float[np.ndarray, "#hour group"]
    up: Float[np.ndarray, " group"]
    down: Float[np.ndarray, " group"]


class Output(NamedTuple):
    """Each group's MW above p_min, and terms that sum to its whole output and to the reserve that it holds."""

    level: Columns
    power: list[Term]
    reserve: list[Term]


def add_output(program: Program, groups: Groups, status: Status, rule: str) -> Output:
    """Add each group's output and reserve, with their limits, ramps and the linear part of the fuel cost."""
    fleet = groups.fleet
    if (
        failed := fleet.failed
    ) is not None:  # a failure puts no limit on the hour before it, and lets a run be as short as any
        fleet = replace(fleet, min_up=np.where(failed.any(0), 1, fleet.min_up))
        groups, status = groups._replace(fleet=fleet), status._replace(stop=np.where(failed, ABSENT, status.stop))
    reach = _reach_of(fleet)
    level = _add_level(program, groups, status, reach)
    top = _add_top(program, fleet, status, level, reach, rule)
    _add_segments(program, groups, status, level, reach)
    return Output(level, power=[(fleet.p_min, status.on), (1, level)], reserve=[*top, (-1, level)])


def _reach_of(fleet: Fleet) -> _Reach:
    """Of the level. A start ramps from its own step's p_min, and a stop to that of the run's last step."""
    lowest, full = fleet.lowest, fleet.highest
    if not fleet.has_varying_limits:
        lowest, full = lowest[:1], full[:1]
    rise, fall = lowest + np.where(fleet.free_ends, np.inf, [fleet.ramp_up, fleet.ramp_down])[:, None]
    first = np.minimum(fleet.startup_limit - fleet.p_min, rise)
    last = np.clip(fleet.shutdown_limit - fleet.p_min, 0, fall)
    return _Reach(full, np.minimum(first, full), np.minimum(last, full), *ramp_limits(fleet))


def _add_level(program: Program, groups: Groups, status: Status, reach: _Reach) -> Columns:
    """Add the MW above p_min, with the floors of each step's p_min, the initial power and a run's ends."""
    fleet, every = groups.fleet, np.ones(status.on.shape, bool)
    floor = np.fmax(initial_level(fleet) - reach.down, 0) * (np.arange(len(every))[:, None] == 0)
    # Some units may stop from above their ramp, so their floor is a row that holds only while they are on.
    low = floor * ~(fleet.free_ends | fleet.limits_vary | failed_in(fleet))
    level = program.columns(every, reach.full * groups.size, low=low, cost=fleet.hourly_segments.slope[0])
    if fleet.has_free_ends or fleet.has_varying_limits:
        ends = (fleet.first_floor, status.start), (fleet.last_floor, earlier(status.stop, -1))
        for least, when in ((np.maximum(floor, fleet.lowest), status.on), *ends):
            program.rows(every & (least > 0), [(1, level), (-least, when)], low=0)
    return level


def _add_top(program: Program, fleet: Fleet, status: Status, level: Columns, reach: _Reach, rule: str) -> list[Term]:
    """Limit and ramp `level` and `top`, which is level plus reserve. Return terms that sum to `top`.

    It needs a variable only where it is the lesser of two limits. Elsewhere it is the unit's cap.
    """
    span, up, down, every = reach.full, reach.up, reach.down, np.ones(level.shape, bool)
    deliverable = rule == "deliverable"
    start_cut = deliverable * np.maximum(span - (fleet.startup_limit - fleet.p_min), 0)
    stop_cut = deliverable * np.maximum(span - last_hour_top(fleet), 0)
    by_ramp = (rule != "headroom") & (up < fleet.widest_move)
    by_both_ends = (fleet.min_up <= 1) & ((start_cut > 0) & (stop_cut > 0)).any(0)  # in a run of one hour
    limited = (by_ramp | by_both_ends) & fleet.holds_reserve
    top = program.columns(every & limited, span)
    program.rows(every & limited, [(1, level), (-1, top)], high=0)
    if deliverable:
        _limit(program, fleet, status, top, limited, reach._replace(last=span - stop_cut, down=fleet.span))
        _limit(program, fleet, status, level, ~limited | (down < fleet.span) | ~fleet.shutdown_caps_reserve, reach)
    else:
        program.rows(every & limited, [(1, top), (-span, status.on)], high=0)
        program.rows(every & limited, [(1, top), (-1, level), (-up, status.on)], high=0)
        _limit(program, fleet, status, level, every[0], reach)
    _ramp(program, fleet, status, level, np.where(limited & deliverable, top, level), reach)

    cap = [(span, status.on), (-start_cut, status.start), (-stop_cut, earlier(status.stop, -1))]
    at_cap = fleet.holds_reserve & ~limited
    return [(1, top), (~fleet.holds_reserve, level), *((size * at_cap, columns) for size, columns in cap)]


def _limit(
    program: Program,
    fleet: Fleet,
    status: Status,
    quantity: Columns,
    which: Bool[np.ndarray, "*hour group"],
    reach: _Reach,
) -> None:
    """Hold `quantity` under full·on, less what a recent start or a coming stop puts out of reach.

    A row may count min_up such hours in all, as no run then holds both its start and its stop. Where
    that is too few, one row favours the start and another the stop.
    """
    longest = np.clip(fleet.min_up, 1, len(quantity) + 1)
    after_start = _out_of_reach(reach.full, reach.first, reach.up, longest, towards=-1)
    before_stop = _out_of_reach(reach.full, reach.last, reach.down, longest, towards=1)

    def away(cuts: np.ndarray) -> np.ndarray:
        return np.arange(len(cuts))[:, None, None]

    def extent(cuts: np.ndarray) -> np.ndarray:
        return ((away(cuts) + 1) * (cuts > 0)).max(0)

    def counted(favoured: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        hours = np.minimum(extent(favoured), np.maximum(longest - other[0].astype(bool), 1))
        kept = other * (away(other) < longest - hours)
        kept[0] = np.where(hours < longest, other[0], np.maximum(other[0] - favoured[0], 0))
        return favoured * (away(favoured) < hours), kept

    for where, (starts, stops) in (
        (which, counted(after_start, before_stop)),
        (which & (extent(after_start) + extent(before_stop) > longest), counted(before_stop, after_start)[::-1]),
    ):
        terms: list[Term] = [(1, quantity), (-reach.full, status.on)]
        terms += [(cut, earlier(status.start, back)) for back, cut in enumerate(starts) if cut.any()]
        terms += [(cut, earlier(status.stop, -1 - ahead)) for ahead, cut in enumerate(stops) if cut.any()]
        program.rows(np.broadcast_to(where, quantity.shape), terms, high=0)


def _out_of_reach(
    full: Float[np.ndarray, "#hour group"],
    end: Float[np.ndarray, "#hour group"],
    ramp: Float[np.ndarray, " group"],
    longest: Int[np.ndarray, " group"],
    towards: int,
) -> Float[np.ndarray, "away #hour group"]:
    """What is lost of `full` when the run's `end` is 0, 1, ... hours away, later if `towards` is 1 and else earlier."""
    cuts = [np.maximum(full - end, 0)]
    for away in range(1, longest.max()):
        if (away * ramp >= full - end.min(0)).all():
            break
        # What rolls in from beyond the horizon multiplies no column.
        cuts.append(np.maximum(full - np.roll(end, -towards * away, axis=0) - away * ramp, 0))
    return np.stack(cuts)


def _ramp(program: Program, fleet: Fleet, status: Status, level: Columns, risen: Columns, reach: _Reach) -> None:
    """Limit the rise from each hour's `level` to the next hour's `risen`, and the fall to the next `level`."""
    later, initial, before = np.arange(len(level))[:, None] > 0, initial_level(fleet), earlier(level, 1)
    rise = reach.up + np.where(later, 0, initial)  # NaN, and so no row, where the initial power is unknown
    terms = [(1, risen), (-1, before), (-rise, status.on), (reach.up - reach.first, status.start)]
    program.rows(rise < reach.full, terms, high=0)
    last, full = (previous(limit, limit[0]) for limit in (reach.last, reach.full))
    terms = [(1, before), (-1, level), (-reach.down, earlier(status.on, 1)), (reach.down - last, status.stop)]
    program.rows(later & (reach.down < full) & ~failed_in(fleet), terms, high=0)


def _add_segments(program: Program, groups: Groups, status: Status, level: Columns, reach: _Reach) -> None:
    """Split the output of units with a kinked cost into segments, each charged its slope beyond the first."""
    segments = groups.fleet.hourly_segments
    widths = np.clip(reach.full - segments.offset, 0, segments.width)
    kinked = (widths[1:] > 0).any(0)
    where = np.broadcast_to(kinked, level.shape)
    parts: list[Term] = [(-1, level)]
    for offset, width, slope in zip(segments.offset, widths, segments.slope):
        part = program.columns(where & (width > 0), width * groups.size, cost=slope - segments.slope[0])
        first, last = (np.clip(end - offset, 0, width) for end in (reach.first, reach.last))
        within = _Reach(width, first, last, up=width.max(0), down=width.max(0))
        _limit(program, groups.fleet, status, part, kinked & (width > 0), within)
        parts.append((1, part))
    program.rows(where, parts, low=0, high=0)
