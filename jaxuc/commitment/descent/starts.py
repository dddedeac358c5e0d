"""From the dual's chances to commitments: which units to move, and descents from several roundings."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.descent.rounds import Descended, descend
from jaxuc.commitment.search.rounding import round_schedules
from jaxuc.commitment.storage.plans import held, held_cost
from jaxuc.model.prices import Prices
from jaxuc.model.system import System

_DESCENT_CELLS = 250_000  # movable unit-hours that descend at once: enough to hide NumPy's overhead, and in cache


def tiles_of(count: int, cells: int) -> list[slice]:
    """The parts of a batch that descend together, if a scenario has so many movable unit-hours."""
    size = max(_DESCENT_CELLS // max(cells, 1), 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def around_stores(system: System, prices: Prices) -> tuple[System, Prices]:
    """The system with its stores held to the dual's plan, and the bound less what that plan costs."""
    if not system.stores.size:
        return system, prices
    bound = prices.lower_bound - held_cost(system, prices.box_output)
    return held(system, prices.box_output), prices._replace(lower_bound=bound)


def descend_from(
    system: System,
    prices: Prices,
    movable: Int[np.ndarray, " movable"],
    offset: Float[np.ndarray, "scenario 1 unit"] | float,
    close_enough: float,
    expired: Callable[[], bool],
) -> Descended:
    """Round a batch's chances at this `offset`, and descend until the estimated gap is `close_enough`.

    Units that can neither move nor run are left out meanwhile, which spares most of a large fleet.
    """
    on = round_schedules(system.fleet, prices.chance, offset)
    working = np.union1d(movable, np.flatnonzero(on.any((0, 1))))
    expected = prices.level.take(working, -1) if system.fleet.has_ramps else None
    goal = prices.lower_bound + close_enough * np.abs(prices.lower_bound)
    start, columns = on.take(working, -1), np.searchsorted(working, movable)
    found = descend(system.take(working), start, columns, prices.row_price, expected, goal, expired)
    on[..., working] = found.on
    return found._replace(on=on)


def best_descent(
    system: System,
    prices: Prices,
    movable: Int[np.ndarray, " movable"],
    starts: Sequence[tuple[float, float]],
    expired: Callable[[], bool],
) -> Descended:
    """Each start is an offset for the rounding, and the estimated gap within which a scenario needs it no more.

    The first start's gap is the one at which any descent stops.
    """
    (offset, close_enough), *others = starts
    best = descend_from(system, prices, movable, offset, close_enough, expired)
    for offset, gap in others:
        wide = np.flatnonzero((best.missing > 0) | (best.cost - prices.lower_bound > gap * np.abs(best.cost)))
        if not wide.size or expired():
            break
        found = descend_from(system.pick(wide), prices.pick(wide), movable, offset, close_enough, expired)
        better = found.beats(Descended(*(values[wide] for values in best)))
        for kept, new in zip(best, found):
            kept[wide[better]] = new[better]
    return best
