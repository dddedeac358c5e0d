"""How the time of `refined` grows with ten times the units, or the hours."""

from functools import partial

from workloads import perturbed

import jaxuc
from benchmarks.measure import against, warm_medians

_SIZES = (100, 24), (1000, 24), (100, 240)


def run() -> None:
    for seed in range(2):
        solves = [partial(jaxuc.solve, perturbed(units, hours, seed)) for units, hours in _SIZES]
        base, units, hours = warm_medians(*solves, rounds=3)
        print(f"  100 perturbed units x 24 h, seed {seed}: {base:.2f} s")
        print("    ten times the units", against(units / base, 15, at_most=True))
        print("    ten times the hours", against(hours / base, 15, at_most=True))
