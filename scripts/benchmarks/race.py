"""`refined` beside the time that HiGHS, on the model of `exact` and with no start, takes to reach the same cost."""

import os
from functools import partial
from pathlib import Path

import numpy as np
from workloads import load_scenarios, perturbed

import jaxuc
from benchmarks.measure import against, in_fresh_process, pglib_cases, timed
from jaxuc.exact.search import search
from jaxuc.model.case import Scenarios, pose
from jaxuc.model.system import system_of

_CAP = 600.0
_COLD = """import time, warnings
warnings.simplefilter("ignore")
started = time.perf_counter()
result = jaxuc.solve({!r})
assert result.status == "feasible"
print(time.perf_counter() - started, result.total_cost, result.gap, result.lower_bound)"""


def cold_solve(path: Path) -> list[float]:
    """The seconds of `refined` with reading and compilation, its cost, gap and bound, and its peak GB."""
    peak, printed = in_fresh_process(_COLD.format(str(path)))
    return [*map(float, printed.split()), peak]


def highs_seconds(case: jaxuc.Case, cost: float, needed: float, scenario: Scenarios | None = None) -> tuple[float, str]:
    """When HiGHS first holds a schedule as cheap. With JAXUC_QUICK set it is stopped soon after `needed` seconds."""
    cap = min(1.05 * needed, _CAP) if os.environ.get("JAXUC_QUICK") else _CAP
    system = system_of(case, scenario or pose(case)[0].pick(0))
    taken, result = timed(partial(search, system, gap=1e-5, time_limit=cap, target=cost))
    history, taken = result.history, min(taken, cap)  # it ends sooner if it proves a cost within rounding of this one
    if reached := [seconds for seconds, found in history if found <= cost]:
        return reached[0], f"HiGHS {reached[0]:.1f} s"
    best = f"{100 * (min(found for _, found in history) / cost - 1):.3f} % dearer" if history else "no schedule"
    return taken, f"HiGHS stopped at {taken:.0f} s ({best})"


def run() -> None:
    case = perturbed(100)
    loads = load_scenarios(case, 100)
    jaxuc.solve(case)
    seconds, batch = timed(partial(jaxuc.solve, case, loads))
    peers = [highs_seconds(case.with_demand(loads[i]), batch.total_cost[i], 3 * seconds) for i in range(5)]
    print(
        f"  100 scenarios x 100 perturbed units: {seconds * 10:.0f} ms each, mean gap {100 * np.mean(batch.gap):.3f} %"
    )
    print("    the first five:", "; ".join(text for _, text in peers))
    print("    HiGHS / refined, per scenario", against(np.mean([peer for peer, _ in peers]) / (seconds / 100), 100))
    for name, path, reference in (*pglib_cases("rts"), *pglib_cases("ca"), *pglib_cases("ferc")):
        case, warm = jaxuc.read_case(path), name.startswith("rts")
        if warm:
            jaxuc.solve(case)
            seconds, result = timed(partial(jaxuc.solve, case))
            cost, gap, detail = result.total_cost, result.gap, "warm"
        else:
            seconds, cost, gap, _, peak = cold_solve(path)
            detail = f"with compilation, peak {peak:.2f} GB"
        above = [100 * (cost / value - 1) for value in reference]
        print(f"  {name}: {above[0]:.3f} % above the reference bound, {above[1]:.3f} % above its best cost,", end=" ")
        print(f"gap {100 * gap:.3f} %, {seconds:.2f} s {detail}")
        ratio = 3 if warm else 10
        peer, text = highs_seconds(case, cost, ratio * seconds)
        print(f"    {text}; HiGHS / refined", against(peer / seconds, ratio))
