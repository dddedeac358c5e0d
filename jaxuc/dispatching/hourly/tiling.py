"""Cutting a batch of independent hours into tiles, and putting the results together again."""

import math
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.dispatching.hourly.tiles import Neurons, Tiles, solve_tiles
from jaxuc.model.config import DispatchConfig
from jaxuc.runtime.devices import on_cpu
from jaxuc.runtime.padding import padded
from jaxuc.runtime.stages import device_call
from jaxuc.runtime.threads import spread


class _Budget(NamedTuple):
    """Neuron-hours in a tile that is filled with scenarios, in the largest tile, and in one call of the kernel."""

    filled: int
    largest: int
    per_call: int


_CPU = _Budget(filled=2_048, largest=7_168, per_call=90_000)  # a tile stays in the cache
_ACCELERATOR = _Budget(filled=2**20, largest=2**20, per_call=2**20)  # one wide tile to a call


class Cleared(NamedTuple):
    """Where the network came to rest in each scenario."""

    outputs: Float[np.ndarray, "scenario hour neuron"]
    price: Float[np.ndarray, "scenario hour"]
    iterations: Int[np.ndarray, " scenario"]
    converged: Bool[np.ndarray, " scenario"]


def clear(
    neurons: Neurons,
    demand: Float[np.ndarray, "scenario hour"],
    on: Bool[np.ndarray, "scenario hour neuron"],
    span: Float[np.ndarray, "scenario hour neuron"] | None,
    config: DispatchConfig,
) -> Cleared:
    """Solve every hour, on every core, in tiles whose shape follows from the case alone.

    A scenario is cut into `pieces` of `height` hours. A tile has `lanes` pieces, and a call has `depth` tiles.
    """
    scenarios, hours, width = on.shape
    budget = _CPU if on_cpu() else _ACCELERATOR
    pieces = math.ceil(hours / max(budget.largest // width, 1))
    height = math.ceil(hours / pieces)
    lanes = max(budget.filled // (height * width), 1)
    depth = max(budget.per_call // (lanes * height * width), 1)
    if config.scenarios_per_call != "auto":
        lanes, depth = config.scenarios_per_call * pieces, 1

    def cut(values: np.ndarray) -> np.ndarray:
        return padded(values, pieces * height, 1).reshape(-1, height, *values.shape[2:])

    costs = None
    if neurons.b.ndim > 1:
        costs = tuple(np.broadcast_to(cost, on.shape) for cost in (neurons.b, neurons.c))
        neurons = neurons._replace(b=neurons.b[0], c=neurons.c[0])
    by_piece, count = jax.tree.map(cut, Tiles(demand, on, span, costs)), scenarios * pieces
    calls = math.ceil(count / (depth * lanes))
    stride = math.ceil(count / calls)  # even shares, so that the cores end together
    outputs, price = np.empty((count, height, width)), np.empty((count, height))
    iterations, converged = np.empty(count, int), np.empty(count, bool)

    def call(first: int) -> None:
        part, used = slice(first, first + stride), min(stride, count - first)
        tiles = jax.tree.map(lambda x: padded(x[part], depth * lanes).reshape(depth, lanes, *x.shape[1:]), by_piece)
        with device_call():
            solved = [np.asarray(values) for values in solve_tiles(neurons, tiles, math.ceil(used / lanes), config)]
        for result, values in zip((outputs, price, iterations, converged), solved):
            result[part] = values.reshape(-1, *values.shape[2:])[:used]

    spread(call, range(0, count, stride))
    return Cleared(
        outputs=outputs.reshape(scenarios, -1, width)[:, :hours],
        price=price.reshape(scenarios, -1)[:, :hours],
        iterations=iterations.reshape(scenarios, -1).max(1),
        converged=np.asarray(converged.reshape(scenarios, -1).all(1)),
    )
