"""The pipeline: commit, dispatch, verify. JAX is imported on first use."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Bool

from jaxuc.api.rolling import Fixed, roll, window_of
from jaxuc.api.watching import watched
from jaxuc.errors import InputError
from jaxuc.formats.native.config import read_config
from jaxuc.formats.problem import read_problem
from jaxuc.model.aliases import CaseLike, CommitmentLike, ConfigLike, DemandLike, RenewableMaxLike
from jaxuc.model.axes import PENALTIES
from jaxuc.model.case import Case, Scenarios, checked_commitment, pose
from jaxuc.model.config import Config
from jaxuc.model.congestion import with_congestion
from jaxuc.model.solution import Dispatch, Solution, select
from jaxuc.model.steps import per_megawatt_hour, per_step
from jaxuc.presets import preset_for
from jaxuc.presets.explaining import explain
from jaxuc.presets.progress import completed_by, offer
from jaxuc.runtime.blas import one_blas_thread
from jaxuc.runtime.deadline import Deadline
from jaxuc.runtime.stopping import interruptibly
from jaxuc.runtime.threads import on_this_device


def solve(
    case: CaseLike,
    demand: DemandLike | None = None,
    config: ConfigLike | None = None,
    *,
    renewable_max: RenewableMaxLike | None = None,
    commitment: CommitmentLike | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Solution:
    """Schedule a case, for its own demand, another (T,), or a batch of scenarios (S, T).

    `case` is anything that `read_case` takes, and `config` anything that `read_config` takes.
    `demand` may also be a load file, or a DataFrame with a row per hour and a column per scenario.
    `renewable_max`, (T, R) or (S, T, R), replaces the renewables' limits. A `commitment` is held
    fixed, and only dispatched and verified. `time_limit`, in seconds, replaces the config's.
    `progress` shows a bar during a long solve, if standard error is a terminal.
    A scenario that cannot be served gets a status, not an exception.

    >>> import jaxuc
    >>> round(jaxuc.solve("kazarlis10").total_cost)
    563938
    """
    case, demand = read_problem(case, demand)
    config = read_config(config).changed("commitment", time_limit=time_limit)
    scenarios, is_batch = pose(case, demand, renewable_max)
    if commitment is not None:
        scenarios, commitment, is_batch = _with_commitment(case, scenarios, is_batch, commitment)
    as_stated = partial(stated_for, case)
    with watched(len(scenarios.demand), progress), completed_by(as_stated):
        run = on_this_device(lambda: solve_steps(per_step(case), scenarios, config, commitment))
        with one_blas_thread() if case.grid else nullcontext():
            solution = as_stated(interruptibly(run))
    given = {"demand": demand, "renewable_max": renewable_max}
    overrides = (*(name for name, value in given.items() if value is not None), *solution.overrides)
    solution = replace(solution, overrides=overrides)
    return solution if is_batch else solution[0]


def stated_for(case: Case, batch: Solution) -> Solution:
    """A batch for `per_step(case)`, with the case's own penalties and grid, and its prices per MWh."""
    prices = {name: getattr(case.penalties, key) for name, key in PENALTIES.items()}
    shape, batch = batch.demand.shape, with_congestion(case.grid, batch) if case.grid else batch
    priced: dict = {name: np.broadcast_to(price, shape) for name, price in prices.items() if np.isfinite(price).any()}
    return replace(per_megawatt_hour(case, batch), overrides=case.overrides, **priced)


def solve_steps(case: Case, scenarios: Scenarios, config: Config, fixed: Fixed) -> Solution:
    """Solve at once or in a rolling window, and explain what is not feasible.

    A `fixed` commitment is rolled only if it is too long to be dispatched at once.
    """
    from jaxuc.dispatching.batch import fits_at_once

    deadline, window = Deadline(config.commitment.time_limit), window_of(case, config)
    if window is None or (fixed is not None and fits_at_once(case)):
        solution = solve_at_once(case, scenarios, config, deadline, fixed)
    else:
        solution = roll(case, scenarios, config, window, deadline, solve_at_once, fixed)
    if fixed is not None:
        return explain(case, scenarios, solution, "emo", deadline)
    return explain(case, scenarios, offer(solution), config.commitment.method, deadline)


def solve_at_once(
    case: Case, scenarios: Scenarios, config: Config, deadline: Deadline, fixed: Fixed, intact: Case | None = None
) -> Solution:
    """Run the config's preset, or dispatch and verify a `fixed` commitment.

    With one scenario of a case with failures, work on the `intact` case is kept for the next.
    """
    from jaxuc.presets.batches import settle
    from jaxuc.presets.outliers import whole_of

    if fixed is None:
        return preset_for(config, intact)(case, scenarios, config, deadline)
    return settle(whole_of(case), scenarios, fixed, config)


def dispatch(
    case: CaseLike, commitment: CommitmentLike, demand: DemandLike | None = None, config: ConfigLike | None = "fast"
) -> Dispatch:
    """ALHN alone: the cheapest outputs and the prices for a commitment, (T, N) or (S, T, N).

    Where the commitment cannot meet the demand, the outputs come as near as they can.
    """
    from jaxuc.dispatching.batch import dispatch_batch

    (case, demand), config = read_problem(case, demand), read_config(config)
    scenarios, on, is_batch = _with_commitment(case, *pose(case, demand), commitment)
    result = per_megawatt_hour(case, dispatch_batch(per_step(case), scenarios, on, config.dispatch))
    return result if is_batch else select(result, 0)


def _with_commitment(
    case: Case, scenarios: Scenarios, is_batch: bool, commitment: CommitmentLike
) -> tuple[Scenarios, Bool[np.ndarray, "scenario hour unit"], bool]:
    """Check a caller's commitment, and broadcast it and the loads against each other."""
    on = checked_commitment(case, commitment)
    count = len(on) if on.ndim == 3 else len(scenarios.demand)
    if is_batch and count != len(scenarios.demand):
        raise InputError(f"commitment has {count} scenarios, but demand has {len(scenarios.demand)}")
    scenarios = Scenarios(*(np.broadcast_to(values, (count, *values.shape[1:])) for values in scenarios))
    return scenarios, np.broadcast_to(on, (count, *on.shape[-2:])), is_batch or on.ndim == 3
