"""Which of a grid's branches bind, and what that costs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.grid import Grid
from jaxuc.model.solution import FEASIBLE, Solution

_NO_PRICE = 1e-4  # of the buses' usual price: the dispatch leaves less than this on a limit that does not bind
_NO_MONEY = 1e-6  # per MW, for a grid whose usual price is zero
_ON_LIMIT = 10 * TOLERANCE_MW


def with_congestion(grid: Grid, batch: Solution) -> Solution:
    """A batch that is counted `per_step`, with its `congestion_cost` and what a map needs of its grid."""
    buses, lines, links = grid.buses, grid.lines, grid.links
    held = np.abs(batch.flow)
    on_lines, overload = held[..., : len(lines.names)], batch.overload[..., : len(lines.names)]
    # A line that has a price and is clear of its normal limit is held by its flow after a contingency.
    is_clear = (on_lines < lines.limit + overload - _ON_LIMIT) & np.isfinite(lines.emergency_limit)
    on_lines[:] = np.where(is_clear, lines.emergency_limit + overload, on_lines)
    usual = np.median(np.abs(batch.bus_price), axis=(1, 2), keepdims=True)
    binds = (batch.line_price > _NO_PRICE * usual + _NO_MONEY) & (held > _ON_LIMIT)
    true_price = np.where(np.reshape(batch.status == FEASIBLE, (-1, 1, 1)), batch.line_price, np.nan)
    has_map = np.isfinite(buses.x + buses.y).any()
    return replace(
        batch,
        congestion_cost=np.where(binds, true_price * held, 0),
        branch_from=tuple(buses.names[bus] for bus in np.append(lines.source, links.source)),
        branch_to=tuple(buses.names[bus] for bus in np.append(lines.target, links.target)),
        bus_x=tuple(buses.x.tolist()) if has_map else (),
        bus_y=tuple(buses.y.tolist()) if has_map else (),
    )


def is_congested(solution: Solution) -> Bool[np.ndarray, "*scenario hour branch"]:
    """Where a branch's limit has a price, or is broken."""
    return (solution.congestion_cost != 0) | (solution.overload > 0)


def congested(solution: Solution) -> dict[str, np.ndarray]:
    """Columns with a row for each scenario and branch that is congested in some step. Both are given by index."""
    steps, cost, overload = (
        np.atleast_2d(values.sum(-2))
        for values in (is_congested(solution), solution.congestion_cost, solution.overload)
    )
    at, hours = np.nonzero(steps), solution.step_minutes / 60
    figures = {"hours": steps[at] * hours, "cost": cost[at], "overload_energy": overload[at] * hours}
    return {"scenario": at[0], "branch": at[1], **figures}


def by_branch(rows: Mapping[str, np.ndarray], names: Sequence[str], scenarios: int) -> dict[str, np.ndarray]:
    """From `congested` rows: each branch's `probability` of congestion, and its means over all the scenarios.

    A cost that is not known counts as none.
    """
    summed = {"probability": None} | {name: np.nan_to_num(rows[name]) for name in ("hours", "cost", "overload_energy")}
    means = {name: np.bincount(rows["branch"], values, len(names)) / scenarios for name, values in summed.items()}
    return {"branch": np.array(names, str), **means}
