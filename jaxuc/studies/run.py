"""Running a study, or resuming one."""

import math
import sys
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.native.config import read_config
from jaxuc.formats.problem import read_problem
from jaxuc.model.aliases import CaseLike, CommitmentLike, ConfigLike, DemandLike, PathLike
from jaxuc.model.case import checked_commitment, pose
from jaxuc.model.checks import check_whole
from jaxuc.model.foreign import Client
from jaxuc.runtime.padding import round_up
from jaxuc.studies import chunks
from jaxuc.studies.advice import advice
from jaxuc.studies.cluster import connected, solve_remotely
from jaxuc.studies.identity import inputs_digest
from jaxuc.studies.outages import check_outage_data, without_outage_data
from jaxuc.studies.results import Study, check_losses_recorded, read_study
from jaxuc.studies.resuming import READING, as_begun, check_resumable
from jaxuc.studies.rounds import checkpoints
from jaxuc.studies.sampling import ForecastErrors, checked_errors

if TYPE_CHECKING:
    from jaxuc.studies.store import Store

MEMORY_GB = 0.25

_CHUNKS_A_WORKER = 4  # on a cluster, so that none sits idle at the end


def study(
    case: CaseLike,
    out: PathLike,
    *,
    demand: DemandLike | None = None,
    sample: int | None = None,
    seed: int | None = None,
    errors: ForecastErrors | None = None,
    outages: bool = False,
    precision: float | None = None,
    config: ConfigLike | None = None,
    commitment: CommitmentLike | None = None,
    schedules: bool = False,
    memory: float = MEMORY_GB,
    chunk_size: int | None = None,
    device: str | None = None,
    scheduler: Client | str | None = None,
    progress: bool = False,
) -> Study:
    """Solve many scenarios into the folder `out`. The same call resumes a run, and one with more extends it.

    Scenarios are `demand`, as `solve` takes it, or else `sample` draws of `errors` from `seed`. With `outages`, units
    fail at random in each. With a `precision`, sampling stops short of `sample` once the 95 % intervals of the
    loss-of-load hours and the unserved energy lie within that share of their means.
    A (T, N) `commitment` is held fixed against all of them. `schedules` keeps every schedule.
    The rest does not change the results: a chunk has `chunk_size` scenarios, or as many as fit in
    `memory` GB; `device` is "cpu" or "gpu"; `scheduler` is a Dask `Client` or a scheduler's address.
    `progress` shows a bar on standard error, and says so if the `guided` preset would suit better.
    """
    from tqdm import tqdm

    from jaxuc.studies.store import MANIFEST, read_manifest, writing

    case, load = read_problem(case, demand)
    if precision is not None:
        _check_precision(precision, sample)
    if (load is None and sample is None) or (demand is not None and sample is not None):
        raise InputError("give either the loads or a number of scenarios to sample, not both")
    check_whole("sample", sample, least=1)
    check_whole("seed", seed, least=0)
    check_whole("chunk_size", chunk_size, least=1)
    if not isinstance(memory, int | float | np.number) or not 0 < memory < math.inf:
        raise InputError(f"memory is {memory!r}, but must be a number of GB above 0")
    if not isinstance(outages, int | np.bool_ | None):
        raise InputError(f"outages is {outages!r}, but must be True or False; each unit has its own outage_rate")
    loads = None
    if sample is not None:
        count, errors, seed = int(sample), checked_errors(errors), int(seed or 0)
    elif (seed is not None and not outages) or errors is not None:
        raise InputError("a seed and forecast errors apply to sampled scenarios, not to given loads")
    else:
        loads = pose(case, load)[0].demand
        count, seed = len(loads), int(seed or 0) if outages else None
    if outages:
        check_outage_data(case)
    else:
        case = without_outage_data(case)
    fixed = None if commitment is None else checked_commitment(case, commitment, batch=False)
    if ((folder := Path(out)) / MANIFEST).exists():
        case = as_begun(case, read_manifest(folder))
    job = chunks.Job(case, read_config(config), errors, seed, fixed, bool(schedules), device, bool(outages))
    if scheduler is None:
        chunks.devices(device)
    size = chunk_size or chunks.chunk_size(job, memory)
    manifest, check = _manifest(job, count, loads), partial(check_resumable, job, loads)

    with connected(scheduler) as client, writing(folder, manifest, check) as store:
        counts = _counts(store, count, precision)
        if progress and not store.extent() and (line := advice(job, count)):  # one who resumes has chosen already
            print(f"jaxuc: {line}", file=sys.stderr)
        done = store.manifest["scenarios"] - sum(map(len, store.missing()))
        with tqdm(total=count, initial=done, unit=" scenarios", disable=not progress) as bar:
            for reached in counts:
                store.resize(reached, manifest["inputs_sha256"])
                for chunk in _solved(job, loads, store.missing(), size, client, shares_out=chunk_size is None):
                    store.add(chunk)
                    bar.update(len(chunk.scenarios))
                if not store.is_finished():
                    store.finish()
                result = read_study(folder)
                if precision is not None and result.adequacy and result.adequacy.precision <= precision:
                    break
    return result


def _check_precision(precision: object, sample: int | None) -> None:
    if isinstance(precision, bool) or not isinstance(precision, Real) or not 0 < float(precision) < 1:
        raise InputError(f"precision is {precision!r}, but must be above 0 and below 1 (0.05 means 5 %)")
    if sample is None:
        raise InputError("a precision applies to sampled scenarios; give the most to sample as well (--sample)")


def _counts(store: "Store", count: int, precision: float | None) -> list[int]:
    """The numbers of scenarios to reach in turn. None that is solved is given up."""
    extent = store.extent()
    if count < extent:
        raise InputError(
            f"{store.folder}: holds a study with a different number of scenarios, {extent:,} of them solved; "
            "ask for that many or more, or choose another folder"
        )
    if precision is None:
        return [count]
    check_losses_recorded(store.folder, "losses" in store.manifest)
    return sorted({*[extent] * (extent > 0 and store.is_finished()), *checkpoints(extent, count)})


def _solved(
    job: chunks.Job,
    loads: Float[np.ndarray, "scenario hour"] | None,
    missing: list[range],
    size: int,
    client: Client | None,
    shares_out: bool,
) -> Iterator[chunks.Chunk]:
    """The missing scenarios, in chunks of `size` or less."""
    if client is not None and shares_out:
        share = math.ceil(sum(map(len, missing)) / (_CHUNKS_A_WORKER * max(len(client.nthreads()), 1)))
        size = min(size, round_up(share, chunks.granule(job)))
    parts = (gap[start : start + size] for gap in missing for start in range(0, len(gap), size))
    work = ((part, None if loads is None else loads[part.start : part.stop]) for part in parts)
    if client is not None and missing:
        return solve_remotely(client, job, work)
    return (chunks.solve_chunk(job, *item) for item in work)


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
