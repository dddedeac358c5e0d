"""Figures in words, as the terminal and the report both give them."""

import numpy as np


def money(cost: float) -> str:
    """A cost with two decimals, or more where it is small."""
    return f"{cost:,.2f}" if abs(cost) >= 10 or cost == 0 else f"{cost:.4g}"


def counted(count: int, noun: str) -> str:
    """A count and its noun, singular or plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def status_counts(status: np.ndarray | str) -> str:
    """How many scenarios have each status."""
    return ", ".join(f"{count:,} {name}" for name, count in zip(*np.unique(status, return_counts=True)))


def percent(gap: float) -> str:
    """A gap, which is infinite where there is no feasible schedule."""
    return f"{gap:.3%}" if np.isfinite(gap) else "n/a"
