"""Each line's worst loading, with every line in service and after each contingency.

There are far too many pairs of a line and an outage to keep, or to work through for each schedule. So each line keeps
the few outages that move it most, and a bound on all the others. Only where that bound reaches its limit are all its
outages worked out. The result is exact either way.
"""

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.flows import NO_OUTAGE, PowerFlow, power_flow_of
from jaxuc.model.grid import Grid

_KEPT = 32  # outages for each line
_CELLS = 2_000_000  # numbers that are worked on at once
_USUAL = 0.75  # the quantile of the flows below which none is expected to stay


class Loading(NamedTuple):
    """The most MW by which each line is over its limit, the `outage` that causes it, and the `sign` of its flow then.

    A negative `excess` is room to spare. It is exact down to the margin that was asked for.
    """

    excess: Float[np.ndarray, "hour line"]
    outage: Int[np.ndarray, "hour line"]
    sign: Float[np.ndarray, "hour line"]


def loading_of(grid: Grid, flow: Float[np.ndarray, "hour line"], margin: float = 0.0) -> Loading:
    """`margin` is a share of each limit: how near to it a line must come for its loading to matter."""
    lines = grid.lines
    worst = Loading(np.abs(flow) - lines.limit, np.full(flow.shape, NO_OUTAGE), np.where(flow < 0, -1.0, 1.0))
    lost, limited = np.flatnonzero(lines.contingency), np.flatnonzero(np.isfinite(lines.emergency_limit).any(0))
    if not (lost.size and limited.size and np.isfinite(flow).all()):
        return worst
    screen = _screen_of(power_flow_of(grid), lost.tobytes(), limited.tobytes())
    room = (1 - margin) * lines.emergency_limit[:, limited] - np.abs(flow[:, limited])
    for line, outage, factor in screen.suspects(flow, room.min(0)):
        after = flow[:, line, None] + factor * flow[:, outage]
        which = np.abs(after).argmax(-1)
        highest = np.take_along_axis(after, which[..., None], -1)[..., 0]
        excess, cause = np.abs(highest) - lines.emergency_limit[:, line], outage[np.arange(len(line)), which]
        is_worse = excess > worst.excess[:, line]
        for kept, found in zip(worst, (excess, cause, np.where(highest < 0, -1.0, 1.0))):
            kept[:, line] = np.where(is_worse, found, kept[:, line])
    return worst


class _Suspects(NamedTuple):
    """Some lines, each with the outages that may overload it, and their factors."""

    line: Int[np.ndarray, " line"]
    outage: Int[np.ndarray, "line kept"]
    factor: Float[np.ndarray, "line kept"]


class _Screen:
    """The outages are ranked on the first flows that it sees. That decides how fast it is, and not what it finds."""

    def __init__(
        self, power_flow: PowerFlow, lost: Int[np.ndarray, " lost"], limited: Int[np.ndarray, " limited"]
    ) -> None:
        self._power_flow, self._lost, self._limited = power_flow, lost, limited
        self._lock, self._is_ranked = threading.Lock(), False

    def _rank(self, peak: Float[np.ndarray, " lost"]) -> None:
        self._expected = np.maximum(peak, np.quantile(peak, _USUAL)) + 1
        kept, factor = np.zeros((len(self._limited), 0), int), np.zeros((len(self._limited), 0))
        self._others, self._elsewhere = np.zeros(len(self._limited)), np.zeros(len(self._lost))
        width = max(_CELLS // len(self._power_flow.source), _KEPT)
        for part in np.split(np.arange(len(self._lost)), range(width, len(self._lost), width)):
            factors, self._elsewhere[part] = self._power_flow.outage_factors(self._lost[part])
            kept = np.hstack([kept, np.broadcast_to(part, (len(kept), len(part)))])
            factor = np.hstack([factor, factors[self._limited]])
            if kept.shape[1] > _KEPT:
                moves = np.abs(factor) * self._expected[kept]
                order = np.argpartition(moves, -_KEPT - 1, axis=1)[:, -_KEPT - 1 :]
                self._others = np.maximum(self._others, np.take_along_axis(moves, order[:, :1], 1)[:, 0])
                kept, factor = (np.take_along_axis(values, order[:, 1:], 1) for values in (kept, factor))
        self._kept, self._factor, self._is_ranked = kept, factor, True

    def suspects(self, flow: Float[np.ndarray, "hour line"], room: Float[np.ndarray, " limited"]) -> list[_Suspects]:
        """All the pairs that could use up these MW of a line's `room`, and some more, in parts of a bounded size."""
        peak = np.abs(flow[:, self._lost]).max(0)
        with self._lock:
            if not self._is_ranked:
                self._rank(peak)
        is_open = self._others * (peak / self._expected).max() >= room
        is_near = ~is_open & ((np.abs(self._factor) * peak[self._kept]).max(1) >= room)
        near = _parts(np.flatnonzero(is_near), len(flow) * _KEPT)
        found = [_Suspects(self._limited[part], self._lost[self._kept[part]], self._factor[part]) for part in near]
        for part in _parts(np.flatnonzero(is_open), len(self._power_flow.island) + len(self._lost)):
            found += self._in_full(part, flow, peak)
        return found

    def _in_full(
        self, part: Int[np.ndarray, " some"], flow: Float[np.ndarray, "hour line"], peak: Float[np.ndarray, " lost"]
    ) -> list[_Suspects]:
        """For each of these lines, its worst outage in each hour, out of them all."""
        grid, lines = self._power_flow, self._limited[part]
        shift, lost_flow = grid.shift_factors(lines), flow[:, self._lost]
        factors = (shift[:, grid.source[self._lost]] - shift[:, grid.target[self._lost]]) / self._elsewhere
        factors[lines[:, None] == self._lost] = -1
        found = []
        for line, factor in zip(lines, factors):
            own, moves = flow[:, line, None], np.abs(factor) * peak
            # An outage can be the worst in an hour only if it can add as much as the strongest does in some hour.
            strongest = moves.argmax()
            to_beat = (np.abs(own + (factor[strongest] * lost_flow[:, strongest])[:, None]) - np.abs(own)).min()
            rivals = np.flatnonzero(moves >= min(to_beat, moves[strongest]))
            worst = np.unique(rivals[np.abs(own + factor[rivals] * lost_flow[:, rivals]).argmax(1)])
            found.append(_Suspects(line[None], self._lost[worst][None], factor[worst][None]))
        return found


def _parts(indices: Int[np.ndarray, " some"], cells_each: int) -> list[Int[np.ndarray, " part"]]:
    size = max(_CELLS // cells_each, 1)
    return np.split(indices, range(size, len(indices), size)) if indices.size else []


@lru_cache(4)
def _screen_of(power_flow: PowerFlow, lost: bytes, limited: bytes) -> _Screen:
    return _Screen(power_flow, np.frombuffer(lost, int), np.frombuffer(limited, int))
