"""Minimum times and start costs, worked out from the switches of whole schedules."""

import numpy as np

from jaxuc.model.costs import start_cost, switches
from jaxuc.model.limits import forced


def start_costs_if_legal(fleet, on):
    """For (schedule, hour, unit): each unit's start costs, or infinity where it breaks a rule."""
    changes, cost = switches(fleet, on), np.zeros((len(on), len(fleet)))
    early = changes.after < np.where(changes.is_start, fleet.min_down[changes.unit], fleet.min_up[changes.unit])
    prices = np.where(early, np.inf, start_cost(fleet, changes.unit, changes.after) * changes.is_start)
    np.add.at(cost, (changes.scenario, changes.unit), prices)
    return np.where((forced(fleet, on.shape[1])[0] & ~on).any(1), np.inf, cost)
