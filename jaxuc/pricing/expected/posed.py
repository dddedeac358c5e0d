"""The two-stage dual with one set of rows and boxes. It stands in for `Posed`, and is annealed in the same way."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from jaxuc.model.network import Relief, Watch
from jaxuc.model.system import System
from jaxuc.model.watching import network_of, watching, with_limits
from jaxuc.pricing.calls import Kernel, for_each
from jaxuc.pricing.climb import Climbed, Stage
from jaxuc.pricing.dual import Market, Multipliers
from jaxuc.pricing.expected.climb import climb_together
from jaxuc.pricing.expected.dual import hard_expected_dual
from jaxuc.pricing.posed import Posed
from jaxuc.pricing.quick import in_float32
from jaxuc.pricing.room import Room
from jaxuc.pricing.rows import within_penalties
from jaxuc.runtime.padding import padded, round_up
from jaxuc.runtime.stages import device_call

_SIZES = 8  # of a padded batch, to each doubling
_LEAST_STEP = 2  # between those sizes

_climb, _hard_dual = Kernel(climb_together), Kernel(hard_expected_dual)


class PosedTogether(Posed):
    """For batches of scenarios with these `weights`. What the scenarios share is repeated for each in a result."""

    def __init__(self, system: System, room: Room, weights: Float[np.ndarray, " scenario"]) -> None:
        super().__init__(system, room)
        self.weights, count = weights, len(weights)
        size = round_up(count, max(2 ** (count.bit_length() - 1) // _SIZES, _LEAST_STEP))
        self._filled = np.minimum(np.arange(size), count - 1)

    def watching(self, watch: Watch) -> Posed:
        """With a watch that extends this one."""
        return self if watch == self.watch else PosedTogether(watching(self.system, watch), self.room, self.weights)

    def climb(self, market: Market, start: Multipliers, stages: Sequence[Stage]) -> Climbed:
        """In float32, since any multipliers prove a bound."""
        (stage,), count = self.with_effort(stages), len(self.weights)
        arguments = in_float32((self.units, *self._padded(market, start)))
        with device_call():
            found = jax.device_get(_climb.one(*arguments, stage))
        value, chance, evaluations = for_each((found.value, found.chance.astype(float), found.evaluations), count)
        own = found.multipliers, found.level, found.box_output, found.power
        multipliers, level, box_output, power = jax.tree.map(lambda values: values[:count], own)
        return Climbed(multipliers, value, chance, level, box_output, power, evaluations)

    def prove(self, market: Market, multipliers: Multipliers) -> Climbed:
        """The hard dual at these multipliers, in float64, with nothing of what the blocks do."""
        at, rows = jax.tree.map(lambda values: values.astype(float), multipliers), market.rows
        # Float32 may round a limit outwards.
        at = at._replace(price=within_penalties(rows, np.clip(at.price, rows.lowest_price, rows.highest_price)))
        with device_call():
            value = jax.device_get(_hard_dual.one(self.units, *self._padded(market, at)))
        return Climbed(at, for_each(value, len(self.weights)), *[None] * 5)  # type: ignore[arg-type]

    def next_watch(self, batch: System, found: Climbed) -> Watch:
        """With what any scenario that has some weight asks for."""
        if found.power is None:
            return self.watch
        limits, reliefs = self.watch
        for index in np.flatnonzero(self.weights):
            one = slice(index, index + 1)
            its = super().next_watch(batch.pick(one), jax.tree.map(lambda values, one=one: values[one], found))
            limits += its.limits
            reliefs += tuple(box for box in its.reliefs if box[0] is not Relief.OVERLOAD)
        return with_limits(network_of(self.system)._replace(watch=Watch((), reliefs)), limits)

    def _padded(self, *by_scenario: Any) -> tuple[Any, ...]:
        """The weights and these arrays, filled up with copies of the last scenario that have no weight."""
        return padded(self.weights, len(self._filled)), *jax.tree.map(lambda values: values[self._filled], by_scenario)
