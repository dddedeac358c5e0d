"""The best verified schedules so far, for a caller who may not wait for the end.

A preset calls `offer` with each result that beats its last. Where the offer goes depends on the context, which
`threads.spread` hands to its threads. If nobody listens it costs nothing.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from jaxuc.model.solution import Solution, join

Listener = Callable[[Solution, int], None]
"""Takes a batch, and the index of its first scenario."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def is_heard() -> bool:
    """Whether an offer would reach anyone."""
    return _listener.get() is not None


def offer(batch: Solution) -> Solution:
    """Make this batch the result in hand, and return it."""
    if listener := _listener.get():
        listener(batch, 0)
    return batch


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the offers made inside to `listener`, or with None to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def also_listening(listener: Listener | None) -> AbstractContextManager[None]:
    """Send the offers made inside to `listener`, as well as to whoever hears them now."""
    outer = _listener.get()
    if outer is None or listener is None:
        return listening(outer or listener)

    def both(batch: Solution, first: int) -> None:
        outer(batch, first)
        listener(batch, first)

    return listening(both)


def for_scenario(index: int) -> AbstractContextManager[None]:
    """The offers made inside are batches of one, for this scenario."""
    outer = _listener.get()
    return listening(outer and (lambda batch, _: outer(batch, index)))


def completed_by(complete: Callable[[Solution], Solution] | None) -> AbstractContextManager[None]:
    """The offers made inside are parts, which `complete` makes whole. With None they are dropped."""
    outer = _listener.get()
    return listening(outer and complete and (lambda part, first: outer(complete(part), first)))


class InHand:
    """A listener that keeps the latest offer for each of so many scenarios."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._offers: dict[tuple[int, int], Solution] = {}  # by first scenario and length

    def __call__(self, batch: Solution, first: int) -> None:
        if len(batch.power) == self._count:
            self._offers = {(first, self._count): batch}
        else:
            self._offers[first, 1] = batch

    def batch(self) -> Solution | None:
        """Every scenario's result, or None while any has none. A bound not yet proven is NaN."""
        offers = self._offers.copy()  # other threads may still be adding
        whole, parts, done = offers.get((0, self._count)), [], 0
        for index in [*sorted(first for first, length in offers if length == 1), self._count]:
            if done < index:
                if whole is None:
                    return None
                parts.append(whole[done:index])
            if index < self._count:
                parts.append(offers[index, 1])
            done = index + 1
        if any(part.lower_bound is not None for part in parts):
            parts = [_with_bounds(part) for part in parts]
        return join(parts)


def _with_bounds(batch: Solution) -> Solution:
    return replace(batch, lower_bound=np.full(len(batch.power), np.nan)) if batch.lower_bound is None else batch
