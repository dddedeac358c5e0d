"""The rows as conditions on a commitment: in each hour, what its units offer must sum to at least each need.

A commitment that misses a need misses a row, whatever its outputs. The converse holds for balance and reserve without
ramps. Ramps and later rows can pull one unit two ways at once, which only a dispatch shows.
"""

from enum import IntEnum

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.envelopes import Envelope, eligible, envelope
from jaxuc.model.limits import always_on, first_hour_level, forced
from jaxuc.model.system import BALANCE, RESERVE, System


class Need(IntEnum):
    """The first places on a `need` axis. Each row after balance and reserve adds one more."""

    ENERGY = 0  # the most output must reach the load
    WITH_RESERVE = 1  # the most output plus reserve must reach the load plus the reserve
    RESERVE = 2  # the most reserve must reach the reserve
    BACK_DOWN = 3  # the least output must not exceed the load; both are negated, so that more is better here too


LATER_ROWS, LATER_NEEDS = slice(RESERVE + 1, None), slice(len(Need), None)
"""The rows after balance and reserve, and their needs in the same order."""


def needs(system: System) -> Float[np.ndarray, "need *scenario hour"]:
    """What the units' `offers` must sum to, when the boxes help all they can."""
    least, most = (np.moveaxis(left, -1, 0) for left in system.left_for_units)
    load, reserve = least[BALANCE], least[RESERVE]
    return np.stack([load, load + reserve, reserve, -most[BALANCE], *least[LATER_ROWS]])


def penalties(system: System) -> Float[np.ndarray, "need hour"]:
    """The penalty of each need's row. Load plus reserve is missed in whichever of its two rows is cheaper.

    On a grid a need is not hard if reliefs may cover it, watched or not.
    """
    penalty = system.rows.penalty.T
    balance, reserve, later = penalty[BALANCE], penalty[RESERVE], penalty[LATER_ROWS]
    surplus = system.rows.excess_penalty[:, BALANCE]
    if network := system.network:
        balance, surplus = network.unserved_penalty, network.surplus_penalty
        later = np.where(np.isinf(later), np.minimum(balance, surplus), later)
    return np.stack([balance, np.minimum(balance, reserve), reserve, surplus, *later])


def reach_of(system: System) -> Float[np.ndarray, " need"]:
    """The most MW that one unit can take from each need."""
    later = np.abs(system.rows.unit_output[LATER_ROWS]).max(1)
    fleet = system.fleet
    return (np.maximum(fleet.p_max, 0) - np.minimum(fleet.p_min, 0)).max() * np.append(np.ones(len(Need)), later)


def shadow_prices(
    need: Float[np.ndarray, "need *scenario hour"], row_price: Float[np.ndarray, "*scenario hour row"]
) -> Float[np.ndarray, "need *scenario hour"]:
    """The rows' prices on their needs. Balance has none here, since a search prices energy itself."""
    shadow, price = np.zeros(need.shape), np.moveaxis(row_price, -1, 0)
    # When the boxes alone could serve, reserve is limited by what the units can hold, not by their capacity.
    boxes_suffice = need[Need.WITH_RESERVE] < 0
    shadow[Need.WITH_RESERVE] = price[RESERVE] * ~boxes_suffice
    shadow[Need.RESERVE] = price[RESERVE] * boxes_suffice
    shadow[LATER_NEEDS] = price[LATER_ROWS]
    return shadow


def offers(
    system: System,
    base: Float[np.ndarray, "*shape"],
    bounds: Envelope,
    unit: Int[np.ndarray, " column"] | slice = slice(None),
) -> Float[np.ndarray, "need *shape"]:
    """What units at p_min = `base` add to each need. `unit` says whose the last axis is, if not the whole fleet's.

    To a later row a unit offers its highest output if its coefficient is positive, and otherwise its lowest.
    """
    energy, back_down = base + bounds.ceiling, -base - bounds.floor
    later = (row[unit] * np.where(row[unit] > 0, energy, -back_down) for row in system.rows.unit_output[LATER_ROWS])
    return np.stack([energy, base + bounds.top, bounds.room, back_down, *later])


def offered(
    system: System, on: Bool[np.ndarray, "*batch hour unit"], expected: Float[np.ndarray, "hour unit"] | None = None
) -> Float[np.ndarray, "need *batch hour"]:
    """The `offers` of a whole commitment. `expected` is as in `envelope`."""
    fleet = system.fleet
    if fleet.has_envelopes or system.rows.unit_output[LATER_ROWS].size:
        return offers(system, on * fleet.p_min, envelope(fleet, system.reserve_rule, on, expected)).sum(-1)
    # Offers are then linear in the statuses, so the fleet can stand as one unit, with no array by unit.
    base, span = (np.einsum("...n,n->...", on, size) for size in (fleet.p_min, fleet.span))
    room = span if fleet.holds_reserve.all() else np.einsum("...n,n->...", on, fleet.span * fleet.holds_reserve)
    return offers(system, base, Envelope(floor=np.zeros_like(span), ceiling=span, top=span, room=room))


def attainable(
    system: System, expected: Float[np.ndarray, "hour unit"] | None = None
) -> Float[np.ndarray, "need hour"]:
    """The most that any commitment offers to each need. A need above it is proof of a shortfall."""
    fleet, rule = system.fleet, system.reserve_rule
    must_on, must_off = forced(fleet, system.hours)
    # A unit offers most in the longest run that it can have, as it is then furthest from the limits on a run's ends.
    running = offers(system, fleet.p_min, envelope(fleet, rule, ~must_off, expected))
    if fleet.has_free_ends:  # or after its earliest restart, which frees it from its initial power
        hour, stop = np.arange(system.hours)[:, None], np.logical_and.accumulate(must_on).sum(0)
        is_back = (hour >= stop + fleet.min_down) & fleet.free_ends & fleet.initially_on
        restarted = offers(system, fleet.p_min, envelope(fleet, rule, ((hour < stop) | is_back) & ~must_off, expected))
        running = np.where(is_back, np.maximum(running, restarted), running)
        if rule == "deliverable":  # no ramp limits its reserve in the hour of a start, which may be any
            starting = np.minimum(first_hour_level(fleet), fleet.span) - fleet.first_floor
            has_rested = ~fleet.initially_on | np.logical_or.accumulate(~always_on(fleet, must_on.shape))
            may_start = (is_back | fleet.free_ends & has_rested) & fleet.holds_reserve
            running[Need.RESERVE] = np.maximum(running[Need.RESERVE], may_start * starting)
    if fleet.has_varying_limits:  # a unit can escape one step's limits by being off, so only each step's own count
        own = Envelope(fleet.lowest, fleet.highest, fleet.highest, fleet.highest - fleet.lowest)
        running = np.where(fleet.limits_vary, offers(system, fleet.p_min, eligible(fleet, own)), running)
    return (np.where(must_on, running, np.maximum(running, 0) * ~must_off)).sum(-1)
