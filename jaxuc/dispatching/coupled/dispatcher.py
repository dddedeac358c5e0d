"""Dispatch across hours, for systems with stores or with ramps that can bind."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
from jaxtyping import Bool

from jaxuc.dispatching.coupled.calls import Solver
from jaxuc.dispatching.coupled.diving import Dive
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.dispatching.coupled.modes import breaks_modes
from jaxuc.dispatching.coupled.securing import outlook_after, recalling, revised, secured
from jaxuc.dispatching.coupled.settling import priced
from jaxuc.dispatching.coupled.sizes import STEPS
from jaxuc.dispatching.coupled.slots import Outlook
from jaxuc.dispatching.coupled.solved import Solved
from jaxuc.dispatching.coupled.stores import within_reach
from jaxuc.errors import InputError
from jaxuc.model.attempt import Attempt
from jaxuc.model.config import DispatchConfig
from jaxuc.model.system import System
from jaxuc.model.watching import network_of, watching
from jaxuc.runtime.devices import scenarios_per_call
from jaxuc.runtime.meter import spread_counted
from jaxuc.runtime.padding import round_up

_SPARE_STEPS, _STEP_MULTIPLE = 2, 4  # a search's first layout has room for more units, and is one of only four sizes
MOST_HOURS = 2_000  # a step's memory grows with the square of the hours, and its time with the cube


def dispatch_coupled(
    batch: System, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> list[Attempt]:
    """Dispatch a batch, and settle its loose prices. No scenario's result depends on the others.

    Each thread takes the scenarios for one call at a time, so one lays out while another waits for the device.
    """
    solver = Solver(config, lanes=scenarios_per_call(commitment[0].size, config.scenarios_per_call))

    def run(group: range) -> list[Attempt]:
        systems = [batch.pick(index) for index in group]
        solved = _dispatched(solver, [_layout(system, commitment[index]) for system, index in zip(systems, group)])
        return priced(solver, systems, [one.attempt for one in solved])

    everyone = range(len(commitment))
    groups = [everyone[first : first + solver.lanes] for first in everyone[:: solver.lanes]]
    return [attempt for attempts in spread_counted("dispatch", run, groups, len) for attempt in attempts]


class CoupledDispatcher:
    """Dispatches one commitment after another. Layouts only grow, and start with room around the one for `like`.

    So a search among similar commitments rarely compiles twice. On a grid each dispatch starts from the watch of the
    last, and from the limits that bound in it.
    """

    def __init__(self, config: DispatchConfig, like: tuple[System, np.ndarray] | None = None) -> None:
        self._solver = Solver(config, lanes=1)
        self._last: Solved | None = None
        if like is not None:
            self._solver.least_steps = min(round_up(_layout(*like).steps + _SPARE_STEPS, _STEP_MULTIPLE), STEPS)

    def __call__(self, system: System, on: Bool[np.ndarray, "hour unit"]) -> Attempt:
        system, outlook = recalling(system, self._last) if self._last else (system, None)
        layout = _layout(system, on, outlook)
        self._solver.least_steps = max(self._solver.least_steps, layout.steps)
        (solved,) = _dispatched(self._solver, [layout])
        if system.network and solved.attempt.converged:
            self._last = solved
        return solved.attempt

    def priced(self, system: System, attempt: Attempt) -> Attempt:
        """The attempt with its loose prices settled."""
        return priced(self._solver, [system], [attempt])[0]


def _dispatched(solver: Solver, layouts: Sequence[Layout]) -> list[Solved]:
    """Secure each relaxation and then choose the stores' modes, and both again if those ask for more to be watched."""
    relaxed = secured(solver, layouts, may_watch=True)
    solved = _in_modes(solver, relaxed)
    for index, (root, best) in enumerate(zip(relaxed, solved)):
        wider = None if best is root or root.attempt.shortfall else revised(best, may_watch=True)
        if wider and (system := watching(root.layout.system, network_of(wider.system).watch)) is not root.layout.system:
            solved[index] = _dispatched(solver, [Layout(system, wider.on, outlook=wider.outlook)])[0]
    return solved


def _in_modes(solver: Solver, relaxed: Sequence[Solved]) -> list[Solved]:
    """From each relaxation, a dispatch that keeps the stores' modes. The dives advance together, a call at a time."""
    dives = {index: Dive(root) for index, root in enumerate(relaxed) if breaks_modes(root.layout.system, root.attempt)}
    searches = {index: dive.search() for index, dive in dives.items()}
    asked = {index: system for index, search in searches.items() for system in islice(search, 1)}
    outlooks = {index: outlook_after(relaxed[index]) for index in dives}
    while asked:
        layouts = {
            index: Layout(system, relaxed[index].layout.on, relaxed[index].price, outlook=outlooks[index])
            for index, system in asked.items()
        }
        asked = {}
        for index, solved in zip(layouts, secured(solver, list(layouts.values()))):
            outlooks[index] = outlook_after(solved)
            with suppress(StopIteration):
                asked[index] = searches[index].send(solved)
    return [dives[index].best if index in dives else root for index, root in enumerate(relaxed)]


def _layout(system: System, on: Bool[np.ndarray, "hour unit"], outlook: Outlook | None = None) -> Layout:
    if system.hours > MOST_HOURS:
        raise InputError(
            f"ramps and stores are dispatched across at most {MOST_HOURS:,} steps at once, not {system.hours:,}; "
            "solve with a rolling window, or dispatch a fixed commitment in shorter parts"
        )
    return Layout(within_reach(system), on, outlook=outlook)
