"""The figures of a grid: prices by bus, congested lines, and the map. None grows with the number of buses."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from jaxuc.model.congestion import is_congested
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.report.canvas import (
    BLUE,
    GREY,
    INK,
    NAMED_ROWS,
    RED,
    SHARP,
    Clock,
    canvas,
    label,
    legend,
    row_map,
    share_map,
)
from jaxuc.report.grid_facts import chance, likeliest_lines, ranked_lines
from jaxuc.report.phrases import money

_LINES_DRAWN = 20
_LINES_NAMED = 8  # on the map
_AS_PIXELS = 300  # buses or branches past which the map is an image, to keep the page small
_OUTLYING = 0.01  # the share of prices at each end that a colour scale leaves out, lest a spike hide the rest
_FAR = 5  # times the width of the middle half of the prices: the scale reaches no further past that half
_PRICE_COLOURS = "viridis"


def draw_grid(one: Solution, clock: Clock) -> dict[str, Figure]:
    """Those figures that this schedule has. Only a feasible one has true prices."""
    drawn, lines = {}, ranked_lines(one)
    if len({place for place in zip(one.bus_x, one.bus_y) if math.isfinite(sum(place))}) > 1:  # one point is no map
        drawn["map"] = _map(one)
    if one.status == FEASIBLE:
        drawn["bus_prices"] = _bus_prices(one, clock)
    if lines.size:
        drawn["congested_lines"] = _congested_lines(one, clock)
    if lines.size and one.status == FEASIBLE:
        costs, names = one.congestion_cost.sum(0), [one.branch_names[line] for line in lines]
        title = f"Cost of congestion: {money(costs.sum())}"
        drawn["congestion_cost"] = _bars(title, names, costs[lines], list(map(money, costs[lines])))
    return drawn


def congestion_probability(congestion: Mapping[str, np.ndarray]) -> Figure:
    """Each line's chance of being congested in some step."""
    names, shares = (congestion[name][likeliest_lines(congestion)] for name in ("branch", "probability"))
    figure = _bars("Chance of congestion", names.tolist(), shares, list(map(chance, shares)))
    figure.axes[0].set(xlim=(0, 1), xlabel="Share of scenarios")
    return figure


def _first_of(count: int) -> str:
    return f" (the first {_LINES_DRAWN} of {count:,} lines)" * (count > _LINES_DRAWN)


def _bars(title: str, names: Sequence[str], values: Float[np.ndarray, " line"], texts: Sequence[str]) -> Figure:
    rows = range(min(len(names), _LINES_DRAWN))
    figure, axes = canvas(title + _first_of(len(names)), "", 1.2 + 0.2 * len(rows))
    axes.bar_label(axes.barh(rows, values[: len(rows)], color=BLUE), texts[: len(rows)], padding=4, fontsize=8)
    axes.set_yticks(rows, [label(names[row]) for row in rows], parse_math=False, fontsize=8)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.locator_params("x", nbins=5)
    return figure


def _price_scale(prices: Float[np.ndarray, "*shape"]) -> tuple[Normalize, str]:
    """The scale, and the ends at which some prices lie beyond it."""
    low, high = np.quantile(prices, _OUTLYING, method="lower"), np.quantile(prices, 1 - _OUTLYING, method="higher")
    play = max(0.01 * max(abs(low), abs(high)), 1e-3)  # a narrower scale would show rounding as congestion
    first, third = np.quantile(prices, (0.25, 0.75))
    if (middle := third - first) > play:
        low, high = max(low, first - _FAR * middle), min(high, third + _FAR * middle)
    if high - low < play:
        low, high = low - play, high + play
    beyond = bool(prices.min() < low - play), bool(prices.max() > high + play)
    ends = {(True, True): "both", (True, False): "min", (False, True): "max", (False, False): "neither"}
    return Normalize(low, high), ends[beyond]


def _bus_prices(one: Solution, clock: Clock) -> Figure:
    """A row for each bus. Where there are too many to name, the dearest come first."""
    count = len(one.bus_names)
    order = np.arange(count) if count <= NAMED_ROWS else np.argsort(-one.bus_price.mean(0), kind="stable")
    scale, beyond = _price_scale(one.bus_price)
    labels, rows = [label(one.bus_names[bus]) for bus in order], "Buses, from the dearest down"
    figure, axes = row_map("Prices by bus", clock, one.bus_price[:, order], labels, rows, _PRICE_COLOURS, scale)
    if clock.steps <= SHARP:  # buses of like price lie side by side, so some may stand for the rest
        axes.images[0].set_interpolation("nearest")
    figure.colorbar(axes.images[0], axes.inset_axes((1.03, 0, 0.02, 1)), label="Cost per MWh", extend=beyond)
    return figure


