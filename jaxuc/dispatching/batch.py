"""Dispatch of a batch of scenarios, by whichever network the case needs."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from jaxuc.dispatching.coupled.dispatcher import dispatch_coupled
from jaxuc.dispatching.hourly.markets import dispatch_hourly
from jaxuc.model.attempt import Attempt
from jaxuc.model.boxes import outputs_of
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import DispatchConfig
from jaxuc.model.solution import Dispatch
from jaxuc.model.system import BALANCE, RESERVE, system_of


def dispatch_batch(
    case: Case, scenarios: Scenarios, on: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """Hour by hour if no ramp or store joins the hours, else across hours."""
    if not case.joins_hours:
        return dispatch_hourly(case, scenarios, on, config)
    return as_dispatch(case, scenarios, dispatch_coupled(system_of(case, scenarios), on, config))


def as_dispatch(case: Case, scenarios: Scenarios, attempts: Sequence[Attempt]) -> Dispatch:
    """An attempt for each scenario, as one result in the case's own terms."""
    stacked = dict(zip(Attempt._fields, map(np.array, zip(*attempts))))
    return Dispatch(
        power=stacked["power"],
        **outputs_of(case, scenarios, stacked["box_output"]),
        storage_energy=stacked["level"],
        storage_spill=stacked["spill"],
        price=stacked["price"][..., BALANCE],
        reserve_price=stacked["price"][..., RESERVE],
        iterations=stacked["iterations"],
        converged=stacked["converged"],
    )
