"""Units' answers to a price, in single precision: ample for choosing among schedules, and twice as fast."""

import numpy as np
from jaxtyping import Int

from jaxuc.model.envelopes import Envelope
from jaxuc.model.fleet import Fleet
from jaxuc.model.responses import cost_terms

_FLAT = 1e-20  # stands for no curvature


def single(values: np.ndarray) -> np.ndarray:
    """In single precision."""
    return values.astype(np.float32, copy=False)


def respond(
    fleet: Fleet,
    bounds: Envelope,
    price: np.ndarray,
    unit: Int[np.ndarray, " column"] | slice = slice(None),
    hour: Int[np.ndarray, " column"] | slice = slice(None),
) -> tuple[np.ndarray, np.ndarray]:
    """The net cost and output of units that are on. `unit` and `hour` say whose the last axis is, if given."""
    at_p_min, segments = cost_terms(fleet, unit, hour)
    offsets, widths, slopes, curvature = map(single, segments)
    price, is_curved = single(price), fleet.c.any()
    best = np.float32(0)
    for width, slope in zip(widths, slopes):
        share = np.clip((price - slope) / (2 * curvature * width + _FLAT), 0, 1) if is_curved else price > slope
        best = best + share * width
    level = np.maximum(np.minimum(best, single(bounds.ceiling)), single(bounds.floor))
    output = level + single(fleet.p_min[unit])
    cost = single(at_p_min) - price * output + (curvature * level + slopes[0]) * level
    for offset, rise in zip(offsets[1:], np.diff(slopes, axis=0)):
        cost += rise * np.maximum(level - offset, 0)
    return cost, output
