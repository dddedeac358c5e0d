"""The prices, or *points*, at which a cell's sum is taken: those that clear it with some capacity more or less."""

from functools import partial

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.expected.market import ByRow, Market, Points
from jaxuc.commitment.nodal.bids import Bids
from jaxuc.commitment.search.staircase import unit_steps
from jaxuc.model.needs import LATER_ROWS
from jaxuc.model.system import BALANCE, RESERVE

# Of the load, in sizes of the largest unit.
_SHIFTS = np.array([0, -1.5, -0.8, -0.4, -0.2, -0.07, 0.07, 0.2, 0.4, 0.8, 1.5])
_FEW_SHIFTS = np.array([0, -0.5, 0.5])
_LINE_SHARES = 0, 0.5, 2  # of the lines' present prices, since a change may ease or tighten them
_RESERVE_PRICE = 0.3  # in typical prices: between free reserve and a shortage of it
_DEARER = np.array([0.25, 0.6, 1.0])  # of the way through the fleet's steps that are dearer than the present price
_PARTS = 4  # steps that stand for a quadratic cost
_SLIVER_MW = 1e-3


def points_around(
    market: Market, running: Int[np.ndarray, " running"], bids: Bids, near: ByRow
) -> tuple[Points, Points]:
    """Given the `running` units' `bids` by scenario and hour: ordinary points, and those of a shortage.

    The lines keep the prices that they have at `near`.
    """
    base, clearing = near.copy(), partial(_clearing, market, running, bids)
    base[..., [BALANCE, RESERVE]] = 0
    ladder = clearing(base, _SHIFTS)
    centre, steps = ladder[0], np.sort(unit_steps(market.system.fleet).price, axis=None)
    limits = market.lowest, market.highest
    ordinary, dear = [ladder], [_with(centre, BALANCE, limit[..., BALANCE]) for limit in limits]
    if steps.size:  # a unit that is now off may come to set the price
        rank = np.searchsorted(steps, centre[..., BALANCE]).clip(max=len(steps) - 1)
        dearer = steps[(rank + _DEARER[:, None, None] * (len(steps) - 1 - rank)).astype(int)]
        ordinary += [_with(centre, BALANCE, price) for price in dearer]
    if base[..., LATER_ROWS].any():
        ordinary += [clearing(share * base, _FEW_SHIFTS) for share in _LINE_SHARES]
    if market.has_reserve:
        penalty = market.highest[..., RESERVE]
        modest = np.minimum(_RESERVE_PRICE * market.system.scale.price, penalty)
        ordinary.append(clearing(_with(base, RESERVE, modest)[0], _FEW_SHIFTS))
        short = clearing(_with(base, RESERVE, penalty)[0], _FEW_SHIFTS)
        # The units' reserve may be limited by their capacity, by their ramps, or by load that is shed.
        prices = centre[..., BALANCE] + penalty, centre[..., BALANCE], market.highest[..., BALANCE]
        dear += [short, *(_with(short[0], BALANCE, price) for price in prices)]
    return np.clip(np.vstack(ordinary), *limits), np.clip(np.vstack(dear), *limits)


def _with(point: ByRow, row: int, price: Float[np.ndarray, "scenario hour"]) -> Points:
    changed = point[None].copy()
    changed[..., row] = price
    return changed


def _clearing(
    market: Market, running: Int[np.ndarray, " running"], bids: Bids, base: ByRow, shifts: Float[np.ndarray, " point"]
) -> Points:
    """`base`, which has no price of energy, with those at which the blocks would give the load and these shifts."""
    rows, (low, high, cost) = market.system.rows, market.boxes
    gives, cells = rows.box_output[BALANCE], base.shape[:-1]
    box, parts = np.flatnonzero(gives), _PARTS if bids.curvature.any() else 1
    slope = bids.slope + base[..., [RESERVE]] * bids.uses_reserve - base @ rows.unit_output[:, running]
    slope = np.concatenate([slope + bids.curvature * bids.width * (2 * part + 1) / parts for part in range(parts)])
    width = np.broadcast_to(np.concatenate([bids.width / parts] * parts), slope.shape)
    piece, unit = np.nonzero(width.any((1, 2)))
    price = np.dstack(
        [np.moveaxis(slope[piece, ..., unit], 0, -1), (cost - base @ rows.box_output)[..., box] / gives[box]]
    )
    width = np.dstack([np.moveaxis(width[piece, ..., unit], 0, -1), (high - low)[..., box] * np.abs(gives[box])])
    order = price.argsort(-1)
    supply = np.take_along_axis(width, order, -1).cumsum(-1)
    load = rows.required[..., BALANCE] - np.where(gives > 0, low, high) @ gives - bids.output.sum(-1)
    points = np.repeat(base[None], len(shifts), 0)
    for point, shift in zip(points, shifts * market.system.scale.size):
        wanted = np.minimum(np.maximum(load + shift, _SLIVER_MW), supply[..., -1] - _SLIVER_MW)
        step = np.take_along_axis(order, (supply < wanted[..., None]).sum(-1, keepdims=True), -1)
        point[..., BALANCE] = np.take_along_axis(price, step, -1).reshape(cells)
    return points
