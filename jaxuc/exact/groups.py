"""Identical units counted together, and the way back from counts to each unit's schedule."""

from collections import deque
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from jaxuc.model.costs import start_cost
from jaxuc.model.failures import has_excuses
from jaxuc.model.fleet import Fleet
from jaxuc.model.kinds import kinds_of
from jaxuc.model.system import System

_COST_STEPS = 1e9  # the range of a group's start costs is cut into so many, for the matching


class Groups(NamedTuple):
    """One unit to stand for each group, how many it stands for, and the group of every unit in the case."""

    fleet: Fleet
    leader: Int[np.ndarray, " group"]  # the place in the case of the unit that stands for the group
    size: Int[np.ndarray, " group"]
    label: Int[np.ndarray, " unit"]

    def total(self, values: Float[np.ndarray, "hour unit"]) -> Float[np.ndarray, "hour group"]:
        """Sum over the units of each group."""
        return np.stack([np.bincount(self.label, hour) for hour in values])


def group(system: System) -> Groups:
    """Count identical units together, unless a row, a bus, a ramp, a failure or a limit on a run's ends parts them."""
    fleet = system.fleet
    alone = fleet.ramped | fleet.run_limited | has_excuses(fleet)
    key = np.where(alone, len(fleet) + np.arange(len(fleet)), kinds_of(system))
    key = key * (fleet.bus.max() + 1) + fleet.bus  # a line's row may come later
    _, leader, label, size = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
    return Groups(fleet.take(leader), leader, size, label)


def disaggregate(
    groups: Groups, starts: Int[np.ndarray, "hour group"], stops: Int[np.ndarray, "hour group"]
) -> Bool[np.ndarray, "hour unit"]:
    """The legal commitment with these numbers of starts and stops whose starts cost least."""
    commitment = (groups.fleet.initially_on + np.cumsum(starts - stops, axis=0) > 0)[:, groups.label]
    for index in np.flatnonzero((groups.size > 1) & (starts + stops).any(0)).tolist():
        commitment[:, groups.label == index] = _share_out(groups, index, starts[:, index], stops[:, index])
    return commitment


def _share_out(
    groups: Groups, index: int, starts: Int[np.ndarray, " hour"], stops: Int[np.ndarray, " hour"]
) -> Bool[np.ndarray, "hour member"]:
    """Stop the units that have run longest, and start the ones that the cheapest matching names."""
    hours, size, status = np.arange(len(starts)), groups.size[index], groups.fleet.initial_status[index]
    running, stopped = (deque(range(size)), []) if status > 0 else (deque(), list(range(size)))
    stop_hours = np.concatenate([np.full(len(stopped), status), np.repeat(hours, stops)])
    start_hours = np.repeat(hours, starts)
    follows = _match(groups.fleet, index, start_hours[:, None] - stop_hours)
    on = np.zeros((len(hours), size), bool)
    for hour in hours:
        stopped += [running.popleft() for _ in range(stops[hour])]
        running += [stopped[stop] for stop in follows[start_hours == hour]]
        on[hour, list(running)] = True
    return on


def _match(fleet: Fleet, index: int, hours_off: Int[np.ndarray, "start stop"]) -> Int[np.ndarray, " start"]:
    """The stop that each start follows."""
    if not hours_off.size:
        return np.zeros(0, int)
    # Whole-number weights keep the matching's arithmetic exact, and a weight of zero means no edge.
    cost = start_cost(fleet, np.array(index), hours_off)
    weight = 1 + np.rint(_COST_STEPS * (cost - cost.min()) / (np.ptp(cost) or 1))
    return min_weight_full_bipartite_matching(csr_array(weight * (hours_off >= fleet.min_down[index])))[1]