def _congested_lines(one: Solution, clock: Clock) -> Figure:
    """When each line binds, shaded by its price, and marked where it is overloaded."""
    every = ranked_lines(one)
    lines, is_priced = every[:_LINES_DRAWN], one.status == FEASIBLE
    shades = is_congested(one)[:, lines] * 1.0
    if is_priced:  # the faintest shade must still stand out from a step with no congestion
        price = one.line_price[:, lines]
        shades *= 0.25 + 0.75 * price / np.maximum(price.max(0), np.finfo(float).tiny)
    title = "Congested lines" + ", darkest at their highest price" * is_priced + _first_of(len(every))
    figure = share_map(title, clock, shades, [label(one.branch_names[line]) for line in lines], "", None)
    step, row = np.nonzero(one.overload[:, lines] > 0)
    if step.size:
        axes, edges = figure.axes[0], clock.edges
        style = {"color": RED, "linewidth": 3, "rasterized": step.size > _AS_PIXELS}
        legend(axes, [axes.hlines(row + 1, edges[step], edges[step + 1], **style)], ["Overloaded"])  # type: ignore[arg-type]
    return figure


def _map(one: Solution) -> Figure:
    """The buses by their mean price, over the branches. What has no coordinates is left out, and counted."""
    place, is_priced = np.column_stack([one.bus_x, one.bus_y]), one.status == FEASIBLE
    known = np.isfinite(place).all(1)
    left_out = f" (no coordinates for {np.sum(~known):,} of {len(known):,} buses)" * (not known.all())
    figure, axes = canvas("Map" + left_out, "", 6.5)
    axes.set_axis_off()
    axes.set_aspect(_aspect(place[known]), "datalim")
    size = float(np.clip(15_000 / known.sum(), 7, 120))
    style: dict = {"s": size, "linewidths": 0, "zorder": 2, "rasterized": known.sum() > _AS_PIXELS}
    if is_priced:
        mean = one.bus_price.mean(0)[known]
        scale, beyond = _price_scale(mean)
        dots = axes.scatter(place[known, 0], place[known, 1], c=mean, cmap=_PRICE_COLOURS, norm=scale, **style)
        figure.colorbar(dots, axes.inset_axes((1.03, 0, 0.02, 0.75)), label="Mean price per MWh", extend=beyond)
    else:
        axes.scatter(*place[known].T, color=BLUE, **style)
    marks = _branches(axes, one, place) if one.branch_from and one.branch_to else {}
    if (sheds := known & (one.shed > 0).any(0)).any():
        style |= {"s": size + 40, "linewidths": 1.2, "zorder": 4, "rasterized": sheds.sum() > _AS_PIXELS}
        marks["Sheds load"] = axes.scatter(*place[sheds].T, facecolors="none", edgecolors=INK, **style)
    if known.sum() <= NAMED_ROWS:
        for bus in np.flatnonzero(known):
            _name(axes, one.bus_names[bus], place[bus], INK)
    legend(axes, list(marks.values()), list(marks))
    return figure


def _branches(axes: Axes, one: Solution, place: Float[np.ndarray, "bus xy"]) -> dict:
    """Draw them all, and name the dearest that are congested. Returns the legend's entries."""
    index = {name: bus for bus, name in enumerate(one.bus_names)}
    ends = place[[[index[source], index[target]] for source, target in zip(one.branch_from, one.branch_to)]]
    known, ranked = np.isfinite(ends).all((1, 2)), ranked_lines(one)
    ranked, marks = ranked[known[ranked]], dict[str, object]()
    width = float(np.clip(200 / len(ends), 0.25, 1.2))
    kinds = ("Line", ends[known], GREY, width, 1), ("Congested", ends[ranked], RED, 2.5, 3)
    for words, segments, colour, thickness, layer in kinds:
        if len(segments):
            style: dict = {"zorder": layer, "rasterized": len(segments) > _AS_PIXELS, "capstyle": "round"}
            marks[words] = axes.add_collection(LineCollection(segments, colors=colour, linewidths=thickness, **style))
    room, named = np.ptp(place[np.isfinite(place).all(1)], axis=0).max() * np.array([0.15, 0.04]), np.zeros((0, 2))
    for line in ranked[:_LINES_NAMED]:
        if (np.abs(named - (middle := ends[line].mean(0))) > room).any(1).all():  # clear of the names so far
            _name(axes, one.branch_names[line], middle, RED)
            named = np.vstack([named, middle])
    return marks


def _name(axes: Axes, name: str, at: Float[np.ndarray, " xy"], colour: str) -> None:
    text = axes.annotate(label(name), (at[0], at[1]), (6, 6), textcoords="offset points", fontsize=9, color=colour)
    text.set(parse_math=False, zorder=5, bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})


def _aspect(place: Float[np.ndarray, "bus xy"]) -> float:
    """Coordinates that can be degrees are taken for such, and a degree of longitude shrinks towards the poles."""
    x, y = np.abs(place).max(0)
    return float(1 / np.cos(np.radians(place[:, 1].mean()))) if x <= 360 and y <= 80 else 1.0
