"""The promising commitments of a small fleet, as paths through the joint states of its units, hour by hour."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.commitment.sweep.outlook import Outlook
from jaxuc.commitment.sweep.tariff import summed
from jaxuc.model.fleet import TOLERANCE_MW

_EDGES_PER_NODE = 8  # how many ways into an hour are weighed for each joint state that is kept


class Layer(NamedTuple):
    """One hour. Each node is a state for every unit, and each edge leads from a node of the hour before.

    `fuel`, with the boxes' costs and the penalties, is a lower bound, since it leaves out the ramps between hours.
    """

    states: Int[np.ndarray, "node unit"]
    fuel: Float[np.ndarray, " node"]
    source: Int[np.ndarray, " edge"]
    target: Int[np.ndarray, " edge"]
    start_cost: Float[np.ndarray, " edge"]

    @property
    def bound(self) -> Float[np.ndarray, " edge"]:
        """The least that the hour can cost along each edge."""
        return self.start_cost + self.fuel[self.target]

    def keep(self, nodes: Bool[np.ndarray, " node"], edges: Bool[np.ndarray, " edge"]) -> "Layer":
        """Only these nodes, numbered afresh, and those of these edges that lead to them."""
        edges = edges & nodes[self.target]
        target = (nodes.cumsum() - 1)[self.target[edges]]
        return Layer(self.states[nodes], self.fuel[nodes], self.source[edges], target, self.start_cost[edges])

    def least_into(self, cost: Float[np.ndarray, " edge"]) -> Float[np.ndarray, " node"]:
        """The least cost among each node's edges."""
        least = np.full(len(self.fuel), np.inf)
        np.minimum.at(least, self.target, cost)
        return least


def along(layers: list[Layer], path: tuple[int, ...]) -> Int[np.ndarray, "hour unit"]:
    """The states that a path of edges leads through."""
    return np.array([layer.states[layer.target[edge]] for layer, edge in zip(layers, path)])


def tokens(count: int) -> Int[np.ndarray, " count"]:
    """Numbers so large and random that the sum of a few, overflowing or not, names that very set."""
    return np.random.default_rng(0).integers(2**63, size=count)


def build_lattice(outlook: Outlook, width: int, expired: Callable[[], bool]) -> list[Layer]:
    """A beam search that keeps `width` nodes an hour, with the edges between them. Empty if it finds no way through."""
    states, spent, layers = outlook.courses.roots[None], np.zeros(1), []
    token = tokens(len(outlook.to_go))
    for hour in range(outlook.problem.system.hours):
        source, reached, start_cost = _expand(outlook, hour, states, spent, width * _EDGES_PER_NODE)
        if expired() or not len(source):
            return []
        _, first, target = np.unique(token[reached].sum(1), return_index=True, return_inverse=True)
        states = reached[first]
        fuel = outlook.tariff.cost(hour, states)
        layer = Layer(states, fuel, source, target, start_cost)
        spent = layer.least_into(spent[source] + layer.bound)
        viable = (summed(outlook.foreseen, states) >= outlook.coming_needs[hour] - TOLERANCE_MW).all(1)
        kept = np.zeros(len(states), bool)
        kept[least_finite(np.where(viable, spent + summed(outlook.to_go, states), np.inf), width)] = True
        layers.append(layer.keep(kept, np.ones(len(source), bool)))
        states, spent = states[kept], spent[kept]
    return layers


def least_finite(values: Float[np.ndarray, " item"], count: int) -> Int[np.ndarray, " chosen"]:
    """Where the least finite values are, `count` at most."""
    finite = np.flatnonzero(np.isfinite(values))
    return finite if len(finite) <= count else finite[np.argpartition(values[finite], count)[:count]]


def _expand(
    outlook: Outlook, hour: int, states: Int[np.ndarray, "node unit"], spent: Float[np.ndarray, " node"], most: int
) -> tuple[Int[np.ndarray, " edge"], Int[np.ndarray, "edge unit"], Float[np.ndarray, " edge"]]:
    """The best ways into `hour` that meet its needs: their source nodes, the states reached and the start costs.

    Units take their step one at a time, and those yet to do so count at their best in every respect.
    """
    courses, here = outlook.courses, outlook.by_hour[hour]
    following, start_cost, step_offers = courses.following[here], courses.start_cost[here], outlook.step_offers[here]
    cost = start_cost + (outlook.priced + outlook.to_go)[following]
    best_cost, best_offers = cost.min(1), np.where(np.isfinite(cost)[..., None], step_offers, -np.inf).max(1)
    rows = np.searchsorted(here, states)
    promise = spent + summed(best_cost, rows)
    with np.errstate(invalid="ignore"):  # a state with no way on gives NaN, which no test below passes
        extra_cost, given_up = cost - best_cost[:, None], best_offers[:, None] - step_offers
        slack = summed(best_offers, rows) - outlook.step_needs[hour] + TOLERANCE_MW
    source, choices = np.arange(len(states)), []
    for column in rows.T:
        row = column[source]
        parent, step = np.nonzero(np.isfinite(extra_cost[row]))
        row = row[parent]
        promise, slack = promise[parent] + extra_cost[row, step], slack[parent] - given_up[row, step]
        kept = least_finite(np.where((slack >= 0).all(1), promise, np.inf), most)
        source, promise, slack = source[parent[kept]], promise[kept], slack[kept]
        choices.append((parent[kept], step[kept]))
    steps = _trace_back(choices, len(source))
    return source, following[rows[source], steps], start_cost[rows[source], steps].sum(1)


def _trace_back(choices: list[tuple[np.ndarray, np.ndarray]], edges: int) -> Int[np.ndarray, "edge unit"]:
    """Every unit's step on each edge. `choices` has, unit by unit, each partial edge's parent and the step it adds."""
    steps, edge = np.empty((edges, len(choices)), int), np.arange(edges)
    for unit, (parent, step) in reversed(list(enumerate(choices))):
        steps[:, unit], edge = step[edge], parent[edge]
    return steps
