"""Running a study, or resuming one."""

import math
import sys
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.native.config import read_config
from jaxuc.formats.problem import read_problem
from jaxuc.model.aliases import CaseLike, CommitmentLike, ConfigLike, DemandLike, PathLike
from jaxuc.model.case import checked_commitment, pose
from jaxuc.model.foreign import Client
from jaxuc.runtime.padding import round_up
from jaxuc.studies import chunks
from jaxuc.studies.advice import advice
from jaxuc.studies.cluster import connected, solve_remotely
from jaxuc.studies.identity import inputs_digest
from jaxuc.studies.outages import check_outage_data
from jaxuc.studies.results import Study, read_study
from jaxuc.studies.resuming import READING, as_begun, check_resumable
from jaxuc.studies.sampling import ForecastErrors

MEMORY_GB = 0.25


def study(
    case: CaseLike,
    out: PathLike,
    *,
    demand: DemandLike | None = None,
    sample: int | None = None,
    seed: int | None = None,
    errors: ForecastErrors | None = None,
    outages: bool = False,
    config: ConfigLike | None = None,
    commitment: CommitmentLike | None = None,
    schedules: bool = False,
    memory: float = MEMORY_GB,
    chunk_size: int | None = None,
    device: str | None = None,
    scheduler: Client | str | None = None,
    progress: bool = False,
) -> Study:
    """Solve many scenarios into the folder `out`. The same call resumes a run that was cut short.

    Scenarios are `demand`, as `solve` takes it, or else `sample` draws of `errors` from
    `seed`. A (T, N) `commitment` is held fixed against all of them. `schedules` keeps every schedule.
    The rest does not change the results: a chunk has `chunk_size` scenarios, or as many as fit in
    `memory` GB; `device` is "cpu" or "gpu"; `scheduler` is a Dask `Client` or a scheduler's address.
    `progress` shows a bar on standard error, and says so if the `guided` preset would suit better.
    """
    from tqdm import tqdm

    from jaxuc.studies.store import MANIFEST, read_manifest, writing

    case, load = read_problem(case, demand)
    if (load is None and sample is None) or (demand is not None and sample is not None):
        raise InputError("give either the loads or a number of scenarios to sample, not both")
    for name, value, least in (("sample", sample, 1), ("seed", seed, 0), ("chunk_size", chunk_size, 1)):
        if value is not None and (not isinstance(value, int | np.integer) or value < least):
            raise InputError(f"{name} is {value!r}, but must be a whole number of {least} or more")
    if not 0 < memory < math.inf:
        raise InputError(f"memory is {memory!r}, but must be a number of GB above 0")
    loads = None
    if sample is not None:
        count, errors, seed = int(sample), errors or ForecastErrors(), int(seed or 0)
    elif (seed is not None and not outages) or errors is not None:
        raise InputError("a seed and forecast errors apply to sampled scenarios, not to given loads")
    else:
        loads = pose(case, load)[0].demand
        count, seed = len(loads), int(seed or 0) if outages else None
    if outages:
        check_outage_data(case)
    fixed = None if commitment is None else checked_commitment(case, commitment, batch=False)
    if ((folder := Path(out)) / MANIFEST).exists():
        case = as_begun(case, read_manifest(folder))
    job = chunks.Job(case, read_config(config), errors, seed, fixed, bool(schedules), device, bool(outages))
    if scheduler is None:
        chunks.devices(device)
    size = chunk_size or chunks.chunk_size(job, memory)
    manifest, check = _manifest(job, count, loads), partial(check_resumable, job, loads)

    with connected(scheduler) as client, writing(folder, manifest, check) as store:
        missing = store.missing()
        done = count - sum(map(len, missing))
        if progress and not done and (line := advice(job, count)):  # one who resumes has chosen already
            print(f"jaxuc: {line}", file=sys.stderr)
        if client is not None and chunk_size is None:  # several chunks to a worker, so that none sits idle at the end
            size = min(size, round_up(math.ceil(count / (4 * max(len(client.nthreads()), 1))), chunks.granule(job)))
        parts = (gap[start : start + size] for gap in missing for start in range(0, len(gap), size))
        work = ((part, None if loads is None else loads[part.start : part.stop]) for part in parts)
        local = (chunks.solve_chunk(job, *item) for item in work)
        with tqdm(total=count, initial=done, unit=" scenarios", disable=not progress) as bar:
            for chunk in solve_remotely(client, job, work) if client is not None and missing else local:
                store.add(chunk)
                bar.update(len(chunk.scenarios))
        if not store.is_finished():
            store.finish()
    return read_study(folder)


def _manifest(job: chunks.Job, count: int, loads: Float[np.ndarray, "scenario hour"] | None) -> dict[str, Any]:
    case = job.case
    format_version = chunks.study_version(job)
    later = {
        "step_minutes": case.step_minutes,
        "storage_names": case.storage.names,
        "flexible_names": case.flexible_loads.names,
        "penalties": [name for name, price in vars(case.penalties).items() if np.isfinite(price).any()],
    }
    return {
        "format_version": format_version,
        "jaxuc_version": version("jaxuc"),
        "scenarios": count,
        "seed": job.seed,
        "errors": None if job.errors is None else asdict(job.errors),
        "outages": job.outages,
        "losses": True,
        "config": asdict(job.config),
        "fixed_commitment": job.commitment is not None,
        "schedules": job.schedules,
        "inputs_sha256": inputs_digest(case, job.commitment, loads),
        "case_reading": READING,
        "hours": case.hours,
        "unit_names": case.unit_names,
        "notes": case.notes,
        **(later if format_version > 1 else {}),
        **({"branch_names": case.grid.branch_names} if case.grid else {}),
    }
