"""Studies of outages under `fast`: IEEE RTS-79 against its exact indices, and the time beside a study without them."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from workloads import perturbed

import jaxuc
from benchmarks.measure import against, data_with, in_fresh_process, timed, warm_medians

_YEARS, _TIMED_YEARS, _TIMED_DAYS = 2_000, 60, 4_000
_BY_CONVOLUTION = {"loss_of_load_hours": 9.394, "unserved_energy": 1_176}
_STUDY = """case = jaxuc.read_case({!r}, demand={!r})
jaxuc.study(case, {!r}, sample={}, errors=jaxuc.ForecastErrors(load=0), config="fast", outages=True)"""


def _compare(name: str, case: jaxuc.Case, sample: int, errors: jaxuc.ForecastErrors) -> None:
    def study(outages: bool) -> None:
        with tempfile.TemporaryDirectory() as folder:
            jaxuc.study(case, Path(folder, "study"), sample=sample, errors=errors, config="fast", outages=outages)

    failing, intact = warm_medians(partial(study, True), partial(study, False), rounds=3)
    each = 1e9 * failing / (sample * case.hours * len(case.fleet))
    print(f"  {name}: {each:.0f} ns per unit-hour; that / without outages", against(failing / intact, 3, at_most=True))


def run() -> None:
    units, load = (str(data_with("rts79") / "rts79" / name) for name in ("units.csv", "load.csv"))
    with tempfile.TemporaryDirectory() as folder:
        seconds, (peak, _) = timed(partial(in_fresh_process, _STUDY.format(units, load, f"{folder}/years", _YEARS)))
        summary = jaxuc.read_study(Path(folder, "years")).summary
    print(f"  RTS-79: {_YEARS:,} years in {seconds:.0f} s with compilation; peak GB", against(peak, 2, at_most=True))
    for name, exact in _BY_CONVOLUTION.items():
        mean, error = summary[name].mean(), summary[name].std(ddof=1) / np.sqrt(_YEARS)
        off = against(abs(mean - exact) / error, 3, at_most=True)
        print(f"    {name} {mean:,.3f}, exact {exact:,}; standard errors of {error:.3g} apart", off)
    _compare("RTS-79", jaxuc.read_case(units, demand=load), _TIMED_YEARS, jaxuc.ForecastErrors(load=0))
    day = perturbed(100)
    day = replace(day, fleet=replace(day.fleet, outage_rate=np.array(0.05), repair_hours=np.array(50.0)))
    _compare("100 units x 24 h, with minimum times", day, _TIMED_DAYS, jaxuc.ForecastErrors())
