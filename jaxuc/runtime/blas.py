"""Keeping BLAS and LAPACK to the thread that calls them.

Their own threads spin while they wait for each other. With the cores busy on other scenarios, that makes the Cholesky
factorisation of a few hundred lines tens of times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

_lock, _limits = threading.Lock(), ExitStack()
_holders: list[None] = []


@cache
def _libraries() -> Any:
    import_module("scipy.linalg")  # JAX calls its LAPACK, and only a library that is loaded can be found
    return import_module("threadpoolctl").ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so it is put back when the last thread leaves."""
    with _lock:
        if not _holders:
            _limits.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limits.close()
