"""Annealing the dual for a case's scenarios: NumPy in, NumPy out."""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from jaxuc.model.needs import attainable
from jaxuc.model.prices import Prices
from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.climb import Climbed, climb
from jaxuc.pricing.dual import Market, Multipliers, lay_out_market
from jaxuc.pricing.layout import lay_out_units
from jaxuc.pricing.units import no_tolls
from jaxuc.runtime.compiling import COMPILER_OPTIONS

# Temperatures, as shares of the typical price. A hot dual is quick to climb, and starts the next near its top.
_SHARED_STAGES = (0.1, 0.03)
_OWN_STAGES = (0.03, 0.01, 0.003, 0.001)
_ROUNDED_STAGE = 0.003  # colder probabilities are too noisy to round
_FROZEN = 1e-10  # the hard dual, to rounding; zero itself would be divided by
_EVALUATIONS = 80  # the most in one stage

# Scenarios share the units, the temperature and the number of evaluations.
_climb = jax.jit(jax.vmap(climb, (None, 0, 0, None, None)), compiler_options=COMPILER_OPTIONS)


class Pricer:
    """Prices scenarios of one case, each from the multipliers that `warm_up` found for the case's own load."""

    def __init__(self, system: System) -> None:
        units, self.column = lay_out_units(system)
        self.units, self.attainable, self.typical_price = jax.device_put(units), attainable(system), system.scale.price
        price = np.zeros(system.rows.penalty.shape)
        price[:, BALANCE] = 1  # energy starts at the typical price, and all else is free
        self.shared = Multipliers(jax.device_put(price), no_tolls(units, system.reserve_rule, system.hours))

    def warm_up(self, own: System, expired: Callable[[], bool]) -> None:
        """Run the hot stages on a batch of one. Given the case's own load, no result depends on its batch."""
        stages = self._anneal(lay_out_market(own, self.attainable), _SHARED_STAGES, expired)
        self.shared = jax.tree.map(lambda x: x[0], stages[_SHARED_STAGES[-1]].multipliers)

    def __call__(self, batch: System, expired: Callable[[], bool]) -> Prices:
        """Run the cold stages on a batch, under one `vmap`."""
        market = lay_out_market(batch, self.attainable)
        stages = self._anneal(market, _OWN_STAGES, expired)
        guide, proof = stages[_ROUNDED_STAGE], self._prove(market, stages[_OWN_STAGES[-1]].multipliers)
        return Prices(
            lower_bound=np.asarray(proof.value) * self.typical_price,
            proof=np.asarray(proof.multipliers.price) * self.typical_price,
            row_price=np.asarray(guide.multipliers.price) * self.typical_price,
            chance=np.asarray(guide.chance).take(self.column, -1),
            level=np.asarray(guide.level).take(self.column, -1),
        )

    def _anneal(self, market: Market, stages: Sequence[float], expired: Callable[[], bool]) -> dict[float, Climbed]:
        """Climb at each temperature from where the last one ended. Once time is up, a stage only evaluates."""
        multipliers = jax.tree.map(lambda x: np.repeat(np.asarray(x)[None], len(market.ample), 0), self.shared)
        climbed = {}
        for temperature in stages:
            evaluations = 1 if expired() else _EVALUATIONS
            climbed[temperature] = jax.device_get(_climb(self.units, market, multipliers, temperature, evaluations))
            multipliers = climbed[temperature].multipliers
        return climbed

    def _prove(self, market: Market, multipliers: Multipliers) -> Climbed:
        """The hard dual at these multipliers. A climb of one evaluation gives it with no second compilation."""
        return jax.device_get(_climb(self.units, market, multipliers, _FROZEN, 1))
