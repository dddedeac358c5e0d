"""Dispatch of hours that do not depend on each other."""

import math
from typing import Any

import jax
import numpy as np
from jaxtyping import Bool, Float

from jaxuc.alhn.tiles import Solved, Tiles, solve_tiles
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import DispatchConfig
from jaxuc.model.costs import cost_scale
from jaxuc.model.solution import Dispatch
from jaxuc.threads import spread

# Neurons in a tile that is filled with scenarios, in the largest tile, and in one call of the kernel.
_CPU_SIZES = (2_048, 14_336, 100_000)
_ACCELERATOR_SIZES = (1_048_576, 1_048_576, 1_048_576)


def dispatch_hourly(
    case: Case, scenarios: Scenarios, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """One neuron to a unit."""
    fleet = case.fleet
    scale = cost_scale(fleet) if config.normalise_costs else 1.0
    neurons = np.stack([fleet.p_min, fleet.span, fleet.b * scale, fleet.c * scale])
    power, price, iterations, converged = _solve(neurons, Tiles(scenarios.demand, commitment, None), config)
    return Dispatch(
        power=power,
        renewable_power=np.zeros(scenarios.renewable_max.shape),
        price=price / scale,
        reserve_price=np.zeros(price.shape),
        iterations=iterations,
        converged=converged,
    )


def _on_cpu() -> bool:
    device = jax.config.values["jax_default_device"]
    return getattr(device, "platform", device or jax.default_backend()) == "cpu"


def _padded(values: np.ndarray, length: int, axis: int = 0) -> np.ndarray:
    """Zeros added along an axis. An hour with no demand and nothing on is solved from the start."""
    if values.shape[axis] == length:
        return values
    padded = np.zeros((*values.shape[:axis], length, *values.shape[axis + 1 :]), values.dtype)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def _solve(neurons: Float[np.ndarray, "4 neuron"], batch: Tiles, config: DispatchConfig) -> tuple[Any, ...]:
    """Cut a batch into tiles whose shape follows from the case alone, and solve them on every core."""
    count, hours, width = np.shape(batch.on)
    filled, largest, per_call = _CPU_SIZES if _on_cpu() else _ACCELERATOR_SIZES
    pieces = math.ceil(hours / max(largest // width, 1))
    height = math.ceil(hours / pieces)
    lanes = max(filled // (height * width), 1)
    depth = max(per_call // (lanes * height * width), 1)
    rows = jax.tree.map(lambda x: _padded(x, pieces * height, 1).reshape(-1, height, *x.shape[2:]), batch)
    size = count * pieces
    stride = math.ceil(size / math.ceil(size / (depth * lanes)))
    kinds = zip([(size, height, width), (size, height), size, size], [float, float, int, bool])
    power, price, iterations, converged = results = [np.empty(shape, kind) for shape, kind in kinds]

    def call(first: int) -> None:
        part, used = slice(first, first + stride), min(stride, size - first)
        tiles = jax.tree.map(lambda x: _padded(x[part], depth * lanes).reshape(depth, lanes, *x.shape[1:]), rows)
        solved: Solved = solve_tiles(neurons, tiles, math.ceil(used / lanes), config)
        for result, values in zip(results, solved):
            result[part] = np.asarray(values).reshape(-1, *values.shape[2:])[:used]

    spread(call, range(0, size, stride))
    return (
        power.reshape(count, -1, width)[:, :hours],
        price.reshape(count, -1)[:, :hours],
        iterations.reshape(count, -1).max(1),
        converged.reshape(count, -1).all(1),
    )
