"""A solution as a few lines of text."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxuc.cli.picture import picture
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.report.phrases import bound_and_gap, counted, money, percent, status_counts

_ROWS_SHOWN = 10


def summarise(solution: Solution) -> Iterator[str]:
    """Status and cost, with the on/off picture for one scenario or a table for a batch."""
    hours, units = solution.power.shape[-2:]
    size = f"{counted(units, 'unit')}, {counted(hours, 'hour')}"
    yield f"{size}, {counted(len(solution.power), 'scenario')}" if solution.is_batch else size
    yield from (f"Note: {note}" for note in solution.notes)
    yield from _batch(solution) if solution.is_batch else _single(solution)


def _single(solution: Solution) -> Iterator[str]:
    total, fuel, starting = (
        money(float(cost)) for cost in (solution.total_cost, solution.fuel_cost, solution.start_cost)
    )
    yield f"Status  {solution.status}"
    yield f"Cost    {total} (fuel {fuel}, {counted(int(solution.starts), 'start')} {starting})"
    if proven := bound_and_gap(solution):
        yield "Bound   {} (gap {})".format(*proven)
    if solution.status != FEASIBLE:
        yield str(solution.message)
        yield from _short_hours(solution)
    yield ""
    yield from picture(solution.commitment, solution.unit_names)


def _short_hours(solution: Solution) -> Iterator[str]:
    gaps = np.column_stack([solution.unserved, solution.surplus, solution.missing_reserve])
    hours = np.flatnonzero(gaps.any(axis=1))
    if hours.size:
        rows = [[str(hour + 1), *(f"{gap:,.3f}" for gap in gaps[hour])] for hour in hours[:_ROWS_SHOWN]]
        yield from _table(["hour", "unserved MW", "surplus MW", "missing reserve MW"], rows, len(hours))


def _batch(batch: Solution) -> Iterator[str]:
    """The table puts scenarios that are not feasible first in line for its few rows."""
    feasible, costs = np.asarray(batch.status) == FEASIBLE, np.asarray(batch.total_cost)
    gaps = np.full(len(costs), np.inf) if batch.gap is None else np.asarray(batch.gap)
    bounds, rows = ["bound", "gap"] * bool(np.isfinite(gaps).any()), []
    for index in np.sort(np.argsort(feasible, kind="stable")[:_ROWS_SHOWN]):
        one = batch[index]
        proven = bound_and_gap(one) or ["-"] * len(bounds)
        rows.append([str(index), str(one.status), money(costs[index]), *proven, str(one.starts)])
    yield from _table(["scenario", "status", "cost", *bounds, "starts"], rows, len(costs))
    yield ""
    yield f"Status  {status_counts(batch.status)}"
    if (good := costs[feasible]).size:
        yield f"Cost    mean {money(good.mean())}, from {money(good.min())} to {money(good.max())} (feasible scenarios)"
        if np.isfinite(gaps[feasible]).all():
            yield f"Gap     at most {percent(gaps[feasible].max())}"
    for index in np.flatnonzero(~feasible)[:1]:
        yield f"Scenario {index}: {batch[index].message}"
        yield from _short_hours(batch[index])


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], total: int) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    yield ""
    for row in (header, *rows):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths))
    if total > len(rows):
        yield f"... and {total - len(rows):,} more"
