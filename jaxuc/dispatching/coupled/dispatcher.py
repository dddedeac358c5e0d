"""Dispatch across hours, for systems with stores or with ramps that can bind."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.dispatching.coupled.calls import Solved, Solver
from jaxuc.dispatching.coupled.diving import Dive, Trial
from jaxuc.dispatching.coupled.layout import STEPS, Layout
from jaxuc.dispatching.coupled.modes import breaks_modes, held, netted
from jaxuc.dispatching.coupled.stores import within_reach
from jaxuc.dispatching.grid import next_watch
from jaxuc.dispatching.prices import DIRECTIONS, OneSided, is_loose, or_running_cost
from jaxuc.errors import InputError
from jaxuc.model.attempt import Attempt
from jaxuc.model.config import DispatchConfig
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.network import Watch
from jaxuc.model.system import BALANCE, System
from jaxuc.model.watching import watching
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.meter import spread_counted
from jaxuc.runtime.padding import round_up

_NOTICED_MW = TOLERANCE_MW / 2  # a row missed by less passes the verifier, even with the network's own error
_SPARE_STEPS, _STEP_MULTIPLE = 2, 4  # a search's first layout has room for more units, and is one of only four sizes
_MOST_HOURS = 2_000  # a step's memory grows with the square of the hours, and its time with the cube


def dispatch_coupled(
    batch: System, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> list[Attempt]:
    """Dispatch a batch, and settle its loose prices. No scenario's result depends on the others.

    Each thread takes the scenarios for one call at a time, so one lays out while another waits for the device.
    """
    solver = Solver(config, lanes=scenarios_per_call(commitment[0].size, config.scenarios_per_call))

    def run(group: range) -> list[Attempt]:
        systems = [batch.pick(index) for index in group]
        solved = solver([_layout(system, commitment[index]) for system, index in zip(systems, group)])
        return _priced(solver, systems, _secured(solver, systems, _in_modes(solver, systems, solved)))

    everyone = range(len(commitment))
    groups = [everyone[first : first + solver.lanes] for first in everyone[:: solver.lanes]]
    return [attempt for attempts in spread_counted("dispatch", run, groups, len) for attempt in attempts]


class CoupledDispatcher:
    """Dispatches one commitment after another. Layouts only grow, and start with room around the one for `like`.

    So a search among similar commitments rarely compiles twice.
    """

    def __init__(self, config: DispatchConfig, like: tuple[System, np.ndarray] | None = None) -> None:
        self._solver = Solver(config, lanes=1)
        if like is not None:
            self._solver.least_steps = min(round_up(_layout(*like).steps + _SPARE_STEPS, _STEP_MULTIPLE), STEPS)

    def __call__(self, system: System, on: Bool[np.ndarray, "hour unit"]) -> Attempt:
        layout = _layout(system, on)
        self._solver.least_steps = max(self._solver.least_steps, layout.steps)
        return _secured(self._solver, [system], _in_modes(self._solver, [system], self._solver([layout])))[0]

    def priced(self, system: System, attempt: Attempt) -> Attempt:
        """The attempt with its loose prices settled."""
        return _priced(self._solver, [system], [attempt])[0]


def _attempt(solved: Solved) -> Attempt:
    layout, steps, result = solved
    system, price = layout.system, solved.price
    reading = layout.read(np.asarray(result.outputs), steps)
    return Attempt(
        commitment=layout.on,
        power=reading.power,
        box_output=netted(system, reading.box_output) if layout.stores else reading.box_output,
        level=reading.level,
        spill=reading.spill,
        price=_signed(system, price),
        loose=is_loose(system, price, np.asarray(result.sway), layout.shortfall_price),
        short=np.where(reading.short > _NOTICED_MW, reading.short, 0),
        excess=np.where(reading.excess > _NOTICED_MW, reading.excess, 0),
        iterations=int(result.iterations),
        converged=bool(result.converged),
        water_value=solved.water_value,
        watch=system.network.watch if system.network else Watch(),
    )


def _trial(solved: Solved, attempt: Attempt) -> Trial:
    layout, steps, result = solved
    return Trial(attempt, layout.cost(np.asarray(result.outputs), steps) if result.converged else np.inf)


def _in_modes(solver: Solver, systems: Sequence[System], relaxed: Sequence[Solved]) -> list[Attempt]:
    """From each relaxation, an attempt that keeps the stores' modes. The dives advance together, a call at a time."""
    attempts = list(map(_attempt, relaxed))
    dives = {
        index: Dive(within_reach(system), _trial(relaxed[index], attempts[index]))
        for index, system in enumerate(systems)
        if breaks_modes(system, attempts[index])
    }
    searches = {index: dive.search() for index, dive in dives.items()}
    asked = {index: system for index, search in searches.items() for system in islice(search, 1)}
    while asked:
        layouts = {index: Layout(one, relaxed[index].layout.on, relaxed[index].price) for index, one in asked.items()}
        asked = {}
        for index, solved in zip(layouts, solver(list(layouts.values()))):
            with suppress(StopIteration):
                asked[index] = searches[index].send(_trial(solved, _attempt(solved)))
    return [dives[index].best if index in dives else attempt for index, attempt in enumerate(attempts)]


