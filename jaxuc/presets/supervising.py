"""Running HiGHS so that the time limit and Ctrl-C hold."""

import math
from collections.abc import Callable
from functools import partial
from queue import Empty

import numpy as np
from jaxtyping import Float

from jaxuc.exact.formulation import Schedule
from jaxuc.exact.limits import Flows
from jaxuc.exact.search import Found, search
from jaxuc.model.network import Limit
from jaxuc.model.stores import Modes
from jaxuc.model.system import System
from jaxuc.runtime.background import Finished, in_process, in_thread
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stopping import POLL_SECONDS

# HiGHS heeds nothing during presolve, an LP or a heuristic. From so many unit-hours on these take seconds,
# and a process that can be killed is worth the half second that it takes to start.
_OWN_PROCESS_CELLS = 3_000
_GRACE_SECONDS = 0.5  # for HiGHS to notice its time limit, and hand over its last bound


def supervised_search(
    system: System,
    *,
    gap: float,
    seconds: float,
    start: Schedule | None = None,
    start_modes: Modes | None = None,
    start_flow: Flows | None = None,
    limits: tuple[Limit, ...] = (),
    weights: Float[np.ndarray, " scenario"] | None = None,
    watch: Callable[[Found], object] | None = None,
) -> Found:
    """`search`, ended on time or when the solve is abandoned, whatever HiGHS is doing. `watch` sees its progress."""
    found = Found(None, -math.inf, False, [])
    if seconds <= 0:
        return found
    overdue = Deadline(seconds + _GRACE_SECONDS)
    time_limit = None if math.isinf(seconds) else seconds
    task = partial(search, system, gap=gap, time_limit=time_limit, start=start, start_modes=start_modes)
    task = partial(task, start_flow=start_flow, limits=limits, weights=weights)
    blocks = len(system.fleet) + system.stores.size + (len(system.network.grid.buses.names) if system.network else 0)
    cells = system.hours * blocks * (1 if weights is None else len(weights))
    with (in_process if cells >= _OWN_PROCESS_CELLS else in_thread)(task) as messages:
        while not overdue() or not messages.empty():
            try:
                message = messages.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            if isinstance(message, Finished):
                if message.error:
                    raise message.error
                return message.answer
            found = message._replace(lower_bound=max(message.lower_bound, found.lower_bound))
            if watch and messages.empty() and not overdue():
                watch(found)
    return found
