"""The figures of many scenarios: the spread of their costs, and what one commitment for them all is worth."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from jaxuc.model.plan import Worth
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, is_short
from jaxuc.report.canvas import BLUE, INK, ORANGE, RED, canvas, legend
from jaxuc.report.phrases import money
from jaxuc.report.subject import cost_range


def cost_distribution(
    summary: Mapping[str, np.ndarray], probabilities: Float[np.ndarray, " scenario"] | None = None
) -> Figure:
    """A histogram of the scenarios that converged. With `probabilities` it adds those up, and else it counts."""
    is_counted = probabilities is None
    figure, axes = canvas("Cost distribution", "Scenarios" if is_counted else "Probability", 3.6)
    axes.set_xlabel("Total cost")
    axes.locator_params("x", nbins=5)
    axes.locator_params("y", integer=is_counted)
    status, costs = summary["status"], summary["total_cost"]
    converged, weights = status != NOT_CONVERGED, np.ones(len(costs)) if probabilities is None else probabilities
    if not weights[converged].any():
        return figure
    settled = costs[converged]
    play = max(1e-6 * np.abs(settled).max(), 1e-9)
    edges = np.linspace(settled.min() - play, settled.max() + play, int(np.clip(2 * settled.size**0.4, 5, 60)) + 1)
    handles, labels, below = [], [], np.zeros(len(edges) - 1)
    feasible, short = status == FEASIBLE, is_short(summary)
    kinds = (
        ("Feasible", feasible & ~short, BLUE),
        ("Priced shortage", feasible & short, ORANGE),
        ("Shortfall", status == SHORTFALL, RED),
    )
    for name, chosen, colour in kinds:
        if chosen.any():
            heights = np.histogram(costs[chosen], edges, weights=weights[chosen])[0]
            handles.append(axes.bar(edges[:-1], heights, np.diff(edges), below, align="edge", color=colour, ec="white"))
            labels.append(f"{name} ({chosen.sum():,})")
            below = below + heights
    ends = cost_range(settled, None if is_counted else weights[converged])
    quantiles = [axes.axvline(cost, color=INK, linestyle=":") for cost in ends]
    mean = axes.axvline(np.average(settled, weights=weights[converged]), color=INK)
    legend(axes, [*handles, mean, quantiles[0]], [*labels, "Mean", "5 % and 95 %"])
    return figure


def saving(worth: Worth) -> Figure:
    """The mean saving with its interval, beside zero. The two costs themselves would look alike on any scale."""
    figure, axes = canvas("Saving against the forecast's own commitment", "", 1.7)
    axes.set(xlabel="Cost per scenario", yticks=[], ylim=(-1, 1.4))
    axes.spines["left"].set_visible(False)
    axes.locator_params("x", nbins=6)
    axes.axvline(0, color=INK, linewidth=0.8)
    colour = BLUE if worth.saving >= 0 else RED
    drawn: dict[str, Artist] = {"Mean": axes.plot(worth.saving, 0, "o", color=colour, zorder=3)[0]}
    if np.isfinite([worth.low, worth.high]).all():
        drawn["95 % confidence"] = axes.fill_between([worth.low, worth.high], -0.2, 0.2, color=colour, alpha=0.3)
    axes.annotate(money(worth.saving), (worth.saving, 0), (0, 9), textcoords="offset points", ha="center")
    legend(axes, list(drawn.values()), list(drawn))
    return figure
