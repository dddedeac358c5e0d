"""The commitment of `fast`: EMO around a plan for the stores, repaired, and where EMO is blind to costs, descended."""

import numpy as np
from jaxtyping import Bool

from jaxuc.commitment.descent.rounds import descend
from jaxuc.commitment.descent.starts import tiles_of
from jaxuc.commitment.emo.merit_order import commit
from jaxuc.commitment.search.repair import repair_batch
from jaxuc.commitment.storage.plans import held
from jaxuc.commitment.storage.shaving import shave_peaks
from jaxuc.model.boxes import Boxes
from jaxuc.model.case import Scenarios
from jaxuc.model.config import CommitmentConfig
from jaxuc.model.costs import merit_index
from jaxuc.model.needs import penalties
from jaxuc.model.system import BALANCE, RESERVE, Rows, System

FEW_UNITS = 96  # in a larger fleet one start is too small a part of the cost to weigh against a shortage here


def commit_and_repair(
    system: System, scenarios: Scenarios, config: CommitmentConfig
) -> Bool[np.ndarray, "scenario hour unit"]:
    """`system` has the blocks and rows of these `scenarios`. A grid counts as one bus."""
    system = _on_one_bus(system)
    if system.stores.size:
        lost = 0 if system.fleet.failed is None else system.fleet.failed @ np.maximum(system.fleet.p_max, 0)
        system = held(system, shave_peaks(system, scenarios.least_thermal + scenarios.reserve + lost))
        scenarios = scenarios._replace(demand=system.rows.required[..., BALANCE])
    on = commit(system.fleet, scenarios, config, keeps_cheap=True)
    may_shed = len(system.fleet) <= FEW_UNITS and np.isfinite(penalties(system)).any()
    if (may_shed or has_costs_beyond_merit(system)) and (movable := np.flatnonzero(system.fleet.switchable)).size:
        for tile in tiles_of(len(on), system.hours * len(movable)):
            some, no_goal = system.pick(tile), np.full(len(on[tile]), -np.inf)
            no_price = np.zeros(some.rows.required.shape)
            on[tile] = descend(some, on[tile], movable, no_price, None, no_goal, lambda: False).on
    repair_batch(system, on)
    return on


def _on_one_bus(system: System) -> System:
    """With the first two rows alone, and penalties on the balance in place of the reliefs."""
    if not (network := system.network):
        return system
    rows, own = system.rows, slice(system.boxes.cost.shape[1] - len(network.watch.reliefs))
    first = slice(RESERVE + 1)
    penalty, excess_penalty = rows.penalty[:, first].copy(), rows.excess_penalty[:, first].copy()
    penalty[:, BALANCE], excess_penalty[:, BALANCE] = network.unserved_penalty, network.surplus_penalty
    required = rows.required[..., first]
    coefficients = rows.unit_output[first], rows.unit_reserve[first], rows.box_output[first, own]
    rows = Rows(required, penalty, required, excess_penalty, rows.is_equality[first], *coefficients)
    return system._replace(boxes=Boxes(*(values[..., own] for values in system.boxes)), rows=rows, network=None)


def has_costs_beyond_merit(system: System) -> bool:
    """Whether covering the load in merit order may be far from what pays, or leaves out some of EMO's steps."""
    fleet = system.fleet
    is_paid_to_run = (fleet.p_min < 0).any() or (merit_index(fleet) < 0).any()
    by_step = fleet.has_varying_costs or fleet.has_varying_limits
    return bool(is_paid_to_run or by_step or fleet.stop_cost.any() or system.boxes.cost.any())
