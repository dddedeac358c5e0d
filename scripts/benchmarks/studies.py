"""Studies of 100 units x 24 h under `fast`: memory, throughput, and one Dask worker against two."""

import os
import tempfile
from functools import partial
from pathlib import Path

from workloads import perturbed

import jaxuc
from benchmarks.measure import against, in_fresh_process, timed, warm_medians
from jaxuc.studies.sampling import draw

_STUDY = """import time
case = workloads.perturbed(100)
jaxuc.solve(case, config="fast")
started = time.perf_counter()
jaxuc.study(case, {!r}, sample={}, config="fast")
print(time.perf_counter() - started)"""


def _pin(cores: list[int], dask_worker: object) -> None:
    """Give each worker one core of its own, as a stand-in for a machine."""
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {cores[int(vars(dask_worker)["name"]) % len(cores)]})


def run() -> None:
    from distributed import Client

    case = perturbed(100)
    loads, _ = draw(case, jaxuc.ForecastErrors(), 0, range(2000))
    in_memory = len(loads) / warm_medians(partial(jaxuc.solve, case, loads, "fast"))[0]
    with tempfile.TemporaryDirectory() as folder:
        (small, _), (peak, seconds) = (in_fresh_process(_STUDY.format(f"{folder}/{n}", n)) for n in (10_000, 100_000))
        print("  peak GB at 100,000 scenarios", against(peak, 2, at_most=True))
        print("  that / peak at 10,000", against(peak / small, 1.2, at_most=True))
        rate = 100_000 / float(seconds)
        print(f"  {rate:,.0f} scenarios/s, {in_memory:,.0f} in memory; ratio", against(rate / in_memory, 0.7))
        for workers in (1, 2):
            with Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
                client.run(_pin, sorted(os.sched_getaffinity(0)))
                solve = partial(jaxuc.study, case, config="fast", scheduler=client)
                solve(Path(folder, f"warm{workers}"), sample=4000)
                taken, _ = timed(partial(solve, Path(folder, f"timed{workers}"), sample=30_000))
            print(f"  {workers} Dask worker(s) with a core each: {30_000 / taken:,.0f} scenarios/s")
