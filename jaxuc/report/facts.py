"""The report's figures in words: headline values and the table of units, as plain text."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Solution, is_short, relative_gap
from jaxuc.report.grid_facts import (
    Columns,
    bus_columns,
    chance_columns,
    line_columns,
    price_range,
    ranked_lines,
    shed_and_overloaded,
)
from jaxuc.report.phrases import (
    bound_and_gap,
    counted,
    has_penalties,
    later_means,
    money,
    percent,
    status_counts,
    throughput,
)
from jaxuc.report.subject import Spread, Subject, cost_range

Fact = tuple[str, str]

_GRID_ROWS = 200  # a large grid's other buses and lines are left to the solution's file


def schedule_facts(one: Solution) -> Iterator[Fact]:
    """One scenario's status, cost and gap."""
    yield "Status", str(one.status)
    yield "Total cost", money(float(one.total_cost))
    yield "Fuel", money(float(one.fuel_cost))
    yield counted(int(one.starts), "start"), money(float(one.start_cost))
    if has_penalties(one):
        yield "Penalties", money(float(one.penalty_cost))
    if one.status == FEASIBLE:
        yield from zip(("Lower bound", "Gap"), bound_and_gap(one) or ("none proven", "unknown"))
    energies = {
        "Unserved": one.unserved,
        "Surplus": one.surplus,
        "Missing reserve": one.missing_reserve,
        "Curtailed": one.renewable_max - one.renewable_power,
        "Flexible load served": one.flexible_power,
    }
    sums = {name: values.sum() * one.step_minutes / 60 for name, values in energies.items()}
    sums |= {words.capitalize(): values.sum() for words, values in throughput(one).items()}
    yield from ((name, f"{total:,.1f} MWh") for name, total in sums.items() if total >= 0.05)
    if one.bus_names:
        yield "On the grid", shed_and_overloaded(one)
        yield "Congested lines", f"{len(ranked_lines(one)):,} of {len(one.branch_names):,}"
    if prices := price_range(one):
        yield "Cost of congestion", money(one.congestion_cost.sum())
        yield "Bus prices", prices


def spread_facts(spread: Spread) -> Iterator[Fact]:
    """The statuses, and statistics of the scenarios that converged."""
    status = spread.summary["status"]
    yield counted(len(status), "scenario"), status_counts(status, is_short(spread.summary))
    settled = {name: values[status != NOT_CONVERGED] for name, values in spread.summary.items()}
    if not (costs := settled["total_cost"]).size:
        return
    yield "Mean cost", money(costs.mean())
    if spread.study is not None and costs.size > 1:
        yield "95 % confidence in the mean", " to ".join(map(money, spread.study.cost_interval()))
    yield "5 % to 95 % of costs", " to ".join(map(money, cost_range(costs)))
    yield "Mean fuel cost", money(settled["fuel_cost"].mean())
    yield "Mean start cost", money(settled["start_cost"].mean())
    yield "Mean unserved", f"{settled['unserved_energy'].mean():,.3f} MWh"
    yield "Mean missing reserve", f"{settled['missing_reserve'].mean():,.3f} MWh"
    shown = {name: values for name, values in settled.items() if name != "missing_reserve"}
    yield from ((f"Mean {words.lower()}", mean) for words, mean in later_means(shown).items())
    if congestion := spread.congestion:
        yield (
            "Lines ever congested",
            f"{np.count_nonzero(congestion['probability']):,} of {len(congestion['branch']):,}",
        )
        yield "Mean cost of congestion", money(congestion["cost"].sum())
    gaps = relative_gap(costs, settled["lower_bound"])[settled["status"] == FEASIBLE]
    yield "Largest gap", percent(gaps.max()) if gaps.size and np.isfinite(gaps).all() else "unknown"


def unit_rows(subject: Subject) -> Iterator[tuple[str, ...]]:
    """A header, then a row for each unit and renewable."""
    columns: dict[str, list[str]] = {"Name": list(subject.unit_names)}
    length = subject.step_minutes / 60
    if subject.spread is not None:
        columns["Mean hours on"] = [f"{hours:,.2f}" for hours in subject.spread.on_probability.sum(0) * length]
    if (one := subject.schedule if subject.plan is None else subject.plan) is not None:
        power = np.hstack([one.power, one.renewable_power])
        columns["Name"] += one.renewable_names
        columns["Hours on"] = [f"{hours:,.8g}" for hours in one.commitment.sum(0) * length]
        columns["Energy, MWh" if subject.plan is None else "Mean energy, MWh"] = _cells(power.sum(0) * length)
        columns["Peak, MW" if subject.plan is None else "Peak of the mean, MW"] = _cells(power.max(0))
    return _rows(columns)


def store_rows(one: Solution) -> Iterator[tuple[str, ...]]:
    """A header, then a row for each store."""
    energies = {words.capitalize(): values.sum(0) for words, values in throughput(one).items()}
    level = one.storage_energy
    energies |= {"Lowest level": level.min(0), "Highest level": level.max(0), "Last level": level[-1]}
    return _rows({"Name": list(one.storage_names), **{f"{words}, MWh": _cells(x) for words, x in energies.items()}})


def load_rows(one: Solution) -> Iterator[tuple[str, ...]]:
    """A header, then a row for each flexible load."""
    served, peak = one.flexible_power.sum(0) * one.step_minutes / 60, one.flexible_power.max(0)
    return _rows({"Name": list(one.flexible_names), "Served, MWh": _cells(served), "Peak, MW": _cells(peak)})


def grid_tables(subject: Subject) -> dict[str, list[tuple[str, ...]]]:
    """By caption. Of too many buses, those that shed are listed, and then the dearest and the cheapest."""
    tables: dict[str, Columns] = {}
    if subject.spread is not None and subject.spread.congestion:
        tables["Chance of congestion"] = chance_columns(subject.spread.congestion)
    if (one := subject.schedule) is not None and one.bus_names:
        tables["Congested lines"], count = line_columns(one), len(one.bus_names)
        by_price = np.argsort(-one.bus_price.mean(0), kind="stable")
        from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
        listed = np.sort(np.lexsort((from_end, -np.abs(one.shed).sum(0)[by_price]))[:_GRID_ROWS])
        some = f"{_GRID_ROWS} of {count:,} buses: any that shed, the dearest and the cheapest"
        tables["Every bus" if count <= _GRID_ROWS else some] = bus_columns(one, by_price[listed])
    shown = {}
    for caption, columns in tables.items():
        header, *rows = _rows(columns)
        cut = f": the first {_GRID_ROWS} of {len(rows):,}" * (len(rows) > _GRID_ROWS)
        shown[caption + cut] = [header, *rows[:_GRID_ROWS]]
    return shown


def _cells(values: np.ndarray) -> list[str]:
    return [f"{value:,.1f}" for value in values.round(1) + 0.0]  # adding zero turns −0.0 into 0.0


def _rows(columns: dict[str, list[str]]) -> Iterator[tuple[str, ...]]:
    yield tuple(columns)
    yield from zip_longest(*columns.values(), fillvalue="")
