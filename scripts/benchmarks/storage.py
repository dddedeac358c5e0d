"""A real fleet with 20 stores beside the same without, and a day of it in five-minute steps."""

from functools import partial
from pathlib import Path

import numpy as np

import jaxuc
from benchmarks.measure import against, in_fresh_process, pglib_cases, timed, warm_medians
from jaxuc.formats.native.case_document import case_document
from jaxuc.studies.sampling import draw

_STORES, _SHARE_OF_PEAK, _HOURS_HELD = 20, 0.1, 4
_SCENARIOS = 64
_FINE_DAY = """
day = jaxuc.read_case({!r}).during(slice(24))
found = jaxuc.solve(day.with_demand(day.demand.repeat(12), step_minutes=5))
print(found.status, f"with a gap of {{found.gap:.3%}}")
"""


def with_stores(case: jaxuc.Case) -> jaxuc.Case:
    """With cyclic stores of varied sizes and efficiencies."""
    rng = np.random.default_rng(0)
    rates = rng.dirichlet(np.full(_STORES, 4)) * _SHARE_OF_PEAK * case.demand.max()
    stores = [
        {"name": f"store {index}", "charge_max": rate, "discharge_max": rate, "energy_max": _HOURS_HELD * rate}
        | {"charge_efficiency": efficiency, "discharge_efficiency": efficiency, "cyclic": True}
        for index, (rate, efficiency) in enumerate(zip(rates, rng.uniform(0.87, 0.97, _STORES)))
    ]
    return jaxuc.read_case(case_document(case) | {"storage": stores})


def _beside_no_stores(path: Path) -> None:
    plain = jaxuc.read_case(path)
    stored, (loads, _) = with_stores(plain), draw(plain, jaxuc.ForecastErrors(), 0, range(_SCENARIOS))
    for preset, demand in (("refined", None), ("guided", loads)):
        solves = [partial(jaxuc.solve, case, demand, preset) for case in (plain, stored)]
        without, seconds = warm_medians(*solves, rounds=1 if preset == "guided" else 3)
        print(f"    {preset}: {seconds:.2f} s against {without:.2f} s; ratio", against(seconds / without, 2, True))
    print("    refined's gap in %", against(100 * float(np.asarray(jaxuc.solve(stored).gap)), 0.2, at_most=True))


def run() -> None:
    for name, path, _ in pglib_cases("ca")[:1]:
        print(f"  {name}", flush=True)
        _beside_no_stores(path)
        seconds, (peak, printed) = timed(partial(in_fresh_process, _FINE_DAY.format(str(path))))
        print(f"    in five-minute steps: {printed}, in {seconds:.0f} s with compilation")
        print("    peak GB", against(peak, 3, at_most=True))
