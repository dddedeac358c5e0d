"""Ctrl-C. Python hears it only on the main thread and between calls, so the work runs on another thread."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from typing import TypeVar

Answer = TypeVar("Answer")

POLL_SECONDS = 0.1
"""How often a waiting thread looks up. A signal that lands on another thread does not wake it."""

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Abandoned(BaseException):
    """Unwinds work whose caller no longer waits for it."""


def is_abandoned() -> bool:
    """Whether the caller of this work has stopped waiting."""
    event = _abandoned.get()
    return event is not None and event.is_set()


def checkpoint() -> None:
    """Go no further with work that is abandoned."""
    if is_abandoned():
        raise Abandoned


def interruptibly(work: Callable[[], Answer]) -> Answer:
    """Do `work`, but raise KeyboardInterrupt without delay. The work then ends at its next `checkpoint`."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    context, event, worker = copy_context(), threading.Event(), ThreadPoolExecutor(1, "jaxuc-solve")
    context.run(_abandoned.set, event)
    try:
        future = worker.submit(context.run, work)
        while not future.done():
            wait([future], POLL_SECONDS)
        return future.result()
    finally:
        event.set()
        worker.shutdown(wait=False)
