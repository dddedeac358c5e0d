"""Stacked output against the load, for one scenario or as the mean of a plan's."""

import numpy as np
from jaxtyping import Float
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.plan import Plan
from jaxuc.model.solution import Solution
from jaxuc.report.canvas import (
    BROWN,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    YELLOW,
    Band,
    Clock,
    canvas,
    label,
    legend,
    stack,
    step_line,
)

_TONES = [0, 1, 2, 4, 5, 6, 12, 13, 14, 16, 17, 18]  # one for each named unit; green is kept for renewables
_SHARES_ON = {1.0: "Always on", 0.75: "On 75–99 %", 0.5: "On 50–74 %", 0.25: "On 25–49 %", 0.0: "On under 25 %"}


def generation(one: Solution | Plan, clock: Clock) -> Figure:
    """What gives lies above zero, and what takes beside the load lies below."""
    title = "Mean dispatch against load" if isinstance(one, Plan) else "Generation against load"
    figure, axes = canvas(title, "MW", 4.2, clock)
    units = _bands(one)
    shades = colormaps["Blues_r"](np.linspace(0.05, 0.8, len(units)))
    colours = list(shades if len(units) <= len(_SHARES_ON) else colormaps["tab20c"](_TONES[: len(units)]))
    given, taken = _stores_and_loads(one)
    giving = [("Renewables", one.renewable_power.sum(1), GREEN), given, ("Unserved", one.unserved, RED)]
    taking = [("Units consuming", np.minimum(one.power, 0).sum(1), GREY), *taken, ("Surplus", -one.surplus, ORANGE)]
    above, below = ([band for band in bands if (np.abs(band[1]) > TOLERANCE_MW).any()] for bands in (giving, taking))
    above = [(*band, colour) for band, colour in zip(units, colours)] + above
    areas = [*stack(axes, clock, above)[::-1], *stack(axes, clock, below)]
    lines = {"Mean load" if isinstance(one, Plan) else "Load": step_line(axes, clock, one.demand, color=INK)}
    if isinstance(one, Plan) and (one.highest_demand - one.lowest_demand > TOLERANCE_MW).any():
        for load in (one.lowest_demand, one.highest_demand):
            lines["Lowest and highest"] = step_line(axes, clock, load, color=INK, linestyle=":")
    for line in axes.lines:  # they cross the areas
        line.set_path_effects([withStroke(linewidth=1.8 * line.get_linewidth(), foreground="white")])
    if not below:
        axes.set_ylim(bottom=0)
    legend(axes, [*lines.values(), *areas], [*lines, *(words for words, *_ in [*above[::-1], *below])])
    return figure


def _stores_and_loads(one: Solution | Plan) -> tuple[Band, list[Band]]:
    """What they give, and what they take. A plan keeps neither, so its balance tells their net output."""
    if isinstance(one, Plan):
        net = one.demand + one.surplus - one.unserved - one.power.sum(1) - one.renewable_power.sum(1)
        return ("Net discharge", np.maximum(net, 0), YELLOW), [("Net charge, other loads", np.minimum(net, 0), BROWN)]
    taken = [("Flexible load", -one.flexible_power.sum(1), PINK), ("Charge", -one.storage_charge.sum(1), BROWN)]
    return ("Discharge", (one.storage_power + one.storage_charge).sum(1), YELLOW), taken


def _bands(one: Solution | Plan) -> list[tuple[str, Float[np.ndarray, " hour"]]]:
    """Output from base load up: by unit or, where many run, by the share of the hours that they are on."""
    share, running = one.commitment.mean(0), np.flatnonzero((one.commitment & ~(one.power < 0)).any(0))
    power = np.maximum(one.power, 0)
    if len(running) <= len(_TONES):
        order = running[np.lexsort((-power.sum(0)[running], -share[running]))]
        return [(label(one.unit_names[unit]), power[:, unit]) for unit in order]
    band = (share[running, None] < list(_SHARES_ON)).sum(1)
    groups = ((words, running[band == index]) for index, words in enumerate(_SHARES_ON.values()))
    return [(f"{words} ({len(units):,})", power[:, units].sum(1)) for words, units in groups if len(units)]
