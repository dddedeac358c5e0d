"""Time spent in each stage of the pipeline, for scripts that ask."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from jaxuc.runtime.stopping import checkpoint

COMPILED, DEVICE_CALLS = "in compiled code", "device calls"
"""The two entries of a record that `device_call` keeps."""

_records: list[dict[str, float]] = []
_lock = threading.Lock()


@contextmanager
def record_stages() -> Iterator[dict[str, float]]:
    """Collect seconds by stage, summed over threads, for every solve that runs meanwhile."""
    _records.append(defaultdict(float))
    try:
        yield _records[-1]
    finally:
        _records.pop()


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Count the time inside towards this stage. Abandoned work begins no new stage."""
    checkpoint()
    started = time.perf_counter()
    yield
    with _lock:
        for record in _records:
            record[name] += time.perf_counter() - started


@contextmanager
def device_call() -> Iterator[None]:
    """Count one call of compiled code, and the time until its result is in hand. That time is in some stage too."""
    with stage(COMPILED):
        yield
    with _lock:
        for record in _records:
            record[DEVICE_CALLS] += 1
