"""Cold starts made hot: section 3.2, step 2."""

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.commitment.clock import Clock, hour_first
from jaxuc.model.costs import fuel_cost, start_cost
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import first_hour_level

_SOME_MW = 1e-9  # stands for a span or a load of zero, so that a price is still defined


def start_hot(
    fleet: Fleet, on: Bool[np.ndarray, "hour scenario unit"], load: Float[np.ndarray, "hour scenario"]
) -> None:
    """Start an hour early where that reaches a cheaper start category and the saving pays for the hour.

    The paper's "maintaining cost" is read as fuel less the worth of the energy displaced, at whichever
    limit on its output makes that smaller.
    """
    outputs = np.stack([fleet.p_min, fleet.p_min + first_hour_level(fleet)])
    fuel = fuel_cost(fleet, outputs)
    # The hours off at which each colder category begins, or zero if min_down rules out the one before it.
    lags = np.where(fleet.start_lags > fleet.min_down, fleet.start_lags, 0)[1:].astype(np.int32)
    if not lags.any():
        return
    clock, failed = Clock(fleet, on.shape[1:]), None if fleet.failed is None else hour_first(fleet.failed)
    for hour, now in enumerate(on[:-1]):
        # Off for the last hour that a category covers, and due to start in the next.
        due = on[hour + 1] & ~now & ~clock.was_on & (clock.age == lags[:, None] - 1).any(0)
        if failed is not None:
            due &= ~failed[hour]
        scenario, unit = np.divmod(np.flatnonzero(due), len(fleet))
        if unit.size:
            age = clock.age[scenario, unit]
            saving = start_cost(fleet, unit, age + 1) - start_cost(fleet, unit, age)
            rows, row = np.unique(scenario, return_inverse=True)
            price = _marginal_price(fleet, now[rows], load[hour, rows])[row]
            now[scenario, unit] = saving > np.maximum((fuel[:, unit] - price * outputs[:, unit]).min(0), 0)
        clock.tick(now)


def _marginal_price(
    fleet: Fleet, on: Bool[np.ndarray, "scenario unit"], load: Float[np.ndarray, " scenario"]
) -> Float[np.ndarray, " scenario"]:
    """The mean incremental cost of the last unit loaded, with units loaded in order of that cost."""
    incremental = (fuel_cost(fleet, fleet.p_max) - fuel_cost(fleet, fleet.p_min)) / np.maximum(fleet.span, _SOME_MW)
    order = np.argsort(incremental, kind="stable")
    supply = np.cumsum(on[:, order] * fleet.span[order], axis=1)
    wanted = np.clip(load - np.einsum("sn,n->s", on, fleet.p_min), _SOME_MW, supply[:, -1])
    return incremental[order][(supply >= wanted[:, None]).argmax(1)]
