"""Long calls into compiled code that does not listen, run where they can be left behind."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

Task = Callable[..., Any]
"""Takes the keywords `report`, which sends a value to the caller, and `is_cancelled`."""


class Finished(NamedTuple):
    """A task's last message: what it returned, or else what it raised."""

    answer: Any
    error: BaseException | None = None


def _perform(task: Task, send: Callable[[Any], None], is_cancelled: Callable[[], bool]) -> None:
    try:
        send(Finished(task(report=send, is_cancelled=is_cancelled)))
    except Exception as error:
        send(Finished(None, error))


@contextmanager
def in_thread(task: Task) -> Iterator[SimpleQueue]:
    """The task's reports, and then `Finished`. Leaving the block asks the task to end, and does not wait."""
    messages: SimpleQueue = SimpleQueue()
    cancelled = threading.Event()
    threading.Thread(target=_perform, args=(task, messages.put, cancelled.is_set), name="jaxuc-task").start()
    try:
        yield messages
    finally:
        cancelled.set()


@contextmanager
def in_process(task: Task) -> Iterator[SimpleQueue]:
    """As `in_thread`, for a task that can be pickled. Leaving the block kills it, as does the end of this process.

    `multiprocessing` would import the caller's script again, and so run one that has no main guard.
    """
    messages: SimpleQueue = SimpleQueue()
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
    command = [sys.executable, "-c", code, *map(str, sys.path)]
    # In a session of its own the child does not hear the terminal's Ctrl-C, and prints no traceback.
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert child.stdin and child.stdout
    reader = threading.Thread(target=_converse, args=(task, child.stdin, child.stdout, messages), daemon=True)
    try:
        reader.start()
        yield messages
    finally:
        child.kill()
        child.wait()
        reader.join()
        child.stdout.close()
        with suppress(OSError):
            child.stdin.close()


def _converse(task: Task, to_child: IO[bytes], from_child: IO[bytes], messages: SimpleQueue) -> None:
    try:
        pickle.dump(task, to_child)
        to_child.flush()
        while True:
            messages.put(pickle.load(from_child))
    except Exception as error:  # after `Finished`, nobody reads this
        messages.put(
            Finished(None, ChildProcessError(f"the solver's process ended early, perhaps out of memory ({error})"))
        )


def serve() -> None:
    """The child's side of `in_process`."""
    to_parent = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # what a library prints must not mix with messages

    def send(message: Any) -> None:
        to_parent.write(pickle.dumps(message))
        to_parent.flush()

    try:
        task = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_perform, args=(task, send, lambda: False)).start()
        sys.stdin.buffer.read()  # returns when the parent is gone, however it went
    finally:
        os._exit(0)
