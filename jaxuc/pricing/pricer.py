"""Annealing the dual for a case's scenarios: NumPy in, NumPy out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from jaxuc.model.needs import attainable, needs
from jaxuc.model.system import System
from jaxuc.pricing.climb import Climbed, climb
from jaxuc.pricing.dual import Load, Multipliers
from jaxuc.pricing.relaxation import relax
from jaxuc.runtime.compiling import COMPILER_OPTIONS

_SHARED_STAGES = (0.1, 0.03)  # temperatures, as shares of the typical price
_OWN_STAGES = (0.03, 0.01, 0.003, 0.001)
_ROUNDED_STAGE = 0.003  # colder probabilities are too noisy to round
_FROZEN = 1e-10
_EVALUATIONS = 80
_climb = jax.jit(jax.vmap(climb, (None, 0, 0, None, None)), compiler_options=COMPILER_OPTIONS)


class Prices(NamedTuple):
    """A proven lower bound, and the dual's guidance: row prices, and each unit's chance of being on and level.

    `proof` has the prices of energy and of reserve at which the bound was taken.
    """

    lower_bound: float
    proof: Float[np.ndarray, "2 hour"]
    row_price: Float[np.ndarray, "hour row"]
    chance: Float[np.ndarray, "hour unit"]
    level: Float[np.ndarray, "hour unit"]


class Pricer:
    """Prices scenarios of one case, each from the prices that `warm_up` found for the case's own load."""

    def __init__(self, system: System) -> None:
        self.price = system.scale.price
        relaxation, self.column = relax(system.fleet, system.reserve_rule, system.hours, self.price, system.scale.size)
        self.relaxation = jax.device_put(relaxation)
        self.most = attainable(system)
        tolls = np.zeros((2 + (system.reserve_rule == "ramp"), system.hours, len(relaxation.ramps.up)))
        self.shared = Multipliers._make([np.ones(system.hours), np.zeros(system.hours), tolls])

    def _load(self, batch: System) -> Load:
        """Needs are cut to what is attainable, or the dual would climb without end. That only loosens the bound."""
        energy, capacity, reserve, floor = np.minimum(needs(batch), self.most[:, None])
        return Load(energy, np.maximum(-floor, energy), np.minimum(reserve, capacity - energy), batch.ample)

    def _anneal(self, load: Load, stages: Sequence[float], expired: Callable[[], bool]) -> dict[float, Climbed]:
        multipliers = jax.tree.map(lambda x: np.repeat(x[None], len(np.asarray(load.reserve)), 0), self.shared)
        climbed = {}
        for temperature in (*stages, _FROZEN):
            evaluations = 1 if temperature == _FROZEN or expired() else _EVALUATIONS
            climbed[temperature] = jax.device_get(_climb(self.relaxation, load, multipliers, temperature, evaluations))
            multipliers = climbed[temperature].multipliers
        return climbed

    def warm_up(self, own: System, expired: Callable[[], bool]) -> None:
        """Run the hot stages on a batch of one. Given the case's own load, no result depends on its batch."""
        self.shared = jax.tree.map(
            lambda x: x[0], self._anneal(self._load(own), _SHARED_STAGES, expired)[_FROZEN].multipliers
        )

    def __call__(self, batch: System, expired: Callable[[], bool]) -> list[Prices]:
        """Run the cold stages on a batch, under one `vmap`."""
        climbed = self._anneal(self._load(batch), _OWN_STAGES, expired)
        bound, guide = np.asarray(climbed[_FROZEN].value), climbed[_ROUNDED_STAGE]
        reserve, on, level = map(np.asarray, (guide.multipliers.reserve, guide.on, guide.level))
        last = climbed[_FROZEN].multipliers
        proof = np.stack([last.energy + last.reserve, last.reserve], 1) * self.price
        by_unit = on[..., self.column], level[..., self.column]
        lanes = zip(
            (bound * self.price).tolist(),
            proof,
            np.stack([guide.multipliers.energy + reserve, reserve], -1) * self.price,
            *by_unit,
        )
        return [Prices(*lane) for lane in lanes]
