"""A guess at one scenario's outputs and prices, in NumPy, so that nothing is compiled. No result rests on it.

Each hour stands apart, with no reserve and with the stores at rest. A unit may run at any share of its output, on one
straight line of marginal cost. A few Newton steps on a barrier then balance all the hours at once.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxuc.model.costs import fuel_cost
from jaxuc.model.envelopes import envelope
from jaxuc.model.limits import forced
from jaxuc.model.system import RESERVE, System

ByBlock = Float[np.ndarray, "hour block"]
ByRow = Float[np.ndarray, "hour row"]

_HARD = 30  # a hard row's price, in multiples of the dearest block or penalty
_MOST_STEPS = 40
_CLOSE = 1e-5  # of the hour's typical cost: a gap that ends the steps
_SAFE = 0.99  # the share of the way to a bound that a step may go
_TINY = 1e-9  # keeps a span and a divisor above zero


class Guess(NamedTuple):
    """MW, and the prices of the rows in currency."""

    power: Float[np.ndarray, "hour unit"]
    box_output: Float[np.ndarray, "hour box"]
    price: ByRow


class _Offers(NamedTuple):
    """From `low` MW to `high`, the marginal cost rises from `first` to `last`."""

    low: ByBlock
    high: ByBlock
    first: ByBlock
    last: ByBlock


def guess(system: System) -> Guess:
    """Of one scenario. A row that cannot be met is missed at a high price."""
    rows, price = system.rows, system.scale.price
    low, high, first, last = map(np.hstack, zip(_unit_offers(system), _box_offers(system)))
    in_row, ample = np.hstack([rows.unit_output, rows.box_output]), float(system.ample)
    low, high = np.clip(low, -ample, high), np.clip(high, low, ample)
    left = rows.required - low @ in_row.T
    left[:, RESERVE] = 0
    penalties = np.hstack([rows.penalty, rows.excess_penalty])
    penalties = np.minimum(penalties, _HARD * max(_dearest(system), np.abs(last).max(), price))
    # Each row has two more blocks: what it lacks, and what it has to spare.
    room = np.tile(np.abs(left) + (high - low) @ np.abs(in_row).T, 2)
    span, cost, rise = np.hstack([high - low, room]), np.hstack([first, penalties]), np.hstack([last - first, 0 * room])
    output, prices = _balanced(in_row, left / ample, span / ample + _TINY, cost / price, rise / price)
    power, box_output = np.hsplit(low + ample * output[:, : low.shape[1]], [len(system.fleet)])
    prices[:, RESERVE] = 0
    return Guess(power, box_output, np.clip(prices * price, -rows.excess_penalty, rows.penalty))


def _dearest(system: System) -> float:
    """The highest penalty, whether or not it has a row or a box yet."""
    penalties = [system.rows.penalty, system.rows.excess_penalty]
    if system.network:
        penalties += [system.network.unserved_penalty, system.network.surplus_penalty]
    return max(float(values.max(initial=0, where=np.isfinite(values))) for values in penalties)


def _unit_offers(system: System) -> _Offers:
    """A unit that is free to rest asks at least its average cost, with one start."""
    fleet, (must_on, must_off) = system.fleet, forced(system.fleet, system.hours)
    bounds = envelope(fleet, system.reserve_rule, ~must_off)
    least = (fleet.p_min + bounds.floor) * ~must_off
    most = np.clip((fleet.p_min + bounds.ceiling) * ~must_off, least, least + system.ample)
    at_least, at_middle, at_most = (fuel_cost(fleet.hourly, power) for power in (least, (least + most) / 2, most))
    lower, upper = np.diff([at_least, at_middle, at_most], axis=0) / ((most - least) / 2 + _TINY)
    first, last = lower - (upper - lower) / 2, upper + (upper - lower) / 2
    starting = fleet.start_costs.min(0) * ~fleet.initially_on / system.hours
    average = np.divide(at_most + starting, most, out=first.copy(), where=~must_on & (most > _TINY))
    first = np.maximum(first, average)
    low, high = np.where(must_on, least, np.minimum(least, 0)), np.where(must_on, most, np.maximum(most, 0))
    return _Offers(low, high, first, np.maximum(first, last))


def _box_offers(system: System) -> _Offers:
    low, high, cost = system.boxes
    is_rate = np.isin(np.arange(low.shape[1]), np.append(system.stores.charge, system.stores.discharge))
    return _Offers(low, np.where(is_rate, low, high), cost, cost)


def _balanced(
    in_row: Float[np.ndarray, "row some"], required: ByRow, span: ByBlock, cost: ByBlock, rise: ByBlock
) -> tuple[ByBlock, ByRow]:
    """The cheapest outputs that meet the rows, and the rows' prices. The last blocks are the rows' own two."""
    count, some = in_row.shape
    matrix, bend = np.hstack([in_row, np.eye(count), -np.eye(count)]), rise / span
    price, way = np.zeros(required.shape), np.array([1.0, -1.0])[:, None, None]
    # On a first axis: the way to the lower bound and to the upper one, each with its multiplier.
    slack, toll = np.stack([span, span]) / 2, np.maximum(way * (cost + rise / 2), 0) + 1
    for _ in range(_MOST_STEPS):
        gap, unmet = (slack * toll).sum((0, 2)), required - slack[0] @ matrix.T
        is_open = (gap > _CLOSE) | (np.abs(unmet).max(1) > _CLOSE)
        if not is_open.any():
            break
        gain, margin = 1 / (bend + (toll / slack).sum(0)), price @ matrix - cost - bend * slack[0]
        own = gain[:, some:-count] + gain[:, -count:] + _TINY**2
        schur = np.stack([(in_row * its[:some]) @ in_row.T + np.diag(ridge) for its, ridge in zip(gain, own)])
        schur *= 1 + _TINY * np.eye(count)
        aim = np.zeros(slack.shape)
        for is_corrector in (False, True):
            force = margin + aim[0] - aim[1]
            moved = np.linalg.solve(schur, (unmet - (gain * force) @ matrix.T)[..., None])[..., 0]
            in_slack = way * gain * (force + moved @ matrix)
            in_toll = aim - toll - toll / slack * in_slack
            primal, dual = _length(slack, in_slack) * is_open[:, None], _length(toll, in_toll) * is_open[:, None]
            if not is_corrector:
                barrier = (1 - (primal + dual) / 2) ** 3 * gap[:, None] / slack[:, 0].size
                aim = (barrier - np.sqrt(primal * dual) * in_slack * in_toll) / slack
        slack, toll, price = slack + primal * in_slack, toll + dual * in_toll, price + dual * moved
    return slack[0], price


def _length(values: Float[np.ndarray, "2 hour block"], change: np.ndarray) -> Float[np.ndarray, "hour 1"]:
    """The share of a change that keeps all of an hour's values above zero."""
    return _SAFE / np.maximum((-change / values).max((0, 2)), _SAFE)[:, None]
