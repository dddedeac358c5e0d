"""Solving one chunk of a study on this machine's devices, and reducing it to what is stored."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.api.failures import solve_with_failures
from jaxuc.api.solve import solve
from jaxuc.errors import InputError, unknown
from jaxuc.model.axes import BRANCH, BUS, fields_along
from jaxuc.model.case import Case
from jaxuc.model.config import Config
from jaxuc.model.congestion import congested
from jaxuc.model.solution import Solution, join, totals
from jaxuc.runtime.extras import install_advice
from jaxuc.runtime.threads import core_count
from jaxuc.studies.losses import losses
from jaxuc.studies.outages import draw_outages
from jaxuc.studies.sampling import ForecastErrors, draw

_BYTES_PER_CELL = 48  # working memory for each unit-hour of a chunk; twice that with its schedules
_CELLS_PER_STORE = 4  # its charge, discharge, level and spill
_CELLS_PER_STEP = 4  # for what a step has once, such as its demand and its price
_MOST_GROUPS = 4  # for each core, in a chunk under `guided`
_SINCE_VERSION_2 = "penalty_cost", "storage_charged", "storage_discharged", "storage_spilled", "flexible_energy"


class Job(NamedTuple):
    """What every chunk of a study shares. `errors` is None where the loads are given."""

    case: Case
    config: Config
    errors: ForecastErrors | None
    seed: int | None
    commitment: Bool[np.ndarray, "hour unit"] | None
    schedules: bool
    device: str | None
    outages: bool = False


class Chunk(NamedTuple):
    """Some scenarios' rows of the summary, how often each unit is on in them, and their schedules if wanted.

    `losses` has a row for each step in which one of them loses load. On a grid, `congested` has a row for each of them
    and each branch that is congested in it. Where units `failed` is kept with the schedules.
    """

    scenarios: range
    summary: dict[str, np.ndarray]
    times_on: Int[np.ndarray, "hour unit"]
    solution: Solution | None
    congested: dict[str, np.ndarray] | None
    losses: dict[str, np.ndarray]
    failed: Bool[np.ndarray, "scenario hour unit"] | None


def study_version(job: Job) -> int:
    """The lowest format version that can hold this study. One begun under version 1 keeps its columns."""
    case = job.case
    has_more = case.storage.names or case.flexible_loads.names or case.penalties.any or case.step_minutes != 60
    return 2 if has_more or case.grid or job.outages else 1


def chunk_size(job: Job, memory: float) -> int:
    """As many scenarios as fit in `memory` GB; where each is slow, few enough that little is lost to a kill.

    `guided` takes whole groups, the same number for each core and each device, so at least one whatever `memory` is.
    """
    case = job.case
    boxes = len(case.renewables.names) + len(case.flexible_loads.names) + _CELLS_PER_STORE * len(case.storage.names)
    places = {BUS: case.grid.buses.names, BRANCH: case.grid.branch_names} if case.grid else {}
    of_grid = sum(len(names) * len(fields_along(axis)) for axis, names in places.items())
    cells = case.hours * (len(case.fleet) + boxes + of_grid + _CELLS_PER_STEP)
    fitting = max(int(memory * 1e9 / (cells * _BYTES_PER_CELL * (1 + job.schedules))), 1)
    method = _method(job)
    if method == "guided":
        filling = granule(job) * math.lcm(core_count(), len(_devices_here(job)))
        return filling * min(max(fitting // filling, 1), _MOST_GROUPS)
    per_core = {"emo": 32 if case.joins_hours else fitting, "priced": 8, "milp": 1}[method]
    return min(fitting, per_core * core_count())


def _method(job: Job) -> str:
    """The method whose pace a chunk keeps. Scenarios with outages of their own are not guided in groups."""
    method = "emo" if job.commitment is not None else job.config.commitment.method
    return "priced" if job.outages and method == "guided" else method


def granule(job: Job) -> int:
    """The scenarios that the preset solves together. A chunk that is no multiple of them wastes part of a call."""
    if _method(job) != "guided":
        return 1
    import jax

    from jaxuc.presets.steering import group_size

    with jax.default_device(_devices_here(job)[0]):
        return group_size(job.case, job.config)


def _devices_here(job: Job) -> list[Any]:
    """The job's devices, or the default ones on a machine that lacks them and only hands chunks to a cluster."""
    try:
        return devices(job.device)
    except InputError:
        return devices(None)


def devices(kind: str | None) -> list[Any]:
    """This machine's devices of a kind, or of JAX's default kind."""
    import jax

    if kind not in (None, "cpu", "gpu"):
        raise unknown("device", kind, ("cpu", "gpu"))
    try:
        return jax.local_devices(backend=kind)
    except RuntimeError:
        fix = f"with an NVIDIA driver in place, {install_advice('cuda')}"
        platforms = os.environ.get("JAX_PLATFORMS")
        raise InputError(
            f"JAX finds no {kind}: {fix}" + (f", and unset JAX_PLATFORMS={platforms}" if platforms else "")
        ) from None


def solve_chunk(job: Job, scenarios: range, demand: Float[np.ndarray, "scenario hour"] | None) -> Chunk:
    """Sample unless `demand` is given, and solve an even shard on each device."""
    import jax

    plants = failed = None
    if job.errors is not None and job.seed is not None:
        demand, plants = draw(job.case, job.errors, job.seed, scenarios)
    if job.outages and job.seed is not None:
        failed = draw_outages(job.case, job.seed, scenarios)

    def shard(device: Any, rows: Int[np.ndarray, " scenario"]) -> Solution:
        loads, limits = (None if values is None else values[rows] for values in (demand, plants))
        with jax.default_device(device):
            if failed is not None:
                return solve_with_failures(job.case, loads, limits, failed[rows], job.config, job.commitment)
            return solve(job.case, loads, job.config, renewable_max=limits, commitment=job.commitment)

    used = devices(job.device)[: len(scenarios)]
    shards = np.array_split(np.arange(len(scenarios)), len(used))
    if len(used) == 1:
        solution = shard(used[0], shards[0])
    else:
        with ThreadPoolExecutor(len(used)) as pool:
            solution = join(list(pool.map(shard, used, shards)))
    return _reduced(job, scenarios, solution, failed)


def _reduced(
    job: Job, scenarios: range, solution: Solution, failed: Bool[np.ndarray, "scenario hour unit"] | None
) -> Chunk:
    """What is stored of these scenarios."""
    left_out = _SINCE_VERSION_2 if study_version(job) == 1 else ()
    figures = {name: values for name, values in totals(solution).items() if name not in left_out}
    rows = congested(solution) if job.case.grid else None
    return Chunk(
        scenarios=scenarios,
        summary={"scenario": np.array(scenarios), **figures},
        times_on=solution.commitment.sum(0, np.int32),
        solution=solution if job.schedules else None,
        congested=rows and rows | {"scenario": rows["scenario"] + scenarios.start},
        losses=losses(solution, scenarios),
        failed=failed if job.schedules else None,
    )
