"""The commitment of `fast`: EMO around a plan for the stores, repaired, and where EMO is blind to costs, descended."""

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.descent.rounds import descend
from jaxuc.commitment.descent.starts import tiles_of
from jaxuc.commitment.emo.merit_order import commit
from jaxuc.commitment.search.repair import repair_batch
from jaxuc.commitment.storage.plans import held
from jaxuc.commitment.storage.shaving import shave_peaks
from jaxuc.model.case import Scenarios
from jaxuc.model.config import CommitmentConfig
from jaxuc.model.costs import merit_index
from jaxuc.model.needs import penalties
from jaxuc.model.system import BALANCE, System

_FEW_UNITS = 96  # in a larger fleet one start is too small a part of the cost to weigh against a shortage here


def commit_and_repair(
    system: System, scenarios: Scenarios, config: CommitmentConfig
) -> Bool[np.ndarray, "scenario hour unit"]:
    """`system` has the blocks and rows of these `scenarios`."""
    if system.stores.size:
        system = held(system, shave_peaks(system, scenarios.least_thermal + scenarios.reserve))
        scenarios = scenarios._replace(demand=system.rows.required[..., BALANCE])
    on = commit(system.fleet, scenarios, config)
    if _has_costs_beyond_merit(system) and (movable := np.flatnonzero(system.fleet.switchable)).size:
        for tile in tiles_of(len(on), system.hours * len(movable)):
            some, no_goal = system.pick(tile), np.full(len(on[tile]), -np.inf)
            no_price = np.zeros(some.rows.required.shape)
            on[tile] = descend(some, on[tile], movable, no_price, None, no_goal, lambda: False).on
    repair_batch(system, on)
    return on


def _has_costs_beyond_merit(system: System) -> bool:
    """Whether covering the load in merit order may be far from what pays, or leaves out some of EMO's steps."""
    fleet = system.fleet
    may_shed = len(fleet) <= _FEW_UNITS and np.isfinite(penalties(system)).any()
    is_paid_to_run = (fleet.p_min < 0).any() or (merit_index(fleet) < 0).any()
    by_step = fleet.has_varying_costs or fleet.has_varying_limits
    return bool(may_shed or is_paid_to_run or by_step or fleet.stop_cost.any() or system.boxes.cost.any())
