"""The watch that all of a case's scenarios start from. It is found from the case alone, and kept between calls."""

import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxuc.model.case import Case, pose
from jaxuc.model.network import Relief, Watch
from jaxuc.model.system import System, system_of
from jaxuc.model.watching import line_flows, network_of, next_watch, watching, with_limits
from jaxuc.pricing.guess import Guess, guess

_MOST_ROUNDS = 12
_NEAR = 0.02  # of a limit: one that the guess comes so near is likely to bind
_USED_MW = 1e-4  # of a typical size: a block that gives less is not used
_ONE_AT_A_TIME = threading.Lock()


class Shared(NamedTuple):
    """The `watch`, with the guess behind it: the prices of its rows, and the units that give something."""

    watch: Watch
    price: Float[np.ndarray, "hour row"]
    is_used: Bool[np.ndarray, " unit"]


def shared_of(case: Case) -> Shared:
    """Of a case with a grid. Threads that ask together wait for one answer."""
    with _ONE_AT_A_TIME:
        return _shared_of(case)


@lru_cache(8)
def _shared_of(case: Case) -> Shared:
    bare = system = system_of(case, pose(case)[0]).pick(0)
    found = guess(system)
    for _ in range(_MOST_ROUNDS):
        flow = line_flows(system, found.power, found.box_output)
        grown = watching(system, next_watch(system, flow, found.price, _NEAR))
        if grown is system:
            break
        system, found = grown, guess(grown)
    limits, first = network_of(system).watch.limits, len(bare.rows.is_equality)
    watch = _in_use(bare, system, found)
    rows = [*range(first), *(first + limits.index(limit) for limit in watch.limits)]
    return Shared(watch, found.price[:, rows], found.power.max(0) > _USED_MW * system.scale.size)


def _in_use(bare: System, system: System, found: Guess) -> Watch:
    """The limits that these outputs come near, and the reliefs that they use. Early rounds add many others."""
    network, rows = network_of(system), system.rows
    (limits, reliefs), lines = network.watch, network.grid.lines
    spare = found.power @ rows.unit_output.T + found.box_output @ rows.box_output.T - rows.required
    rating = np.minimum(lines.limit, lines.emergency_limit)
    least = _USED_MW * system.scale.size
    near = [
        limit
        for limit, its in zip(limits, spare.T[len(bare.rows.is_equality) :])
        if (its <= _NEAR * np.nan_to_num(rating[:, limit.line], posinf=0) + least).any()
    ]
    given = found.box_output.max(0)[bare.boxes.cost.shape[1] :]
    used = [box for box, most in zip(reliefs, given) if most > least and box[0] is not Relief.OVERLOAD]
    return with_limits(network._replace(watch=Watch((), tuple(used))), tuple(near))
