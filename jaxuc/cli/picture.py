"""A commitment as a small block of characters, whatever its size."""

from collections.abc import Iterator, Sequence

import numpy as np
from jaxtyping import Bool, Int

from jaxuc.cli.terminal import can_show, inert
from jaxuc.model.case import word_for_step

_MAX_ROWS, _MAX_COLUMNS, _MAX_NAME = 20, 56, 14
_BLOCKS, _ASCII = "·░▒█", ".-+#"  # off, on for under half, on for half or more, on
_TICK = 6


def picture(commitment: Bool[np.ndarray, "hour unit"], names: Sequence[str], minutes: float = 60) -> Iterator[str]:
    """A row per unit, or per group of units in a large fleet, and a column per step or span of steps."""
    hours, word = len(commitment), word_for_step(minutes)
    span = -(-hours // _MAX_COLUMNS)
    edges = np.arange(0, hours, span)
    groups = _groups(commitment)
    labels = [_label(names[group[0]], len(group)) for group in groups]
    width = max(len(word), *map(len, labels))
    marks = _BLOCKS if can_show(_BLOCKS) else _ASCII
    yield f"{word:<{width}} " + "".join(f"{hour + 1:<{_TICK}}" for hour in edges[::_TICK]).rstrip()
    blended = False
    for label, group in zip(labels, groups):
        share = np.add.reduceat(commitment[:, group].sum(axis=1), edges) / (np.diff(edges, append=hours) * len(group))
        levels = (share > 0).astype(int) + (share >= 0.5) + (share == 1)
        blended |= bool((levels % 3).any())
        yield f"{label:<{width}} " + "".join(marks[level] for level in levels)
    legend = f"{marks[3]} on  {marks[0]} off" + f"  {marks[2]} mostly on  {marks[1]} mostly off" * blended
    length = f"{span * minutes:g} min" if span * minutes % 60 else f"{span * minutes / 60:g} h"
    yield legend + f"  ({length} per column)" * (span * minutes != 60)


def _groups(commitment: Bool[np.ndarray, "hour unit"]) -> list[Int[np.ndarray, " member"]]:
    """Single units; else units with the same schedule; else equal shares of the fleet. Busiest groups come first."""
    units = commitment.shape[1]
    if units <= _MAX_ROWS:
        return list(np.arange(units)[:, None])
    schedules, kind = np.unique(commitment.T, axis=0, return_inverse=True)
    order = np.lexsort((kind.ravel(), -commitment.sum(axis=0)))
    if len(schedules) > _MAX_ROWS:
        return np.array_split(order, _MAX_ROWS)
    return np.split(order, np.flatnonzero(np.diff(kind.ravel()[order])) + 1)


def _label(name: str, size: int) -> str:
    name = inert(name)
    if len(name) > _MAX_NAME:
        name = f"{name[: _MAX_NAME - 7]}..{name[-5:]}"
    return name if size == 1 else f"{name} +{size - 1}"
