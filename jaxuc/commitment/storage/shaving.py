"""A first plan for the stores that needs no prices: each cuts the peaks as low as its level allows."""

import numpy as np
from jaxtyping import Float

from jaxuc.model.stores import Stores
from jaxuc.model.system import System

_HALVINGS = 14  # of the range in which a store's cap is sought
_TINY = 1e-9  # stands for a rate of zero, or for a store that keeps nothing

_ByStore = Float[np.ndarray, "hour scenario store"]


def shave_peaks(system: System, load: Float[np.ndarray, "scenario hour"]) -> Float[np.ndarray, "scenario hour box"]:
    """The stores' rates among the boxes' outputs.

    Each store answers for a share of the load, by its rate. It gives what lies above a cap and may charge up to it,
    and the cap is the lowest for which its level holds out. It charges early, but no more than it will need.
    """
    stores, low, high = system.stores, system.boxes.low.swapaxes(0, 1), system.boxes.high.swapaxes(0, 1)
    least = low[..., stores.discharge] - high[..., stores.charge]
    most = high[..., stores.discharge] - low[..., stores.charge]
    rate = np.maximum(np.maximum(most, -least).max(0), _TINY)
    share = load.T[..., None] * rate / rate.sum(-1, keepdims=True)
    first = np.where(
        stores.cyclic,
        (stores.low[-1] + np.minimum(stores.high[-1], stores.low[-1] + len(low) * rate)) / 2,
        stores.initial,
    )

    too_low, enough = share.min(0) - rate, share.max(0) + rate
    for _ in range(_HALVINGS):
        cap = (too_low + enough) / 2
        needed = _levels_needed(stores, np.clip(share - cap, least, most), first)
        holds = (needed[0] <= first + _TINY) & (needed[1:] <= stores.high[:, None] + _TINY).all(0)
        too_low, enough = np.where(holds, too_low, cap), np.where(holds, cap, enough)

    given, level = np.clip(share - enough, least, most), first
    ever_needed = np.maximum.accumulate(_levels_needed(stores, given, first)[:0:-1])[::-1]
    for hour, now in enumerate(given):
        level = stores.kept[hour] * level + stores.inflow[hour]
        wanted = np.maximum(np.minimum(ever_needed[hour], stores.high[hour]) - level, 0) / stores.gain[hour]
        np.minimum(np.maximum(now, -wanted), most[hour], out=now)
        level = np.minimum(level - now * np.where(now > 0, stores.drain[hour], stores.gain[hour]), stores.high[hour])

    output = np.zeros(low.shape)
    output[..., stores.charge], output[..., stores.discharge] = np.maximum(-given, 0), np.maximum(given, 0)
    return output.swapaxes(0, 1)


def _levels_needed(
    stores: Stores, given: _ByStore, first: Float[np.ndarray, "scenario store"]
) -> Float[np.ndarray, "boundary scenario store"]:
    """The least level, before hour 1 and after each hour, from which a store can give this much net from then on."""
    used = given * np.where(given > 0, stores.drain[:, None], stores.gain[:, None]) - stores.inflow[:, None]
    floors, needed = np.vstack([np.full(stores.size, -np.inf), stores.low]), np.empty((len(given) + 1, *first.shape))
    needed[-1] = np.where(stores.cyclic, first, stores.low[-1])
    for hour in reversed(range(len(given))):
        np.maximum(
            (needed[hour + 1] + used[hour]) / np.maximum(stores.kept[hour], _TINY), floors[hour], out=needed[hour]
        )
    return needed
