"""What a block costs, net of its revenue, when it answers one hour's price of energy as best it can."""

import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.costs import fuel_cost
from jaxuc.model.fleet import Fleet, Segments
from jaxuc.model.limits import usable_span
from jaxuc.model.system import BALANCE, System

_FLAT = 1e-30  # stands for no curvature, and so sends a linear segment's output to one of its ends


def cost_terms(
    fleet: Fleet, unit: Int[np.ndarray, "..."] | slice, hour: Int[np.ndarray, "..."] | slice
) -> tuple[Float[np.ndarray, "..."], Segments]:
    """The cost at p_min and the segments above it, for these units in these hours. A steady fleet has no hour axis."""
    if fleet.has_varying_costs:
        at_p_min, segments = fuel_cost(fleet.hourly, fleet.p_min), fleet.hourly_segments
        return at_p_min[hour, unit], Segments(*(values[..., hour, unit] for values in segments))
    return fuel_cost(fleet, fleet.p_min)[unit], Segments(*(values[..., unit] for values in fleet.segments))


def net_cost(
    fleet: Fleet,
    unit: Int[np.ndarray, " entry"],
    hour: Int[np.ndarray, " entry"],
    floor: Float[np.ndarray, " entry"],
    ceiling: Float[np.ndarray, " entry"],
    price: Float[np.ndarray, "point entry"],
) -> Float[np.ndarray, "point entry"]:
    """Fuel less revenue of a unit that is on, at its best output from `floor` to `ceiling` above p_min."""
    at_p_min, segments = cost_terms(fleet, unit, hour)
    cost, entries = at_p_min - price * fleet.p_min[unit], np.arange(len(unit))
    for rank, (width, slope) in enumerate(zip(segments.width, segments.slope)):
        used = np.flatnonzero(width > 0) if rank else slice(None)
        margin, curvature = price[:, used] - slope[used], segments.curvature[used]
        low, span = usable_span(segments, rank, entries[used], floor[used], ceiling[used])
        amount = np.minimum(np.maximum(margin / (2 * curvature + _FLAT), low), low + span)
        cost[:, used] += (curvature * amount - margin) * amount
    return cost


def box_response(
    system: System, price: Float[np.ndarray, "point hour"]
) -> tuple[Float[np.ndarray, "point hour"], Float[np.ndarray, "point hour"]]:
    """The load that one scenario's boxes leave for the units at each price, and what the boxes then cost."""
    boxes, coefficient = system.boxes, system.rows.box_output[BALANCE]
    output = np.where(price[..., None] * coefficient > boxes.cost, boxes.high, boxes.low)
    return system.rows.required[:, BALANCE] - (output * coefficient).sum(-1), (output * boxes.cost).sum(-1)


def load_worth(system: System, price: Float[np.ndarray, "point hour"]) -> Float[np.ndarray, "point hour"]:
    """Price × load, plus the boxes' cost less their revenue: all of an hour's dual value but the units' `net_cost`."""
    load, cost = box_response(system, price)
    return price * load + cost
