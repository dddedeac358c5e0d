"""The enhanced merit order: the paper's section 3, vectorised over scenarios and units."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.clock import hour_first
from jaxuc.commitment.emo.decommit import decommit
from jaxuc.commitment.emo.hot_start import start_hot
from jaxuc.commitment.emo.timing import repair_timing
from jaxuc.commitment.legal import breaks_hidden_rules, has_hidden_rules, make_legal, nearest_legal
from jaxuc.model.case import Scenarios
from jaxuc.model.config import CommitmentConfig
from jaxuc.model.costs import merit_index
from jaxuc.model.failures import unfailing
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced

_ROUNDING_MW = 1e-6  # 1.1 * 1500 is above 1650 in floating point
_STACK_CELLS = 100_000  # stacked at once, to stay in the cache


def merit_order(fleet: Fleet) -> Int[np.ndarray, " unit"]:
    """Unit indices from the lowest `merit_index` up."""
    return np.argsort(merit_index(fleet), kind="stable")


def commit(
    fleet: Fleet, scenarios: Scenarios, config: CommitmentConfig, keeps_cheap: bool = False
) -> Bool[np.ndarray, "scenario hour unit"]:
    """Run the steps that `config` switches on. `keeps_cheap` departs from the paper, as `decommit` says.

    Where the units have `failed` may differ between the scenarios.
    """
    order = merit_order(fleet)
    ranked = fleet.take(order)
    load = np.ascontiguousarray(scenarios.least_thermal.T)
    need = np.maximum(load, 0) + scenarios.reserve.T - _ROUNDING_MW
    must_on, must_off = map(hour_first, forced(ranked, len(need)))
    on = _stack(ranked, need, must_on, must_off)
    if must_on.any():  # the stack counted some of these for p_min alone, and decommitment must do the same
        need += np.einsum("tsn,n->ts", must_on & ~on, ranked.span)
        on |= must_on
    stacked = on.copy() if has_hidden_rules(fleet) else on
    if config.min_up_down:
        repair_timing(ranked, on)
    if config.hot_start and not fleet.has_varying_costs:
        start_hot(ranked, on, load)
    if config.decommit and not fleet.has_varying_limits:
        decommit(ranked, on, need, must_on, load if keeps_cheap else None)
    _make_legal(ranked, on.swapaxes(0, 1), stacked.swapaxes(0, 1))
    return np.take(on.transpose(1, 0, 2), np.argsort(order), axis=2)


def topped_up(
    fleet: Fleet, commitment: Bool[np.ndarray, "scenario hour unit"], lacking: Float[np.ndarray, "scenario hour"]
) -> Bool[np.ndarray, "scenario hour unit"]:
    """With more units, in merit order, for the MW that are `lacking`, and with the minimum times kept."""
    order = merit_order(fleet)
    ranked, on = fleet.take(order), hour_first(commitment[..., order])
    must_on, must_off = map(hour_first, forced(ranked, len(on)))
    on |= _stack(ranked, lacking.T - _ROUNDING_MW, np.zeros_like(must_on), must_off | on)
    stacked = on.copy()
    repair_timing(ranked, on)
    _make_legal(ranked, on.swapaxes(0, 1), stacked.swapaxes(0, 1))
    return np.take(on.transpose(1, 0, 2), np.argsort(order), axis=2)


def _make_legal(
    fleet: Fleet, on: Bool[np.ndarray, "scenario hour unit"], was: Bool[np.ndarray, "scenario hour unit"]
) -> None:
    """`make_legal`, where each scenario may have failures of its own."""
    if fleet.failed is None or fleet.failed.ndim == 2:
        make_legal(fleet, on, was)
    elif has_hidden_rules(unfailing(fleet)) or fleet.has_ramps:
        broken = [breaks_hidden_rules(replace(fleet, failed=failed), own) for failed, own in zip(fleet.failed, on)]
        scenario, unit = np.nonzero(broken)
        if unit.size:
            lanes = replace(unfailing(fleet).take(unit), failed=fleet.failed[scenario, :, unit].T)
            on[scenario, :, unit] = nearest_legal(lanes, was[scenario, :, unit].T[None])[0].T


def _stack(
    fleet: Fleet,
    need: Float[np.ndarray, "hour scenario"],
    must_on: Bool[np.ndarray, "hour #scenario unit"],
    must_off: Bool[np.ndarray, "hour #scenario unit"],
) -> Bool[np.ndarray, "hour scenario unit"]:
    """Section 3.1, with each step's own limits and its own merit order."""
    on, height = np.empty((*need.shape, len(fleet)), bool), max(_STACK_CELLS // must_off[0].size, 1)
    orders = np.argsort(merit_index(fleet.hourly), 1, kind="stable")[:, None] if fleet.by_step else None
    for first in range(0, len(need), height):
        hours = slice(first, first + height)
        if orders is None:
            on[hours] = _in_order(need[hours], fleet.p_min, fleet.p_max, must_on[hours], must_off[hours])
            continue
        tables = fleet.hourly.p_min[:, None], fleet.hourly.p_max[:, None], must_on, must_off
        ranked = (np.take_along_axis(values[hours], orders[hours], 2) for values in tables)
        on[hours] = np.take_along_axis(_in_order(need[hours], *ranked), np.argsort(orders[hours], 2), 2)
    return on


def _in_order(
    need: Float[np.ndarray, "hour scenario"],
    p_min: Float[np.ndarray, "... unit"],
    p_max: Float[np.ndarray, "... unit"],
    must_on: Bool[np.ndarray, "hour #scenario unit"],
    must_off: Bool[np.ndarray, "hour #scenario unit"],
) -> Bool[np.ndarray, "hour scenario unit"]:
    """Add units in order until their capacity meets the need, passing over those held off.

    A unit that must be on counts for p_min until its turn comes, so a dear one does not keep cheap ones off.
    """
    adds = np.where(must_on, p_max - p_min, np.maximum(p_max, 0) * ~must_off)
    before = np.zeros(adds.shape)
    np.cumsum(adds[..., :-1], 2, out=before[..., 1:])
    before += (must_on * p_min).sum(2, keepdims=True)
    return np.where(adds > 0, before, np.inf) < need[..., None]
