"""Choosing the stores' modes: a few dispatches, from the relaxation down to one that keeps every rule.

The search is a generator that yields each system to dispatch, so that several searches can share a call.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxuc.dispatching.coupled.modes import OPEN, Choice, Menu
from jaxuc.dispatching.coupled.solved import Solved
from jaxuc.model.attempt import Attempt
from jaxuc.model.system import BALANCE, System

_PARTIAL_ROUNDS = 3  # these fix only the hours that break a rule. The next fixes all, and so ends the dive.
_NOTICEABLE = 5e-5  # of the load's worth at the typical price: a smaller saving is not worth a dispatch
_EFFORT_CELLS = 30_000  # unit-hours to dispatch in all, within these ranges of dispatches:
_TO_IMPROVE = 4, 16  # for a lower cost
_TO_NARROW = 4, 48  # for a lower cost on a grid, while it is `_WIDE` of the relaxation's
_TO_SERVE = 16, 48  # for modes that serve the load, where the relaxation does
_WIDE = 10  # noticeable savings. Behind a line, one wrong mode can cost several percent.


class _Node(NamedTuple):
    choice: Choice
    solved: Solved
    cost: float

    @property
    def attempt(self) -> Attempt:
        return self.solved.attempt


Search = Generator[System, Solved, None]


class Dive:
    """Round and dispatch again until no rule is broken. While it may pay, flip modes, and then branch on them."""

    def __init__(self, relaxed: Solved) -> None:
        system = relaxed.layout.system
        self._menu, self._is_on_grid = Menu(system), system.network is not None
        self._solved: dict[bytes, _Node] = {}
        self._root = _Node(np.full(system.stores.low.shape, OPEN), relaxed, relaxed.cost)
        self._best = self._root._replace(cost=np.inf)
        self._noticeable = _NOTICEABLE * system.scale.price * np.abs(system.rows.required[:, BALANCE]).sum()
        self._effort = _EFFORT_CELLS // relaxed.attempt.commitment.size

    @property
    def best(self) -> Solved:
        """The cheapest dispatch that keeps the modes. It has not converged if there is none."""
        best = self._best.solved
        failed = best.result._replace(converged=False)  # type: ignore[arg-type]
        return best if np.isfinite(self._best.cost) else replace(best, result=failed)

    @property
    def _falls_short(self) -> bool:
        return not np.isfinite(self._best.cost) or self._best.attempt.shortfall > 0

    def search(self) -> Search:
        """Yields each system to dispatch, and is sent its solution."""
        yield from self._descend(self._root)
        if not self._root.attempt.shortfall:
            yield from self._flip()
            yield from self._branch()

    def _solve(self, choice: Choice) -> Generator[System, Solved, _Node]:
        if (key := choice.tobytes()) not in self._solved:
            solved = yield self._menu.fixed(choice)
            self._solved[key] = _Node(choice, solved, solved.cost)
        return self._solved[key]

    def _is_promising(self, node: _Node) -> bool:
        """Fixing more modes only adds to a node's cost."""
        if self._falls_short:
            return node.cost < self._best.cost
        return node.cost < self._best.cost - self._noticeable

    def _may_go_on(self) -> bool:
        is_wide = self._is_on_grid and self._best.cost > self._root.cost + _WIDE * self._noticeable
        most = np.clip(self._effort, *(_TO_SERVE if self._falls_short else _TO_NARROW if is_wide else _TO_IMPROVE))
        return len(self._solved) < most and self._is_promising(self._root)

    def _descend(self, node: _Node) -> Search:
        for rounds in range(_PARTIAL_ROUNDS + 2):
            if not node.cost < self._best.cost:
                return
            is_broken = self._menu.breach(node.attempt) > 0
            if not is_broken.any():
                self._best = node
                return
            cells = is_broken | (rounds >= _PARTIAL_ROUNDS)
            node = yield from self._solve(self._menu.rounded(node.attempt, node.choice, cells))

    def _flip(self) -> Search:
        """Try the change of mode that the best dispatch's own prices favour most, one at a time."""
        tried = np.zeros(self._menu.allowed.shape, bool)
        while self._may_go_on():
            gains = np.where(tried, -np.inf, self._menu.gains(self._best.attempt))
            mode, *cell = np.unravel_index(gains.argmax(), gains.shape)
            if not gains.max() > self._noticeable or len(self._solved) > np.clip(self._effort, *_TO_IMPROVE):
                return
            tried[:, cell[0], cell[1]] = True
            yield from self._descend((yield from self._solve(_with(self._best.choice, cell, mode))))

    def _branch(self) -> Search:
        """Try every mode where the cheapest open node breaks a rule most. Given the dispatches, this is exact."""
        nodes = [self._root]
        while nodes and self._may_go_on():
            node = nodes.pop(int(np.argmin([node.cost for node in nodes])))
            if node is not self._root:
                yield from self._descend(node)
            breach = self._menu.breach(node.attempt)
            cell = list(np.unravel_index(breach.argmax(), breach.shape))
            for mode in np.flatnonzero(self._menu.allowed[:, cell[0], cell[1]]):
                if breach.any() and self._is_promising(node):
                    nodes.append((yield from self._solve(_with(node.choice, cell, mode))))
            nodes = [node for node in nodes if self._is_promising(node)]


def _with(choice: Choice, cell: list, mode: np.integer) -> Choice:
    changed = choice.copy()
    changed[tuple(cell)] = mode
    return changed
