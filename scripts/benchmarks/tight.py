"""The default preset beside HiGHS's optimum, on small fleets with tight ramps and reserve."""

from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

import jaxuc
from benchmarks.measure import against, timed
from jaxuc.exact.search import search
from jaxuc.model.case import RESERVE_RULES, pose
from jaxuc.model.system import system_of

_FIRST_SEED = 10_000
_GAP = 1e-4  # what HiGHS proves of its optimum: a tenth of the least excess that is counted


def _unit(rng: np.random.Generator, name: str, quadratic: bool) -> dict[str, Any]:
    high, price = float(rng.integers(4, 26) * 10), rng.uniform(12, 90)
    low, status = round(high * rng.uniform(0.15, 0.45)), int(rng.integers(1, 9) * rng.choice([-1, 1, 1]))
    up, down_time = round(high * rng.uniform(0.15, 0.4)), int(rng.integers(1, 5))
    unit: dict[str, Any] = {"name": name, "p_min": low, "p_max": high, "initial_status": status}
    unit |= {"min_up": int(rng.integers(1, 5)), "min_down": down_time}
    unit |= {"ramp_up": up, "ramp_down": up * int(rng.integers(1, 3))}
    hot, idle = rng.uniform(0, 600), rng.uniform(0, 500)
    unit["start_costs"] = [[down_time, hot], [down_time + 2, 2 * hot]][: rng.integers(1, 3)]
    if rng.random() < 0.3:
        power = np.linspace(low, high, 4)
        slopes = price + np.cumsum(rng.uniform(0, 6, len(power)))
        unit["cost_curve"] = np.column_stack([power, idle + np.cumsum(slopes * np.diff(power, prepend=0))]).tolist()
    else:
        unit |= {"a": idle, "b": price, "c": quadratic * rng.uniform(0, 0.15) * price / high}
    if status > 0 and rng.random() < 0.8:
        unit["initial_power"] = round(low + (high - low) * rng.uniform(0, 0.6))
    return unit


def tight_case(seed: int, dear: bool) -> dict[str, Any]:
    """3 to 8 units over 8, 12 or 24 hours. If `dear`, one of them is huge and dear, like one that sheds load."""
    rng = np.random.default_rng(seed)
    units, hours = int(rng.integers(3 + dear, 9)), int(rng.choice([8, 12, 24]))
    quadratic = rng.random() < 0.25
    fleet = [_unit(rng, f"g{index}", quadratic) for index in range(units - dear)]
    capacity = sum(unit["p_max"] for unit in fleet)
    wave = rng.uniform(0.1, 0.22) * np.sin(2 * np.pi * (np.arange(hours) / rng.uniform(10, 24) + rng.random()))
    demand = capacity * (rng.uniform(0.35, 0.52) + wave + rng.normal(0, 0.025, hours))
    if dear:
        shed = {"name": "shed", "p_min": 0, "p_max": 10.0 ** rng.integers(4, 7), "b": 10.0 ** rng.integers(3, 6)}
        must_run = bool(rng.random() < 0.5)
        fleet.append(shed | {"a": 0 if must_run else 2000, "must_run": must_run, "initial_status": 2 * must_run - 1})
    reserve, rule = round(capacity * rng.uniform(0.04, 0.12)), str(rng.choice(RESERVE_RULES))
    return {"demand": demand.round().tolist(), "reserve": reserve, "reserve_rule": rule, "units": fleet}


def highs_optimum(mapping: dict[str, Any]) -> float | None:
    """The cost of HiGHS's best schedule, found with no start from jaxuc, or None if there is no schedule."""
    # Capacity beyond the peak load and reserve changes no optimum, but lets a unit run on HiGHS's integer tolerance.
    enough = max(mapping["demand"]) + mapping["reserve"]
    units = [unit | {"p_max": enough} if unit["name"] == "shed" else unit for unit in mapping["units"]]
    case = jaxuc.read_case(mapping | {"units": units})
    found = search(system_of(case, pose(case)[0].pick(0)), gap=_GAP, time_limit=None, threads=1)
    return None if found.infeasible else found.history[-1][1]


def servable(first_seed: int = _FIRST_SEED) -> Iterator[tuple[jaxuc.Case, float]]:
    """Cases that have a schedule, with their optima. Every other one has the dear unit."""
    dear = False
    for seed in count(first_seed):
        mapping = tight_case(seed, dear)
        if (optimum := highs_optimum(mapping)) is not None:
            yield jaxuc.read_case(mapping), optimum
            dear = not dear


class Score(NamedTuple):
    """The cost above the optimum in %, infinite for a missed schedule; whether the bound is false; and the time."""

    excess: float
    false_bound: bool
    seconds: float


def score(case: jaxuc.Case, optimum: float) -> Score:
    """Solve with the default preset."""
    seconds, result = timed(lambda: jaxuc.solve(case))
    excess = 100 * (result.total_cost / optimum - 1) if result.status == "feasible" else np.inf
    return Score(excess, result.lower_bound is not None and result.lower_bound > optimum * (1 + 1e-6), seconds)


def run(fleets: int = 500) -> None:
    excess, false_bound, seconds = np.array([score(*pair) for pair in islice(servable(), fleets)]).T
    print(f"  of {fleets} fleets, over 0.1 % dearer, in %:", against(100 * np.mean(excess > 0.1), 1, at_most=True))
    print("  over 2 % dearer, or with no schedule:", against(np.sum(excess > 2), 0, at_most=True))
    print("  false bounds:", against(false_bound.sum(), 0, at_most=True))
    print(f"  worst excess {excess.max():.3f} %; median time {np.median(seconds):.2f} s")
