"""Annealing the whole fleet's dual for a case's scenarios: NumPy in, NumPy out."""

from collections.abc import Callable, Sequence

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.needs import attainable
from jaxuc.model.prices import Prices
from jaxuc.model.system import BALANCE, System
from jaxuc.pricing.boxes import plain_boxes
from jaxuc.pricing.calls import Kernel, for_each
from jaxuc.pricing.climb import Climbed, Stage, climb, plan_of
from jaxuc.pricing.dual import Market, Multipliers, lay_out_market
from jaxuc.pricing.layout import lay_out_units
from jaxuc.pricing.smoothing import FROZEN
from jaxuc.pricing.stores import level_unit
from jaxuc.pricing.tolls import no_tolls

# A hot dual is quick to climb, and starts the next near its top.
_SHARED_STAGES = Stage(0.1, 30, 1e-3), Stage(0.03, 30, 1e-3)
_OWN_STAGES = *(Stage(temperature, 80, 2e-4) for temperature in (0.03, 0.01, 0.003, 0.001)), Stage(3e-4, 40, 5e-4)
ROUNDED_STAGE = 2  # colder chances are too noisy to round
_PROOF = Stage(FROZEN, 1, 0)  # a climb of one evaluation gives the hard dual with no second compilation

_climb = Kernel(climb)


def by_unit(
    values: Float[jax.Array, "scenario column hour"], column: Int[np.ndarray, " unit"]
) -> Float[np.ndarray, "scenario hour unit"]:
    """From a kernel's layout to that of `Prices`."""
    return np.asarray(values).swapaxes(1, 2).take(column, -1)


class Pricer:
    """Prices scenarios of one case, each from the multipliers that `warm_up` found for the case's own load."""

    def __init__(self, system: System) -> None:
        units, self.column = lay_out_units(system)
        self.units, self.attainable, self.typical_price = jax.device_put(units), attainable(system), system.scale.price
        price = np.zeros(system.rows.penalty.shape)
        price[:, BALANCE] = 1  # energy starts at the typical price, and all else is free
        water = np.ones(system.stores.kept.shape) if system.stores.size else None
        self.shared = Multipliers(price, no_tolls(units.ramps, system.reserve_rule, system.hours), water)  # type: ignore[arg-type]
        self._lowest, self._level_unit = system.fleet.lowest, level_unit(system.stores)
        self._box_place = np.argsort(np.hstack([plain_boxes(system), system.stores.charge, system.stores.discharge]))

    def warm_up(self, own: System, expired: Callable[[], bool]) -> None:
        """Run the hot stages on a batch of one. Given the case's own load, no result depends on its batch."""
        last = self._anneal(self.market(own), _SHARED_STAGES, expired)[-1]
        self.shared = jax.tree.map(lambda values: values[0], last.multipliers)

    def __call__(self, batch: System, expired: Callable[[], bool]) -> Prices:
        """Run the cold stages on a batch, all its scenarios in each device call."""
        return self.anneal(batch, expired)[0]

    def anneal(self, batch: System, expired: Callable[[], bool]) -> tuple[Prices, list[Climbed]]:
        """The prices, and where each cold stage ended."""
        market = self.market(batch)
        stages = self._anneal(market, _OWN_STAGES, expired)
        return self.prices(stages[ROUNDED_STAGE], self.prove(market, stages[-1].multipliers)), stages

    def market(self, batch: System) -> Market:
        """What the dual reads of a batch."""
        return lay_out_market(batch, self.attainable)

    def climb(self, market: Market, start: Multipliers, stages: Sequence[Stage]) -> Climbed:
        """Take a batch through these stages in one device call."""
        count = len(market.ample)
        return _climb(self.units, market, start, for_each(plan_of(stages), count), per_call=count)

    def prove(self, market: Market, multipliers: Multipliers) -> Climbed:
        """The hard dual at these multipliers."""
        return self.climb(market, multipliers, [_PROOF])

    def prices(self, guide: Climbed, proof: Climbed) -> Prices:
        """The guidance of one climb, with the bound of another."""
        chance, level = by_unit(guide.chance, self.column), by_unit(guide.level, self.column)
        found = self.restated(guide, chance, level)
        bound, price = (np.asarray(values) * self.typical_price for values in (proof.value, proof.multipliers.price))
        return found._replace(lower_bound=bound, proof=price)

    def restated(
        self,
        found: Climbed,
        chance: Float[np.ndarray, "scenario hour unit"],
        level: Float[np.ndarray, "scenario hour unit"],
    ) -> Prices:
        """In currency, and by the system's boxes. A kernel's `level` is above each step's own p_min."""
        price, _, water = jax.tree.map(lambda values: np.asarray(values) * self.typical_price, found.multipliers)
        return Prices(
            lower_bound=np.asarray(found.value) * self.typical_price,
            proof=price.copy(),
            row_price=price,
            chance=chance,
            level=level + self._lowest if self._lowest.any() else level,
            water_value=np.zeros((*price.shape[:2], 0)) if water is None else water / self._level_unit,
            box_output=np.asarray(found.box_output, float).take(self._box_place, -1),
        )

    def _anneal(self, market: Market, stages: Sequence[Stage], expired: Callable[[], bool]) -> list[Climbed]:
        """A device call for each stage, so that the clock is read. Once time is up, a stage only evaluates."""
        multipliers, climbed = for_each(self.shared, len(market.ample)), []
        for stage in stages:
            climbed.append(self.climb(market, multipliers, [stage._replace(evaluations=1) if expired() else stage]))
            multipliers = climbed[-1].multipliers
        return climbed
