"""From hours to steps. A case states times in hours and costs per hour or MWh, and its solvers count in steps.

Their `hour` axis is the steps, of whatever length. Outputs stay in MW, levels in MWh and totals in currency, so only a
price needs converting back.
"""

from dataclasses import fields, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np
from jaxtyping import Float, Int

from jaxuc.model.case import Case
from jaxuc.model.fleet import ByStep, Fleet
from jaxuc.model.records import arrays_of, is_steady
from jaxuc.model.resources import Penalties, Storage
from jaxuc.model.solution import Dispatch, Solution

_ROUNDING = 1e-6  # of a step: 0.3 h is not quite three steps of six minutes in floating point
_COSTS = "a", "b", "c", "kink_slope"
_TIMES = "min_up", "min_down", "start_lags", "initial_status"

Result = TypeVar("Result", Dispatch, Solution)


class PerStep(Case):
    """A case in which times are whole steps, and ramps, costs, losses and inflows are per step.

    A store's efficiencies include the step's length. `step_minutes` and the weights only record what was converted.
    """


def cost_hours(case: Case) -> Float[np.ndarray, " hour"]:
    """For how many hours each step's running costs are paid."""
    return case.step_hours * case.cost_weight


def steps_for(hours: Float[np.ndarray, "*shape"] | float, step_hours: float) -> Int[np.ndarray, "*shape"]:
    """The fewest whole steps that last so many hours."""
    return np.ceil(np.divide(hours, step_hours) - _ROUNDING).astype(int)


def per_step(case: Case) -> Case:
    """The case as its solvers and the verifier count it. That is the case itself, if its steps are plain hours."""
    if isinstance(case, PerStep):
        return case
    is_whole = all(getattr(case.fleet, name).dtype.kind == "i" for name in _TIMES)
    is_hourly = case.step_hours == 1 and (case.cost_weight == 1).all() and (case.storage_weight == 1).all()
    return case if is_whole and is_hourly else _converted(case)


def per_megawatt_hour(case: Case, result: Result) -> Result:
    """A result for `per_step(case)`, with its prices for a MWh in place of a MW over a step."""
    hours = cost_hours(case)
    if (hours == 1).all():
        return result
    by_place: dict = {name: getattr(result, name) / hours[:, None] for name in ("bus_price", "line_price")}
    return replace(result, price=result.price / hours, reserve_price=result.reserve_price / hours, **by_place)


@lru_cache(8)  # so that what is kept for a case, such as its guide, is found again
def _converted(case: Case) -> PerStep:
    hours = cost_hours(case)
    paid = hours[:, None]
    changed: dict = {
        "fleet": _weighted(_timed(case.fleet, case.step_hours), hours),
        "renewables": replace(case.renewables, cost=case.renewables.cost * paid),
        "flexible_loads": replace(case.flexible_loads, value=case.flexible_loads.value * paid),
        "storage": _stores(case.storage, paid, lasts=case.step_hours * case.storage_weight[:, None]),
        "penalties": Penalties(**{name: price * hours for name, price in arrays_of(case.penalties).items()}),
    }
    if grid := case.grid:
        lines, links = replace(grid.lines, penalty=grid.lines.penalty * paid), grid.links
        changed["grid"] = replace(grid, lines=lines, links=replace(links, cost=links.cost * paid))
    return PerStep(**{entry.name: getattr(case, entry.name) for entry in fields(case)} | changed)


def _timed(fleet: Fleet, step_hours: float) -> Fleet:
    """Minimum times round up. The time served before the horizon rounds down, but to no less than a step."""
    served = np.maximum(-steps_for(-np.abs(fleet.initial_status), step_hours), 1)
    return replace(
        fleet,
        min_up=np.maximum(steps_for(fleet.min_up, step_hours), 1),
        min_down=np.maximum(steps_for(fleet.min_down, step_hours), 1),
        start_lags=steps_for(fleet.start_lags, step_hours),
        initial_status=np.where(fleet.initially_on, served, -served),
        ramp_up=fleet.ramp_up * step_hours,
        ramp_down=fleet.ramp_down * step_hours,
    )


def _weighted(fleet: Fleet, hours: Float[np.ndarray, " hour"]) -> Fleet:
    if fleet.by_step is None and is_steady(hours):
        scaled: dict = {name: getattr(fleet, name) * hours[0] for name in _COSTS}
        return replace(fleet, **scaled)
    stated = arrays_of(fleet.hourly)
    factors = {name: hours[:, None] if name in _COSTS else np.ones((len(hours), 1)) for name in stated}
    return fleet.with_steps(ByStep(**{name: values * factors[name] for name, values in stated.items()}))


def _stores(storage: Storage, paid: Float[np.ndarray, "hour 1"], lasts: Float[np.ndarray, "hour 1"]) -> Storage:
    return replace(
        storage,
        charge_efficiency=storage.charge_efficiency * lasts,
        discharge_efficiency=storage.discharge_efficiency / lasts,
        standing_loss=1 - (1 - storage.standing_loss) ** lasts,
        inflow=storage.inflow * lasts,
        charge_cost=storage.charge_cost * paid,
        discharge_cost=storage.discharge_cost * paid,
        spill_cost=storage.spill_cost * paid / lasts,  # spill is counted in MWh, as the inflow now is
        holding_cost=storage.holding_cost * paid,
    )
