"""A progress bar on a terminal, drawn by a thread of its own from what the meter shows."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from jaxuc.runtime.meter import Count, metering

DELAY_SECONDS = 2.0
"""A shorter solve draws nothing, and does not import tqdm."""

_REDRAW_SECONDS = 0.2
_COUNTED = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} {unit} [{elapsed}<{remaining}]"


def is_terminal() -> bool:
    """Whether standard error is one."""
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress_bar(remark: Callable[[], str]) -> Iterator[None]:
    """Show the work inside on one line of standard error, and wipe it however the block ends.

    While there is nothing to count, the line has the stage, the time and the `remark`.
    """
    ended, started = threading.Event(), time.monotonic()

    def draw(counts: Sequence[Count]) -> None:
        if ended.wait(DELAY_SECONDS):
            return
        from tqdm import tqdm

        # tqdm fits the line to the terminal and wipes it. The text is made here, as its form changes with the stage.
        with suppress(OSError), tqdm(bar_format="{desc}", leave=False, dynamic_ncols=True) as line:
            while not ended.is_set():
                shown = line.format_dict
                text = describe(list(counts), time.monotonic() - started, remark(), shown["ncols"], shown["ascii"])
                line.set_description_str(text)
                ended.wait(_REDRAW_SECONDS)

    with metering() as counts:
        drawer = threading.Thread(target=draw, args=(counts,), name="jaxuc-bar", daemon=True)
        drawer.start()
        try:
            yield
        finally:
            ended.set()
            drawer.join()


def describe(counts: Sequence[Count], seconds: float, remark: str, width: int | None = None, plain: bool = True) -> str:
    """The line: a bar for the outermost pass that has several steps, or else the innermost stage."""
    from tqdm import tqdm

    for count in counts:
        if count.total > 1:
            rate = count.done / max(time.monotonic() - count.started, _REDRAW_SECONDS)
            return tqdm.format_meter(
                count.done, count.total, seconds, width, count.stage, plain, count.unit, rate=rate, bar_format=_COUNTED
            )
    return f"{counts[-1].stage if counts else 'solve'} [{tqdm.format_interval(seconds)}] {remark}".rstrip()
