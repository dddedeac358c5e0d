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
_HASTY = Stage(0.1, 40, 1e-2), Stage(0.03, 80, 5e-3), Stage(0.01, 80, 2e-3), Stage(0.003, 80, 1e-3)
_PATIENT, _COLD = Stage(0.003, 120, 1e-4), (Stage(0.001, 80, 2e-4), Stage(3e-4, 60, 5e-4))
_LEAST_GAIN = 3e-4  # of the bound: if the last hasty stage adds less, the others are not worth their time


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
    posed, (*_, warmer, rounded) = anneal(posed, batch, start, _HASTY, expired, settles=True)
    market = posed.market(batch)
    before, proof = (posed.prove(market, posed.widened(found.multipliers)) for found in (warmer, rounded))
    if expired() or proof.value[0] - before.value[0] < _LEAST_GAIN * abs(proof.value[0]):
        return posed.prices(batch, rounded, proof)
    posed, (rounded,) = anneal(posed, batch, rounded.multipliers, [_PATIENT], expired, settles=True)
    market, coldest = posed.market(batch), rounded
    for stage in _COLD:
        coldest = coldest if expired() else posed.climb(market, coldest.multipliers, [stage])
    return posed.prices(batch, rounded, posed.prove(market, coldest.multipliers))
