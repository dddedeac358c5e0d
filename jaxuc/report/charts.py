"""The figures."""

import numpy as np
from jaxtyping import Float
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from jaxuc.model.axes import PENALTIES
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, SHORTFALL, Solution, is_short
from jaxuc.report import stores
from jaxuc.report.canvas import (
    BLUE,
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
    held,
    label,
    legend,
    stack,
    step_line,
    unit_map,
)
from jaxuc.report.grid_charts import congestion_probability, draw_grid
from jaxuc.report.phrases import SHORTAGES, bound_and_gap, has_penalties, money, short_megawatts
from jaxuc.report.subject import Spread, Subject

_TONES = [0, 1, 2, 4, 5, 6, 12, 13, 14, 16, 17, 18]  # one for each named unit; green is kept for renewables
_SHARES_ON = {1.0: "Always on", 0.75: "On 75–99 %", 0.5: "On 50–74 %", 0.25: "On 25–49 %", 0.0: "On under 25 %"}


def draw(subject: Subject) -> dict[str, Figure]:
    """Every figure that the subject has, by name."""
    drawn, names, clock = {}, subject.unit_names, Clock(subject.hours, subject.step_minutes)
    if (spread := subject.spread) is not None:
        drawn["cost_distribution"] = _cost_distribution(spread)
        drawn["on_probability"] = unit_map(
            "Probability of being on", clock, spread.on_probability, names, is_chance=True
        )
        if spread.congestion and spread.congestion["probability"].any():
            drawn["congestion_probability"] = congestion_probability(spread.congestion)
    if (one := subject.schedule) is not None:
        drawn["generation"] = _generation(one, clock)
        drawn["commitment"] = unit_map("Commitment", clock, one.commitment, names, is_chance=False)
        if one.storage_names:
            drawn |= {"storage_power": stores.rates(one, clock), "storage_energy": stores.levels(one, clock)}
        if has_penalties(one) and np.any(list(short_megawatts(vars(one)).values())):
            drawn["shortages"] = _shortages(one, clock)
        drawn |= {"prices": _prices(one, clock), "reserve": _reserve(one, clock), "cost": _cost(one)}
        if one.bus_names:
            drawn |= draw_grid(one, clock)
    return drawn


def _bands(one: Solution) -> list[tuple[str, Float[np.ndarray, " hour"]]]:
    """Output from base load up: by unit or, where many run, by the share of the hours that they are on."""
    share, running = one.commitment.mean(0), np.flatnonzero((one.commitment & ~(one.power < 0)).any(0))
    power = np.maximum(one.power, 0)
    if len(running) <= len(_TONES):
        order = running[np.lexsort((-power.sum(0)[running], -share[running]))]
        return [(label(one.unit_names[unit]), power[:, unit]) for unit in order]
    band = (share[running, None] < list(_SHARES_ON)).sum(1)
    groups = ((words, running[band == index]) for index, words in enumerate(_SHARES_ON.values()))
    return [(f"{words} ({len(units):,})", power[:, units].sum(1)) for words, units in groups if len(units)]


def _generation(one: Solution, clock: Clock) -> Figure:
    """What gives lies above zero, and what takes beside the load lies below."""
    figure, axes = canvas("Generation against load", "MW", 4.2, clock)
    units = _bands(one)
    shades = colormaps["Blues_r"](np.linspace(0.05, 0.8, len(units)))
    colours = list(shades if len(units) <= len(_SHARES_ON) else colormaps["tab20c"](_TONES[: len(units)]))
    giving: list[Band] = [
        ("Renewables", one.renewable_power.sum(1), GREEN),
        ("Discharge", (one.storage_power + one.storage_charge).sum(1), YELLOW),
        ("Unserved", one.unserved, RED),
    ]
    taking: list[Band] = [
        ("Units consuming", np.minimum(one.power, 0).sum(1), GREY),
        ("Flexible load", -one.flexible_power.sum(1), PINK),
        ("Charge", -one.storage_charge.sum(1), BROWN),
        ("Surplus", -one.surplus, ORANGE),
    ]
    above, below = ([band for band in bands if (np.abs(band[1]) > TOLERANCE_MW).any()] for bands in (giving, taking))
    above = [(*band, colour) for band, colour in zip(units, colours)] + above
    areas = [*stack(axes, clock, above)[::-1], *stack(axes, clock, below)]
    load = step_line(axes, clock, one.demand, color=INK)
    load.set_path_effects(
        [withStroke(linewidth=1.8 * load.get_linewidth(), foreground="white")]
    )  # it crosses the areas
    if not below:
        axes.set_ylim(bottom=0)
    legend(axes, [load, *areas], ["Load", *(words for words, *_ in [*above[::-1], *below])])
    return figure


