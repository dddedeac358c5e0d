"""One scenario as the search sees it: needs, and what it may cost to miss them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.search.squeeze import is_squeezed
from jaxuc.commitment.search.staircase import Staircase, price_range, staircase_of
from jaxuc.model.fleet import Fleet
from jaxuc.model.needs import Need, penalties, reach_of
from jaxuc.model.system import System

Commitment = Bool[np.ndarray, "hour unit"]
Weights = Float[np.ndarray, "need hour"]
"""A price on each MW of shortage."""

_ROUNDING_MW = 1e-6  # a sum of offers may miss a need that it equals by floating-point error


def shortage(slack: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    """MW by which needs are not met."""
    return np.maximum(-_ROUNDING_MW - slack, 0)


def fines_of(system: System) -> Weights:
    """What a MW short of each need costs beyond what is counted already. Infinite for a hard need.

    An hour's grid of prices charges load that is out of balance at its ends. Load that is not served also misses the
    need with reserve, so the two share the rest of its penalty.
    """
    fines = penalties(system)
    if np.isfinite(fines[[Need.ENERGY, Need.BACK_DOWN]]).any():
        lowest, highest = price_range(system)
        unserved = fines[Need.ENERGY] - highest
        fines[Need.WITH_RESERVE] = np.minimum(unserved, fines[Need.RESERVE])
        fines[Need.ENERGY] = unserved - np.where(np.isinf(unserved), 0, fines[Need.WITH_RESERVE])
        fines[Need.BACK_DOWN] += lowest
    return fines


@dataclass(frozen=True, eq=False)
class Problem:
    """`need` is as in `needs.needs`, and `expected` as in `limits.envelope`."""

    system: System
    need: Float[np.ndarray, "need hour"]
    expected: Float[np.ndarray, "hour unit"] | None = None

    @property
    def fleet(self) -> Fleet:
        """The units."""
        return self.system.fleet

    @property
    def rule(self) -> str:
        """The reserve rule."""
        return self.system.reserve_rule

    @cached_property
    def penalty(self) -> Weights:
        """The most that a shortage may weigh."""
        return fines_of(self.system)

    @cached_property
    def is_hard(self) -> Bool[np.ndarray, "need hour"]:
        """The needs that must be met at any cost."""
        return np.isinf(self.penalty)

    @cached_property
    def reach(self) -> Float[np.ndarray, "need 1"]:
        """The most MW that one unit can take from each need. A need with more slack than that is safe from an edit."""
        return reach_of(self.system)[:, None]

    @cached_property
    def staircase(self) -> Staircase:
        """The supply of all blocks."""
        return staircase_of(self.system)

    @cached_property
    def is_squeezed(self) -> bool:
        """Whether an hour's cost needs the points of `squeeze`."""
        return is_squeezed(self.system)

    def capped(self, weight: Weights | float) -> Weights:
        """These weights, with none above its row's penalty."""
        return np.minimum(weight, self.penalty)
