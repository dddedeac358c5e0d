"""Dispatch of hours that do not depend on each other."""

import numpy as np
from jaxtyping import Bool

from jaxuc.dispatching.hourly.offers import ByHour, Offers, offers_of, summed
from jaxuc.dispatching.hourly.reserve import TIGHT_MW, give_up_reserve, keep_reserve, reserve_step
from jaxuc.dispatching.hourly.shortages import worth_serving
from jaxuc.dispatching.hourly.tiling import Cleared, clear
from jaxuc.dispatching.prices import or_running_cost
from jaxuc.model.case import Case, Scenarios
from jaxuc.model.config import DispatchConfig
from jaxuc.model.records import arrays_of
from jaxuc.model.resources import Penalties
from jaxuc.model.scale import scale_of
from jaxuc.model.solution import Dispatch


def dispatch_hourly(
    case: Case,
    scenarios: Scenarios,
    commitment: Bool[np.ndarray, "scenario hour unit"],
    config: DispatchConfig,
    failed: Bool[np.ndarray, "scenario hour unit"] | None = None,
) -> Dispatch:
    """Clear each hour as one market, or as two where the reserve binds. Each scenario's own units may have `failed`."""
    scale = scale_of(case).cost_factor if config.normalise_costs else 1.0
    offers = offers_of(case, scenarios, commitment, scale, failed)
    if case.penalties.any:
        penalties = Penalties(**{name: price * scale for name, price in arrays_of(case.penalties).items()})
        solved, reserve_price = _with_penalties(offers, scenarios, penalties, config)
    else:
        solved = clear(offers.neurons, offers.load, offers.on, offers.span, config)
        tight = keep_reserve(offers, np.zeros(offers.load.shape, bool), solved, config)
        reserve_price = reserve_step(offers, solved, solved.price, tight)
    outputs = offers.read(solved.outputs)
    return Dispatch(
        **outputs,
        price=or_running_cost(solved.price / scale, case.fleet, commitment, outputs["power"]),
        reserve_price=reserve_price / scale,
        iterations=solved.iterations,
        converged=solved.converged,
    )


def _with_penalties(
    asked: Offers, scenarios: Scenarios, penalties: Penalties, config: DispatchConfig
) -> tuple[Cleared, ByHour]:
    """The dispatch of the load that is worth serving, and the price of reserve."""
    offers = asked._replace(load=worth_serving(asked, scenarios.demand, penalties))
    solved = clear(offers.neurons, offers.load, offers.on, offers.span, config)
    given_up = give_up_reserve(offers, penalties.reserve, solved, config)
    tight = keep_reserve(offers, given_up, solved, config)

    # A MW less from the neurons, less shed or more surplus: the most that one of these saves, or else −∞.
    is_shed, can_fall = asked.load - offers.load > TIGHT_MW, offers.load - offers.least() > TIGHT_MW
    saving = np.where(can_fall & (offers.load - asked.load <= TIGHT_MW), solved.price, -np.inf)
    saving = np.fmax(saving, np.where(is_shed, penalties.unserved, -penalties.surplus))
    # Even where a flexible load bids more than the penalty, a MWh less of demand only saves shedding it.
    price = np.fmin(np.where(np.isfinite(saving), saving, solved.price), _or_nan(penalties.unserved))

    missing = summed(solved.outputs, offers.holds) - offers.allowance()
    binds = (tight | given_up | (saving != solved.price)) & (missing > -TIGHT_MW) & (scenarios.reserve > 0)
    step = np.minimum(reserve_step(offers, solved, saving, binds), penalties.reserve)
    return solved._replace(price=price), np.where(given_up & (missing > TIGHT_MW), penalties.reserve, step)


def _or_nan(penalty: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(penalty), penalty, np.nan)
