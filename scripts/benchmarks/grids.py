"""MATPOWER grids with line limits and outages: `refined` beside HiGHS, the referee's verdicts, and `guided`."""

import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import jaxuc
from benchmarks.measure import Reference, against, listed_cases, timed
from benchmarks.race import cold_solve, highs_seconds
from jaxuc.studies.sampling import draw

_PARTS = ("refined", "highs", "referee", "guided")
_EXCESS, _EXCESS_OF_FEW, _FEW_UNITS, _GAP = 0.5, 1.0, 20, 2.0  # targets in %
_MOST_SECONDS, _MOST_GB = 600, 4
_HIGHS_RATIO, _MANY_BUSES = 5, 1_000  # smaller grids have no target
_EXACT_SECONDS = 120
_STUDIED, _SCENARIOS, _COMPARED, _WARM_UP = "case1354pegase", 100, 3, 2
_SPEED_UP, _GUIDED_EXCESS = 10, 0.3


def _refined(path: Path, reference: Reference, with_highs: bool) -> None:
    case, (seconds, cost, gap, bound, peak) = jaxuc.read_case(path), cold_solve(path)
    print(f"    refined: cost {cost:,.0f}, bound {bound:,.0f}, gap {100 * gap:.3f} %")
    if np.isnan(reference.highs_cost):
        print("    gap in %", against(100 * gap, _GAP, at_most=True))
    else:
        allowed = _EXCESS_OF_FEW if len(case.fleet) < _FEW_UNITS else _EXCESS
        print("    % above HiGHS's best", against(100 * (cost / reference.highs_cost - 1), allowed, at_most=True))
        print("    the bound is", "FALSE" if round(bound) > reference.highs_cost else "not above it")
    print("    seconds with compilation", against(seconds, _MOST_SECONDS, at_most=True))
    print("    peak GB", against(peak, _MOST_GB, at_most=True))
    if with_highs:
        peer, text = highs_seconds(case, cost, _HIGHS_RATIO * seconds)
        has_target = case.grid and len(case.grid.buses.names) >= _MANY_BUSES
        ratio = against(peer / seconds, _HIGHS_RATIO) if has_target else f"{peer / seconds:.2g}"
        print(f"    {text}; HiGHS / refined {ratio}")


def _refereed(path: Path, reference: Reference) -> None:
    """The referee lies beside the data folder."""
    case, limited = jaxuc.read_case(path), jaxuc.read_config("exact").changed("commitment", time_limit=_EXACT_SECONDS)
    for preset in ("fast", "guided", "refined", "exact"):
        seconds, found = timed(partial(jaxuc.solve, case, config=limited if preset == "exact" else preset))
        with tempfile.TemporaryDirectory() as folder:
            jaxuc.write_solution(found, file := Path(folder, "solution.json"))
            command = [sys.executable, *map(str, (path.parents[2] / "grid_referee.py", path, file))]
            judged = subprocess.run(command, capture_output=True, text=True)
        excess, said = 100 * (found.total_cost / reference.lower_bound - 1), (judged.stdout + judged.stderr).strip()
        print(f"    {preset}: {found.status}, {excess:.3f} % above the reference bound, {seconds:.1f} s;", end=" ")
        print("REFUSED:" if judged.returncode else "accepted:", said.splitlines()[-1])


def _guided(path: Path) -> None:
    """Both are warm, but on a case read afresh, so that the work done once for it is counted."""
    loads, _ = draw(jaxuc.read_case(path), jaxuc.ForecastErrors(), 0, range(_SCENARIOS))

    def each(preset: str, count: int) -> tuple[float, jaxuc.Solution]:
        jaxuc.solve(jaxuc.read_case(path), loads[:_WARM_UP], preset)
        seconds, found = timed(partial(jaxuc.solve, jaxuc.read_case(path), loads[:count], preset))
        return seconds / count, found

    (ours, found), (theirs, peer) = each("guided", _SCENARIOS), each("refined", _COMPARED)
    excess = float(100 * np.mean(found[:_COMPARED].total_cost / peer.total_cost - 1))
    print(f"    guided: {ours:.2f} s for each of {_SCENARIOS} scenarios, {np.sum(found.status == 'feasible')} feasible")
    print(f"    refined: {theirs:.2f} s for each of the first {_COMPARED}; speed-up", against(theirs / ours, _SPEED_UP))
    print("    % above refined", against(excess, _GUIDED_EXCESS, at_most=True))


def run() -> None:
    parts = set(re.findall(r"\w+", os.environ.get("JAXUC_PARTS", ""))) or set(_PARTS)
    if unknown := parts - set(_PARTS):
        sys.exit(f"JAXUC_PARTS has {unknown.pop()!r}; expected any of {', '.join(_PARTS)}")
    cases = listed_cases("matpower_reference.csv", "matpower")
    studied = [name for name, _, _ in cases if name == _STUDIED] or [name for name, _, _ in cases[:1]]
    for name, path, reference in cases:
        print(f"  {name}", flush=True)
        if parts & {"refined", "highs"}:
            _refined(path, reference, "highs" in parts)
        if "referee" in parts:
            _refereed(path, reference)
        if "guided" in parts and name in studied:
            _guided(path)
