"""Dispatch and the `fast` preset without ramps, beside NumPy bisection and Clarabel."""

from collections.abc import Callable
from functools import partial

import numpy as np
from jaxtyping import Bool, Float
from workloads import load_scenarios, perturbed

import jaxuc
from benchmarks.measure import against, in_fresh_process, timed, warm_medians
from jaxuc.model.fleet import Fleet

FLEETS: dict[str, Callable[[int, int], jaxuc.Case]] = {"copies": jaxuc.kazarlis, "perturbed": perturbed}


def bisect(
    fleet: Fleet, on: Bool[np.ndarray, "*batch unit"], demand: Float[np.ndarray, "*batch"], tolerance: float = 1e-3
) -> Float[np.ndarray, "*batch unit"]:
    """Exact dispatch for c > 0 by bisection on λ: vectorised, in place, and stopped at the tolerance."""
    low, high, power = on * fleet.p_min, on * fleet.p_max, np.empty(on.shape)
    below = np.full(demand.shape, (fleet.b + 2 * fleet.c * fleet.p_min).min())
    above = np.full(demand.shape, (fleet.b + 2 * fleet.c * fleet.p_max).max())
    for _ in range(64):
        price = (below + above) / 2
        np.subtract(price[..., None], fleet.b, out=power)
        power *= 0.5 / fleet.c
        excess = np.clip(power, low, high, out=power).sum(-1) - demand
        if np.abs(excess).max() <= tolerance:
            break
        below, above = np.where(excess < 0, price, below), np.where(excess < 0, above, price)
    return power


def clarabel_seconds(case: jaxuc.Case, on: Bool[np.ndarray, "hour unit"]) -> float:
    """Set-up and solve time on the committed unit-hours alone, without building the matrices."""
    import clarabel
    from scipy import sparse

    fleet, (hour, unit) = case.fleet, np.nonzero(on)
    identity = sparse.identity(len(unit))
    balance = sparse.coo_matrix((np.ones(len(unit)), (hour, np.arange(len(unit)))))
    rows = sparse.vstack([balance, identity, -identity], format="csc")
    limits = np.concatenate([case.demand, fleet.p_max[unit], -fleet.p_min[unit]])
    cones = [clarabel.ZeroConeT(case.hours), clarabel.NonnegativeConeT(2 * len(unit))]
    curvature, settings = sparse.diags(2 * fleet.c[unit], format="csc"), clarabel.DefaultSettings()
    settings.verbose = False
    seconds, found = timed(
        lambda: clarabel.DefaultSolver(curvature, fleet.b[unit], rows, limits, cones, settings).solve()
    )
    assert np.abs(balance @ np.array(found.x) - case.demand).max() <= 1e-3
    return seconds


def _compare(case: jaxuc.Case, loads: np.ndarray, rounds: int) -> tuple[list[float], np.ndarray]:
    """Seconds for bisection, dispatch and the whole solve, once all three are shown to balance."""
    solve = partial(jaxuc.solve, case, loads, "fast")
    first, result = timed(solve)
    assert np.all(result.status == "feasible")
    peer, ours = (
        partial(bisect, case.fleet, result.commitment, loads),
        partial(jaxuc.dispatch, case, result.commitment, loads),
    )
    assert max(np.abs(power.sum(-1) - loads).max() for power in (peer(), ours().power)) <= 1e-3
    seconds = warm_medians(peer, ours, solve, rounds=rounds)
    print(
        "    bisection {:.2f} ms, dispatch {:.2f} ms, whole solve {:.2f} ms;".format(*np.multiply(seconds, 1e3)),
        end=" ",
    )
    print(f"first call {first:.2f} s\n    bisection / dispatch", against(seconds[0] / seconds[1], 2))
    return seconds, result.commitment


def run() -> None:
    for name, make in FLEETS.items():
        print(f"  1,000 scenarios x 100 units x 24 h, {name}")
        seconds, _ = _compare(make(100, 24), load_scenarios(make(100, 24), 1000), rounds=11)
        print("    bisection / whole solve", against(seconds[0] / seconds[2], 1))
        print(f"  1,000 units x 168 h, {name}")
        case = make(1000, 168)
        seconds, on = _compare(case, case.demand, rounds=51)
        peer = min(clarabel_seconds(case, on) for _ in range(2))
        print(f"    Clarabel {peer * 1e3:.0f} ms; Clarabel / dispatch", against(peer / seconds[1], 50))
        print(f"  time of the whole solve at ten times the size, {name}")
        sizes = {
            "base": (100, 24, 100),
            "units": (1000, 24, 100),
            "hours": (100, 240, 100),
            "scenarios": (100, 24, 1000),
        }
        cases = [(make(units, hours), count) for units, hours, count in sizes.values()]
        seconds = warm_medians(
            *(partial(jaxuc.solve, case, load_scenarios(case, count), "fast") for case, count in cases)
        )
        for axis, larger in list(zip(sizes, seconds))[1:]:
            print(f"    {axis}", against(larger / seconds[0], 12, at_most=True))
    peak, _ = in_fresh_process("jaxuc.solve(workloads.perturbed(1000, 168), config='fast')")
    print("  peak GB at 1,000 units x 168 h", against(peak, 1, at_most=True))
