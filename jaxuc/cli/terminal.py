"""Printing that is safe for any name on any terminal."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NoReturn, TextIO

from jaxuc.errors import InputWarning, printable

INTERRUPTED = 130
"""The exit code after Ctrl-C."""


def inert(text: str) -> str:
    """The text with control characters, and what standard output cannot encode, spelled as escapes."""
    return _escaped(text, sys.stdout)


def can_show(text: str) -> bool:
    """Whether standard output can print the text as it is."""
    return inert(text) == text


def show(lines: Iterable[str]) -> None:
    """Print lines on standard output."""
    for line in lines:
        print(inert(line))


def complain(message: str) -> None:
    """Print one line on standard error, after all that standard output has been given."""
    with suppress(OSError):
        sys.stdout.flush()
    print(_escaped(f"jaxuc: {message}", sys.stderr), file=sys.stderr)


def plain_warnings() -> None:
    """Print each InputWarning as one line. Call it inside `warnings.catch_warnings`."""
    usual = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *where: Any, **options: Any) -> None:
        if issubclass(category, InputWarning):
            complain(f"warning: {message}")
        else:
            usual(message, category, *where, **options)

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = show_warning


def discard_output() -> None:
    """Point standard output at nothing, so that Python's last flush does not report a closed pipe."""
    with open(os.devnull, "w") as nothing:
        os.dup2(nothing.fileno(), sys.stdout.fileno())


@contextmanager
def ignoring_ctrl_c() -> Iterator[None]:
    """Let a second Ctrl-C not undo what the first one is saving."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        yield


def exit_at_once(code: int) -> NoReturn:
    """End the process without waiting for threads, which may be deep inside XLA or HiGHS."""
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(code)


def _escaped(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
