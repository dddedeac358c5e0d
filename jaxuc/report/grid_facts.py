"""A grid's results in words and tables, as the terminal and the report both give them."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxuc.model.case import word_for_step
from jaxuc.model.congestion import is_congested
from jaxuc.model.solution import FEASIBLE, Solution
from jaxuc.report.phrases import energy, money

Columns = dict[str, list[str]]
"""A table's cells, by heading."""

_RUNS_SHOWN = 4


def shed_and_overloaded(solution: Solution) -> str:
    """The MWh of both, though they be zero. A batch's mean."""
    shed, over = (
        np.maximum(values, 0).sum((-2, -1)).mean() * solution.step_minutes / 60
        for values in (solution.shed, solution.overload)
    )
    return f"{energy(shed)} shed, {energy(over)} overloaded"


def price_range(solution: Solution) -> str | None:
    """The lowest and the highest bus price, and where they are. Only a feasible schedule has true prices."""
    is_true = np.reshape(solution.status == FEASIBLE, (-1, 1, 1))
    prices = np.where(is_true, solution.bus_price.round(6), np.nan)  # rounded, so that the first of a tie is named
    if np.isnan(prices).all():  # as with no buses
        return None

    def described(position: np.intp) -> str:
        scenario, step, bus = np.unravel_index(position, prices.shape)
        when = f"{word_for_step(solution.step_minutes)} {step + 1}" + f" of scenario {scenario}" * solution.is_batch
        return f"{money(prices[scenario, step, bus] + 0.0)} (bus {solution.bus_names[bus]}, {when})"

    return f"{described(np.nanargmin(prices))} to {described(np.nanargmax(prices))}"


def ranked_lines(one: Solution) -> Int[np.ndarray, " congested"]:
    """The congested branches: the dearest first, and of those that have no true cost the most overloaded."""
    steps = is_congested(one).sum(0)
    order = np.lexsort((-steps, -one.overload.sum(0), -np.nansum(one.congestion_cost, 0)))
    return order[steps[order] > 0]


def line_columns(one: Solution) -> Columns:
    """A row for each of the `ranked_lines`."""
    lines = ranked_lines(one)
    labels = {"Line": one.branch_names} | (
        {"From": one.branch_from, "To": one.branch_to} if one.branch_from and one.branch_to else {}
    )
    columns = {heading: [names[line] for line in lines] for heading, names in labels.items()}
    columns[f"In {word_for_step(one.step_minutes)}s"] = list(map(_runs, is_congested(one).T[lines]))
    if one.status == FEASIBLE:
        columns["Highest price"] = list(map(money, one.line_price.max(0)[lines]))
        columns["Congestion cost"] = list(map(money, one.congestion_cost.sum(0)[lines]))
    return columns | _energies("Overload, MWh", one.overload.sum(0)[lines] * one.step_minutes / 60)


def likeliest_lines(congestion: Mapping[str, np.ndarray]) -> Int[np.ndarray, " congested"]:
    """The branches that are congested in some scenario, by that chance and then by their cost."""
    order = np.lexsort((-congestion["cost"], -congestion["probability"]))
    return order[congestion["probability"][order] > 0]


def chance_columns(congestion: Mapping[str, np.ndarray]) -> Columns:
    """A row for each of the `likeliest_lines`, from a `Study.congestion`."""
    picked = {name: values[likeliest_lines(congestion)] for name, values in congestion.items()}
    return {
        "Line": picked["branch"].tolist(),
        "Chance of congestion": list(map(chance, picked["probability"])),
        "Mean hours": [f"{hours:,.2f}" for hours in picked["hours"]],
        **({"Mean cost": list(map(money, picked["cost"]))} if picked["cost"].any() else {}),
    } | _energies("Mean overload, MWh", picked["overload_energy"])


def chance(share: float) -> str:
    """With one decimal, or more where that would show nothing."""
    return f"{share:.1%}" if share >= 1e-3 else f"{100 * share:.1g}%"


def congestion_in_brief(columns: Columns, branches: int, cost: float, is_mean: bool) -> str:
    """How many branches one of these tables lists, and their `cost` if it is known."""
    at_cost = f", at a {'mean ' * is_mean}cost of {money(cost)}" if cost > 0 else ""
    return f"{len(columns['Line']):,} of {branches:,} congested{at_cost}"


def bus_columns(one: Solution, buses: Sequence[int] | Int[np.ndarray, " chosen"]) -> Columns:
    """A row for each of these buses."""
    price, shed = one.bus_price[:, buses], one.shed[:, buses] * one.step_minutes / 60
    columns = {"Bus": [one.bus_names[bus] for bus in buses]}
    if one.status == FEASIBLE:
        prices = {"Mean price": price.mean(0), "Lowest": price.min(0), "Highest": price.max(0)}
        columns |= {heading: list(map(money, values.round(6) + 0.0)) for heading, values in prices.items()}
    for heading, values in (("Shed, MWh", shed), ("Surplus, MWh", -shed)):
        columns |= _energies(heading, np.maximum(values, 0).sum(0))
    return columns


def _energies(heading: str, megawatt_hours: Float[np.ndarray, " row"]) -> Columns:
    """A column, unless it would hold only zeros."""
    return {heading: [f"{value:,.3f}" for value in megawatt_hours]} if megawatt_hours.any() else {}


def _runs(is_in: Bool[np.ndarray, " hour"]) -> str:
    """Steps as ranges, such as 3, 7-9."""
    edges = np.flatnonzero(np.diff(is_in, prepend=False, append=False)).reshape(-1, 2)
    runs = [f"{before + 1}" + f"-{last}" * (last > before + 1) for before, last in edges[:_RUNS_SHOWN].tolist()]
    return ", ".join(runs) + f", ... ({is_in.sum():,} in all)" * (len(edges) > _RUNS_SHOWN)
