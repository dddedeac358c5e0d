"""When each unit may start and stop, and what its starts cost, as tables for a dynamic program.

Boundary k lies between hours k − 1 and k, so boundary 0 opens the horizon and the last one closes it.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import start_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced


class Timing(NamedTuple):
    """Costs in currency, infinite for what is not allowed."""

    first_start: Float[np.ndarray, "boundary unit"]
    """The first start of a unit that was off before hour 1."""
    first_stop: Float[np.ndarray, "boundary unit"]
    """The first stop of a unit that was on before hour 1."""
    last_stop: Float[np.ndarray, "boundary unit"]
    """A stop with no start after it."""
    gap: Float[np.ndarray, "length unit"]
    """A start after len(gap), ..., 2, 1 hours off. The first row serves any longer gap too."""
    idle: Float[np.ndarray, " unit"]
    """Staying off throughout."""
    busy: Float[np.ndarray, " unit"]
    """Staying on throughout, for a unit that was on before hour 1."""
    min_up: Int[np.ndarray, " unit"]
    """The fewest hours from a start to a stop: more than the horizon for a unit that cannot stop."""
    initially_on: Bool[np.ndarray, " unit"]


def longest_gap(fleet: Fleet) -> int:
    """The hours off after which a longer rest changes nothing for any unit."""
    return int(max(fleet.start_lags.max(), fleet.min_down.max()))


def timing_of(fleet: Fleet, hours: int, gaps: int | None = None) -> Timing:
    """The tables over this horizon. `gaps` asks for more rows of `gap` than the `longest_gap`, up to the horizon.

    The last boundary is closed in `first_stop` and `last_stop`: a run that reaches it has no minimum time to
    serve, so a program counts it apart. A stop's cost goes with what follows it, a `gap` or no start at all.
    A table sees only the ends of a run or a gap, so where the fleet `has_pinned_hours` a program must also keep to
    what is `forced` in the hours between.
    """
    unit, boundary = np.arange(len(fleet)), np.arange(hours + 1)[:, None]
    at_once = boundary == 0
    must_on, must_off = forced(fleet, hours)
    may_stop = np.vstack([~must_on, np.zeros(len(fleet), bool)])
    never = np.zeros((1, len(fleet)), bool)
    needed_before = np.vstack([never, np.logical_or.accumulate(must_on)])
    needed_from = np.vstack([np.logical_or.accumulate(must_on[::-1])[::-1], ~never])
    may_stop_later = ~fleet.never_stops & ~must_off[0]

    def start_after(hours_off: Int[np.ndarray, "..."], allowed: Bool[np.ndarray, "..."]) -> Float[np.ndarray, "..."]:
        return np.where(allowed & (hours_off >= fleet.min_down), start_cost(fleet, unit, hours_off), np.inf)

    # Two rows at least: one for the gaps that are merged, and one for the stop of an hour ago.
    rows = max(min(max(longest_gap(fleet), gaps or 0), hours), 2)
    return Timing(
        first_start=start_after(boundary - fleet.initial_status, ~fleet.initially_on & ~needed_before),
        first_stop=_free_if(fleet.initially_on & may_stop & (may_stop_later | at_once)),
        last_stop=_free_if(~needed_from) + fleet.stop_cost,
        gap=start_after(np.arange(rows, 0, -1)[:, None], ~np.logical_and.reduce(must_on)) + fleet.stop_cost,
        idle=_free_if(~fleet.initially_on & ~must_on.any(0)),
        busy=_free_if(fleet.initially_on & ~(must_off & ~must_on).any(0)),
        min_up=np.where(fleet.never_stops, hours + 1, fleet.min_up),
        initially_on=fleet.initially_on,
    )


def _free_if(allowed: Bool[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    return np.where(allowed, 0.0, np.inf)
