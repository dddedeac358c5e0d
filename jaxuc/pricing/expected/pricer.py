"""Annealing the two-stage dual: NumPy in, NumPy out."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.prices import Prices
from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.expected.posed import PosedTogether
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
    return on_this_device(_price_together)(batch, weights, expired, guessed)


def _price_together(
    batch: System,
    weights: Float[np.ndarray, " scenario"],
    expired: Deadline,
    guessed: Float[np.ndarray, "hour row"] | None,
) -> ExpectedPrices:
    typical = batch.pick([_most_typical(batch, weights)])
    pricer = Pricer(typical, guessed)
    pricer.warm_up(typical, expired)
    if len(weights) > 1:
        pricer.posed = PosedTogether(pricer.posed.system, pricer.posed.room, weights)
    each = pricer(batch, expired)
    unproven = each._replace(lower_bound=np.full(len(weights), -np.inf))
    return ExpectedPrices(float(weights @ each.lower_bound), each.chance[0], unproven)


def _most_typical(batch: System, weights: Float[np.ndarray, " scenario"]) -> int:
    """The scenario that leaves the units a load nearest to the mean."""
    load = batch.left_for_units[0][..., BALANCE]
    return int(np.square(load - weights @ load).sum(1).argmin())
