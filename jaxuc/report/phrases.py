"""Figures in words, as the terminal and the report both give them."""

import numpy as np

from jaxuc.model.solution import Solution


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
    """A gap."""
    return f"{gap:.3%}"


def bound_and_gap(one: Solution) -> tuple[str, str] | None:
    """One scenario's bound and gap, unless they mean nothing. An older file may hold a bound beside a shortfall."""
    if one.lower_bound is None or one.gap is None or not np.isfinite(one.gap):
        return None
    return money(float(one.lower_bound)), percent(float(one.gap))
