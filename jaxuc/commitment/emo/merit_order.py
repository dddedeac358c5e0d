"""The enhanced merit order: the paper's section 3, vectorised over scenarios and units."""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.emo.decommit import decommit
from jaxuc.commitment.emo.hot_start import start_hot
from jaxuc.commitment.emo.timing import repair_timing
from jaxuc.commitment.legal import has_hidden_rules, make_legal
from jaxuc.model.case import Scenarios
from jaxuc.model.config import CommitmentConfig
from jaxuc.model.costs import merit_index
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced

_ROUNDING_MW = 1e-6  # 1.1 * 1500 is above 1650 in floating point


def merit_order(fleet: Fleet) -> Int[np.ndarray, " unit"]:
    """Unit indices from the lowest `merit_index` up."""
    return np.argsort(merit_index(fleet), kind="stable")


def commit(
    fleet: Fleet, scenarios: Scenarios, config: CommitmentConfig, keeps_cheap: bool = False
) -> Bool[np.ndarray, "scenario hour unit"]:
    """Run the steps that `config` switches on. `keeps_cheap` departs from the paper, as `decommit` says."""
    order = merit_order(fleet)
    ranked = fleet.take(order)
    load = np.ascontiguousarray(scenarios.least_thermal.T)
    need = np.maximum(load, 0) + scenarios.reserve.T - _ROUNDING_MW
    must_on, must_off = forced(ranked, len(need))
    on = (
        _stack_by_step(ranked, need, must_on, must_off)
        if ranked.by_step
        else _stack(ranked.p_min, ranked.p_max, need, must_on, must_off)
    )
    if must_on.any():  # the stack counted some of these for p_min alone, and decommitment must do the same
        need += np.einsum("tsn,tn->ts", ~on, must_on * ranked.span)
        on |= must_on[:, None]
    stacked = on.copy() if has_hidden_rules(fleet) else on
    if config.min_up_down:
        repair_timing(ranked, on)
    if config.hot_start and not fleet.has_varying_costs:
        start_hot(ranked, on, load)
    if config.decommit and not fleet.has_varying_limits:
        decommit(ranked, on, need, must_on, load if keeps_cheap else None)
    make_legal(ranked, on.swapaxes(0, 1), stacked.swapaxes(0, 1))
    return np.take(on.transpose(1, 0, 2), np.argsort(order), axis=2)


def _stack_by_step(
    fleet: Fleet,
    need: Float[np.ndarray, "hour scenario"],
    must_on: Bool[np.ndarray, "hour unit"],
    must_off: Bool[np.ndarray, "hour unit"],
) -> Bool[np.ndarray, "hour scenario unit"]:
    """`_stack`, with each step's own limits and its own merit order."""
    order = np.argsort(merit_index(fleet.hourly), 1, kind="stable")
    low, high, must_on, must_off = (
        np.take_along_axis(values, order, 1) for values in (fleet.hourly.p_min, fleet.hourly.p_max, must_on, must_off)
    )
    return np.take_along_axis(_stack(low, high, need, must_on, must_off), np.argsort(order, 1)[:, None], 2)


def _stack(
    p_min: Float[np.ndarray, "*hour unit"],
    p_max: Float[np.ndarray, "*hour unit"],
    need: Float[np.ndarray, "hour scenario"],
    must_on: Bool[np.ndarray, "hour unit"],
    must_off: Bool[np.ndarray, "hour unit"],
) -> Bool[np.ndarray, "hour scenario unit"]:
    """Section 3.1: add units in order until their capacity meets the need, passing over those held off.

    A unit that must be on counts for p_min until its turn comes, so a dear one does not keep cheap ones off.
    """
    adds = np.where(must_on, p_max - p_min, np.maximum(p_max, 0) * ~must_off)
    before = (must_on * p_min).sum(1, keepdims=True) + np.cumsum(np.pad(adds[:, :-1], ((0, 0), (1, 0))), 1)
    return np.where(adds > 0, before, np.inf)[:, None] < need[..., None]
