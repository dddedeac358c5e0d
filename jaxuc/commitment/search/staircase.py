"""The supply of energy as steps in price, and the prices at which the market samples each hour."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import Envelope
from jaxuc.model.system import BALANCE, System

_PIECES = 8  # steps that stand for a quadratic cost; they only place the grid, so few will do
_DISTANCES = np.array([0.04, 0.1, 0.2, 0.4, 0.8, 1.6])  # from the load, in largest units: about what edits can move
_SHIFTS = np.concatenate([-_DISTANCES[::-1], [0], _DISTANCES])
_SOME_MW = 1e-9  # a load of at least this passes over the steps that supply nothing


class Staircase(NamedTuple):
    """The units' steps and then the boxes', put in `order` of rising `price`.

    A unit's step begins `offset` MW above its p_min. `load` is what is left to serve with every box at its least.
    """

    unit: Int[np.ndarray, " unit_step"]
    offset: Float[np.ndarray, " unit_step"]
    width: Float[np.ndarray, " unit_step"]
    box_width: Float[np.ndarray, "hour box_step"]
    order: Int[np.ndarray, " step"]
    price: Float[np.ndarray, " step"]
    load: Float[np.ndarray, " hour"]


def staircase_of(system: System) -> Staircase:
    """The steps of one scenario, whatever its commitment."""
    unit, offset, width, unit_price = unit_steps(system.fleet)
    box_price, box_width = box_steps(system)
    price = np.append(unit_price, box_price)
    order = np.argsort(price, kind="stable")
    _, most = system.left_for_units
    return Staircase(unit, offset, width, box_width, order, price[order], load=most[:, BALANCE])


def unit_steps(fleet: Fleet) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each step's unit, offset, width and mean price. A linear segment is one step."""
    segments = fleet.segments
    segment, unit = np.nonzero(segments.width > 0)
    pieces = np.where(segments.curvature[unit] > 0, _PIECES, 1)
    segment, unit = np.repeat(segment, pieces), np.repeat(unit, pieces)
    place_in_segment = np.arange(len(unit)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    width = segments.width[segment, unit] / np.repeat(pieces, pieces)
    into_segment = place_in_segment * width
    price = segments.slope[segment, unit] + segments.curvature[unit] * (2 * into_segment + width)
    return unit, segments.offset[segment, unit] + into_segment, width, price


def box_steps(system: System) -> tuple[Float[np.ndarray, " box_step"], Float[np.ndarray, "hour box_step"]]:
    """The prices of energy at which boxes go from one limit to the other, and the MW that this adds to the balance.

    A box has a step for each cost that it ever has, with no width in the other hours. So all hours share one order.
    """
    boxes, coefficient = system.boxes, system.rows.box_output[BALANCE]
    steps = [(box, cost) for box in np.flatnonzero(coefficient) for cost in np.unique(boxes.cost[:, box])]
    box, cost = np.array([box for box, _ in steps], int), np.array([cost for _, cost in steps])
    width = np.abs(coefficient[box]) * (boxes.high - boxes.low)[:, box]
    return cost / coefficient[box], width * (boxes.cost[:, box] == cost)


def price_grid(
    system: System, stairs: Staircase, on: Bool[np.ndarray, "hour unit"], bounds: Envelope
) -> Float[np.ndarray, "point hour"]:
    """The lowest price of all, those that would clear a little less or more load, and the highest.

    The middle point clears the load itself.
    """
    usable = np.clip(bounds.ceiling[:, stairs.unit] - stairs.offset, 0, stairs.width)
    if system.fleet.has_ramps:
        usable -= np.clip(bounds.floor[:, stairs.unit] - stairs.offset, 0, stairs.width)
    supply = np.column_stack([usable, stairs.box_width])[:, stairs.order].cumsum(1)
    above_floors = stairs.load - (on * system.fleet.p_min + bounds.floor).sum(1)
    loads = np.clip(above_floors[:, None] + system.scale.size * _SHIFTS, _SOME_MW, supply[:, -1:])
    clearing = np.transpose([np.searchsorted(supplied, load) for supplied, load in zip(supply, loads)])
    lowest, highest = np.zeros(len(on), int), np.full(len(on), len(stairs.price) - 1)
    return stairs.price[np.vstack([lowest, clearing, highest])]
