"""Dispatch of hours that do not depend on each other."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.dispatching.hourly.tiles import Neurons
from jaxuc.dispatching.hourly.tiling import Cleared, clear
from jaxuc.dispatching.prices import or_running_cost
from jaxuc.model.boxes import outputs_of
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.config import DispatchConfig
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.limits import envelope, usable_span
from jaxuc.model.scale import ample_megawatts, scale_of
from jaxuc.model.solution import Dispatch
from jaxuc.runtime.padding import padded, round_up

_WIDTH_MULTIPLE = 16  # so that fleets of about one size share a compilation
_RENEWABLES = -1  # the last neuron
_TIGHT_MW = TOLERANCE_MW / 10  # reserve that is short by less is the network's own error
_FULL_MW = TOLERANCE_MW / 20  # a neuron this near its limit cannot rise


def dispatch_hourly(
    case: Case, scenarios: Scenarios, commitment: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """One neuron to a unit, if the case is of the paper's kind. Otherwise one to each cost segment."""
    fleet = case.fleet
    scale = scale_of(case).cost_factor if config.normalise_costs else 1.0
    is_plain = fleet.holds_reserve.all() and fleet.span.max() <= ample_megawatts(case, pose(case)[0])
    if case.renewables.names or fleet.has_run_limits or len(fleet.kink_power) or not is_plain:
        return _by_segment(case, scenarios, commitment, config, scale)
    neurons = Neurons(low=fleet.p_min, span=fleet.span, b=fleet.b * scale, c=fleet.c * scale)
    power, price, iterations, converged = clear(neurons, scenarios.demand, commitment, None, config)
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
    # Every unit keeps its first segment, even an empty one, so that the sums by unit leave none out.
    unit, rank = np.nonzero((segments.width.T > 0) | (np.arange(len(segments.width)) == 0))
    base, width = on * fleet.p_min, round_up(len(unit) + 1, _WIDTH_MULTIPLE)
    span = padded(usable_span(segments, rank, unit, np.zeros(1), bounds.ceiling[..., unit])[1], width, -1)
    # The Hopfield term draws output from a neuron in proportion to its span, so none has more than is ample.
    np.minimum(span, ample_megawatts(case, scenarios)[:, None, None], out=span)
    span[..., _RENEWABLES] = scenarios.most_thermal - scenarios.least_thermal
    load = scenarios.most_thermal - base.sum(-1)
    neurons = _segment_neurons(case, unit, rank, width, scale)
    solved = clear(neurons, load, span > 0, span, config)
    allowance = np.einsum("stn,n->st", bounds.top, fleet.holds_reserve) - scenarios.reserve
    holds = padded(fleet.holds_reserve[unit], width)
    reserve_price = _keep_reserve(neurons, span, holds, allowance, solved, config)
    outputs, price, iterations, converged = solved
    power = base + np.add.reduceat(outputs[..., :_RENEWABLES], np.flatnonzero(rank == 0), axis=-1)
    return Dispatch(
        power=power,
        **outputs_of(case, scenarios, outputs[..., _RENEWABLES:] + scenarios.renewable_min.sum(-1, keepdims=True)),
        price=or_running_cost(price / scale, fleet, on, power),
        reserve_price=reserve_price / scale,
        iterations=iterations,
        converged=converged,
    )


def _segment_neurons(
    case: Case, unit: Int[np.ndarray, " segment"], rank: Int[np.ndarray, " segment"], width: int, scale: float
) -> Neurons:
    """These segments, padded to `width`. Their spans set the `auto` steps, and so must not depend on the batch."""
    segments, c = case.fleet.segments, case.fleet.c[unit] * scale
    whole = segments.width[rank, unit]
    span = padded(np.where(c > 0, whole, np.minimum(whole, ample_megawatts(case, pose(case)[0]))), width)
    span[_RENEWABLES] = case.renewables.p_max.sum(1).max()
    return Neurons(
        low=np.zeros(width), span=span, b=padded(segments.slope[rank, unit] * scale, width), c=padded(c, width)
    )


def _keep_reserve(
    neurons: Neurons,
    span: Float[np.ndarray, "scenario hour neuron"],
    holds: Bool[np.ndarray, " neuron"],
    allowance: Float[np.ndarray, "scenario hour"],
    solved: Cleared,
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
    reserve_price, tight = np.zeros(price.shape), moved > _TIGHT_MW
    if not (mended := np.flatnonzero(tight.any(1))).size:
        return reserve_price
    spans = np.concatenate([span[mended] * tight[mended, :, None] * pool for pool in (holds, ~holds)])
    loads = np.concatenate([(load * tight)[mended] for load in (given - moved, others + moved)])
    both = clear(neurons, loads, spans > 0, spans, config)
    holding, rest = (Cleared(*market) for market in zip(*(np.split(values, 2) for values in both)))
    outputs[tight], price[tight] = (holding.outputs + rest.outputs)[tight[mended]], rest.price[tight[mended]]
    iterations[mended] += np.maximum(holding.iterations, rest.iterations)
    converged[mended] &= holding.converged & rest.converged
    marginal = neurons.b + 2 * neurons.c * outputs[tight]
    can_rise = holds & (outputs[tight] < span[tight] - _FULL_MW)
    reserve_price[tight] = np.fmax(price[tight] - marginal.min(1, where=can_rise, initial=np.inf), 0)
    return reserve_price
