"""Solving layouts on the device, in calls of one size."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext

import jax
import numpy as np

from jaxuc.alhn.coupled.interior import CoupledResult
from jaxuc.alhn.coupled.network import CoupledNetwork
from jaxuc.dispatching.coupled import methods
from jaxuc.dispatching.coupled.layout import Layout
from jaxuc.dispatching.coupled.solved import Solved
from jaxuc.model.config import DispatchConfig
from jaxuc.model.scale import Scale
from jaxuc.runtime.blas import one_blas_thread
from jaxuc.runtime.stages import device_call

_ON_ONE_THREAD = range(100, 3_000)  # lines of S. LAPACK starts no threads for fewer, and with more they pay.
_POOLED_TRIES = 4  # each narrows the price down to one merged neuron of the last, so more are seldom of use


class Solver:
    """Solves up to `lanes` layouts of one case at a time, each padded to its own steps or to `least_steps`."""

    def __init__(self, config: DispatchConfig, lanes: int) -> None:
        self.lanes, self.least_steps, self._config = lanes, 0, config

    def __call__(self, layouts: Sequence[Layout]) -> list[Solved]:
        """One whose prices miss the fine part of its pool is laid out again around them, and in the end with none."""
        solved = self._once(layouts)
        for tries in range(1, _POOLED_TRIES + 1):
            again = {
                index: Layout(one.layout.system, one.layout.on, one.price, may_pool=tries < _POOLED_TRIES)
                for index, one in enumerate(solved)
                if one.result.converged and not one.layout.is_exact(one.price)
            }
            if not again:
                break
            for index, found in zip(again, self._once(list(again.values()))):
                solved[index] = found
        return solved

    def _once(self, layouts: Sequence[Layout]) -> list[Solved]:
        """One call for each shape among them."""
        steps = [max(layout.steps, self.least_steps) for layout in layouts]
        by_shape: dict[tuple, dict[int, CoupledNetwork]] = defaultdict(dict)
        for index, network in enumerate(map(Layout.network, layouts, steps)):
            by_shape[tuple(map(np.shape, jax.tree.leaves(network)))][index] = network
        results: dict[int, CoupledResult] = {}
        for networks in by_shape.values():
            results.update(zip(networks, self._call(list(networks.values()), layouts[0].system.scale)))
        return [Solved(layout, steps[index], results[index]) for index, layout in enumerate(layouts)]

    def _call(self, networks: list[CoupledNetwork], scale: Scale) -> list[CoupledResult]:
        """Spare lanes repeat the first, so they add no iteration."""
        has_lanes, filled = self.lanes > 1, networks + networks[:1] * (self.lanes - len(networks))
        given = jax.tree.map(lambda *lanes: np.stack(lanes), *filled) if has_lanes else networks[0]
        lines = len(networks[0].required) * networks[0].rows
        with device_call(), one_blas_thread() if lines in _ON_ONE_THREAD else nullcontext():
            result = jax.device_get(methods.solved(given, scale, self._config, has_lanes))
        return [CoupledResult(*lane) for lane in zip(*result)] if has_lanes else [result]
