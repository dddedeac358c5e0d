"""Annealing the two-stage dual: NumPy in, NumPy out."""

from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.prices import Prices
from jaxuc.model.system import System
from jaxuc.pricing.calls import for_each
from jaxuc.pricing.climb import Stage
from jaxuc.pricing.expected.posed import PosedTogether
from jaxuc.pricing.posed import Posed
from jaxuc.pricing.pricer import Pricer, anneal, first_multipliers
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.threads import on_this_device

Weights = Float[np.ndarray, " scenario"]
Guessed = Float[np.ndarray, "hour row"] | None

# The forecast's own multipliers are no better a start than the first of these stages, and need another compilation.
_TO_ROUND = Stage(0.1, 40, 1e-2), Stage(0.03, 80, 5e-3), Stage(0.01, 80, 2e-3), Stage(0.003, 80, 1e-3)
_TO_PROVE = Stage(0.001, 80, 1e-3), Stage(3e-4, 40, 1e-3)
_LEAST_GAIN = 1e-4  # of the bound: after a stage that adds less, a colder one is not worth its time


class ExpectedPrices(NamedTuple):
    """A lower bound on the expected cost of any one commitment, and the dual's guidance towards the best.

    `each` has every scenario's own prices, levels and outputs, with the shared `chance` and one watch. Its bounds are
    −∞, since these prices prove nothing of one scenario. Letting in further units lowers `lower_bound` by at most the
    weighted mean of what they could earn at `each.proof`.
    """

    lower_bound: float
    chance: Float[np.ndarray, "hour unit"]
    each: Prices


def price_together(batch: System, weights: Weights, expired: Deadline, guessed: Guessed = None) -> ExpectedPrices:
    """The `weights` sum to one. On a grid, `guessed` prices of the batch's rows may give the climb a start."""
    price = _alone if len(weights) == 1 else partial(_together, weights)
    each = on_this_device(price)(batch, expired, guessed)
    unproven = each._replace(lower_bound=np.full(len(weights), -np.inf))
    return ExpectedPrices(float(weights @ each.lower_bound), each.chance[0], unproven)


def _alone(batch: System, expired: Deadline, guessed: Guessed) -> Prices:
    """One scenario's dual is the usual one."""
    pricer = Pricer(batch, guessed)
    pricer.warm_up(batch, expired)
    return pricer(batch, expired)


def _together(weights: Weights, batch: System, expired: Deadline, guessed: Guessed) -> Prices:
    """Only the weighted mean of the bounds is one."""
    posed: Posed = PosedTogether(batch.pick(slice(1)), weights, expired)
    start = for_each(first_multipliers(posed, guessed), len(weights))
    posed, (*_, warmer, rounded) = anneal(posed, batch, start, _TO_ROUND, expired, settles=True)
    market = posed.market(batch)
    before, proof = (posed.prove(market, posed.widened(found.multipliers)) for found in (warmer, rounded))
    for stage in _TO_PROVE:
        if expired() or proof.value[0] - before.value[0] < _LEAST_GAIN * abs(proof.value[0]):
            break
        before, proof = proof, posed.prove(market, posed.climb(market, proof.multipliers, [stage]).multipliers)
    return posed.prices(batch, rounded, max(before, proof, key=lambda found: found.value[0]))
