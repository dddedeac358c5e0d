"""Dispatching on a grid again and again, until no limit is broken and no relief would pay."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from jaxuc.dispatching.coupled.calls import Solver
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.dispatching.coupled.slots import BROKEN_MW, Outlook, room_left
from jaxuc.dispatching.coupled.solved import Solved
from jaxuc.model.attempt import Attempt
from jaxuc.model.system import System
from jaxuc.model.watching import line_flows, network_of, next_watch, watching, with_limits
from jaxuc.runtime.padding import padded

_FORGETFUL_ROUNDS = 8  # after these, a limit that was once needed keeps its slot, so the rounds cannot go in a circle
_ROUNDS_IF_SHORT = 6  # more limits cannot mend a shortfall, so after these only more relief is worth another round


def secured(solver: Solver, layouts: Sequence[Layout], may_watch: bool = False) -> list[Solved]:
    """Solved within all the limits that are watched or, if it `may_watch` more, within all the grid's."""
    solved, pending = solver(layouts), list(range(len(layouts)))
    for rounds in count(1):
        again = {index: layout for index in pending if (layout := revised(solved[index], may_watch, rounds))}
        if not again:
            break
        for index, found in zip(again, solver(list(again.values()))):
            solved[index] = found
        pending = list(again)
    return solved


def revised(solved: Solved, may_watch: bool, rounds: int = 0) -> Layout | None:
    """The layout to solve next, or None if this solution stands."""
    layout, attempt = solved.layout, solved.attempt
    if layout.slots is None or not attempt.converged:
        return None
    system = layout.system
    if may_watch:
        flow = line_flows(system, attempt.power, attempt.box_output)
        system = watching(system, next_watch(system, flow, attempt.price))
    room = _room(system, attempt)
    is_broken = (room < -BROKEN_MW) & ~padded(layout.slots.held, room.shape[1], 1)
    is_hopeless = rounds >= _ROUNDS_IF_SHORT and attempt.shortfall > 0
    if network_of(system).watch.reliefs == attempt.watch.reliefs and (is_hopeless or not is_broken.any()):
        return None
    return Layout(system, layout.on, outlook=layout.slots.outlook(room, keeps_all=rounds >= _FORGETFUL_ROUNDS))


def _room(system: System, attempt: Attempt) -> np.ndarray:
    return room_left(system, attempt.power, padded(attempt.box_output, system.boxes.cost.shape[1], 1))


def outlook_after(solved: Solved) -> Outlook | None:
    """For a similar dispatch under the same watch. None if there is no grid."""
    slots = solved.layout.slots
    return slots.outlook(_room(solved.layout.system, solved.attempt)) if slots else None


def recalling(system: System, last: Solved) -> tuple[System, Outlook | None]:
    """The system with the watch of an earlier dispatch too, and the outlook that this dispatch gives for it."""
    seen, earlier = outlook_after(last), last.attempt.watch
    if seen is None:
        return system, None
    network = network_of(system)
    reliefs = tuple(dict.fromkeys(network.watch.reliefs + earlier.reliefs))
    watch = with_limits(network._replace(watch=network.watch._replace(reliefs=reliefs)), earlier.limits)
    system, places = watching(system, watch), [watch.limits.index(limit) for limit in earlier.limits]
    own = last.attempt.box_output.shape[1] - len(earlier.reliefs)
    room = _room(system, last.attempt._replace(box_output=last.attempt.box_output[:, :own]))
    kept, suspects = np.zeros((2, *room.shape), bool)
    room[:, places], kept[:, places], suspects[:, places] = seen.room, seen.kept, seen.suspects
    return system, Outlook(room, kept, suspects, seen.slots)
