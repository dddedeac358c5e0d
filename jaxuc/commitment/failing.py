"""The commitment of `fast` for a batch in which each scenario has its own failures, and nothing joins the hours."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.emo.merit_order import commit, topped_up
from jaxuc.commitment.first import FEW_UNITS, commit_and_repair, has_costs_beyond_merit
from jaxuc.commitment.legal import has_hidden_rules
from jaxuc.commitment.search.problem import shortage
from jaxuc.commitment.search.repair import repair_batch
from jaxuc.model.case import Scenarios
from jaxuc.model.config import CommitmentConfig
from jaxuc.model.fleet import Fleet
from jaxuc.model.limits import forced
from jaxuc.model.needs import Need, needs, offered, penalties
from jaxuc.model.system import System

_ByUnit = Bool[np.ndarray, "scenario hour unit"]


def commit_around(system: System, scenarios: Scenarios, failed: _ByUnit, config: CommitmentConfig) -> _ByUnit:
    """`system` has the blocks and rows of these `scenarios`, and no failures.

    A descent takes one fleet for the whole batch. So where it is called for, it runs as if nothing failed, and
    units are then added in merit order for what the failures take away.
    """
    failing = system._replace(fleet=replace(system.fleet, failed=failed))
    if _is_free_to_run(system.fleet):
        return ~np.broadcast_to(forced(failing.fleet, system.hours)[1], failed.shape)
    if has_costs_beyond_merit(system) or _has_cheap_shortage(system):
        intact = commit_and_repair(system, scenarios, config)
        met, on = np.minimum(needs(system), offered(system, intact)), intact & ~failed
        on = topped_up(failing.fleet, on, (met - offered(failing, on))[: Need.RESERVE].max(0))
    else:
        on = commit(failing.fleet, scenarios, config, keeps_cheap=True)
    for index in np.flatnonzero(_may_be_mended(failing, on, failed)):
        one = slice(index, index + 1)
        repair_batch(system.pick(one)._replace(fleet=replace(system.fleet, failed=failed[index])), on[one])
    return on


def _is_free_to_run(fleet: Fleet) -> bool:
    """Whether a unit that is on and gives nothing costs nothing, so that all are best on whenever they may be."""
    costs = fleet.hourly.p_min, fleet.hourly.a, fleet.start_costs, fleet.stop_cost
    has_times = max(fleet.min_up.max(), fleet.min_down.max()) > 1
    return not (any(values.any() for values in costs) or (has_times and has_hidden_rules(fleet)))


def _has_cheap_shortage(system: System) -> bool:
    """Whether some start costs more than an hour's penalty on all its unit's MW. Otherwise a descent gains little."""
    fleet = system.fleet
    fine = penalties(system).min() * system.steps_per_hour
    return len(fleet) <= FEW_UNITS and bool((fleet.start_costs > fine * np.maximum(np.abs(fleet.p_max), 1)).any())


def _may_be_mended(failing: System, on: _ByUnit, failed: _ByUnit) -> Bool[np.ndarray, " scenario"]:
    """Which scenarios miss a need, other than for want of capacity while every unit that works is on."""
    is_missed = shortage(offered(failing, on) - needs(failing)) > 0
    if not failing.fleet.has_envelopes:
        is_missed[: Need.BACK_DOWN] &= ~(on | failed).all(2)
    return np.logical_or.reduce(is_missed, (0, 2))
