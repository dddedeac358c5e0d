"""Spreading work over the cores. NumPy and XLA release the interpreter lock, so threads suffice."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import Any, ParamSpec, TypeVar

from jaxuc.runtime.stopping import checkpoint

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")
Other = TypeVar("Other")
_PREFIX = "jaxuc-core"


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool to a process, since threads do not survive a fork."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix=_PREFIX)


def spread(work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """`work` on each item, in order, `on_this_device` and with the caller's context. A nested call runs in place."""
    run, items = on_this_device(work), list(items)
    if len(items) < 2 or threading.current_thread().name.startswith(_PREFIX):
        return [run(item) for item in items]
    context = copy_context()
    return list(_pool(os.getpid()).map(lambda item: context.copy().run(run, item), items))


def on_this_device(work: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """`work`, to run on any thread in float64 and on the caller's default device. Both settings belong to a thread."""
    import jax

    device = jax.config.values["jax_default_device"]

    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        checkpoint()
        with jax.enable_x64(True), jax.default_device(device):
            return work(*arguments, **options)

    return run


def side_by_side(one: Callable[[], Answer], other: Callable[[], Other]) -> tuple[Answer, Other]:
    """Two pieces of work at once."""
    answers: list[Any] = spread(lambda work: work(), [one, other])
    return answers[0], answers[1]
