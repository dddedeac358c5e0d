"""A case's dual with one set of rows and boxes: from a system to the kernels' arrays, and from their results back."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import ArrayLike, Float, Int

from jaxuc.model.needs import attainable
from jaxuc.model.network import Watch
from jaxuc.model.prices import Prices
from jaxuc.model.system import System
from jaxuc.model.watching import line_flows, next_watch, unwatched_gain, watching
from jaxuc.pricing.boxes import plain_boxes
from jaxuc.pricing.calls import Kernel, for_each
from jaxuc.pricing.climb import Climbed, Stage, climb, plan_of
from jaxuc.pricing.dual import Market, Multipliers, hard_dual, lay_out_market
from jaxuc.pricing.layout import lay_out_units
from jaxuc.pricing.room import Room, room_for
from jaxuc.pricing.rows import within_penalties
from jaxuc.pricing.smoothing import FROZEN
from jaxuc.pricing.stores import level_unit
from jaxuc.pricing.tolls import no_tolls
from jaxuc.runtime.padding import padded

_PROOF = Stage(FROZEN, 1, 0)  # a climb of one evaluation gives the hard dual with no second compilation
_GRID_EFFORT = 2  # times the steps that a stage may take: the prices of lines are slow to settle
_NEAR_PENALTY = 1.03  # a relief is watched if prices so many times higher would ask for it, since colder ones may

_climb, _hard_dual = Kernel(climb), Kernel(hard_dual)


def by_unit(
    values: Float[jax.Array, "scenario column hour"], column: Int[np.ndarray, " unit"]
) -> Float[np.ndarray, "scenario hour unit"]:
    """From a kernel's layout to that of `Prices`."""
    return np.asarray(values).swapaxes(1, 2).take(column, -1)


class Posed:
    """It serves every scenario of the `system`'s case. A batch may have less of the `watch`, and gets the rest."""

    def __init__(self, system: System, room: Room | None = None) -> None:
        self.system, self.room = system, room_for(system, room)
        self.watch = system.network.watch if system.network else Watch()
        units, self.column = lay_out_units(system)
        self.units = jax.device_put(self.room.of_units(units))
        self._attainable = None if system.network else attainable(system)
        plain, rates = plain_boxes(system), np.append(system.stores.charge, system.stores.discharge)
        places = np.append(np.arange(len(plain)), self.room.boxes + np.arange(len(rates)))
        self._box_place = places[np.argsort(np.append(plain, rates))]

    def watching(self, watch: Watch) -> "Posed":
        """With a watch that extends this one. Each unit keeps its column."""
        return self if watch == self.watch else Posed(watching(self.system, watch), self.room)

    def widened(self, multipliers: Multipliers) -> Multipliers:
        """Those of a smaller watch, with no price on the further rows."""
        return multipliers._replace(price=padded(np.asarray(multipliers.price), self.room.rows, -1))  # type: ignore[arg-type]

    def market(self, batch: System) -> Market:
        """What the dual reads of a batch."""
        return self.room.of_market(lay_out_market(self._watched(batch), self._attainable))

    def climb(self, market: Market, start: Multipliers, stages: Sequence[Stage]) -> Climbed:
        """Take a batch through these stages in one device call."""
        count = len(market.ample)
        return _climb(self.units, market, start, for_each(plan_of(self.with_effort(stages)), count), per_call=count)

    def with_effort(self, stages: Sequence[Stage]) -> list[Stage]:
        """The stages, with more evaluations on a grid."""
        effort = _GRID_EFFORT if self.system.network else 1
        return [stage._replace(evaluations=1 + effort * (stage.evaluations - 1)) for stage in stages]

    def prove(self, market: Market, multipliers: Multipliers) -> Climbed:
        """The hard dual at these multipliers."""
        return self.climb(
            market, multipliers._replace(price=within_penalties(market.rows, multipliers.price)), [_PROOF]
        )

    def multipliers(self, price: Float[np.ndarray, "hour row"], water: Float[np.ndarray, "hour store"]) -> Multipliers:
        """One scenario's, from prices and water values in typical prices, and with no tolls."""
        tolls = no_tolls(self.units.ramps, self.system.reserve_rule, self.system.hours)
        return Multipliers(padded(price, self.room.rows, -1), tolls, water if water.size else None)  # type: ignore[arg-type]

    def bound_at(
        self, batch: System, price: Float[np.ndarray, "hour row"], water_value: Float[np.ndarray, "hour store"]
    ) -> Float[np.ndarray, " 1"]:
        """What a dispatch's multipliers prove for a batch of one, with no climb."""
        market, typical = self.market(batch), self.system.scale.price
        at = for_each(self.multipliers(price / typical, water_value * level_unit(self.system.stores) / typical), 1)
        within = within_penalties(market.rows, np.clip(at.price, market.rows.lowest_price, market.rows.highest_price))
        value, _ = _hard_dual(self.units, market, at._replace(price=within))  # type: ignore[arg-type]
        return self._bound(batch, np.asarray(value), self._row_price(within))

    def next_watch(self, batch: System, found: Climbed) -> Watch:
        """With the limits that one scenario's expected outputs break, and the relief that its prices ask for."""
        if found.power is None:
            return self.watch
        system = self._watched(batch).pick(0)
        flow = line_flows(system, by_unit(found.power, self.column)[0], self._box_output(found)[0])
        return next_watch(system, flow, _NEAR_PENALTY * self._row_price(found.multipliers.price)[0])

    def prices(self, batch: System, guide: Climbed, proof: Climbed) -> Prices:
        """The guidance of one climb, with the bound of another."""
        chance, level = (by_unit(values, self.column) for values in (guide.chance, guide.level))
        return self.restated(batch, guide, proof, chance, level)

    def restated(
        self,
        batch: System,
        guide: Climbed,
        proof: Climbed,
        chance: Float[np.ndarray, "scenario hour unit"],
        level: Float[np.ndarray, "scenario hour unit"],
    ) -> Prices:
        """In currency, and by the system's boxes. A kernel's `level` is above each step's own p_min."""
        typical, lowest, water = self.system.scale.price, self.system.fleet.lowest, guide.multipliers.water
        water_value = np.zeros((*chance.shape[:2], 0)) if water is None else np.asarray(water) * typical
        proven_at = self._row_price(proof.multipliers.price)
        return Prices(
            lower_bound=self._bound(batch, np.asarray(proof.value), proven_at),
            proof=proven_at,
            row_price=self._row_price(guide.multipliers.price),
            chance=chance,
            level=level + lowest if lowest.any() else level,
            water_value=water_value / level_unit(self.system.stores),
            box_output=self._box_output(guide),
            watch=self.watch,
        )

    def _bound(
        self, batch: System, value: Float[np.ndarray, " scenario"], price: Float[np.ndarray, "scenario hour row"]
    ) -> Float[np.ndarray, " scenario"]:
        """What the hard dual's `value` proves, in currency. On a grid, reliefs that are not watched respond too."""
        bound = value * self.system.scale.price
        if batch.network is None:
            return bound
        batch = self._watched(batch)
        return bound - [unwatched_gain(batch.pick(index), its) for index, its in enumerate(price)]

    def _watched(self, batch: System) -> System:
        return watching(batch, self.watch) if batch.network else batch

    def _row_price(self, price: Float[ArrayLike, "scenario hour padded"]) -> Float[np.ndarray, "scenario hour row"]:
        return np.asarray(price)[..., : len(self.system.rows.is_equality)] * self.system.scale.price

    def _box_output(self, found: Climbed) -> Float[np.ndarray, "scenario hour box"]:
        return np.asarray(found.box_output, float).take(self._box_place, -1)
