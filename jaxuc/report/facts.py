"""The report's figures in words: headline values and the table of units, as plain text."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from jaxuc.model.solution import FEASIBLE, NOT_CONVERGED, Solution, relative_gap
from jaxuc.report.phrases import bound_and_gap, counted, money, percent, status_counts
from jaxuc.report.subject import Spread, Subject

Fact = tuple[str, str]


def schedule_facts(one: Solution) -> Iterator[Fact]:
    """One scenario's status, cost and gap."""
    yield "Status", str(one.status)
    yield "Total cost", money(float(one.total_cost))
    yield "Fuel", money(float(one.fuel_cost))
    yield counted(int(one.starts), "start"), money(float(one.start_cost))
    if one.status == FEASIBLE:
        yield from zip(("Lower bound", "Gap"), bound_and_gap(one) or ("none proven", "unknown"))
    energies = {
        "Unserved": one.unserved,
        "Surplus": one.surplus,
        "Missing reserve": one.missing_reserve,
        "Curtailed": one.renewable_max - one.renewable_power,
    }
    yield from ((name, f"{values.sum():,.1f} MWh") for name, values in energies.items() if values.sum() >= 0.05)


def spread_facts(spread: Spread) -> Iterator[Fact]:
    """The statuses, and statistics of the scenarios that converged."""
    status = spread.summary["status"]
    yield counted(len(status), "scenario"), status_counts(status)
    settled = {name: values[status != NOT_CONVERGED] for name, values in spread.summary.items()}
    if not (costs := settled["total_cost"]).size:
        return
    yield "Mean cost", money(costs.mean())
    if spread.study is not None and costs.size > 1:
        yield "95 % confidence in the mean", " to ".join(map(money, spread.study.cost_interval()))
    yield "5 % to 95 % of costs", " to ".join(map(money, np.quantile(costs, (0.05, 0.95))))
    yield "Mean fuel cost", money(settled["fuel_cost"].mean())
    yield "Mean start cost", money(settled["start_cost"].mean())
    yield "Mean unserved", f"{settled['unserved_energy'].mean():,.3f} MWh"
    yield "Mean missing reserve", f"{settled['missing_reserve'].mean():,.3f} MWh"
    gaps = relative_gap(costs, settled["lower_bound"])[settled["status"] == FEASIBLE]
    yield "Largest gap", percent(gaps.max()) if gaps.size and np.isfinite(gaps).all() else "unknown"


def unit_rows(subject: Subject) -> Iterator[tuple[str, ...]]:
    """A header, then a row for each unit and renewable."""
    columns: dict[str, list[str]] = {"Name": list(subject.unit_names)}
    if subject.spread is not None:
        columns["Mean hours on"] = [f"{hours:,.2f}" for hours in subject.spread.on_probability.sum(0)]
    if (one := subject.schedule) is not None:
        power = np.hstack([one.power, one.renewable_power])
        columns["Name"] += one.renewable_names
        columns["Hours on"] = [f"{hours:,}" for hours in one.commitment.sum(0)]
        columns["Energy, MWh"] = [f"{energy:,.1f}" for energy in power.sum(0)]
        columns["Peak, MW"] = [f"{peak:,.1f}" for peak in power.max(0)]
    yield tuple(columns)
    yield from zip_longest(*columns.values(), fillvalue="")
