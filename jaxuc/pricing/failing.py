"""Pricing one scenario with failures, from the multipliers of the case without any."""

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.prices import Prices
from jaxuc.model.system import System
from jaxuc.pricing.climb import Stage
from jaxuc.pricing.dual import Multipliers
from jaxuc.pricing.posed import Posed
from jaxuc.pricing.pricer import ROUNDED_STAGE, Annealed, anneal

# The first stage is long only where load is lost, as prices must then climb all the way to its penalty.
_STAGES = Stage(0.04, 150, 3e-3), Stage(0.012, 50, 3e-3), Stage(0.004, 35, 3e-3)


def price_failing(intact: Annealed, batch: System, place: Int[np.ndarray, " unit"]) -> Prices:
    """Of a batch of one with the `intact` case's watch. `place` is where each unit stands in that case, or −1."""
    posed = Posed(batch, intact.posed.room)
    posed, stages = anneal(posed, batch, _start(intact, posed, place), _STAGES, lambda: False, settles=True)
    return posed.prices(batch, stages[-1], posed.prove(posed.market(batch), stages[-1].multipliers))


def _start(intact: Annealed, posed: Posed, place: Int[np.ndarray, " unit"]) -> Multipliers:
    """Failures change the columns, so each unit takes its tolls along."""
    old, start = intact.posed, intact.stages[ROUNDED_STAGE].multipliers
    source, ramped = np.where(place < 0, len(old.units.copies), old.column[place]), len(posed.units.ramps.up)
    tolled = np.flatnonzero((source < len(old.units.ramps.up)) & (posed.column < ramped))
    works = np.broadcast_to(posed.system.fleet.available, (old.system.hours, len(place))).T

    def moved(toll: Float[np.ndarray, "1 old hour"]) -> Float[np.ndarray, "1 ramped hour"]:
        new = np.zeros((1, ramped, toll.shape[-1]))
        new[:, posed.column[tolled]] = toll[:, source[tolled]] * works[tolled]
        return new

    return start._replace(tolls=jax.tree.map(moved, start.tolls))