def _secured(solver: Solver, systems: Sequence[System], attempts: Sequence[Attempt]) -> list[Attempt]:
    """On a grid, dispatch again with more watched, until no other limit is broken and no other relief would pay."""
    secured, pending = list(attempts), {index: system for index, system in enumerate(systems) if system.network}
    while pending:
        grown = {index: watching(system, next_watch(system, secured[index])) for index, system in pending.items()}
        pending = {index: system for index, system in grown.items() if system is not pending[index]}
        solved = solver([_layout(system, secured[index].commitment) for index, system in pending.items()])
        for index, attempt in zip(pending, _in_modes(solver, list(pending.values()), solved)):
            secured[index] = attempt
    return secured


def _priced(solver: Solver, systems: Sequence[System], attempts: Sequence[Attempt]) -> list[Attempt]:
    """The attempts with each loose price settled, by dispatching again with that hour's row moved."""
    unsettled = {
        index: OneSided(systems[index], attempt)
        for index, attempt in enumerate(attempts)
        if attempt.loose.any() and not attempt.shortfall and not systems[index].network
    }
    for direction in DIRECTIONS:
        moves = [(index, change) for index, prices in unsettled.items() for change in prices.changes(direction)]
        for first in range(0, len(moves), solver.lanes):
            group = moves[first : first + solver.lanes]
            layouts = [_moved(systems[index], attempts[index], change) for index, change in group]
            for (index, change), solved in zip(group, solver(layouts)):
                price = np.where(solved.result.converged, _signed(systems[index], solved.price), np.nan)
                unsettled[index].learn(change, price, solved.layout.shortfall_price)

    priced = list(attempts)
    for index, prices in unsettled.items():
        system, attempt, price = systems[index], attempts[index], prices.price
        price[:, BALANCE] = or_running_cost(price[:, BALANCE], system.fleet, attempt.commitment, attempt.power)
        priced[index] = attempt._replace(price=_signed(system, np.nan_to_num(price)))
    return priced


def _moved(system: System, attempt: Attempt, change: Float[np.ndarray, "hour row"]) -> Layout:
    rows = system.rows._replace(required=system.rows.required + change, most_short=system.rows.most_short + change)
    return Layout(within_reach(held(system, attempt)._replace(rows=rows)), attempt.commitment, near=attempt.price)


def _signed(system: System, price: Float[np.ndarray, "hour row"]) -> Float[np.ndarray, "hour row"]:
    """An inequality's price is negative only by rounding. And a MW more of load may always be left unserved."""
    return np.clip(price, np.where(system.rows.is_equality, -np.inf, 0), system.rows.penalty)


def _layout(system: System, on: Bool[np.ndarray, "hour unit"]) -> Layout:
    if system.hours > _MOST_HOURS:
        raise InputError(
            f"ramps and stores are dispatched across at most {_MOST_HOURS:,} steps at once, not {system.hours:,}; "
            "solve with a rolling window, or dispatch a fixed commitment in shorter parts"
        )
    return Layout(within_reach(system), on)
