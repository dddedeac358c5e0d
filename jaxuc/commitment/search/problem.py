"""One scenario as the search sees it: needs, and what it may cost to miss them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.search.staircase import Staircase, staircase_of
from jaxuc.model.fleet import Fleet
from jaxuc.model.needs import penalties, reach_of
from jaxuc.model.system import System

Commitment = Bool[np.ndarray, "hour unit"]
Weights = Float[np.ndarray, "need hour"]
"""A price on each MW of shortage."""

_ROUNDING_MW = 1e-6  # a sum of offers may miss a need that it equals by floating-point error


def shortage(slack: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    """MW by which needs are not met."""
    return np.maximum(-_ROUNDING_MW - slack, 0)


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
        return penalties(self.system)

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

    def capped(self, weight: Weights | float) -> Weights:
        """These weights, with none above its row's penalty."""
        return np.minimum(weight, self.penalty)
