"""The figures."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float
from matplotlib.figure import Figure

from jaxuc.model.axes import PENALTIES
from jaxuc.model.plan import Plan
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.report import stores
from jaxuc.report.canvas import (
    BLUE,
    BROWN,
    GREEN,
    INK,
    ORANGE,
    RED,
    Clock,
    canvas,
    held,
    legend,
    stack,
    step_line,
    unit_map,
)
from jaxuc.report.generation import generation
from jaxuc.report.grid_charts import congestion_probability, draw_grid
from jaxuc.report.phrases import SHORTAGES, bound_and_gap, has_penalties, money, short_megawatts
from jaxuc.report.risk_charts import draw_risk
from jaxuc.report.spread_charts import cost_distribution, saving
from jaxuc.report.subject import Subject, plan_scenarios


def draw(subject: Subject) -> dict[str, Figure]:
    """Every figure that the subject has, by name."""
    names, clock = subject.unit_names, Clock(subject.hours, subject.step_minutes)
    if subject.plan is not None:
        return _of_plan(subject.plan, clock)
    drawn: dict[str, Figure] = {}
    if (spread := subject.spread) is not None:
        if spread.adequacy is not None:
            drawn |= draw_risk(spread.adequacy, clock)
        drawn["cost_distribution"] = cost_distribution(spread.summary)
        drawn["on_probability"] = unit_map(
            "Probability of being on", clock, spread.on_probability, names, is_chance=True
        )
        if spread.congestion and spread.congestion["probability"].any():
            drawn["congestion_probability"] = congestion_probability(spread.congestion)
    if (one := subject.schedule) is not None:
        drawn["generation"] = generation(one, clock)
        drawn["commitment"] = unit_map("Commitment", clock, one.commitment, names, is_chance=False)
        if one.storage_names:
            drawn |= {"storage_power": stores.rates(one, clock), "storage_energy": stores.levels(one, clock)}
        if has_penalties(one) and np.any(list(short_megawatts(vars(one)).values())):
            title = f"Shortages, at a penalty cost of {money(float(one.penalty_cost))}"
            drawn["shortages"] = _shortages(title, short_megawatts(vars(one)), clock)
        drawn |= {"prices": _prices(one, clock), "reserve": _reserve(one, clock), "cost": _cost(one)}
        if one.bus_names:
            drawn |= draw_grid(one, clock)
    return drawn


def _of_plan(plan: Plan, clock: Clock) -> dict[str, Figure]:
    drawn = {"saving": saving(plan.worth)} if plan.worth is not None and np.isfinite(plan.worth.saving) else {}
    drawn["commitment"] = unit_map("Commitment", clock, plan.commitment, plan.unit_names, is_chance=False)
    drawn["generation"] = generation(plan, clock)
    if np.any(list((short := {words: getattr(plan, name) for name, words in SHORTAGES.items()}).values())):
        drawn["shortages"] = _shortages("Mean shortages", short, clock)
    return drawn | {"cost_distribution": cost_distribution(*plan_scenarios(plan))}


def _shortages(title: str, short: Mapping[str, Float[np.ndarray, " hour"]], clock: Clock) -> Figure:
    figure, axes = canvas(title, "MW", 2.4, clock)
    every = zip(short.items(), (RED, ORANGE, BLUE, BROWN))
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
