"""`guided` on sampled scenarios of real fleets, beside the `refined` of the checkout whose Python is JAXUC_BASELINE."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jaxuc
from benchmarks.measure import against, pglib_cases, timed
from benchmarks.race import highs_seconds
from jaxuc.model.case import pose
from jaxuc.runtime.stages import COMPILED, DEVICE_CALLS, record_stages
from jaxuc.runtime.threads import core_count
from jaxuc.studies.sampling import draw


class Fleet(NamedTuple):
    """How many scenarios `guided` and the peer solve, and the targets: speed-up, and % of excess cost and of gap."""

    scenarios: int
    peer_scenarios: int
    speed_up: float
    excess: float
    gap: float


FLEETS = {
    "ca": Fleet(500, 12, 20, 0.05, 0.1),
    "ferc": Fleet(200, 4, 15, 0.15, 0.3),
    "rts_gmlc": Fleet(1000, 16, 30, 0.4, 1.5),
}
_WARM_UP = 16  # scenarios
_LANES, _CALLS = 32, 2  # the accelerator path is slow on a CPU, so it gets only so many full calls
_HIGHS_RATIO = 300  # with JAXUC_QUICK, HiGHS is stopped once it has taken so many times as long
_PEER = """import sys, time, warnings, numpy, jaxuc
warnings.simplefilter("ignore")
case, given = jaxuc.read_case(sys.argv[1]), dict(numpy.load("given.npz"))
jaxuc.solve(case, **{name: values[:2] for name, values in given.items()})
started = time.perf_counter()
found = jaxuc.solve(case, **given)
numpy.savez("found.npz", seconds=time.perf_counter() - started, cost=found.total_cost, status=found.status)"""


def _peer(path: Path, given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`refined`, warm, in a process of its own. Without a baseline it is this checkout's."""
    python = os.path.abspath(os.environ.get("JAXUC_BASELINE", sys.executable))
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "given.npz"), allow_pickle=False, **given)
        subprocess.run([python, "-c", _PEER, path], cwd=folder, check=True)
        return dict(np.load(Path(folder, "found.npz")))


def _solve(path: Path, given: dict[str, np.ndarray], config: jaxuc.Config) -> tuple[float, jaxuc.Solution, dict]:
    """Warm, but on a case read afresh, so that the work done once for it is counted."""

    def solve(case: jaxuc.Case, count: int | None = None) -> jaxuc.Solution:
        plants = given["renewable_max"][:count] if "renewable_max" in given else None
        return jaxuc.solve(case, given["demand"][:count], config, renewable_max=plants)

    solve(jaxuc.read_case(path), _WARM_UP)
    case = jaxuc.read_case(path)
    with record_stages() as record:
        return *timed(partial(solve, case)), record


def _measure(name: str, path: Path, fleet: Fleet) -> None:
    case, config = jaxuc.read_case(path), jaxuc.read_config("guided")
    loads, plants = draw(case, jaxuc.ForecastErrors(), 0, range(fleet.scenarios))
    given = {"demand": loads} | ({} if plants is None else {"renewable_max": plants})
    seconds, found, _ = _solve(path, given, config)
    peer = _peer(path, {key: values[: fleet.peer_scenarios] for key, values in given.items()})
    each, peer_each = seconds / fleet.scenarios, float(peer["seconds"]) / fleet.peer_scenarios
    served, same, feasible = peer["status"] == "feasible", found[: fleet.peer_scenarios], found.status == "feasible"
    excess = float(100 * np.mean((same.total_cost / peer["cost"] - 1)[served]))
    print(f"  {name}: {1e3 * each:.1f} ms a scenario, refined {1e3 * peer_each:.0f} ms; {np.sum(feasible)} feasible")
    print("    speed-up", against(peer_each / each, fleet.speed_up))
    print("    % above refined", against(excess, fleet.excess, at_most=True))
    print("    mean gap in %", against(100 * float(np.asarray(found.gap)[feasible].mean()), fleet.gap, at_most=True))
    missed, false = np.sum(served & (same.status != "feasible")), np.sum(served & (same.lower_bound > peer["cost"]))
    print(f"    where refined has a schedule: {missed} missed, {false} false bounds")

    if "JAXUC_NO_HIGHS" not in os.environ:
        taken, text = highs_seconds(
            case, float(found[0].total_cost), _HIGHS_RATIO * each, pose(case, loads, plants)[0].pick(0)
        )
        print(f"    to the cost of the first scenario: {text}, or {taken / each:,.0f} times as long")
    if "JAXUC_NO_ACCELERATOR" not in os.environ:
        count = _LANES * _CALLS
        some = {key: values[:count] for key, values in given.items()}
        seconds, _, record = _solve(path, some, config.changed("dispatch", scenarios_per_call=_LANES))
        outside = 100 * (1 - record[COMPILED] / (seconds * core_count()))
        print(f"    {_LANES} to a call: {1e3 * seconds / count:.1f} ms and", end=" ")
        print(f"{record[DEVICE_CALLS] / count:.3f} device calls a scenario")
        print("    % of the cores' time outside compiled code", against(outside, 35, at_most=True))


def run() -> None:
    for prefix, fleet in FLEETS.items():
        cases = pglib_cases(prefix)
        for name, path, _ in cases if "JAXUC_CASES" in os.environ else cases[:1]:
            _measure(name, path, fleet)
