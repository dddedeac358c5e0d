"""The figures of the stores: their charge and discharge, and their levels."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.solution import Solution
from jaxuc.report.canvas import INK, Band, Clock, canvas, label, legend, line_width, share_map, stack

_TONES = colormaps["tab10"]([0, 1, 2, 4, 5, 6, 9, 7])  # one for each named store; the grey may stand for the rest
_LOPSIDED = 20  # a level that is so many times lower than another is flat on the same scale


def rates(one: Solution, clock: Clock) -> Figure:
    """Discharge above zero and charge below, by store. Of many, the busiest are named and the rest added up."""
    figure, axes = canvas("Storage: discharge above zero, charge below", "MW", 3.2, clock)
    charge, discharge = one.storage_charge, one.storage_power + one.storage_charge
    groups = [(label(name), [store]) for store, name in enumerate(one.storage_names)]
    if len(groups) > len(_TONES):
        busiest, rest = np.split(np.argsort(-(charge + discharge).sum(0), kind="stable"), [len(_TONES) - 1])
        groups = [*(groups[store] for store in busiest), (f"{len(rest):,} others", rest.tolist())]
    for rate in (-charge, discharge):
        bands: list[Band] = [(words, rate[:, stores].sum(1), tone) for (words, stores), tone in zip(groups, _TONES)]
        areas = stack(axes, clock, bands)
    axes.axhline(0, color=INK, linewidth=0.6)
    legend(axes, areas, [words for words, _ in groups])
    return figure


def levels(one: Solution, clock: Clock) -> Figure:
    """A line for each of a few stores of like size. Otherwise a row for each, on a scale of its own."""
    level, labels = np.nan_to_num(one.storage_energy, posinf=0, neginf=0), list(map(label, one.storage_names))
    highest = np.abs(level).max(0)
    if len(labels) > len(_TONES) or (highest[highest > TOLERANCE_MW] * _LOPSIDED < highest.max()).any():
        shares = level / np.maximum(highest, TOLERANCE_MW)
        return share_map("Storage level, as a share of each store's highest", clock, shares, labels, "Stores", "Share")
    figure, axes = canvas("Storage level at the end of each step", "MWh", 2.8, clock)
    style = {"linewidth": line_width(clock), "marker": "." if clock.steps <= 48 else "", "clip_on": False}
    lines = [axes.plot(clock.edges[1:], values, color=tone, **style)[0] for values, tone in zip(level.T, _TONES)]  # type: ignore[arg-type]
    axes.set_ylim(bottom=min(level.min(), 0))
    legend(axes, lines, labels)
    return figure
