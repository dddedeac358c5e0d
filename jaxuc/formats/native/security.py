"""Which lines a grid may lose, and whether its flows are determined before and after."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from jaxuc.errors import InputError, located, unknown
from jaxuc.formats.kinds import EVERY_LINE
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import listed
from jaxuc.model.flows import PowerFlow, power_flow_of
from jaxuc.model.grid import Grid
from jaxuc.model.topology import bridges

_NUDGE = 1 + 1e-10  # of a negative reactance: it turns flows that are not determined into huge ones
_HUGE = 1e7  # MW of flow for each that is injected
_CHECKED_AT_ONCE = 4_000_000  # outages times lines; past this, the first screen of the outages finds the same fault


def with_contingencies(grid: Grid, names: Sequence[str]) -> Grid:
    """The grid with these lines, or EVERY_LINE, as its contingencies."""
    with located("contingencies"):
        grid = replace(grid, lines=replace(grid.lines, contingency=_lost_lines(grid, names)))
        lost = np.flatnonzero(grid.lines.contingency)
        if (grid.lines.reactance < 0).any() and 0 < len(lost) * len(grid.lines.names) <= _CHECKED_AT_ONCE:
            power_flow_of(grid).outage_factors(lost)  # which refuses a loss that leaves reactances that cancel
    return grid


def _lost_lines(grid: Grid, names: Sequence[str]) -> Bool[np.ndarray, " line"]:
    index = {name: line for line, name in enumerate(grid.lines.names)}
    lost = np.zeros(len(index), bool)
    if not names:
        return lost
    splits = bridges(len(grid.buses.names), grid.lines.source, grid.lines.target)
    if names == EVERY_LINE:
        return ~splits
    for name in names:
        if name in grid.links.names:
            raise InputError(f"{shown(name)} is a link, but only the loss of a line is modelled")
        if name not in index:
            raise unknown("line", name, (*index, EVERY_LINE))
        if splits[index[name]]:
            raise InputError(
                f"the loss of line {shown(name)} would split the grid, and no schedule keeps both parts in balance; "
                f"leave it out, or give `{EVERY_LINE}` for every line that has another path"
            )
        lost[index[name]] = True
    return lost


def check_reactances(grid: Grid) -> None:
    """Refuse a loop whose reactances add up to nothing, since any flow could circle it."""
    lines, buses = grid.lines, len(grid.buses.names)
    if not (is_negative := lines.reactance < 0).any():
        return
    nudged = PowerFlow(
        buses, lines.source, lines.target, lines.reactance * np.where(is_negative, _NUDGE, 1), lines.names
    )
    injection = np.sin(np.arange(buses))[None]  # no symmetry of a grid maps this to itself
    flow = np.abs(nudged.flows(injection, np.zeros(len(lines.names)))[0])
    if names := [name for name, is_huge in zip(lines.names, flow > _HUGE) if is_huge]:
        raise InputError(f"{listed('the reactances of some lines', names)} cancel, so their flows are not determined")
