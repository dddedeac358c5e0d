"""The figures."""

from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib import colormaps
from matplotlib.figure import Figure

from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, Solution
from jaxuc.report.canvas import BLUE, GREEN, INK, ORANGE, RED, canvas, hourly_line, label, legend, steps, unit_map
from jaxuc.report.phrases import bound_and_gap, money
from jaxuc.report.subject import Spread, Subject

_TONES = [0, 1, 2, 4, 5, 6, 12, 13, 14, 16, 17, 18]  # one for each named unit; green is kept for renewables
_SHARES_ON = {1.0: "Always on", 0.75: "On 75–99 %", 0.5: "On 50–74 %", 0.25: "On 25–49 %", 0.0: "On under 25 %"}
_LONG = 400  # hours past which areas are drawn as pixels, to keep the page small


def draw(subject: Subject) -> dict[str, Figure]:
    """Every figure that the subject has, by name."""
    drawn, names = {}, subject.unit_names
    if (spread := subject.spread) is not None:
        drawn["cost_distribution"] = _cost_distribution(spread)
        drawn["on_probability"] = unit_map("Probability of being on", spread.on_probability, names, is_chance=True)
    if (one := subject.schedule) is not None:
        drawn["generation"] = _generation(one)
        drawn["commitment"] = unit_map("Commitment", one.commitment, names, is_chance=False)
        drawn |= {"prices": _prices(one), "reserve": _reserve(one), "cost": _cost(one)}
    return drawn


def _bands(one: Solution) -> list[tuple[str, Float[np.ndarray, " hour"]]]:
    """Output from base load up: by unit or, where many run, by the share of the hours that they are on."""
    share, running = one.commitment.mean(0), np.flatnonzero(one.commitment.any(0))
    if len(running) <= len(_TONES):
        order = running[np.lexsort((-one.power.sum(0)[running], -share[running]))]
        return [(label(one.unit_names[unit]), one.power[:, unit]) for unit in order]
    band = (share[running, None] < list(_SHARES_ON)).sum(1)
    groups = ((words, running[band == index]) for index, words in enumerate(_SHARES_ON.values()))
    return [(f"{words} ({len(units):,})", one.power[:, units].sum(1)) for words, units in groups if len(units)]


def _generation(one: Solution) -> Figure:
    figure, axes = canvas("Generation against load", "MW", 4.2, len(one.demand))
    bands = _bands(one)
    shades = colormaps["Blues_r"](np.linspace(0.05, 0.8, len(bands)))
    colours = list(shades if len(bands) <= len(_SHARES_ON) else colormaps["tab20c"](_TONES[: len(bands)]))
    for words, values, colour in (("Renewables", one.renewable_power.sum(1), GREEN), ("Unserved", one.unserved, RED)):
        if values.any():
            bands.append((words, values))
            colours.append(colour)
    areas = []
    if bands:
        stack = steps(np.nan_to_num([values for _, values in bands], posinf=0, neginf=0))
        areas = axes.stackplot(*stack, colors=colours, step="post", linewidth=0, rasterized=len(one.demand) > _LONG)
    load = hourly_line(axes, one.demand, color=INK)
    axes.set_ylim(bottom=0)
    legend(axes, [load, *areas[::-1]], ["Load", *(words for words, _ in bands[::-1])])
    return figure


def _prices(one: Solution) -> Figure:
    figure, axes = canvas("Prices", "Cost per MWh", 2.8, len(one.demand))
    lacking = (one.unserved + one.surplus + one.missing_reserve) > 0  # there the price is only a penalty
    prices = (np.where(lacking, np.nan, values) for values in (one.price, one.reserve_price))
    lines = [hourly_line(axes, values, color=colour) for values, colour in zip(prices, (BLUE, ORANGE))]
    legend(axes, lines, ["Energy", "Reserve"])
    return figure


def _reserve(one: Solution) -> Figure:
    figure, axes = canvas("Reserve margin", "MW", 2.8, len(one.demand))
    edges, (held, required) = steps(np.nan_to_num([one.held_reserve, one.reserve], posinf=0, neginf=0))
    handles = [
        hourly_line(axes, one.held_reserve, color=BLUE),
        hourly_line(axes, one.reserve, color=INK, linestyle=":"),
    ]
    style: dict[str, Any] = {"step": "post", "linewidth": 0, "rasterized": len(one.demand) > _LONG}
    handles.append(axes.fill_between(edges, required, np.maximum(held, required), color=BLUE, alpha=0.2, **style))
    if one.missing_reserve.any():
        handles.append(axes.fill_between(edges, np.minimum(held, required), required, color=RED, **style))
    axes.set_ylim(bottom=0)
    legend(axes, handles, ["Held", "Required", "Margin", "Missing"][: len(handles)])
    return figure


def _cost(one: Solution) -> Figure:
    bars = {"Total": (one.total_cost, INK), "Fuel": (one.fuel_cost, BLUE), "Starts": (one.start_cost, ORANGE)}
    title = "Cost split"
    if one.lower_bound is not None and (proven := bound_and_gap(one)):
        bars["Lower bound"] = one.lower_bound, GREEN
        title += f", and the gap of {proven[1]}"
    figure, axes = canvas(title, "", 1 + 0.32 * len(bars))
    costs = [float(cost) for cost, _ in bars.values()]
    drawn = axes.barh(range(len(bars)), np.nan_to_num(costs, posinf=0, neginf=0), color=[c for _, c in bars.values()])
    axes.bar_label(drawn, list(map(money, costs)), padding=4)
    axes.set_yticks(range(len(bars)), list(bars))
    axes.locator_params("x", nbins=5)
    axes.invert_yaxis()
    return figure


def _cost_distribution(spread: Spread) -> Figure:
    figure, axes = canvas("Cost distribution", "Scenarios", 3.6)
    axes.set_xlabel("Total cost")
    axes.locator_params("x", nbins=5)
    axes.locator_params("y", integer=True)
    status, costs = spread.summary["status"], spread.summary["total_cost"]
    if not (settled := costs[status != NOT_CONVERGED]).size:
        return figure
    play = max(1e-6 * np.abs(settled).max(), 1e-9)
    edges = np.linspace(settled.min() - play, settled.max() + play, int(np.clip(2 * settled.size**0.4, 5, 60)) + 1)
    handles, labels, below = [], [], np.zeros(len(edges) - 1)
    for name, colour in ((FEASIBLE, BLUE), (SHORTFALL, RED)):
        if (counts := np.histogram(costs[status == name], edges)[0]).any():
            handles.append(axes.bar(edges[:-1], counts, np.diff(edges), below, align="edge", color=colour, ec="white"))
            labels.append(f"{name.capitalize()} ({counts.sum():,})")
            below = below + counts
    quantiles = [axes.axvline(cost, color=INK, linestyle=":") for cost in np.quantile(settled, (0.05, 0.95))]
    legend(axes, [*handles, axes.axvline(settled.mean(), color=INK), quantiles[0]], [*labels, "Mean", "5 % and 95 %"])
    return figure
