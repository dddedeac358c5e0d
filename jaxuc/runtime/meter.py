"""How far a solve has come, for a progress bar to read. If none does, counting costs next to nothing."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from jaxuc.runtime.threads import Answer, Item, spread


@dataclass(eq=False)
class Count:
    """One pass of a stage over `total` scenarios or windows."""

    stage: str
    total: int
    unit: str
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    def advance(self, amount: int = 1) -> None:
        """So many more are finished. Any thread may say so."""
        with _lock:
            self.done += amount


_lock = threading.Lock()
_under_way: ContextVar[list[Count] | None] = ContextVar("under_way", default=None)


@contextmanager
def metering() -> Iterator[Sequence[Count]]:
    """The passes under way inside the block, oldest first. Other threads keep changing the list."""
    counts: list[Count] = []
    token = _under_way.set(counts)
    try:
        yield counts
    finally:
        _under_way.reset(token)


@contextmanager
def counting(stage: str, total: int = 1, unit: str = "scenarios") -> Iterator[Count]:
    """A pass that lasts as long as the block. With no `total` it only names the stage."""
    count, counts = Count(stage, total, unit), _under_way.get()
    if counts is None:
        counts = []
    counts.append(count)
    try:
        yield count
    finally:
        counts.remove(count)


def spread_counted(
    stage: str, work: Callable[[Item], Answer], items: Iterable[Item], size: Callable[[Item], int] = lambda _: 1
) -> list[Answer]:
    """`spread` as one pass, in which an item stands for `size` scenarios."""
    items = list(items)

    def counted(item: Item) -> Answer:
        answer = work(item)
        count.advance(size(item))
        return answer

    with counting(stage, sum(map(size, items))) as count:
        return spread(counted, items)
