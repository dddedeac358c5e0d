"""Load that is shed, and surplus, where they have a price.

Each is an offer at one price, so how much of it is taken can be read off the neurons' supply curve there. They need no
neuron of their own, and the network never meets a penalty, however large.
"""

import numpy as np
from jaxtyping import Float

from jaxuc.dispatching.hourly.offers import ByHour, Offers, summed
from jaxuc.model.resources import Penalties


def worth_serving(offers: Offers, demand: ByHour, penalties: Penalties) -> ByHour:
    """What the neurons give at the optimum: their load, less what is shed, plus any surplus."""
    served = offers.load
    if (priced := np.isfinite(penalties.unserved)).any():
        most = _supply(offers, np.where(priced, penalties.unserved, 0), penalties.reserve, takes_ties=True)
        served = np.where(priced, np.clip(most, served - demand, served), served)
    if (priced := np.isfinite(penalties.surplus)).any():
        least = _supply(offers, -np.where(priced, penalties.surplus, 0), penalties.reserve, takes_ties=False)
        served = np.where(priced, np.maximum(served, least), served)
    return served


def _supply(
    offers: Offers, price: Float[np.ndarray, " hour"], reserve_penalty: Float[np.ndarray, " hour"], takes_ties: bool
) -> ByHour:
    """What it pays to give at this price. Beyond their allowance, those that hold reserve also pay its penalty."""
    low, _, b, c = offers.neurons

    def given(at: Float[np.ndarray, " hour"], pool: np.ndarray) -> ByHour | float:
        margin = at[:, None] - b - 2 * c * low
        flat = np.where(margin >= 0 if takes_ties else margin > 0, np.inf, 0)
        wanted = np.where(pool, np.maximum(np.divide(margin, 2 * c, out=flat, where=c > 0), 0), 0)
        if not wanted.any():
            return 0.0
        if offers.span is None:
            return np.einsum("stn,tn->st", offers.on, np.minimum(wanted, offers.neurons.span))
        if np.isinf(wanted[:, pool]).all():
            return summed(offers.span, pool)
        return np.minimum(wanted, offers.span).sum(-1)

    least = offers.least()
    holding = np.clip(
        offers.allowance() - least, given(price - reserve_penalty, offers.holds), given(price, offers.holds)
    )
    return least + holding + given(price, ~offers.holds)
