"""The two-stage dual with one set of rows and boxes. It stands in for `Posed`, and is annealed in the same way."""

import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from jaxuc.model.network import Relief, Watch
from jaxuc.model.system import System
from jaxuc.model.watching import network_of, watching, with_limits
from jaxuc.pricing.calls import for_each
from jaxuc.pricing.climb import Climbed, Stage
from jaxuc.pricing.dual import Market, Multipliers
from jaxuc.pricing.expected.climb import climb_together
from jaxuc.pricing.expected.dual import hard_expected_dual
from jaxuc.pricing.posed import Posed
from jaxuc.pricing.quick import in_float32
from jaxuc.pricing.room import Room
from jaxuc.pricing.rows import within_penalties
from jaxuc.runtime.compiling import options_for_many_loops
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.devices import on_cpu
from jaxuc.runtime.kernels import KeptJit
from jaxuc.runtime.padding import padded, round_up
from jaxuc.runtime.stages import device_call

_SIZES = 8  # of a padded batch, to each doubling
_LEAST_STEP = 2  # between those sizes


@cache
def _kernel(function: Callable[..., Any], for_cpu: bool) -> KeptJit:
    options = options_for_many_loops() | {"xla_cpu_enable_fast_min_max": True} if for_cpu else None
    return KeptJit(function, function.__name__, compiler_options=options)


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    with device_call():
        return jax.device_get(_kernel(function, on_cpu())(*arguments))


class PosedTogether(Posed):
    """For batches of scenarios with these `weights`. What the scenarios share is repeated for each in a result."""

    def __init__(
        self, system: System, weights: Float[np.ndarray, " scenario"], deadline: Deadline, room: Room | None = None
    ) -> None:
        super().__init__(system, room)
        self.weights, self._deadline, count = weights, deadline, len(weights)
        size = round_up(count, max(2 ** (count.bit_length() - 1) // _SIZES, _LEAST_STEP))
        self._filled = np.minimum(np.arange(size), count - 1)
        self._pace: float | None = None  # seconds for an evaluation

    def watching(self, watch: Watch) -> Posed:
        """With a watch that extends this one."""
        if watch == self.watch:
            return self
        return PosedTogether(watching(self.system, watch), self.weights, self._deadline, self.room)

    def climb(self, market: Market, start: Multipliers, stages: Sequence[Stage]) -> Climbed:
        """In float32, since any multipliers prove a bound."""
        (stage,), count = self.with_effort(stages), len(self.weights)
        run = partial(_call, climb_together, *in_float32((self.units, *self._padded(market, start))))
        found = run(self._cut_to_fit(run, stage))
        value, chance, evaluations = for_each((found.value, found.chance.astype(float), found.evaluations), count)
        own = found.multipliers, found.level, found.box_output, found.power
        multipliers, level, box_output, power = jax.tree.map(lambda values: values[:count], own)
        return Climbed(multipliers, value, chance, level, box_output, power, evaluations)

    def prove(self, market: Market, multipliers: Multipliers) -> Climbed:
        """The hard dual at these multipliers, in float64, with nothing of what the blocks do."""
        at, rows = jax.tree.map(lambda values: values.astype(float), multipliers), market.rows
        # Float32 may round a limit outwards.
        at = at._replace(price=within_penalties(rows, np.clip(at.price, rows.lowest_price, rows.highest_price)))
        value = _call(hard_expected_dual, self.units, *self._padded(market, at))
        unknown: dict = dict.fromkeys(("chance", "level", "box_output", "power", "evaluations"))
        return Climbed(at, for_each(value, len(self.weights)), **unknown)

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

    def _cut_to_fit(self, run: Callable[[Stage], Climbed], stage: Stage) -> Stage:
        """A stage of many scenarios is long, and cannot be stopped. So under a time limit, an evaluation is timed."""
        if np.isinf(self._deadline.left) or stage.evaluations == 1:
            return stage
        if self._pace is None:
            run(once := stage._replace(evaluations=1))  # which compiles
            started = time.perf_counter()
            run(once)
            self._pace = time.perf_counter() - started
        return stage._replace(evaluations=int(np.clip(self._deadline.left / self._pace, 1, stage.evaluations)))

    def _padded(self, *by_scenario: Any) -> tuple[Any, ...]:
        """The weights and these arrays, filled up with copies of the last scenario that have no weight."""
        return padded(self.weights, len(self._filled)), *jax.tree.map(lambda values: values[self._filled], by_scenario)
