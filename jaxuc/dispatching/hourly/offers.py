"""A committed batch as neurons that offer MW to each hour's load."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.dispatching.hourly.tiles import Neurons
from jaxuc.model.boxes import boxes_of, outputs_of, places_of
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.envelopes import Envelope, envelope
from jaxuc.model.fleet import Segments
from jaxuc.model.records import is_steady
from jaxuc.model.scale import ample_megawatts
from jaxuc.runtime.padding import padded, round_up

_WIDTH_MULTIPLE = 16  # so that fleets of about one size share a compilation

ByHour = Float[np.ndarray, "scenario hour"]
Outputs = Float[np.ndarray, "scenario hour neuron"]
_ByUnit = Bool[np.ndarray, "scenario hour unit"]


class Offers(NamedTuple):
    """Neurons that must together give `load`. `span` is None where each that is on has its full span.

    The reserve is met while the neurons that hold it give at most their `allowance`. `read` turns outputs into
    fields of a `Dispatch`.
    """

    neurons: Neurons
    on: Bool[np.ndarray, "scenario hour neuron"]
    span: Outputs | None
    holds: Bool[np.ndarray, " neuron"]
    load: ByHour
    allowance: Callable[[], ByHour]  # a call, since most dispatches by unit never need it
    read: Callable[[Outputs], dict]

    def least(self) -> ByHour:
        """What the neurons give at their lowest. Only those that hold reserve can have a lowest other than zero."""
        return summed(self.on, self.neurons.low)


def summed(values: np.ndarray, weights: np.ndarray) -> ByHour:
    """The weighted sum of each hour's values."""
    return np.einsum("stn,n->st", values, weights)


def offers_of(case: Case, scenarios: Scenarios, on: _ByUnit, scale: float, failed: _ByUnit | None) -> Offers:
    """One neuron to a unit, if the case is of the paper's kind. Costs are multiplied by `scale`."""
    fleet = case.fleet
    has_boxes = case.renewables.names or case.flexible_loads.names
    is_steady_fleet = not (fleet.has_run_limits or fleet.has_varying_limits or fleet.has_varying_costs)
    is_plain = fleet.holds_reserve.all() and fleet.span.max() <= ample_megawatts(case, pose(case)[0])
    if has_boxes or len(fleet.kink_power) or not (is_steady_fleet and is_plain):
        bounds = envelope(fleet if failed is None else replace(fleet, failed=failed), case.reserve_rule, on)
        return _by_segment(case, scenarios, on, bounds, scale)
    return Offers(
        neurons=Neurons(low=fleet.p_min, span=fleet.span, b=fleet.b * scale, c=fleet.c * scale),
        on=on,
        span=None,
        holds=fleet.holds_reserve,
        load=scenarios.demand,
        allowance=lambda: summed(on, fleet.p_max) - scenarios.reserve,
        read=lambda outputs: {"power": outputs, "renewable_power": np.zeros(scenarios.renewable_max.shape)},
    )


def _by_segment(case: Case, scenarios: Scenarios, on: _ByUnit, bounds: Envelope, scale: float) -> Offers:
    """One neuron to each cost segment, and at the end one to each box. Each counts from the least that it can give."""
    fleet, boxes, supplies = case.fleet, boxes_of(case, scenarios), places_of(case).supplies
    # Every unit keeps its first segment, even an empty one, so that the sums by unit leave none out.
    widest = fleet.hourly_segments.width.max(1)
    unit, rank = np.nonzero((widest.T > 0) | (np.arange(len(widest)) == 0))
    segments, first_box = _above_lowest(case, unit, rank), -len(supplies)
    width = round_up(len(unit) + len(supplies), _WIDTH_MULTIPLE)
    span = padded(np.clip(bounds.ceiling[..., unit] - segments.offset, 0, segments.width), width, -1)
    # The Hopfield term draws output from a neuron in proportion to its span, so none has more than is ample.
    np.minimum(span, ample_megawatts(case, scenarios)[:, None, None], out=span)
    span[..., first_box:] = boxes.high - boxes.low
    base, box_base = on * fleet.p_min, np.where(supplies > 0, boxes.low, boxes.high)
    allowance = summed(bounds.top, fleet.holds_reserve) - scenarios.reserve
    if fleet.has_varying_limits:
        base += bounds.floor
        allowance -= summed(bounds.floor, fleet.holds_reserve)

    def read(outputs: Outputs) -> dict:
        power = base + np.add.reduceat(outputs[..., :first_box], np.flatnonzero(rank == 0), axis=-1)
        return {"power": power, **outputs_of(case, scenarios, box_base + supplies * outputs[..., first_box:])}

    return Offers(
        neurons=_segment_neurons(case, segments, width, scale),
        on=span > 0,
        span=span,
        holds=padded(fleet.holds_reserve[unit], width),
        load=scenarios.demand - summed(box_base, supplies) - base.sum(-1),
        allowance=lambda: allowance,
        read=read,
    )


def _above_lowest(case: Case, unit: Int[np.ndarray, " segment"], rank: Int[np.ndarray, " segment"]) -> Segments:
    """These segments by hour, each without its part below that hour's own p_min."""
    fleet, whole = case.fleet, case.fleet.hourly_segments
    offset, width, slope = (values[rank, :, unit].T for values in whole[:3])
    skipped, curvature = np.clip(fleet.lowest[:, unit] - offset, 0, width), whole.curvature[:, unit]
    return Segments(offset + skipped, width - skipped, slope + 2 * curvature * skipped, curvature)


def _segment_neurons(case: Case, segments: Segments, width: int, scale: float) -> Neurons:
    """Segments and boxes, padded to `width`. Their spans set the `auto` steps, and so must not depend on the batch."""
    own, supplies = pose(case)[0], places_of(case).supplies
    boxes, whole, count = boxes_of(case, own), segments.width.max(0), len(supplies)
    span = np.where(segments.curvature.any(0), whole, np.minimum(whole, ample_megawatts(case, own)))
    span = np.append(padded(span, width - count), boxes.high[0].max(0))
    b, c = np.zeros((2, case.hours, width))
    b[:, : len(whole)], b[:, -count:], c[:, : len(whole)] = segments.slope, supplies * boxes.cost, segments.curvature
    return with_costs(Neurons(np.zeros(width), span, b, c), b * scale, c * scale)


def with_costs(neurons: Neurons, b: Float[np.ndarray, "hour neuron"], c: Float[np.ndarray, "*hour neuron"]) -> Neurons:
    """At these costs. They keep their hour axis only if they need it, as hours that share costs are solved faster."""
    c = np.broadcast_to(c, b.shape)
    if is_steady(b).all() and is_steady(c).all():
        return neurons._replace(b=b[0], c=c[0])
    return neurons._replace(b=b, c=c)
