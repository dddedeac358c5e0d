"""Settling loose prices, by dispatching again with the rows moved. `dispatching/prices.py` states the rule."""

from collections.abc import Sequence

import numpy as np

from jaxuc.dispatching.coupled.calls import Solver
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.dispatching.coupled.misses import balances
from jaxuc.dispatching.coupled.modes import held
from jaxuc.dispatching.coupled.slots import BINDING_MW, Outlook, first_limit, room_left
from jaxuc.dispatching.coupled.stores import within_reach
from jaxuc.dispatching.prices import DIRECTIONS, OneSided, RowValues, is_shortage, nudge, or_running_cost, signed
from jaxuc.model.attempt import Attempt
from jaxuc.model.system import BALANCE, RESERVE, System
from jaxuc.model.watching import network_of, watching


def priced(solver: Solver, systems: Sequence[System], attempts: Sequence[Attempt]) -> list[Attempt]:
    """The attempts with each loose price settled."""
    loose = [index for index, attempt in enumerate(attempts) if attempt.loose.any() and not attempt.shortfall]
    result = list(attempts)
    if systems[0].network:
        for index in loose:
            result[index] = _on_grid(solver, watching(systems[index], attempts[index].watch), attempts[index])
        return result

    unsettled = {index: OneSided(systems[index], attempts[index]) for index in loose}
    for direction in DIRECTIONS:
        moves = [(index, change) for index, prices in unsettled.items() for change in prices.changes(direction)]
        for first in range(0, len(moves), solver.lanes):
            group = moves[first : first + solver.lanes]
            layouts = [_moved(systems[index], attempts[index], change) for index, change in group]
            for (index, change), solved in zip(group, solver(layouts)):
                price = np.where(solved.result.converged, signed(systems[index], solved.price), np.nan)
                unsettled[index].learn(change, price, solved.layout.shortfall_price)
    for index, prices in unsettled.items():
        system, attempt, price = systems[index], attempts[index], prices.price
        price[:, BALANCE] = or_running_cost(price[:, BALANCE], system.fleet, attempt.commitment, attempt.power)
        result[index] = attempt._replace(price=signed(system, np.nan_to_num(price)))
    return result


def _on_grid(solver: Solver, system: System, attempt: Attempt) -> Attempt:
    """Move all the hours with a loose price together, and take all the prices of that dispatch, so that they agree.

    Each island's load falls or, where it cannot, rises. The reserve and the limits are eased, which finds their least
    prices. The limits are eased by less, so that the load's price comes first.
    """
    islands, step = np.flatnonzero(balances(system)), nudge(system)
    is_moved = attempt.loose.any(1, keepdims=True)
    change = -step * is_moved * np.where(np.arange(attempt.price.shape[1]) < first_limit(system), 1, 1 / 2)
    direction = -1.0 * is_moved.repeat(len(islands), 1)
    for _ in range(len(DIRECTIONS) + 1):
        change[:, islands] = step * direction
        change[:, BALANCE] = step * direction.sum(1)
        (solved,) = solver([_moved(system, attempt, change)])  # a limit that had no price needs no slot
        if not solved.result.converged:
            return attempt
        price = solved.attempt.price.copy()
        of_islands = price[:, islands] + price[:, [BALANCE]] * (islands != BALANCE)
        is_blocked = is_shortage(of_islands, solved.layout.shortfall_price[BALANCE]) & (of_islands * direction > 0)
        if not is_blocked.any():
            break
        direction = np.where(is_blocked, direction < 0, direction)

    of_islands[is_moved & (direction == 0)] = np.nan
    of_islands = _or_running_costs(system, attempt, of_islands)
    price[:, islands] = of_islands - of_islands[:, [BALANCE]] * (islands != BALANCE)
    price[system.rows.required[:, RESERVE] <= 0, RESERVE] = 0
    return attempt._replace(price=price)


def _or_running_costs(system: System, attempt: Attempt, of_islands: RowValues) -> RowValues:
    """`or_running_cost`, for each island by its own units."""
    is_in = network_of(system).bus_rows[balances(system)][:, system.fleet.bus] > 0
    is_in[BALANCE] &= ~is_in[1:].any(0)
    costs = [
        or_running_cost(price, system.fleet, attempt.commitment & own, attempt.power)
        for price, own in zip(of_islands.T, is_in)
    ]
    return np.stack(costs, 1)


def _moved(system: System, attempt: Attempt, change: RowValues) -> Layout:
    rows = system.rows._replace(required=system.rows.required + change, most_short=system.rows.most_short + change)
    moved, outlook = within_reach(held(system, attempt)._replace(rows=rows)), None
    if system.network:
        room = room_left(system, attempt.power, attempt.box_output)
        is_priced = attempt.price[:, first_limit(system) :] > 0
        outlook = Outlook(room, kept=is_priced & (room < BINDING_MW), suspects=is_priced)
    return Layout(moved, attempt.commitment, near=attempt.price, outlook=outlook)
