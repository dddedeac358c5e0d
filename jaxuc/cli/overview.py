"""A load, a fleet, a grid, and a first check of the fleet against the load, as facts for `jaxuc inspect`."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from jaxtyping import Float

from jaxuc.cli.problem import Load
from jaxuc.formats.unmodelled import listed
from jaxuc.model.case import Case, pose, word_for_step
from jaxuc.model.fleet import TOLERANCE_MW, Fleet
from jaxuc.model.grid import Grid
from jaxuc.model.needs import Need, attainable, needs
from jaxuc.model.records import arrays_of
from jaxuc.model.steps import per_step
from jaxuc.model.system import system_of
from jaxuc.model.topology import bridges, islands
from jaxuc.report.phrases import counted

Fact = tuple[str, str]
"""A topic, and what is said of it."""

_MISSED = {
    Need.ENERGY: "the units must give {need}, but can give at most {most}",
    Need.WITH_RESERVE: "the units must cover {need} of load and reserve, but can cover at most {most}",
    Need.RESERVE: "the reserve is {need}, but the units can hold at most {most}",
    Need.BACK_DOWN: "the load leaves room for {need}, but the units that must run give at least {most}",
}


def load_facts(load: Load, step_minutes: float) -> Iterator[Fact]:
    """The size of a load, and its extremes."""
    loads = np.atleast_2d(load)
    word = word_for_step(step_minutes)
    yield "Load", f"{horizon_words(loads.shape[1], step_minutes)}, {counted(len(loads), 'scenario')}"
    yield "Peak", f"{_megawatts(loads.max())} in {_place(loads, loads.argmax(), word)}"
    yield "Lowest", f"{_megawatts(loads.min())} in {_place(loads, loads.argmin(), word)}"


def horizon_words(steps: int, minutes: float) -> str:
    """As 24 hours, or 96 steps of 15 minutes."""
    return counted(steps, word_for_step(minutes)) + f" of {minutes:g} minutes" * (minutes != 60)


def fleet_facts(case: Case) -> Iterator[Fact]:
    """The resources, and what they can give or take."""
    sizes, plants = case.fleet.p_max, case.renewables
    least, most = _megawatts(sizes.min()), _megawatts(sizes.max())
    yield "Units", f"{len(sizes):,}, " + (f"of {most}" if least == most else f"from {least} to {most}")
    yield "Capacity", _megawatts(sizes.sum())
    yield from _failure_facts(case.fleet)
    if plants.names:
        yield "Renewables", f"{len(plants.names):,}, with up to {_megawatts(plants.p_max.sum(-1).max())} together"
    if (stores := case.storage).names:
        takes, gives, holds = (x.sum(-1).max() for x in (stores.charge_max, stores.discharge_max, stores.energy_max))
        sizes_said = f"take up to {_megawatts(takes)}, give {_megawatts(gives)} and hold {_megawatts(holds)}h"
        yield "Storage", f"{counted(len(stores.names), 'store')}; together they {sizes_said}"
    if (loads := case.flexible_loads).names:
        yield (
            "Flexible",
            f"{counted(len(loads.names), 'load')}, of up to {_megawatts(loads.p_max.sum(-1).max())} together",
        )
    for name, price in arrays_of(case.penalties).items():
        if (priced := price[np.isfinite(price)]).size:
            yield "Penalty", f"{name}: {'up to ' * bool(np.ptp(priced))}{priced.max():,g} per MWh"
    yield from (("Note", note) for note in case.notes)


def _failure_facts(fleet: Fleet) -> Iterator[Fact]:
    """What `study --outages` would sample, and what it would lack."""
    if not (fails := fleet.outage_rate > 0).any():
        return
    rates, repairs = fleet.outage_rate[fails], fleet.repair_hours[fails]
    lost = _megawatts(round(float(fleet.outage_rate @ np.maximum(fleet.p_max, 0)), 1))
    who = f"{fails.sum():,} of {counted(len(fleet), 'unit')}"
    yield "Failures", f"{who} may fail, for {_span(100 * rates)}% of the time; on average {lost} are out"
    if (known := repairs[~np.isnan(repairs)]).size:
        yield "Failures", f"a repair takes {_span(known)} h on average"
    if lacking := [name for name, lacks in zip(fleet.names, fails & np.isnan(fleet.repair_hours)) if lacks]:
        yield "Failures", listed("study --outages needs repair_hours, which some units lack", lacking)


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.6g}" for value in (values.min(), values.max())))


def grid_facts(grid: Grid) -> Iterator[Fact]:
    """The buses, what joins them, and what may be lost."""
    buses, lines, links = grid.buses, grid.lines, grid.links
    placed = int((~np.isnan(buses.x + buses.y)).sum())
    yield (
        "Buses",
        f"{len(buses.names):,}, {buses.demand.any(0).sum():,} with demand"
        + f", {placed:,} with a position" * bool(placed),
    )
    if lines.names:
        is_limited = (np.isfinite(lines.limit) | np.isfinite(lines.emergency_limit)).any(0)
        soft = int((is_limited & np.isfinite(lines.penalty).any(0)).sum())
        yield (
            "Lines",
            f"{len(lines.names):,}, {is_limited.sum():,} with a limit"
            + f", {soft:,} of them at a penalty" * bool(soft),
        )
    if links.names:
        yield "Links", f"{len(links.names):,}, of up to {_megawatts(np.maximum(links.p_max, -links.p_min).max())} each"
    sizes = np.bincount(islands(len(buses.names), lines.source, lines.target))
    yield (
        "Islands",
        "1" if len(sizes) == 1 else f"{len(sizes):,}, by lines alone; the largest has {sizes[0]:,} of the buses",
    )
    if lines.names:
        lost, splitting = lines.contingency.sum(), int(bridges(len(buses.names), lines.source, lines.target).sum())
        asked = f"{lost:,} of the lines, one at a time" if lost else "none; --contingencies all asks for N-1 security"
        yield "Line loss", asked + f"; the loss of {splitting:,} others would split the grid" * bool(lost and splitting)


def reserve_fact(case: Case) -> Fact:
    """The reserve that the case asks for."""
    parts = [f"{case.reserve_fraction * 100:g}% of the load"] if case.reserve_fraction else []
    if case.reserve.any():
        parts.append(("up to " if np.ptp(case.reserve) else "") + _megawatts(case.reserve.max()))
    return "Reserve", ", plus ".join(parts) or "none"


def shortfalls(case: Case, load: Load | None) -> list[Fact]:
    """Where no commitment can meet a step, as `Short` or, if a penalty allows it, `Priced`.

    Finding none proves nothing, since each step is taken alone, with every store at its full rate.
    """
    system = system_of(per_step(case), pose(case, load)[0])
    wanted, most = needs(system), attainable(system)
    unserved, surplus, reserve = (np.isinf(getattr(case.penalties, x)) for x in ("unserved", "surplus", "reserve"))
    is_hard = dict(zip(_MISSED, (unserved, unserved & reserve, reserve, surplus)))
    found = []
    unexplained = np.ones(wanted.shape[1:], bool)  # an hour that lacks energy also lacks reserve: say so once
    for topic, (need, wording) in product(("Short", "Priced"), _MISSED.items()):
        lack = np.where(unexplained & (is_hard[need] == (topic == "Short")), wanted[need] - most[need], 0)
        is_short = lack > TOLERANCE_MW
        unexplained &= ~is_short
        if is_short.any():
            worst, sign = lack.argmax(), -1 if need == Need.BACK_DOWN else 1
            asked, offered = sign * wanted[need].flat[worst], sign * most[need, worst % case.hours]
            cause = wording.format(need=_megawatts(asked), most=_megawatts(offered))
            count = f" (the worst of {is_short.sum():,} such {case.step_word}s)" if is_short.sum() > 1 else ""
            found.append((topic, f"in {_place(lack, worst, case.step_word)} {cause}{count}"))
    return found


def _place(values: Float[np.ndarray, "scenario hour"], flat_index: int | np.integer, word: str) -> str:
    scenario, hour = divmod(int(flat_index), values.shape[1])
    return f"{word} {hour + 1:,}" + (f" of scenario {scenario:,}" if len(values) > 1 else "")


def _megawatts(value: float) -> str:
    return f"{value + 0.0:,.3f}".rstrip("0").removesuffix(".") + " MW"  # adding 0.0 turns -0.0 into 0.0
