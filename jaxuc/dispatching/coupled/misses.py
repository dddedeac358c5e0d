"""The neurons by which a row may be missed, so that every network has a solution, and what they cost."""

import numpy as np
from jaxtyping import Float

from jaxuc.model.limits import Envelope
from jaxuc.model.system import BALANCE, RESERVE, Rows, System

SHORT, SPARE = 0, 1
"""The `side` axis: MW that make up for what a row lacks, and MW that take away what it has too much."""

_MARGIN, _EXTRA_HOURS = 16, 4  # the shortfall's price stays far above a true one, on a short horizon too
_OTHER_ROW_SHARE = 0.25  # of that price, so that any other row is given up before the balance


def _largest_coefficient(rows: Rows) -> Float[np.ndarray, " row"]:
    largest = np.abs(np.hstack([rows.unit_output, rows.unit_reserve, rows.box_output])).max(1)
    return np.where(largest > 0, largest, 1.0)


def shortfall_price(system: System, bounds: Envelope) -> Float[np.ndarray, " row"]:
    """A price above any that this dispatch can need: one more MW may move the dearest block in every hour."""
    segments, highest, penalty = system.fleet.segments, bounds.ceiling.max(0), system.rows.penalty
    slope, per_megawatt = np.abs(segments.slope) + 2 * segments.curvature * highest, _largest_coefficient(system.rows)
    dearest = max(
        slope.max(initial=system.scale.price, where=segments.offset < highest),
        np.abs(system.boxes.cost).max(initial=0),
        (penalty * per_megawatt).max(initial=0, where=np.isfinite(penalty)),
    )
    return _MARGIN * (system.hours + _EXTRA_HOURS) * dearest / per_megawatt


def coefficients(rows: Rows) -> Float[np.ndarray, "row row*side"]:
    """Each of these neurons enters its own row alone."""
    return np.kron(np.eye(len(rows.is_equality)), [1.0, -1.0])


def costs(rows: Rows, shortfall: Float[np.ndarray, " row"]) -> Float[np.ndarray, "hour row*side"]:
    """A row's penalty or, where it is hard, a shortfall's price. An inequality may be exceeded for nothing."""
    share = np.where(np.arange(len(shortfall)) == BALANCE, 1.0, _OTHER_ROW_SHARE)
    short = np.where(np.isfinite(rows.penalty), rows.penalty, share * shortfall)
    return np.stack([short, short * rows.is_equality], -1).reshape(len(short), -1)


def spans(system: System, capacity: float) -> Float[np.ndarray, "hour row*side"]:
    """More than a row can be missed by, when the units can give at most `capacity` MW."""
    rows, boxes = system.rows, system.boxes
    asked = np.abs(rows.required - boxes.low @ rows.box_output.T)
    # Load and reserve draw on the same MW, so no row gets less room than the two together.
    asked = np.maximum(asked, (asked[:, BALANCE] + asked[:, RESERVE])[:, None])
    by_units = capacity * _largest_coefficient(rows) + asked + 1
    by_boxes = (boxes.high - boxes.low) @ np.abs(rows.box_output).T
    return (2 * np.maximum(by_units, by_boxes)).repeat(2, axis=1)
