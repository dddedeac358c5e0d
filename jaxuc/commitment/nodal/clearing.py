"""The prices that clear some hours, each by itself, by the barrier method of the dispatch across hours."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

_STEPS = 60  # a cap on time
_FIRST_BARRIER, _LAST_GAP = 3e-3, 2e-5  # in an hour's cost of the largest unit
_LAST_UNMET_MW, _SPENT_GAP = 1e-4, 1e-10  # at such a gap, what is still unmet is lost to rounding
_SHORT_OF_BOUND = 0.995  # the share of the way to a bound that a step may go
_RIDGE = 1e-12  # keeps rows that are alike, as those of parallel lines are, from making a matrix singular

ByPiece = Float[np.ndarray, "cell piece"]
ByRow = Float[np.ndarray, "cell row"]


class Pieces(NamedTuple):
    """Each may give x MW, from 0 to its `width`, for slope·x + curvature·x²."""

    width: ByPiece
    slope: ByPiece
    curvature: ByPiece


def clearing_prices(
    pieces: Pieces, coefficient: Float[np.ndarray, "row piece"], required: ByRow, near: ByRow, unit_cost: float
) -> tuple[ByRow, ByPiece]:
    """The multipliers on coefficient·x = required, sought from those `near`, and x. Each cell must have a solution.

    A piece's state is its `share`: of its width, the part used and the part left. Each has a `toll`.
    """
    width, slope, bend = pieces.width, pieces.slope * pieces.width, 2 * pieces.curvature * pieces.width**2
    found, live, price = near.copy(), np.arange(len(near)), near
    share = _at_rest(slope + bend / 2 - width * (near @ coefficient), _FIRST_BARRIER * unit_cost)
    toll = _FIRST_BARRIER * unit_cost / share
    given = np.empty(width.shape)
    for _ in range(_STEPS):
        given[live] = output = width * share[0]
        unmet, gap = required - output @ coefficient.T, (share * toll).sum((0, 2))
        is_unmet = (np.abs(unmet).max(1) > _LAST_UNMET_MW) & (gap > _SPENT_GAP * unit_cost)
        if not (is_live := is_unmet | (gap > _LAST_GAP * unit_cost)).all():
            live, width, slope, bend, price, required, unmet, gap = (
                values[is_live] for values in (live, width, slope, bend, price, required, unmet, gap)
            )
            share, toll = share[:, is_live], toll[:, is_live]
        if not live.size:
            break
        pull = width * (price @ coefficient) - slope - bend * share[0]
        newton = _Newton(coefficient, width, bend, share, toll, pull, unmet)
        _, shares, tolls, primal, dual = newton.step(np.zeros((2, 1, 1)))
        barrier = (1 - (primal + dual) / 2) ** 3 * gap[:, None] / (2 * width.shape[1])
        prices, shares, tolls, primal, dual = newton.step((barrier - np.sqrt(primal * dual) * shares * tolls) / share)
        share, toll = share + _SHORT_OF_BOUND * primal * shares, toll + _SHORT_OF_BOUND * dual * tolls
        found[live] = price = price + _SHORT_OF_BOUND * dual * prices
    return np.where(np.isfinite(found).all(1, keepdims=True), found, near), given


def _at_rest(loss: ByPiece, barrier: float) -> Float[np.ndarray, "2 cell piece"]:
    """The shares at which the barrier balances what a whole piece would lose."""
    less = 2 * barrier / (np.abs(loss) + 2 * barrier + np.hypot(loss, 2 * barrier))
    return np.where(loss > 0, [less, 1 - less], [1 - less, less])


class _Newton:
    """The linear equations of one step, which is taken twice: to predict, and then to correct."""

    def __init__(
        self,
        coefficient: Float[np.ndarray, "row piece"],
        width: ByPiece,
        bend: ByPiece,
        share: Float[np.ndarray, "2 cell piece"],
        toll: Float[np.ndarray, "2 cell piece"],
        pull: ByPiece,
        unmet: ByRow,
    ) -> None:
        self.coefficient, self.width, self.pull, self.unmet = coefficient, width, pull, unmet
        self.share, self.toll, self.stiffness = share, toll, toll / share
        self.gain = 1 / (bend + self.stiffness[0] + self.stiffness[1])
        self.matrix = (coefficient * (self.gain * width**2)[:, None]) @ coefficient.T
        np.einsum("crr->cr", self.matrix)[:] *= 1 + _RIDGE

    def step(self, aim: Float[np.ndarray, "2 #cell #piece"]) -> tuple[np.ndarray, ...]:
        """The changes in prices, shares and tolls, and how much of the last two keeps them positive."""
        force = self.pull + (aim[0] - aim[1])
        left = self.unmet - (self.width * self.gain * force) @ self.coefficient.T
        prices = np.linalg.solve(self.matrix, left[..., None])[..., 0]
        used = self.gain * (force + self.width * (prices @ self.coefficient))
        shares = np.stack([used, -used])
        tolls = aim - self.toll - self.stiffness * shares
        primal, dual = (
            -1 / ratio.min((0, 2), initial=-1)[:, None] for ratio in (shares / self.share, tolls / self.toll)
        )
        return prices, shares, tolls, primal, dual
