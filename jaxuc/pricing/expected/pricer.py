"""Annealing the two-stage dual: NumPy in, NumPy out."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.prices import Prices
from jaxuc.model.system import System
from jaxuc.pricing.pricer import Pricer
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.threads import on_this_device


class ExpectedPrices(NamedTuple):
    """A lower bound on the expected cost of any one commitment, and the dual's guidance towards the best.

    `each` has every scenario's own prices, levels and outputs, with the shared `chance` and one watch. Its bounds are
    −∞, since these prices prove nothing of one scenario. Letting in further units lowers `lower_bound` by at most the
    weighted mean of what they could earn at `each.proof`.
    """

    lower_bound: float
    chance: Float[np.ndarray, "hour unit"]
    each: Prices


def price_together(
    batch: System,
    weights: Float[np.ndarray, " scenario"],
    expired: Deadline,
    guessed: Float[np.ndarray, "hour row"] | None = None,
) -> ExpectedPrices:
    """The `weights` sum to one. On a grid, `guessed` prices of the batch's rows may give the climb a start."""
    pricer = on_this_device(Pricer)(batch.pick(slice(1)), guessed)
    on_this_device(pricer.warm_up)(batch.pick(slice(1)), expired)
    each = on_this_device(pricer)(batch, expired)
    chance = np.tensordot(weights, each.chance, 1)
    shared = {"lower_bound": np.full(len(weights), -np.inf), "chance": np.broadcast_to(chance, each.chance.shape)}
    return ExpectedPrices(float(weights @ each.lower_bound), chance, each._replace(**shared))
