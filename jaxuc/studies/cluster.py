"""Solving chunks on a Dask cluster. Results come back to the caller, so workers need no shared disk."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

import numpy as np

from jaxuc.errors import InputError
from jaxuc.model.foreign import Client
from jaxuc.runtime.extras import optional
from jaxuc.studies.chunks import Chunk, Job, solve_chunk

_CONNECT_SECONDS = 10


@contextmanager
def connected(scheduler: Client | str | None) -> Iterator[Client | None]:
    """A client for a scheduler's address, closed afterwards. A caller's own Client, or None, passes through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    distributed = optional("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler!r} ({error}); start one with `dask scheduler`"
        ) from None
    with client:
        yield client


def _as_task(job: Job) -> Job:
    return job


def solve_remotely(client: Client, job: Job, work: Iterable[tuple[range, np.ndarray | None]]) -> Iterator[Chunk]:
    """Yield chunks as they finish, with two to a thread in flight. Dask runs a lost worker's chunks again."""
    distributed = optional("distributed", "dask")
    try:
        client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
    except TimeoutError:
        raise InputError("the Dask cluster has no workers; start some with `dask worker ADDRESS`") from None
    shared = client.submit(_as_task, job, pure=False)  # unlike scattered data, a task outlives its worker
    work, running = iter(work), distributed.as_completed(loop=client.loop)
    try:
        while True:
            room = max(2 * sum(client.nthreads().values()), 1) - running.count()
            running.update(
                [client.submit(solve_chunk, shared, *item, pure=False) for item in islice(work, max(room, 0))]
            )
            if running.is_empty():
                return
            yield next(running).result()
    except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
        raise InputError(
            f"the Dask cluster failed ({error!r}); finished chunks are kept, so run again to resume"
        ) from None
