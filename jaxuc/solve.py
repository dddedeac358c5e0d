"""The pipeline: commit, dispatch, verify. JAX is imported on first use."""

from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Bool

from jaxuc.formats.case import read_case
from jaxuc.formats.config import read_config
from jaxuc.model.case import Case, Scenarios, pose
from jaxuc.model.errors import InputError
from jaxuc.model.solution import Dispatch, Solution, select


def solve(case: Any, demand: Any = None, config: Any = None) -> Solution:
    """Schedule a case, for its own demand, another (T,), or a batch of scenarios (S, T).

    `case` is anything that `read_case` takes, and `config` anything that `read_config` takes.
    A scenario that cannot be served gets a status, not an exception.

    >>> import jaxuc
    >>> jaxuc.solve("kazarlis10", config="fast")
    Solution(feasible, cost 563,977.02, 10 units, 24 hours)
    """
    from jaxuc.scheduling import schedule

    case, config = read_case(case), read_config(config)
    scenarios, is_batch = pose(case, demand)
    solution = schedule(case, scenarios, config)
    solution = replace(solution, overrides=() if demand is None else ("demand",))
    return solution if is_batch else solution[0]


def dispatch(case: Any, commitment: Any, demand: Any = None, config: Any = "fast") -> Dispatch:
    """ALHN alone: the cheapest outputs and the prices for a commitment, (T, N) or (S, T, N).

    Where the commitment cannot meet the demand, the outputs come as near as they can.
    """
    from jaxuc.scheduling import dispatch_batch

    case, config = read_case(case), read_config(config)
    scenarios, on, is_batch = _pose_commitment(case, commitment, demand)
    result = dispatch_batch(case, scenarios, on, config.dispatch)
    return result if is_batch else select(result, 0)


def _pose_commitment(
    case: Case, commitment: Any, demand: Any
) -> tuple[Scenarios, Bool[np.ndarray, "scenario hour unit"], bool]:
    """Check a caller's commitment, and broadcast it and the loads against each other."""
    scenarios, is_batch = pose(case, demand)
    shape = (case.hours, len(case.fleet))
    try:
        on = np.asarray(commitment)
    except ValueError:
        raise InputError("commitment must have rows of equal length") from None
    if on.ndim not in (2, 3) or on.shape[-2:] != shape or not on.size:
        raise InputError(f"commitment has shape {on.shape}, but must be {shape}, or that after a scenario axis")
    if on.dtype != bool and not np.isin(on, (0, 1)).all():
        raise InputError("commitment must hold only 0 and 1, or booleans")
    count = len(on) if on.ndim == 3 else len(scenarios.demand)
    if is_batch and count != len(scenarios.demand):
        raise InputError(f"commitment has {count} scenarios, but demand has {len(scenarios.demand)}")
    scenarios = Scenarios(*(np.broadcast_to(values, (count, *values.shape[1:])) for values in scenarios))
    return scenarios, np.broadcast_to(on.astype(bool, copy=False), (count, *shape)), is_batch or on.ndim == 3
