"""The presets on single-bus PyPSA networks with storage, data by step and weightings, beside PyPSA with HiGHS."""

import logging
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import jaxuc
from benchmarks.measure import against
from benchmarks.networks import mixed_network

SHAPES = ((4, 12), (8, 24))
"""Committable generators and snapshots. They are few, since each is compiled anew."""

TARGETS = {"exact": (0.02, None), "refined": (2, 0.1), "guided": (10, 1), "fast": (None, None)}
"""The most % above the optimum on any network, and at the median."""

ROUNDING = 1e-5
"""The share of the optimum by which the tolerances of both tools may put a cost below it, or a bound above."""


def pypsa_optimum(network: Any) -> float | None:
    """Solve it in place. None if it has no schedule."""
    _, condition = network.optimize(log_to_console=False, solver_options={"mip_rel_gap": 1e-7})
    return network.objective if condition == "optimal" else None


def beside(case: jaxuc.Case, best: float, preset: str) -> tuple[float, float]:
    """A preset's cost and its bound, as shares above the optimum. They are infinite where there is none."""
    result = jaxuc.solve(case, config=preset)
    if result.status != "feasible":
        return np.inf, -np.inf
    bound = -np.inf if result.lower_bound is None else result.lower_bound
    return float(result.total_cost - best) / abs(best), float(bound - best) / abs(best)


def quieten() -> None:
    """Keep PyPSA's progress out of the output."""
    for library in ("pypsa", "linopy"):
        logging.getLogger(library).setLevel(logging.ERROR)
    warnings.simplefilter("ignore", FutureWarning)


def run(count: int = 50) -> None:
    compare(lambda seed: mixed_network(seed, *SHAPES[seed % len(SHAPES)]), count)


def compare(network_of: Callable[[int], Any], count: int) -> None:
    """Print each preset's figures on the networks of the first `count` seeds that have a schedule."""
    quieten()
    found: dict[int, list[tuple[float, float]]] = {}
    seed = 0
    while len(found) < count:
        network = network_of(seed)
        if (best := pypsa_optimum(network)) is not None:
            case = jaxuc.from_pypsa(network)
            found[seed] = [beside(case, best, preset) for preset in TARGETS]
        seed += 1
    print(f"  {count} networks, from {seed} seeds")
    for (preset, (each, median)), (costs, bounds) in zip(TARGETS.items(), np.transpose([*found.values()], (1, 2, 0))):
        print(f"  {preset}: the worst is seed {[*found][costs.argmax()]}")
        print("    not feasible:", against(np.isinf(costs).sum(), 0, at_most=True))
        for name, percent, target in (("worst", 100 * costs.max(), each), ("median", 100 * np.median(costs), median)):
            print(f"    {name}, in % above:", against(percent, target, at_most=True) if target else f"{percent:.3g}")
        print("    costs below the optimum:", against((costs < -ROUNDING).sum(), 0, at_most=True))
        print("    bounds above it:", against((bounds > ROUNDING).sum(), 0, at_most=True))
