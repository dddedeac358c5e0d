"""The thermal units as neurons and limits, under one commitment."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.alhn.coupled.network import FALL, RISE
from jaxuc.model.costs import previous
from jaxuc.model.envelopes import Envelope
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import ramp_limits
from jaxuc.model.records import is_steady
from jaxuc.model.system import System

PLAY_MW = 1e-7  # spans below this are fixed, and ramps get this much play, so that an interior exists


class Chosen(NamedTuple):
    """Some of the fleet's cost segments."""

    unit: Int[np.ndarray, " segment"]
    rank: Int[np.ndarray, " segment"]


class Neurons(NamedTuple):
    """Each lies from zero to its `span`, at cost·v + curvature·v²."""

    span: Float[np.ndarray, "neuron hour"]
    cost: Float[np.ndarray, "neuron hour"]
    curvature: Float[np.ndarray, "neuron hour"]


def cut_to(bounds: Envelope, ample: float) -> Envelope:
    """With no more than `ample` MW above each floor, so that a huge unit does not set the barrier's weight."""
    if bounds.top.max() <= ample:
        return bounds
    most = bounds.floor.max(0) + ample
    return Envelope(bounds.floor, *(np.minimum(bound, most) for bound in (bounds.ceiling, bounds.top, bounds.room)))


def linear(span: Float[np.ndarray, "hour neuron"], cost: Float[np.ndarray, "hour neuron"]) -> Neurons:
    """Neurons with straight costs."""
    return Neurons(span.T, cost.T, curvature=np.zeros(span.T.shape))


def poolable(system: System) -> Bool[np.ndarray, " unit"]:
    """The unramped units with straight costs of steady slopes that enter the rows as most of them do."""
    fleet, coefficients = system.fleet, unramped_rows(system)
    segments = fleet.hourly_segments
    plain = ~fleet.ramped & (segments.curvature == 0).all(0) & is_steady(segments.slope, -2).all(0)
    if not plain.any():
        return plain
    usual = np.sort(coefficients[:, plain])[:, plain.sum() // 2]
    return plain & (coefficients == usual[:, None]).all(0)


def unramped_rows(system: System) -> Float[np.ndarray, "row unit"]:
    """Each MW that an unramped unit gives is a MW less of its reserve."""
    return system.rows.unit_output - system.rows.unit_reserve


def of_segments(fleet: Fleet, bounds: Envelope, chosen: Chosen) -> Neurons:
    """The part of each segment that lies within its unit's envelope."""
    segments = fleet.hourly_segments
    offset, width, slope = (values[chosen.rank, :, chosen.unit] for values in segments[:-1])
    skipped, reached = (np.clip(bound.T[chosen.unit] - offset, 0, width) for bound in bounds[:2])
    curvature = np.broadcast_to(segments.curvature.T[chosen.unit], skipped.shape)
    return Neurons(reached - skipped, slope + 2 * curvature * skipped, curvature)


def chain_limits(
    system: System, on: Bool[np.ndarray, "hour unit"], bounds: Envelope, units: Int[np.ndarray, " chain"]
) -> tuple[Float[np.ndarray, "limit hour unit"], Bool[np.ndarray, "limit hour unit"]]:
    """The chains' limits, and which of them the neurons' own spans do not already keep."""
    floor, ceiling, top, room = (bound[:, units] for bound in bounds)
    up, down = (ramp[..., units] for ramp in ramp_limits(system.fleet, on))
    drift, span = floor - previous(floor, floor[0]), ceiling - floor  # a floor that moves uses up some of the ramp
    # The floor keeps every limit unless the unit is strained. Then the limit gives, and the verifier objects.
    limit = np.maximum(np.stack([top - floor, up - drift, down + drift]), 0) + PLAY_MW
    most_rise = top - floor if system.reserve_rule == "deliverable" else span
    binding = np.stack([span + room, most_rise, previous(span, span[0])]) > limit
    binding[[RISE, FALL], 0] = False  # the envelope already holds hour 1 to the initial power
    return limit, binding
