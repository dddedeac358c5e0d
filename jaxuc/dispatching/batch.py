"""Dispatch of a batch of scenarios, by whichever network the case needs."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from jaxuc.dispatching.coupled.dispatcher import MOST_HOURS, dispatch_coupled
from jaxuc.dispatching.grid import grid_results, shared_watch
from jaxuc.dispatching.hourly.markets import dispatch_hourly
from jaxuc.model.attempt import Attempt
from jaxuc.model.boxes import outputs_of, places_of
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import DispatchConfig
from jaxuc.model.solution import Dispatch
from jaxuc.model.system import BALANCE, RESERVE, system_of
from jaxuc.model.watching import watching


def dispatch_batch(
    case: Case, scenarios: Scenarios, on: Bool[np.ndarray, "scenario hour unit"], config: DispatchConfig
) -> Dispatch:
    """Hour by hour if no ramp or store joins the hours, else across hours."""
    if not case.joins_hours:
        return dispatch_hourly(case, scenarios, on, config)
    return as_dispatch(case, scenarios, dispatch_coupled(system_of(case, scenarios), on, config))


def fits_at_once(case: Case) -> bool:
    """Whether `dispatch_batch` takes a horizon of this length."""
    return not case.joins_hours or case.hours <= MOST_HOURS


def as_dispatch(case: Case, scenarios: Scenarios, attempts: Sequence[Attempt]) -> Dispatch:
    """An attempt for each scenario, as one result in the case's own terms."""
    places = places_of(case)
    each = [
        {
            "power": attempt.power,
            "box_output": attempt.box_output[:, : len(places.supplies)],
            "storage_energy": attempt.level,
            "storage_spill": attempt.spill,
            "price": attempt.price[:, BALANCE],
            "reserve_price": attempt.price[:, RESERVE],
            "iterations": attempt.iterations,
            "converged": attempt.converged,
        }
        for attempt in attempts
    ]
    if case.grid:
        batch = watching(system_of(case, scenarios), shared_watch(attempts))
        for index, attempt in enumerate(attempts):
            each[index] |= grid_results(watching(batch.pick(index), attempt.watch), places, attempt)
    stacked: dict = {name: np.array([one[name] for one in each]) for name in each[0]}
    outputs = outputs_of(case, scenarios, stacked.pop("box_output"))
    return Dispatch(**stacked, **outputs)
