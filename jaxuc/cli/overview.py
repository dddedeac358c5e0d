"""A load, a fleet, and a first check of one against the other, as facts for `jaxuc inspect`."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxuc.cli.problem import Load
from jaxuc.model.case import Case, pose
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.needs import Need, attainable, needs
from jaxuc.model.system import system_of
from jaxuc.report.phrases import counted

Fact = tuple[str, str]
"""A topic, and what is said of it."""

_MISSED = {
    Need.ENERGY: "the units must give {need}, but can give at most {most}",
    Need.WITH_RESERVE: "the units must cover {need} of load and reserve, but can cover at most {most}",
    Need.RESERVE: "the reserve is {need}, but the units can hold at most {most}",
    Need.BACK_DOWN: "the load leaves room for {need}, but the units that must run give at least {most}",
}


def load_facts(load: Load) -> Iterator[Fact]:
    """The size of a load, and its extremes."""
    loads = np.atleast_2d(load)
    yield "Load", f"{counted(loads.shape[1], 'hour')}, {counted(len(loads), 'scenario')}"
    yield "Peak", f"{_megawatts(loads.max())} in {_place(loads, loads.argmax())}"
    yield "Lowest", f"{_megawatts(loads.min())} in {_place(loads, loads.argmin())}"


def fleet_facts(case: Case) -> Iterator[Fact]:
    """The units and renewables, and what they can give."""
    sizes, plants = case.fleet.p_max, case.renewables
    least, most = _megawatts(sizes.min()), _megawatts(sizes.max())
    yield "Units", f"{len(sizes):,}, " + (f"of {most}" if least == most else f"from {least} to {most}")
    yield "Capacity", _megawatts(sizes.sum())
    if plants.names:
        yield "Renewables", f"{len(plants.names):,}, with up to {_megawatts(plants.p_max.sum(-1).max())} together"
    yield from (("Note", note) for note in case.notes)


def reserve_fact(case: Case) -> Fact:
    """The reserve that the case asks for."""
    parts = [f"{case.reserve_fraction * 100:g}% of the load"] if case.reserve_fraction else []
    if case.reserve.any():
        parts.append(("up to " if np.ptp(case.reserve) else "") + _megawatts(case.reserve.max()))
    return "Reserve", ", plus ".join(parts) or "none"


def shortfalls(case: Case, load: Load | None) -> list[str]:
    """Where no commitment can meet an hour. Finding none proves nothing, since each hour is taken alone."""
    system = system_of(case, pose(case, load)[0])
    wanted, most = needs(system), attainable(system)
    found = []
    unexplained = np.ones(wanted.shape[1:], bool)  # an hour that lacks energy also lacks reserve: say so once
    for need, wording in _MISSED.items():
        lack = np.where(unexplained, wanted[need] - most[need], 0)
        is_short = lack > TOLERANCE_MW
        unexplained &= ~is_short
        if is_short.any():
            worst, sign = lack.argmax(), -1 if need == Need.BACK_DOWN else 1
            asked, offered = sign * wanted[need].flat[worst], sign * most[need, worst % case.hours]
            cause = wording.format(need=_megawatts(asked), most=_megawatts(offered))
            count = f" (the worst of {is_short.sum():,} such hours)" if is_short.sum() > 1 else ""
            found.append(f"in {_place(lack, worst)} {cause}{count}")
    return found


def _place(values: Float[np.ndarray, "scenario hour"], flat_index: int | np.integer) -> str:
    scenario, hour = divmod(int(flat_index), values.shape[1])
    return f"hour {hour + 1:,}" + (f" of scenario {scenario:,}" if len(values) > 1 else "")


def _megawatts(value: float) -> str:
    return f"{value + 0.0:,.3f}".rstrip("0").removesuffix(".") + " MW"  # adding 0.0 turns -0.0 into 0.0
