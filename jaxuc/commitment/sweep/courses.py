"""Every legal schedule of each unit, as a graph of the states that it can be in from hour to hour."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.legal import has_hidden_rules
from jaxuc.commitment.search.stretches import excuses_of
from jaxuc.model.costs import start_cost
from jaxuc.model.envelopes import Envelope, envelope, strain
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.limits import always_on, end_floor, forced, pinned

_DECIMALS = 9  # rounding lets envelopes that differ by floating-point error share a state
_OFF = (0.0,) * len(Envelope._fields)  # the envelope of a unit that is off
_Step = tuple[int, float]  # the next state, and the start or stop cost on the way to it


class Courses(NamedTuple):
    """The states of all units. A state fixes its hour's envelope, so it knows of a stop that is near.

    `roots` stand before hour 1. Rows of `following` are padded with state 0 at an infinite `start_cost`.
    """

    roots: Int[np.ndarray, " unit"]
    unit: Int[np.ndarray, " state"]
    hour: Int[np.ndarray, " state"]
    on: Bool[np.ndarray, " state"]
    bounds: Envelope
    following: Int[np.ndarray, "state step"]
    start_cost: Float[np.ndarray, "state step"]


class _State(NamedTuple):
    """Two histories that agree in all of these have the same future, and so share a state."""

    unit: int
    hour: int
    on: bool
    bounds: tuple[float, ...]
    steps: tuple[_Step, ...]


def chart_courses(fleet: Fleet, rule: str, hours: int) -> Courses:
    """Chart what minimum times, forced hours and the envelopes of all possible runs allow."""
    run_bounds = _run_bounds(fleet, rule, hours)
    numbers: dict[_State, int] = {}
    roots = [_chart_unit(fleet, unit, run_bounds[..., unit, :], numbers) for unit in range(len(fleet))]
    unit, when, on, bounds, steps = zip(*numbers)
    width = max(1, *map(len, steps))
    table = np.array([row + ((0, np.inf),) * (width - len(row)) for row in steps])
    following, cost = table[..., 0].astype(int), table[..., 1]
    return Courses(
        np.array(roots), np.array(unit), np.array(when), np.array(on), Envelope(*np.array(bounds).T), following, cost
    )


def _run_bounds(fleet: Fleet, rule: str, hours: int) -> Float[np.ndarray, "first stop hour unit bound"]:
    """The envelope of each run from hour `first` up to `stop`. NaN throughout if it cannot keep its own limits."""
    first, stop = np.triu_indices(hours + 1, 1)
    hour = np.arange(hours)[:, None]
    on = np.repeat((hour >= first[:, None, None]) & (hour < stop[:, None, None]), len(fleet), -1)
    bounds = envelope(fleet, rule, on)
    impossible = (end_floor(fleet, on) > bounds.ceiling + TOLERANCE_MW).any(1, keepdims=True)
    if has_hidden_rules(fleet):
        impossible |= (on & (strain(fleet, on) > 0)).any(1, keepdims=True)
    table = np.zeros((hours, hours + 1, hours, len(fleet), len(bounds)))
    table[first, stop] = np.where(impossible[..., None], np.nan, np.stack(bounds, -1).round(_DECIMALS))
    return table


def _is_free_to_run(fleet: Fleet, unit: int) -> bool:
    """Whether being on at no output is as good as being off, so that the unit's other schedules are only ties."""
    costless = fleet.p_min[unit] == 0 and (fleet.hourly.a[:, unit] <= 0).all() and not fleet.start_costs[:, unit].any()
    is_steady = not (fleet.ramped[unit] or fleet.lowest[:, unit].any() or pinned(fleet)[1][:, unit].any())
    return bool(costless and is_steady and fleet.stop_cost[unit] >= 0)


def _chart_unit(
    fleet: Fleet, unit: int, run_bounds: Float[np.ndarray, "first stop hour bound"], numbers: dict[_State, int]
) -> int:
    """Add one unit's states to `numbers`, and return its root. Hours before the horizon are negative."""
    hours, min_up, min_down = len(run_bounds), fleet.min_up[unit], fleet.min_down[unit]
    must_on, must_off = (mask[:, unit].tolist() for mask in forced(fleet, hours))
    last_stop = 0 if fleet.never_stops[unit] else hours - 1
    failures = np.flatnonzero(~always_on(fleet, (hours, len(fleet)))[:, unit]).tolist()
    excuses = excuses_of(fleet, hours)
    stopping = float(fleet.stop_cost[unit])
    if _is_free_to_run(fleet, unit):
        must_on = [not held for held in must_off]

    def number(hour: int, on: bool, bounds: tuple[float, ...], steps: list[_Step]) -> int:
        return numbers.setdefault(_State(unit, hour, on, bounds, tuple(steps)), len(numbers))

    def may_span(began: int, end: int, least: int) -> bool:
        return end - began >= least or (excuses is not None and bool(excuses.cover(unit, began, end)))

    @cache
    def stops_from(began: int) -> tuple[int, ...]:
        """The hours at which a run may end, the last being its next failure, or `hours` for one that goes on."""
        latest = next((hour for hour in failures if hour >= began), hours)
        early = range(max(began + 1, 0), min(last_stop + 1, latest))
        stops = [*(stop for stop in early if not must_on[stop] and may_span(began, stop, min_up)), latest]
        return tuple(stop for stop in stops if not np.isnan(run_bounds[max(began, 0), stop, 0, 0]))

    @cache
    def on_in(hour: int, began: int, stops: tuple[int, ...]) -> list[int]:
        """The states in `hour` of a run that will end at one of `stops`: one for each envelope that they give."""
        if must_off[hour] or not stops:
            return []
        alike = defaultdict(list)
        for stop, bounds in zip(stops, run_bounds[max(began, 0), stops, hour].tolist()):
            alike[tuple(bounds)].append(stop)
        return [number(hour, True, bounds, after_on(hour, began, tuple(some))) for bounds, some in alike.items()]

    def after_on(hour: int, began: int, stops: tuple[int, ...]) -> list[_Step]:
        if hour + 1 == hours:
            return []
        later = tuple(stop for stop in stops if stop > hour + 1)
        stopped = off_in(hour + 1, hour + 1) if hour + 1 in stops else []
        return [(state, 0.0) for state in on_in(hour + 1, began, later)] + [(state, stopping) for state in stopped]

    @cache
    def off_in(hour: int, began: int) -> list[int]:
        return [] if must_on[hour] else [number(hour, False, _OFF, after_off(hour, began))]

    @cache
    def starting(hours_off: int) -> float:
        return float(start_cost(fleet, np.array(unit), np.array(hours_off)))

    def after_off(hour: int, began: int) -> list[_Step]:
        if hour + 1 == hours:
            return []
        rested = hour + 1 - began
        starts = on_in(hour + 1, hour + 1, stops_from(hour + 1)) if may_span(began, hour + 1, min_down) else []
        return [(state, 0.0) for state in off_in(hour + 1, began)] + [(state, starting(rested)) for state in starts]

    began, on = -abs(int(fleet.initial_status[unit])), bool(fleet.initially_on[unit])
    return number(-1, on, _OFF, after_on(-1, began, stops_from(began)) if on else after_off(-1, began))
