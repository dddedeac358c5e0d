"""Which of a grid's watched limits the network holds in each hour.

Few of them bind in any one hour, so each hour has only a few *slots* for them, and the rest are checked afterwards.
The number of slots is one of a few sizes. So the network's shape does not follow the watch.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.system import RESERVE, System
from jaxuc.model.watching import network_of
from jaxuc.runtime.padding import padded

ByLimit = Float[np.ndarray, "hour limit"]
Cells = Bool[np.ndarray, "hour limit"]

BROKEN_MW = TOLERANCE_MW / 4
"""A limit that is broken by less passes the verifier."""

BINDING_MW = 0.1
"""The barrier leaves less room than this in a limit that has a price."""

_FEWEST, _FEWEST_IF_SHORT, _SHORT_HORIZON = 8, 16, 24  # slots, and the hours up to which the more cost little
_USUAL_ROWS, _LEAST_LEFT = RESERVE + 1, 4
_LONGEST_STRIDE = 16  # the slots double until they grow by so many, and then grow by half
_FIRST_ROOM, _MOST_AT_FIRST = 1.5, 24  # slots for each limit that merit order breaks, and in all
_MENDED_TOGETHER = 2  # mending one broken line tends to mend another


class Outlook(NamedTuple):
    """The MW of `room` expected in each watched limit, those that must be `kept`, and the least `slots`.

    The `suspects` were broken or binding in some earlier dispatch, so they come first for any slots to spare.
    """

    room: ByLimit
    kept: Cells
    suspects: Cells
    slots: int = 0


def first_limit(system: System) -> int:
    """The number of rows before those of the watched limits."""
    return len(system.rows.is_equality) - len(network_of(system).watch.limits)


def room_left(
    system: System, power: Float[np.ndarray, "hour unit"], box_output: Float[np.ndarray, "hour box"]
) -> ByLimit:
    """The MW by which these outputs keep each watched limit."""
    rows, limits = system.rows, slice(first_limit(system), None)
    by_units = np.einsum("tu,ru->tr", power, rows.unit_output[limits])
    return by_units + np.einsum("tb,rb->tr", box_output, rows.box_output[limits]) - rows.required[:, limits]


class Slots:
    """The system's `row` for each of the network's rows in each hour. An idle slot has the row after the last."""

    def __init__(self, system: System, outlook: Outlook) -> None:
        (hours, limits), first = outlook.room.shape, first_limit(system)
        is_broken = (outlook.room < -BROKEN_MW) & ~outlook.kept
        is_worst = _is_worst_of_its_line(system, np.where(outlook.kept, np.inf, outlook.room))
        needed = outlook.kept.sum(1) + np.ceil((is_broken & is_worst).sum(1) / _MENDED_TOGETHER)
        if not outlook.slots:  # before any dispatch. Slots that prove too few would cost a compilation for nothing.
            needed = np.maximum(needed, np.minimum(_FIRST_ROOM * is_broken.sum(1), min(limits, _MOST_AT_FIRST)))
        islands = first - _USUAL_ROWS  # each further one takes a slot's place, so that it makes no new shape
        self.count = _size(hours, max(needed.max(), outlook.slots, _LEAST_LEFT) + islands) - islands

        # A line's limits after different outages are much alike, so its worst goes before any line's second.
        distance = outlook.room / _reach(system)
        order = np.lexsort(
            (distance, ~is_worst, ~outlook.suspects, ~(is_broken & is_worst), ~is_broken, ~outlook.kept), axis=1
        )[:, : self.count]
        self.held: Cells = np.zeros((hours, limits), bool)
        np.put_along_axis(self.held, order, True, 1)
        self.needed: Cells = outlook.kept | is_broken & self.held
        self._suspects = outlook.suspects | self.needed
        idle = np.full((hours, self.count - order.shape[1]), limits)
        self.row = np.hstack([np.tile(np.arange(first), (hours, 1)), first + np.hstack([np.sort(order), idle])])
        self._rows = first + limits

    def outlook(self, room: ByLimit, keeps_all: bool = False) -> Outlook:
        """After a dispatch that left this room, in these limits and any later ones. What did not bind may be let go."""
        held, needed, suspects = (padded(cells, room.shape[1], 1) for cells in (self.held, self.needed, self._suspects))
        return Outlook(room, held & (room < BINDING_MW) | needed & keeps_all, suspects, self.count)

    def coefficients(self, by_row: Float[np.ndarray, "row neuron"]) -> Float[np.ndarray, "hour slot neuron"]:
        """Each hour's own."""
        return np.vstack([by_row, np.zeros(by_row.shape[1])])[self.row]

    def gathered(self, by_row: Float[np.ndarray, "hour row *side"], idle: float | list[float]) -> np.ndarray:
        """These values by slot, with `idle` where there is no row."""
        extended = np.concatenate([by_row, np.broadcast_to(idle, by_row[:, :1].shape)], 1)
        return extended[np.arange(len(by_row))[:, None], self.row]

    def scattered(self, by_slot: Float[np.ndarray, "hour slot *side"]) -> Float[np.ndarray, "hour row *side"]:
        """These values by row, with zero where there is no slot."""
        by_row = np.zeros((len(by_slot), self._rows + 1, *by_slot.shape[2:]))
        by_row[np.arange(len(by_slot))[:, None], self.row] = by_slot
        return by_row[:, :-1]


def _size(hours: int, needed: float) -> int:
    size = _FEWEST_IF_SHORT if hours <= _SHORT_HORIZON else _FEWEST
    while size < needed:
        size += size if size <= _LONGEST_STRIDE else size // 2
    return size


def _reach(system: System) -> Float[np.ndarray, " limit"]:
    """How strongly the blocks act on each limit."""
    rows, limits = system.rows, slice(first_limit(system), None)
    own = rows.box_output.shape[1] - len(network_of(system).watch.reliefs)
    coefficients = np.hstack([rows.unit_output[limits], rows.box_output[limits, :own]])
    return np.linalg.norm(coefficients, axis=1) + np.finfo(float).eps


def _is_worst_of_its_line(system: System, room: ByLimit) -> Cells:
    lines: Int[np.ndarray, " limit"] = np.array([limit.line for limit in network_of(system).watch.limits], int)
    line = np.unique(lines, return_inverse=True)[1]
    least = np.full(room.T.shape, np.inf)
    np.minimum.at(least, line, room.T)
    return room == least[line].T
