"""Seeded fleets and loads for the demo, the benchmarks and the tests."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float

import jaxuc


def perturbed(units: int, hours: int = 24, seed: int = 0) -> jaxuc.Case:
    """The Kazarlis copies with each unit's limits and costs moved by up to 10 %, so that no two are alike."""
    case, rng = jaxuc.kazarlis(units, hours), np.random.default_rng(seed)
    names = ("p_min", "p_max", "a", "b", "c", "start_costs")
    fleet = replace(case.fleet, **{name: getattr(case.fleet, name) * rng.uniform(0.9, 1.1, units) for name in names})
    fleet = replace(fleet, startup_limit=fleet.p_max, shutdown_limit=fleet.p_max)
    return replace(case, fleet=fleet, demand=case.demand * fleet.p_max.sum() / case.fleet.p_max.sum())


def load_scenarios(case: jaxuc.Case, count: int) -> Float[np.ndarray, "scenario hour"]:
    """The case's load at 88-98 %, with up to 2 % of hourly noise, so never above the case's own."""
    rng = np.random.default_rng(0)
    return case.demand * (rng.uniform(0.88, 0.98, (count, 1)) + rng.uniform(-0.02, 0.02, (count, case.hours)))
