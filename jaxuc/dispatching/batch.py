"""Dispatch of a batch of scenarios, by whichever network the case needs."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from jaxuc.dispatching.coupled.dispatcher import dispatch_coupled
from jaxuc.dispatching.hourly.markets import dispatch_hourly
from jaxuc.model.attempt import Attempt
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import DispatchConfig
from jaxuc.model.solution import Dispatch
from jaxuc.model.system import BALANCE, RENEWABLES, RESERVE, system_of


def dispatch_batch(
    case: Case, scenarios: Scenarios, on: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """Hour by hour if no ramp can bind, else across hours."""
    if not case.fleet.has_ramps:
        return dispatch_hourly(case, scenarios, on, config)
    return as_dispatch(dispatch_coupled(system_of(case, scenarios), on, config), scenarios)


def as_dispatch(attempts: Sequence[Attempt], scenarios: Scenarios) -> Dispatch:
    """An attempt for each scenario, as one result in the case's own terms."""
    stacked = dict(zip(Attempt._fields, map(np.array, zip(*attempts))))
    above_least = stacked["box_output"][..., RENEWABLES] - scenarios.renewable_min.sum(-1)
    return Dispatch(
        power=stacked["power"],
        renewable_power=scenarios.share_out(above_least),
        price=stacked["price"][..., BALANCE],
        reserve_price=stacked["price"][..., RESERVE],
        iterations=stacked["iterations"],
        converged=stacked["converged"],
    )
