"""When each unit may start and stop, and what its starts cost, as tables for a dynamic program.

Boundary k lies between hours k − 1 and k, so boundary 0 opens the horizon and the last one closes it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.costs import start_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced


class Waivers(NamedTuple):
    """What failures allow beyond a `Timing`'s `gap` and `min_up`."""

    may_drop: Bool[np.ndarray, "boundary unit"]
    """Where a failed hour follows. Any run may end there, and its last hour is free of the limits on a stop."""
    is_fresh: Bool[np.ndarray, "boundary unit"]
    """Where a run that starts owes no minimum time: just after a failed hour, unless the unit cannot stop."""
    since_failure: Int[np.ndarray, "boundary unit"]
    """The shortest gap that ends here and holds a failed hour. Longer than the horizon if there is none."""
    gap: Float[np.ndarray, "length unit"]
    """The `Timing`'s, for a gap that holds a failed hour."""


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
    waivers: Waivers | None = None
    """None if no unit fails. The first start and the first stop allow for failures by themselves."""

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Timing":
        """With this change to every table."""
        *tables, waivers = self
        changed: list = [*map(change, tables), waivers and Waivers(*map(change, waivers))]  # type: ignore[arg-type]
        return Timing(*changed)


def _longest_gap(fleet: Fleet) -> int:
    """The hours off after which a longer rest changes nothing for any unit."""
    return int(max(fleet.start_lags.max(), fleet.min_down.max()))


def timing_of(fleet: Fleet, hours: int) -> Timing:
    """The tables over this horizon.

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
        return np.where(allowed, start_cost(fleet, unit, hours_off), np.inf)

    # Two rows at least: one for the gaps that are merged, and one for the stop of an hour ago.
    rows = max(min(_longest_gap(fleet), hours), 2)
    length, first_rest = np.arange(rows, 0, -1)[:, None], boundary - fleet.initial_status
    any_gap = start_after(length, ~np.logical_and.reduce(must_on)) + fleet.stop_cost
    has_rested, may_end = (first_rest >= fleet.min_down) | fleet.excused, may_stop_later | at_once
    if waivers := _waivers(fleet, any_gap):
        has_rested |= waivers.since_failure <= boundary
        may_end |= waivers.may_drop & ~must_off[0]
    return Timing(
        first_start=start_after(first_rest, ~fleet.initially_on & ~needed_before & has_rested),
        first_stop=_free_if(fleet.initially_on & may_stop & may_end),
        last_stop=_free_if(~needed_from) + fleet.stop_cost,
        gap=np.where(length >= fleet.min_down, any_gap, np.inf),
        idle=_free_if(~fleet.initially_on & ~must_on.any(0)),
        busy=_free_if(fleet.initially_on & ~(must_off & ~must_on).any(0)),
        min_up=np.where(fleet.never_stops, hours + 1, fleet.min_up),
        initially_on=fleet.initially_on,
        waivers=waivers,
    )


def _waivers(fleet: Fleet, any_gap: Float[np.ndarray, "length unit"]) -> Waivers | None:
    if fleet.failed is None or not fleet.failed.any():
        return None
    follows_failure, hours = np.pad(fleet.failed, ((1, 0), (0, 0))), len(fleet.failed)
    boundary = np.arange(hours + 1)[:, None]
    last_failed = np.maximum.accumulate(np.where(follows_failure, boundary - 1, -hours - 1))
    may_drop = np.pad(fleet.failed, ((0, 1), (0, 0)))
    return Waivers(may_drop, follows_failure & ~fleet.never_stops, boundary - last_failed, any_gap)


def _free_if(allowed: Bool[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    return np.where(allowed, 0.0, np.inf)
