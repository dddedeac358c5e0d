"""The supply of energy as steps in price, and the prices at which the market samples each hour."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.envelopes import Envelope
from jaxuc.model.fleet import Fleet
from jaxuc.model.responses import cost_terms
from jaxuc.model.system import BALANCE, System

_PIECES = 8  # steps that stand for a quadratic cost; they only place the grid, so few will do
_DISTANCES = np.array([0.04, 0.1, 0.2, 0.4, 0.8, 1.6])  # from the load, in largest units: about what edits can move
_SHIFTS = np.concatenate([-_DISTANCES[::-1], [0], _DISTANCES])
_SOME_MW = 1e-9  # a load of at least this passes over the steps that supply nothing


class Steps(NamedTuple):
    """The units' costs as steps. One begins `offset` MW above its unit's p_min."""

    unit: Int[np.ndarray, " step"]
    offset: Float[np.ndarray, "#hour step"]
    width: Float[np.ndarray, "#hour step"]
    price: Float[np.ndarray, "#hour step"]

    def reached(self, level: Float[np.ndarray, "*batch hour unit"]) -> Float[np.ndarray, "*batch hour step"]:
        """The MW of each step that lie below these levels."""
        reached = level.take(self.unit, -1)
        reached -= self.offset
        return np.minimum(np.maximum(reached, 0, out=reached), self.width, out=reached)

    def usable(self, bounds: Envelope) -> Float[np.ndarray, "*batch hour step"]:
        """The MW of each step that lie between a floor and a ceiling."""
        usable = self.reached(bounds.ceiling)
        return usable - self.reached(bounds.floor) if bounds.floor.any() else usable


class Staircase(NamedTuple):
    """The units' steps and then the boxes', put in `order` of rising `price`.

    `load` is what is left to serve with every box at its least.
    """

    units: Steps
    box_width: Float[np.ndarray, "hour box_step"]
    order: Int[np.ndarray, "hour step"]
    price: Float[np.ndarray, "hour step"]
    load: Float[np.ndarray, " hour"]
    ends: Float[np.ndarray, "2 hour"]


def staircase_of(system: System) -> Staircase:
    """The steps of one scenario, whatever its commitment."""
    units, (box_price, box_width) = unit_steps(system.fleet), box_steps(system)
    price = np.hstack([np.broadcast_to(units.price, (system.hours, len(units.unit))), box_price])
    order, load = np.argsort(price, 1, kind="stable"), system.left_for_units[1][:, BALANCE]
    return Staircase(units, box_width, order, np.take_along_axis(price, order, 1), load, price_range(system))


@lru_cache(16)
def unit_steps(fleet: Fleet) -> Steps:
    """Each with its mean price. A linear segment is one step."""
    segments = cost_terms(fleet, slice(None), slice(None))[1]
    offsets, widths, slopes = (values.reshape(len(values), -1, len(fleet)).swapaxes(0, 1) for values in segments[:3])
    curvature = np.atleast_2d(segments.curvature)
    segment, unit = np.nonzero((widths > 0).any(0))
    pieces = np.where((curvature[:, unit] > 0).any(0), _PIECES, 1)
    segment, unit = np.repeat(segment, pieces), np.repeat(unit, pieces)
    place_in_segment = np.arange(len(unit)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    width = widths[:, segment, unit] / np.repeat(pieces, pieces)
    into_segment = place_in_segment * width
    price = slopes[:, segment, unit] + curvature[:, unit] * (2 * into_segment + width)
    return Steps(unit, offsets[:, segment, unit] + into_segment, width, price)


def box_steps(system: System) -> tuple[Float[np.ndarray, "hour box_step"], Float[np.ndarray, "*batch hour box_step"]]:
    """The prices of energy at which boxes go from one limit to the other, and the MW that this adds to the balance."""
    boxes, coefficient = system.boxes, system.rows.box_output[BALANCE]
    box = np.flatnonzero(coefficient)
    return boxes.cost[:, box] / coefficient[box], np.abs(coefficient[box]) * (boxes.high - boxes.low)[..., box]


def balance_prices(system: System) -> tuple[Float[np.ndarray, " hour"], Float[np.ndarray, " hour"]]:
    """The prices of energy below and above which it is cheaper to miss the balance. Infinite where that is hard."""
    return -system.rows.excess_penalty[:, BALANCE], system.rows.penalty[:, BALANCE]


def price_range(system: System) -> Float[np.ndarray, "2 hour"]:
    """The lowest and the highest price at which an hour's supply changes, within its `balance_prices`."""
    units, boxes = unit_steps(system.fleet).price, box_steps(system)[0]
    lowest = np.minimum(units.min(1, initial=np.inf), boxes.min(1, initial=np.inf))
    highest = np.maximum(units.max(1, initial=-np.inf), boxes.max(1, initial=-np.inf))
    return np.clip([lowest, highest], *balance_prices(system))


def price_grid(
    system: System, stairs: Staircase, on: Bool[np.ndarray, "hour unit"], bounds: Envelope
) -> Float[np.ndarray, "point hour"]:
    """The lowest price of all, those that would clear a little less or more load, and the highest.

    The middle point clears the load itself.
    """
    supply = np.take_along_axis(np.hstack([stairs.units.usable(bounds), stairs.box_width]), stairs.order, 1).cumsum(1)
    above_floors = stairs.load - (on * system.fleet.p_min + bounds.floor).sum(1)
    loads = np.clip(above_floors[:, None] + system.scale.size * _SHIFTS, _SOME_MW, supply[:, -1:])
    clearing = [price[np.searchsorted(supplied, load)] for price, supplied, load in zip(stairs.price, supply, loads)]
    return np.vstack([stairs.ends[0], np.clip(np.transpose(clearing), *stairs.ends), stairs.ends[1]])
