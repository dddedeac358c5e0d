"""Dispatch of hours that do not depend on each other."""

import math
from typing import Any

import jax
import numpy as np
from jaxtyping import Bool, Float

from jaxuc.dispatching.hourly.tiles import Solved, Tiles, solve_tiles
from jaxuc.dispatching.prices import or_running_cost
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import DispatchConfig
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.limits import envelope, usable_span
from jaxuc.model.scale import ample_megawatts, scale_of
from jaxuc.model.solution import Dispatch
from jaxuc.runtime.devices import on_cpu
from jaxuc.runtime.padding import padded, round_up
from jaxuc.runtime.threads import spread

# Neurons in a tile that is filled with scenarios, in the largest tile, and in one call of the kernel.
_CPU_SIZES = (2_048, 7_168, 90_000)
_ACCELERATOR_SIZES = (1_048_576, 1_048_576, 1_048_576)


def dispatch_hourly(
    case: Case, scenarios: Scenarios, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """One neuron to a unit, if the case is of the paper's kind. Otherwise one to each cost segment."""
    fleet = case.fleet
    scale = scale_of(case).cost_factor if config.normalise_costs else 1.0
    is_plain = fleet.holds_reserve.all() and fleet.span.max() <= ample_megawatts(pose(case)[0])
    if case.renewables.names or fleet.has_run_limits or len(fleet.kink_power) or not is_plain:
        return _by_segment(case, scenarios, commitment, config, scale)
    neurons = np.stack([fleet.p_min, fleet.span, fleet.b * scale, fleet.c * scale])
    power, price, iterations, converged = _solve(neurons, Tiles(scenarios.demand, commitment, None), config)
    return Dispatch(
        power=power,
        renewable_power=np.zeros(scenarios.renewable_max.shape),
        price=or_running_cost(price / scale, fleet, commitment, power),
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
    base, width = on * fleet.p_min, round_up(len(unit) + 1, 16)
    span = padded(usable_span(segments, rank, unit, np.zeros(1), bounds.ceiling[..., unit])[1], width, -1)
    # The Hopfield term draws output from a neuron in proportion to its span, so none has more than is ample.
    np.minimum(span, ample_megawatts(scenarios)[:, None, None], out=span)
    span[..., -1] = scenarios.most_thermal - scenarios.least_thermal
    costs = segments.slope[rank, unit] * scale, fleet.c[unit] * scale
    neurons = padded(np.stack([0 * unit, segments.width[rank, unit], *costs]), width, -1)
    neurons[1] = np.where(neurons[3] > 0, neurons[1], np.minimum(neurons[1], ample_megawatts(pose(case)[0])))
    neurons[1, -1] = case.renewables.p_max.sum(1).max()  # for `auto` steps, which must not depend on the batch
    load = scenarios.most_thermal - base.sum(-1)
    solved = _solve(neurons, Tiles(load, span > 0, span), config)
    allowance = np.einsum("stn,n->st", bounds.top, fleet.holds_reserve) - scenarios.reserve
    holds = padded(fleet.holds_reserve[unit], width)
    reserve_price = _keep_reserve(neurons, span, holds, allowance, solved, config)
    outputs, price, iterations, converged = solved
    power = base + np.add.reduceat(outputs[..., :-1], np.flatnonzero(rank == 0), axis=-1)
    return Dispatch(
        power=power,
        renewable_power=scenarios.share_out(outputs[..., -1]),
        price=or_running_cost(price / scale, fleet, on, power),
        reserve_price=reserve_price / scale,
        iterations=iterations,
        converged=converged,
    )


def _keep_reserve(
    neurons: Float[np.ndarray, "4 neuron"],
    span: Float[np.ndarray, "scenario hour neuron"],
    holds: Bool[np.ndarray, " neuron"],
    allowance: Float[np.ndarray, "scenario hour"],
    solved: tuple[Any, ...],
    config: DispatchConfig,
) -> Float[np.ndarray, "scenario hour"]:
    """Mend `solved` in place where the neurons that hold reserve give more than their `allowance`.

    There the optimum has them give just that, so they and the others are two separate markets.
    Returns the price of reserve, which is the step from one market's price to the other's.
    """
    outputs, price, iterations, converged = solved
    given, others = (np.einsum("stn,n->st", outputs, pool) for pool in (holds, ~holds))
    idle = np.einsum("stn,n->st", span, ~holds) - others
    moved = np.minimum(given - np.maximum(allowance, 0), idle)
    reserve_price, tight = np.zeros(price.shape), moved > TOLERANCE_MW / 10
    if not (rows := np.flatnonzero(tight.any(1))).size:
        return reserve_price
    spans = np.concatenate([span[rows] * tight[rows, :, None] * pool for pool in (holds, ~holds)])
    loads = np.concatenate([(load * tight)[rows] for load in (given - moved, others + moved)])
    parts, prices, steps, rested = (
        values.reshape(2, len(rows), *values.shape[1:])
        for values in _solve(neurons, Tiles(loads, spans > 0, spans), config)
    )
    outputs[tight], price[tight] = parts.sum(0)[tight[rows]], prices[1][tight[rows]]
    iterations[rows] += steps.max(0)
    converged[rows] &= rested.all(0)
    marginal = neurons[2] + 2 * neurons[3] * outputs[tight]
    can_rise = holds & (outputs[tight] < span[tight] - TOLERANCE_MW / 20)
    reserve_price[tight] = np.fmax(price[tight] - marginal.min(1, where=can_rise, initial=np.inf), 0)
    return reserve_price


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
