"""DC power flow, from one sparse factorisation of the susceptance matrix."""

import threading
from functools import lru_cache

import numpy as np
from jaxtyping import Float, Int

from jaxuc.errors import InputError
from jaxuc.model.grid import Grid
from jaxuc.model.topology import islands

NO_OUTAGE = -1
"""Stands for a lost line where there is none."""

_NO_OTHER_PATH = 1e-9  # of a transfer across a line: with less left for other paths, its loss cannot be worked out
_CANCELLING = "the lines' positive and negative reactances cancel"


class PowerFlow:
    """The linear map from injections to flows. It serves any steps of a grid, and any thread."""

    def __init__(
        self,
        buses: int,
        source: Int[np.ndarray, " line"],
        target: Int[np.ndarray, " line"],
        reactance: Float[np.ndarray, " line"],
        names: tuple[str, ...],
    ) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self.source, self.target, self.island = source, target, islands(buses, source, target)
        line, self._lock, self._names = np.arange(len(source)), threading.Lock(), names
        signs = np.repeat([1.0, -1.0], len(line))
        self.incidence = sparse.csr_array((signs, (np.tile(line, 2), np.append(source, target))), (len(line), buses))
        # Each island's first bus has the angle zero, and takes up whatever its island's injections leave.
        self._free = np.delete(np.arange(buses), np.unique(self.island, return_index=True)[1])
        self._reduced = self.incidence[:, self._free]
        self._weighted = sparse.diags_array(1 / reactance, shape=(len(line),) * 2) @ self._reduced
        try:
            matrix = (self._reduced.T @ self._weighted).tocsc()
            self._factor = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}) if line.size else None
        except RuntimeError:
            raise InputError(f"{_CANCELLING}, so their flows are not determined") from None

    def _angles(self, injection: Float[np.ndarray, "free case"]) -> Float[np.ndarray, "free case"]:
        if self._factor is None or not injection.size:
            return injection
        with self._lock:
            return self._factor.solve(np.asfortranarray(injection))

    def by_island(self, values: Float[np.ndarray, "hour bus"]) -> Float[np.ndarray, "hour island"]:
        """Sums over each island's buses."""
        return np.stack([np.bincount(self.island, each) for each in values])

    def balanced(
        self, injection: Float[np.ndarray, "hour bus"], weights: Float[np.ndarray, " bus"]
    ) -> Float[np.ndarray, "hour bus"]:
        """With what each island has too much taken from its buses, by these weights."""
        return injection - (self.by_island(injection) / self.by_island(weights[None]))[:, self.island] * weights

    def flows(
        self, injection: Float[np.ndarray, "hour bus"], offset: Float[np.ndarray, " line"]
    ) -> Float[np.ndarray, "hour line"]:
        """A line's offset acts on the others as a load at its source and an injection at its target."""
        acting = injection - self.incidence.T @ offset
        return (self._weighted @ self._angles(acting.T[self._free])).T + offset

    def angles(self, injection: Float[np.ndarray, "hour bus"]) -> Float[np.ndarray, "hour bus"]:
        """Without offsets, and from each island's first bus."""
        angles = np.zeros(injection.shape)
        angles[:, self._free] = self._angles(injection.T[self._free]).T
        return angles

    def shift_factors(self, lines: Int[np.ndarray, " chosen"]) -> Float[np.ndarray, "chosen bus"]:
        """What these lines carry of a MW that goes from each bus to its island's first."""
        factors = np.zeros((len(lines), len(self.island)))
        factors[:, self._free] = self._angles(self._weighted[lines].T.toarray()).T  # the matrix is symmetric
        return factors

    def outage_factors(
        self, lost: Int[np.ndarray, " lost"]
    ) -> tuple[Float[np.ndarray, "line lost"], Float[np.ndarray, " lost"]]:
        """The share of each lost line's flow that each line takes up; and of a transfer across it, other paths'."""
        moved, own = self._weighted @ self._angles(self._reduced[lost].T.toarray()), (lost, np.arange(len(lost)))
        elsewhere = 1 - moved[own]
        if (np.abs(elsewhere) < _NO_OTHER_PATH).any():
            raise InputError(f"after the loss of line {self._names[lost[np.abs(elsewhere).argmin()]]!r}, {_CANCELLING}")
        moved /= elsewhere
        moved[own] = -1
        return moved, elsewhere


def power_flow_of(grid: Grid) -> PowerFlow:
    """It is shared by grids that differ only in what they give by step, as rolling windows do."""
    lines = grid.lines
    return _factorised(
        len(grid.buses.names),
        lines.names,
        *(values.tobytes() for values in (lines.source, lines.target, lines.reactance)),
    )


@lru_cache(4)
def _factorised(buses: int, names: tuple[str, ...], source: bytes, target: bytes, reactance: bytes) -> PowerFlow:
    return PowerFlow(buses, np.frombuffer(source, int), np.frombuffer(target, int), np.frombuffer(reactance), names)
