"""Lower bounds on every path of a lattice, one for each set of water values, and the paths that they leave open.

At any water values the hours come apart, so such a *cut* is a sum over a path's edges. A dispatch's own values make
it exact for that commitment, ramps and modes apart, and a dispatch that falls short gives one that rules it out.
"""

import numpy as np
from jaxtyping import Float, Int

from jaxuc.commitment.search.problem import Problem
from jaxuc.commitment.storage.plans import Plan, level_cost, valued
from jaxuc.commitment.sweep.courses import Courses
from jaxuc.commitment.sweep.lattice import Layer, least_finite, tokens
from jaxuc.commitment.sweep.routes import Path
from jaxuc.commitment.sweep.tariff import Tariff

_WIDTH = 150  # part paths kept in each hour


class Cuts:
    """By hour: `fuel` has each node's cost under each cut, and `to_go` the least that the later hours add to it."""

    def __init__(self, problem: Problem, courses: Courses, layers: list[Layer]) -> None:
        self.problem, self.courses, self.layers = problem, courses, layers
        self.constant = np.zeros(0)
        self.fuel = [np.zeros((len(layer.fuel), 0)) for layer in layers]
        self.to_go = self.fuel.copy()
        looks = np.column_stack([courses.unit, courses.on, *courses.bounds])
        token = tokens(len(looks))[np.unique(looks, axis=0, return_inverse=True)[1].ravel()]
        # Nodes that differ only in how long their units have been on or off cost the same.
        self._alike = [np.unique(token[layer.states].sum(1), True, True)[1:] for layer in layers]
        self._by_source = [np.argsort(layer.source, kind="stable") for layer in layers]

    def add(self, plan: Plan) -> None:
        """The cut at these water values."""
        system = self.problem.system
        tariff, to_go = Tariff(Problem(valued(system, plan), self.problem.need), self.courses), np.zeros(1)
        self.constant = np.append(self.constant, level_cost(system.stores, plan.water_value))
        for hour, layer in reversed(list(enumerate(self.layers))):
            first, copy_of = self._alike[hour]
            fuel = tariff.cost(hour, layer.states[first])[copy_of]
            self.fuel[hour] = np.column_stack([self.fuel[hour], fuel])
            self.to_go[hour] = np.column_stack([self.to_go[hour], np.broadcast_to(to_go, fuel.shape)])
            onward = layer.start_cost + (fuel + to_go)[layer.target]
            to_go = np.full(len(self.layers[hour - 1].fuel) if hour else 1, np.inf)
            np.minimum.at(to_go, layer.source, onward)

    def last_along(self, path: Path) -> list[float]:
        """Each hour's cost on this path, under the newest cut."""
        return [fuel[layer.target[edge], -1] for fuel, layer, edge in zip(self.fuel, self.layers, path)]

    def open_paths(self, ceiling: float, surcharge: list[Float[np.ndarray, " edge"]] | None) -> list[Path]:
        """Paths that no cut puts above `ceiling`, by their highest cut. It is a beam search, so it may miss some."""
        node, spent, steps = np.zeros(1, int), self.constant[None], []
        for hour, layer in enumerate(self.layers):
            parent, edge = self._edges_from(hour, node)
            node, paid = layer.target[edge], layer.start_cost[edge] + (surcharge[hour][edge] if surcharge else 0)
            spent = spent[parent] + self.fuel[hour][node] + paid[:, None]
            promise = (spent + self.to_go[hour][node]).max(1)
            kept = least_finite(np.where(promise < ceiling, promise, np.inf), _WIDTH)
            kept = kept[np.argsort(promise[kept], kind="stable")]
            node, spent = node[kept], spent[kept]
            steps.append((parent[kept], edge[kept]))
        place, edges = np.arange(len(node)), []
        for parent, edge in reversed(steps):
            edges.append(edge[place])
            place = parent[place]
        return list(map(tuple, np.transpose(edges[::-1]).tolist()))

    def _edges_from(self, hour: int, node: Int[np.ndarray, " part"]) -> tuple[np.ndarray, np.ndarray]:
        """Each edge into `hour` from each of these nodes, and its node's place among them."""
        order = self._by_source[hour]
        first, stop = np.searchsorted(self.layers[hour].source[order], [node, node + 1])
        parent = np.repeat(np.arange(len(node)), stop - first)
        return parent, order[np.arange(len(parent)) + (stop - np.cumsum(stop - first))[parent]]
