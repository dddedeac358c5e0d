"""Which price to report where more than one would support the dispatch."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.fleet import Fleet


def or_running_cost(
    price: Float[np.ndarray, "*batch hour"],
    fleet: Fleet,
    on: Bool[np.ndarray, "*batch hour unit"],
    power: Float[np.ndarray, "*batch hour unit"],
) -> Float[np.ndarray, "*batch hour"]:
    """Where the price is NaN, as the load can neither fall nor rise: the dearest running unit's slope, or else zero."""
    if not (stuck := np.isnan(price)).any():
        return price
    output = power[stuck]
    slope = fleet.b + 2 * fleet.c * output
    for kink, steeper in zip(fleet.kink_power, fleet.kink_slope):
        slope = np.where(output > kink, steeper, slope)
    price = price.copy()
    price[stuck] = np.nan_to_num(slope.max(1, where=on[stuck], initial=-np.inf), neginf=0)
    return price
