"""A solution as a few lines of text."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxuc.cli.picture import picture
from jaxuc.cli.terminal import inert
from jaxuc.model.case import word_for_step
from jaxuc.model.congestion import by_branch, congested
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.report.grid_facts import (
    Columns,
    chance_columns,
    congestion_in_brief,
    line_columns,
    price_range,
    shed_and_overloaded,
)
from jaxuc.report.phrases import (
    bound_and_gap,
    counted,
    energy,
    has_penalties,
    horizon,
    money,
    percent,
    short_megawatts,
    shortages,
    status_counts,
    throughput,
)

_ROWS_SHOWN = 10


def summarise(solution: Solution) -> Iterator[str]:
    """Status and cost, with the on/off picture for one scenario or a table for a batch."""
    hours, units = solution.power.shape[-2:]
    others = {"store": solution.storage_names, "flexible load": solution.flexible_names}
    others |= {"bus": solution.bus_names, "branch": solution.branch_names}
    resources = [counted(units, "unit"), *(counted(len(names), noun) for noun, names in others.items() if names)]
    size = f"{', '.join(resources)}, {horizon(hours, solution.step_minutes)}"
    yield f"{size}, {counted(len(solution.power), 'scenario')}" if solution.is_batch else size
    yield from (f"Note: {note}" for note in solution.notes)
    yield from _batch(solution) if solution.is_batch else _single(solution)


def _single(solution: Solution) -> Iterator[str]:
    total, fuel, starting = (
        money(float(cost)) for cost in (solution.total_cost, solution.fuel_cost, solution.start_cost)
    )
    yield f"Status  {solution.status}"
    fines = f", penalties {money(float(solution.penalty_cost))}" * has_penalties(solution)
    yield f"Cost    {total} (fuel {fuel}, {counted(int(solution.starts), 'start')} {starting}{fines})"
    if proven := bound_and_gap(solution):
        yield "Bound   {} (gap {})".format(*proven)
    yield from _energies(solution)
    yield from _grid(solution)
    if solution.status != FEASIBLE:
        yield from [""] * bool(solution.bus_names)
        yield str(solution.message)
    yield from _short_hours(solution)
    yield ""
    yield from picture(solution.commitment, solution.unit_names, solution.step_minutes)


def _energies(solution: Solution) -> Iterator[str]:
    """What is short, and what the stores and flexible loads moved. A batch's are means."""
    minutes, mean = solution.step_minutes, " (mean of all scenarios)" * solution.is_batch
    if has_penalties(solution):
        short = shortages(vars(solution), minutes) or "nothing"
        yield f"Short   {short}, at a penalty cost of {money(float(np.mean(solution.penalty_cost)))}{mean}"
    moved = {words: energy(values.sum((-2, -1)).mean()) for words, values in throughput(solution).items()}
    if solution.storage_names:
        yield f"Storage {', '.join(f'{amount} {words}' for words, amount in moved.items())}{mean}"
    if solution.flexible_names:
        yield f"Served  {energy(solution.flexible_power.sum((-2, -1)).mean() * minutes / 60)} of flexible load{mean}"


def _grid(solution: Solution) -> Iterator[str]:
    """What is shed and overloaded, the range of prices, and the lines that bind."""
    if not solution.bus_names:
        return
    mean = " (mean of all scenarios)" * solution.is_batch
    yield f"Grid    {shed_and_overloaded(solution)}{mean}"
    if prices := price_range(solution):
        yield f"Prices  {prices}"
    if solution.is_batch:
        congestion = by_branch(congested(solution), solution.branch_names, len(solution.power))
        columns, cost = chance_columns(congestion), congestion["cost"].sum()
    else:
        columns, cost = line_columns(solution), solution.congestion_cost.sum()
    yield f"Lines   {congestion_in_brief(columns, len(solution.branch_names), cost, solution.is_batch)}"
    yield from first_rows(columns)


def first_rows(columns: Columns) -> Iterator[str]:
    """The top of a table, after a blank line. An empty one gives nothing."""
    if rows := [list(map(inert, row)) for row in zip(*columns.values())]:
        header = [heading[0].lower() + heading[1:].replace(",", "") for heading in columns]
        yield from _table(header, rows[:_ROWS_SHOWN], len(rows))


def _short_hours(solution: Solution) -> Iterator[str]:
    gaps = np.column_stack([solution.unserved, solution.surplus, solution.missing_reserve])
    hours = np.flatnonzero(gaps.any(axis=1))
    if hours.size:
        rows = [[str(hour + 1), *(f"{gap:,.3f}" for gap in gaps[hour])] for hour in hours[:_ROWS_SHOWN]]
        yield from _table(
            [word_for_step(solution.step_minutes), "unserved MW", "surplus MW", "missing reserve MW"], rows, len(hours)
        )


def _batch(batch: Solution) -> Iterator[str]:
    """The table puts scenarios that are not feasible first in line for its few rows, and then those that are short."""
    feasible, costs = np.asarray(batch.status) == FEASIBLE, np.asarray(batch.total_cost)
    gaps = np.full(len(costs), np.inf) if batch.gap is None else np.asarray(batch.gap)
    bounds, rows = ["bound", "gap"] * bool(np.isfinite(gaps).any()), []
    lacking = np.sum(list(short_megawatts(vars(batch)).values()), axis=(0, 2)) * batch.step_minutes / 60
    priced = ["short MWh", "penalties"] * has_penalties(batch)
    for index in np.sort(np.lexsort((feasible & (lacking == 0), feasible))[:_ROWS_SHOWN]):
        one = batch[index]
        proven = bound_and_gap(one) or ["-"] * len(bounds)
        short = [f"{lacking[index]:,.3f}", money(float(one.penalty_cost))] if priced else []
        rows.append([str(index), str(one.status), money(costs[index]), *proven, str(one.starts), *short])
    yield from _table(["scenario", "status", "cost", *bounds, "starts", *priced], rows, len(costs))
    yield ""
    yield f"Status  {status_counts(batch.status, lacking > 0)}"
    if (good := costs[feasible]).size:
        yield f"Cost    mean {money(good.mean())}, from {money(good.min())} to {money(good.max())} (feasible scenarios)"
        if np.isfinite(gaps[feasible]).all():
            yield f"Gap     at most {percent(gaps[feasible].max())}"
    yield from _energies(batch)
    yield from _grid(batch)
    for index in np.flatnonzero(~feasible)[:1]:
        yield from [""] * bool(batch.bus_names)
        yield f"Scenario {index}: {batch[index].message}"
        yield from _short_hours(batch[index])


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], total: int) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    yield ""
    for row in (header, *rows):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths))
    if total > len(rows):
        yield f"... and {total - len(rows):,} more"