def _shortages(one: Solution, clock: Clock) -> Figure:
    figure, axes = canvas(f"Shortages, at a penalty cost of {money(float(one.penalty_cost))}", "MW", 2.4, clock)
    every = zip(short_megawatts(vars(one)).items(), (RED, ORANGE, BLUE, BROWN))
    bands = [(words.capitalize(), values, tone) for (words, values), tone in every if values.any()]
    legend(axes, stack(axes, clock, bands), [words for words, *_ in bands])
    return figure


def _prices(one: Solution, clock: Clock) -> Figure:
    figure, axes = canvas("Prices", "Cost per MWh", 2.8, clock)
    lacking = np.zeros(clock.steps, bool)  # where a hard rule is broken, the price is only the solver's own penalty
    for shortage, penalty in zip(SHORTAGES, (getattr(one, name) for name in PENALTIES)):
        lacking |= (getattr(one, shortage) > 0) & (penalty is None or np.isinf(penalty))
    lacking |= one.overload.any(1) & (one.status != FEASIBLE)
    prices = (np.where(lacking, np.nan, values) for values in (one.price, one.reserve_price))
    lines = [step_line(axes, clock, values, color=colour) for values, colour in zip(prices, (BLUE, ORANGE))]
    legend(axes, lines, ["Energy, mean by load" if one.bus_names else "Energy", "Reserve"])
    return figure


def _reserve(one: Solution, clock: Clock) -> Figure:
    figure, axes = canvas("Reserve margin", "MW", 2.8, clock)
    kept, required = held(np.nan_to_num([one.held_reserve, one.reserve], posinf=0, neginf=0))
    handles = [
        step_line(axes, clock, one.held_reserve, color=BLUE),
        step_line(axes, clock, one.reserve, color=INK, linestyle=":"),
    ]
    edges, style = clock.edges, clock.area_style
    handles.append(axes.fill_between(edges, required, np.maximum(kept, required), color=BLUE, alpha=0.2, **style))
    if one.missing_reserve.any():
        handles.append(axes.fill_between(edges, np.minimum(kept, required), required, color=RED, **style))
    axes.set_ylim(bottom=0)
    legend(axes, handles, ["Held", "Required", "Margin", "Missing"][: len(handles)])
    return figure


def _cost(one: Solution) -> Figure:
    bars = {"Total": (one.total_cost, INK), "Fuel": (one.fuel_cost, BLUE), "Starts": (one.start_cost, ORANGE)}
    if has_penalties(one):
        bars["Penalties"] = one.penalty_cost, RED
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
    feasible, short = status == FEASIBLE, is_short(spread.summary)
    kinds = (
        ("Feasible", feasible & ~short, BLUE),
        ("Priced shortage", feasible & short, ORANGE),
        ("Shortfall", status == SHORTFALL, RED),
    )
    for name, chosen, colour in kinds:
        if (counts := np.histogram(costs[chosen], edges)[0]).any():
            handles.append(axes.bar(edges[:-1], counts, np.diff(edges), below, align="edge", color=colour, ec="white"))
            labels.append(f"{name} ({counts.sum():,})")
            below = below + counts
    quantiles = [axes.axvline(cost, color=INK, linestyle=":") for cost in np.quantile(settled, (0.05, 0.95))]
    legend(axes, [*handles, axes.axvline(settled.mean(), color=INK), quantiles[0]], [*labels, "Mean", "5 % and 95 %"])
    return figure
