"""Dispatch of hours that do not depend on each other."""

import math
from typing import Any

import jax
import numpy as np
from jaxtyping import Bool, Float

from jaxuc.alhn.tiles import Solved, Tiles, solve_tiles
from jaxuc.dispatching.device import on_cpu, padded, rounded_up
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import DispatchConfig
from jaxuc.model.costs import cost_scale
from jaxuc.model.limits import envelope, usable_span
from jaxuc.model.solution import Dispatch
from jaxuc.threads import spread

# Neurons in a tile that is filled with scenarios, in the largest tile, and in one call of the kernel.
_CPU_SIZES = (2_048, 7_168, 90_000)
_ACCELERATOR_SIZES = (1_048_576, 1_048_576, 1_048_576)


def dispatch_hourly(
    case: Case, scenarios: Scenarios, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """One neuron to a unit, unless the case has cost curves, renewables or limits on a run's ends."""
    fleet = case.fleet
    scale = cost_scale(fleet) if config.normalise_costs else 1.0
    if case.renewables.names or fleet.has_run_limits or len(fleet.kink_power):
        return _by_segment(case, scenarios, commitment, config, scale)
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


def _by_segment(
    case: Case, scenarios: Scenarios, on: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig, scale: float
) -> Dispatch:
    """One neuron to each cost segment, counted from zero, and one to the renewables together."""
    fleet, segments, bounds = case.fleet, case.fleet.segments, envelope(case.fleet, case.reserve_rule, on)
    unit, rank = np.nonzero((segments.width.T > 0) | (np.arange(len(segments.width)) == 0))
    power, width = on * fleet.p_min, rounded_up(len(unit) + 1, 16)
    load, curtailable = scenarios.most_thermal - power.sum(-1), scenarios.most_thermal - scenarios.least_thermal
    # The units keep their reserve only if renewables give at least `held` MW above their minimum.
    held = np.clip(np.minimum(load + scenarios.reserve - bounds.top.sum(-1), load), 0, curtailable)
    span = padded(usable_span(segments, rank, unit, np.zeros(1), bounds.ceiling[..., unit])[1], width, -1)
    span[..., -1] = curtailable - held
    costs = segments.slope[rank, unit] * scale, fleet.c[unit] * scale
    neurons = padded(np.stack([0 * unit, segments.width[rank, unit], *costs]), width, -1)
    neurons[1, -1] = case.renewables.p_max.sum(1).max()  # for `auto` steps, which must not depend on the batch
    outputs, price, iterations, converged = _solve(neurons, Tiles(load - held, span > 0, span), config)
    reserve_price = np.where((held > 0) & (held < np.minimum(curtailable, load)), np.maximum(-price, 0), 0)
    return Dispatch(
        power=power + np.add.reduceat(outputs[..., :-1], np.flatnonzero(rank == 0), axis=-1),
        renewable_power=scenarios.share_out(held + outputs[..., -1]),
        price=(price + reserve_price) / scale,
        reserve_price=reserve_price / scale,
        iterations=iterations,
        converged=converged,
    )


def _solve(neurons: Float[np.ndarray, "4 neuron"], batch: Tiles, config: DispatchConfig) -> tuple[Any, ...]:
    """Cut a batch into tiles whose shape follows from the case alone, and solve them on every core."""
    count, hours, width = np.shape(batch.on)
    filled, largest, per_call = _CPU_SIZES if on_cpu() else _ACCELERATOR_SIZES
    pieces = math.ceil(hours / max(largest // width, 1))
    height = math.ceil(hours / pieces)
    lanes = max(filled // (height * width), 1)
    depth = max(per_call // (lanes * height * width), 1)
    rows = jax.tree.map(lambda x: padded(x, pieces * height, 1).reshape(-1, height, *x.shape[2:]), batch)
    size = count * pieces
    stride = math.ceil(size / math.ceil(size / (depth * lanes)))
    kinds = zip([(size, height, width), (size, height), size, size], [float, float, int, bool])
    power, price, iterations, converged = results = [np.empty(shape, kind) for shape, kind in kinds]

    def call(first: int) -> None:
        part, used = slice(first, first + stride), min(stride, size - first)
        tiles = jax.tree.map(lambda x: padded(x[part], depth * lanes).reshape(depth, lanes, *x.shape[1:]), rows)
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
