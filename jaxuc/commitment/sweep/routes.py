"""Cheapest paths through a lattice of commitments."""

import numpy as np
from jaxtyping import Float

from jaxuc.commitment.sweep.lattice import Layer

Path = tuple[int, ...]
"""The edge taken in each hour."""

_TRACED = 30  # the most paths that are traced in search of an untried one


class Routes:
    """The cheapest path through each edge, at given costs by hour and edge.

    `up_to` is the least cost of the hours up to an edge's and `onward` of those from it, both with its own.
    """

    def __init__(self, layers: list[Layer], costs: list[Float[np.ndarray, " edge"]]) -> None:
        self.layers = layers
        self.up_to: list[Float[np.ndarray, " edge"]] = []
        self.onward: list[Float[np.ndarray, " edge"]] = []
        spent, left = np.zeros(1), np.zeros(len(layers[-1].fuel))
        for layer, cost in zip(layers, costs):
            self.up_to.append(spent[layer.source] + cost)
            spent = layer.least_into(self.up_to[-1])
        for hour in reversed(range(len(layers))):
            self.onward.insert(0, costs[hour] + left[layers[hour].target])
            left = np.full(len(layers[hour - 1].fuel) if hour else 1, np.inf)
            np.minimum.at(left, layers[hour].source, self.onward[0])
        self.through = [before + after - cost for before, after, cost in zip(self.up_to, self.onward, costs)]

    def untried(
        self, ceiling: float, tried: set[Path], waived: Float[np.ndarray, " every_edge"] | float = 0.0
    ) -> Path | None:
        """The cheapest path under `ceiling` that is the best through some edge, and is not among those `tried`.

        The path through an edge counts as cheaper by what is `waived` for that one edge.
        """
        through = np.concatenate(self.through) - waived
        begins = np.cumsum([0, *map(len, self.through)])[:-1]
        for _ in range(_TRACED):
            edge = through.argmin()
            if through[edge] >= ceiling:
                break
            hour = int(np.searchsorted(begins, edge, "right")) - 1
            path = self._trace(hour, int(edge - begins[hour]))
            if path not in tried:
                return path
            through[begins + path] = np.inf
        return None

    def _trace(self, hour: int, edge: int) -> Path:
        layers, path = self.layers, [edge]
        for earlier in reversed(range(hour)):
            ways = np.flatnonzero(layers[earlier].target == layers[earlier + 1].source[path[0]])
            path.insert(0, int(ways[self.up_to[earlier][ways].argmin()]))
        for later in range(hour + 1, len(layers)):
            ways = np.flatnonzero(layers[later].source == layers[later - 1].target[path[-1]])
            path.append(int(ways[self.onward[later][ways].argmin()]))
        return tuple(path)


def prune(layers: list[Layer], ceiling: float) -> list[Layer]:
    """Keep only what lies on a path whose lower bound is under `ceiling`. Empty if there is no such path."""
    if not layers:
        return []
    pruned, nodes = [], np.ones(1, bool)
    for layer, through in zip(layers, Routes(layers, [layer.bound for layer in layers]).through):
        edges = (through < ceiling) & nodes[layer.source]
        renumbered = layer._replace(source=(nodes.cumsum() - 1)[layer.source])
        nodes = np.bincount(layer.target[edges], minlength=len(layer.fuel)) > 0
        pruned.append(renumbered.keep(nodes, edges))
    return pruned if nodes.any() else []
