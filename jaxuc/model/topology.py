"""Which buses the lines join."""

import numpy as np
from jaxtyping import Bool, Int

Ends = Int[np.ndarray, " edge"]


def islands(buses: int, source: Ends, target: Ends) -> Int[np.ndarray, " bus"]:
    """A label from 0 up for each bus, shared by those that these edges join. Larger islands come first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    _, label = connected_components(coo_array((np.ones(len(source)), (source, target)), (buses, buses)), directed=False)
    return np.argsort(np.argsort(-np.bincount(label), kind="stable"))[label]


def bridges(buses: int, source: Ends, target: Ends) -> Bool[np.ndarray, " edge"]:
    """The edges whose loss would split an island, by Tarjan's depth-first search."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(buses)]
    for edge, (first, second) in enumerate(zip(source.tolist(), target.tolist())):
        neighbours[first].append((second, edge))
        neighbours[second].append((first, edge))
    is_bridge = np.zeros(len(source), bool)
    depth, highest = [0] * buses, [0] * buses  # `highest` is the least depth that a bus's subtree has an edge to
    for root in (bus for bus in range(buses) if not depth[bus]):
        depth[root] = highest[root] = 1
        path = [(root, -1)]
        while path:
            bus, came_by = path[-1]
            if not neighbours[bus]:
                path.pop()
                if path:
                    parent = path[-1][0]
                    is_bridge[came_by] = highest[bus] > depth[parent]
                    highest[parent] = min(highest[parent], highest[bus])
                continue
            other, edge = neighbours[bus].pop()
            if not depth[other]:
                depth[other] = highest[other] = len(path) + 1
                path.append((other, edge))
            elif edge != came_by:
                highest[bus] = min(highest[bus], depth[other])
    return is_bridge
