"""How many units of each group are on, start and stop: minimum times and start costs."""

from typing import NamedTuple

import numpy as np

from jaxuc.exact.groups import Groups
from jaxuc.exact.program import Columns, Program, Term, earlier
from jaxuc.model.costs import fuel_cost, start_cost
from jaxuc.model.failures import failed_in, has_excuses, since_failure
from jaxuc.model.limits import forced


class Status(NamedTuple):
    """The integer variables. A stop falls in the first hour off."""

    on: Columns
    start: Columns
    stop: Columns


def add_status(program: Program, groups: Groups, hours: int) -> Status:
    """Add the counts, charged for fuel at p_min and for their starts and stops."""
    fleet, size = groups.fleet, groups.size
    every = np.ones((hours, len(fleet)), bool)
    must_on, must_off = forced(fleet, hours)
    idling = fuel_cost(fleet.hourly, fleet.p_min)
    on = program.columns(every, size * ~must_off, low=size * must_on, cost=idling, integer=True)
    start = program.columns(every, size, cost=fleet.start_costs[-1], integer=True)
    may_stop = ~fleet.never_stops | failed_in(fleet) | (np.arange(hours)[:, None] == 0)
    stop = program.columns(every, size * may_stop, cost=fleet.stop_cost, integer=True)

    before = size * fleet.initially_on * (np.arange(hours)[:, None] == 0)
    program.rows(every, [(1, on), (-1, earlier(on, 1)), (-1, start), (1, stop)], low=before, high=before)
    # A switch binds only the hours before the next failure, and a start just after a failure binds none.
    sound = since_failure(fleet)
    up, down = np.minimum(fleet.min_up, sound - 1), np.minimum(fleet.min_down, sound)
    for switch, least, sign, most in ((start, up, -1, 0), (stop, down, 1, size)):
        window = [(back < least, earlier(switch, back)) for back in range(1, min(least.max(), hours))]
        program.rows(every, [(1, switch), *window, (sign, on)], high=most)

    status = Status(on, start, stop)
    _match_starts_to_stops(program, groups, status)
    return status


def _match_starts_to_stops(program: Program, groups: Groups, status: Status) -> None:
    """Every start pays the last category. An arc from an earlier stop corrects that to the cost for its time off.

    Where a longer rest can be cheaper, a start could gain by ignoring its stop. There each start without
    an arc must draw on a pool, which a unit joins only once it has been off long enough for the last category.
    """
    fleet, size = groups.fleet, groups.size
    hour, index = np.arange(len(status.on))[:, None], np.arange(len(fleet))
    cold_after = np.maximum(fleet.start_lags[-1], fleet.min_down)
    shortest = np.where(has_excuses(fleet), 1, fleet.min_down)
    pooled = (np.diff(fleet.start_costs, axis=0) < 0).any(0)

    def add_arcs(where: np.ndarray, hours_off: np.ndarray) -> Columns:
        change = start_cost(fleet, index, hours_off) - fleet.start_costs[-1]
        useful = (hours_off >= shortest) & (hours_off < cold_after) & (pooled | (change < 0))
        return program.columns(where & useful, size, cost=change)

    first = add_arcs(~fleet.initially_on, hour - fleet.initial_status)
    lags = range(1, min(cold_after.max(), len(hour)))
    arcs = {lag: add_arcs(hour >= lag, np.full(len(fleet), lag)) for lag in lags}
    arriving = [first, *arcs.values()]
    leaving = [earlier(arc, -lag) for lag, arc in arcs.items()]
    for ends, switch in ((arriving, status.start), (leaving, status.stop)):
        has_arcs = sum((arc >= 0 for arc in ends), np.zeros_like(switch)) > 0
        program.rows(has_arcs, [(-1, switch), *((1, arc) for arc in ends)], high=0)
    program.rows(first.max(0) >= 0, [(1, first)], high=size)

    where = np.broadcast_to(pooled, first.shape)
    pool = program.columns(where, size)
    joins = ~fleet.initially_on & (hour == np.maximum(cold_after + fleet.initial_status, 0))
    balance: list[Term] = [(1, pool), (-1, earlier(pool, 1)), (joins, first[:, None])]
    balance += [(1, status.start), *((-1, arc) for arc in arriving)]
    balance += [(-1, earlier(status.stop, cold_after)), *((1, earlier(arc, cold_after)) for arc in leaving)]
    program.rows(where, balance, low=size * joins, high=size * joins)
