"""One commitment for many scenarios: its gap and worth, beside HiGHS on the extensive form, and as scenarios grow."""

import json
import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import jaxuc
from benchmarks.measure import against, in_fresh_process, pglib_cases, timed
from benchmarks.small import random_case
from jaxuc.model.system import system_of
from jaxuc.planning.question import ask
from jaxuc.presets.supervising import supervised_search
from jaxuc.studies.sampling import draw

_PENALTIES = {"unserved": 3000, "surplus": 3000, "reserve": 300}
_ERRORS = jaxuc.ForecastErrors(load=0.03)
_RACES = {"rts": 20, "ca": 10}  # scenarios
_LEAD, _CAP, _START_UP = 10, 600.0, 3.0  # the ratio to meet, then seconds: HiGHS's most, and its process's start
_ROUNDING = 1e-6
_COLD = """import json
from benchmarks.commit import measured
print(json.dumps(measured({!r})))"""


def _cases(prefix: str) -> list[tuple[str, Path]]:
    """The first of a family, unless JAXUC_CASES picks."""
    return [case[:2] for case in pglib_cases(prefix)][: None if os.environ.get("JAXUC_CASES") else 1]


def _priced(path: Path | str) -> jaxuc.Case:
    return jaxuc.read_case(path).with_penalties(**_PENALTIES)


def _warm(case: jaxuc.Case, count: int) -> tuple[float, jaxuc.Plan]:
    """After a run on another seed, which compiles."""
    jaxuc.commit(case, sample=count, seed=1, errors=_ERRORS)
    return timed(partial(jaxuc.commit, case, sample=count, errors=_ERRORS))


def _gap_percent(plan: jaxuc.Plan) -> float:
    return np.inf if plan.gap is None else 100 * plan.gap


def measured(path: str, count: int = 100) -> list[float]:
    """Seconds, the gap in %, the share by which dispatching each scenario differs, and the saving's interval."""
    case = _priced(path)
    seconds, plan = timed(partial(jaxuc.commit, case, sample=count, errors=_ERRORS, worth=True))
    demand, most = draw(case, _ERRORS, 0, range(count))
    again = float(np.mean(jaxuc.solve(case, demand, renewable_max=most, commitment=plan).total_cost))
    assert plan.worth is not None
    savings = np.array([plan.worth.saving, plan.worth.low, plan.worth.high]) / plan.worth.forecast.cost
    return [seconds, _gap_percent(plan), abs(again / plan.expected_cost - 1), *savings]


def quality() -> None:
    for name, path in _cases("ca"):
        peak, printed = in_fresh_process(_COLD.format(str(path)))
        seconds, gap, mismatch, saving, low, high = json.loads(printed)
        print(f"  {name}, 100 scenarios: {seconds:.1f} s with its worth and compilation")
        print("    gap, %:", against(gap, 0.5, at_most=True), "GB:", against(peak, 3, at_most=True))
        print("    against dispatching each scenario, a share of", against(mismatch, _ROUNDING, at_most=True))
        print(f"    saved on fresh scenarios, %: {against(100 * saving, 0)}, from {100 * low:.3f} to {100 * high:.3f}")


def race() -> None:
    """HiGHS has no start, and is stopped once it has taken just longer than the ratio to meet."""
    for prefix, count in _RACES.items():
        for name, path in _cases(prefix):
            seconds, plan = _warm(case := _priced(path), count)
            print(f"  {name}, {count} scenarios: {seconds:.2f} s, gap {_gap_percent(plan):.3f} %")
            question = ask(case, jaxuc.read_config("exact"), None, sample=count, errors=_ERRORS)
            cap, system = min(1.05 * _LEAD * seconds, _CAP), system_of(case, question.scenarios)
            search = partial(supervised_search, system, gap=1e-5, seconds=cap + _START_UP, weights=question.weights)
            taken, found = timed(search)
            if reached := [when for when, cost in found.history if cost <= plan.expected_cost]:
                peer, text = reached[0], f"HiGHS {reached[0]:.1f} s"
            else:
                costs = [100 * (cost / plan.expected_cost - 1) for _, cost in found.history]
                best = f"{min(costs):.3f} % dearer" if costs else "no schedule"
                peer, text = min(taken, cap), f"HiGHS stopped at {min(taken, cap):.0f} s ({best})"
            print(f"    {text}; HiGHS / commit", against(peer / seconds, _LEAD))


def scaling() -> None:
    for prefix, count in _RACES.items():
        for name, path in _cases(prefix):
            (few, _), (many, plan) = (_warm(_priced(path), size) for size in (count, 10 * count))
            print(
                f"  {name}: {few:.2f} s for {count}, and {many:.2f} s for {10 * count} (gap {_gap_percent(plan):.3f} %)"
            )
            print("    the ratio:", against(many / few, 12, at_most=True))


def small(count: int = 60) -> None:
    """The optimum is HiGHS's on the extensive form, with no start, and so owes nothing to the plan."""
    above: list[float] = []
    false_bounds, disagreements, seed = 0, 0, -1
    while len(above) < count:
        seed += 1
        case = jaxuc.read_case(random_case(seed, *[(5, 8), (8, 12)][seed % 2])).with_penalties(**_PENALTIES)
        sampled: dict[str, Any] = {"sample": 5, "seed": seed, "errors": jaxuc.ForecastErrors(load=0.05)}
        question = ask(case, jaxuc.read_config("exact"), None, **sampled)
        found = supervised_search(system_of(case, question.scenarios), gap=1e-4, seconds=20, weights=question.weights)
        if not found.history:
            continue
        plan, alone, refined = jaxuc.commit(case, **sampled), jaxuc.commit(case), jaxuc.solve(case)
        above.append(plan.expected_cost / found.lower_bound - 1 if plan.status == "feasible" else np.inf)
        false_bounds += (plan.lower_bound or 0) > found.history[-1][1] * (1 + _ROUNDING)
        highest = max(float(np.inf if bound is None else bound) for bound in (alone.lower_bound, refined.lower_bound))
        disagreements += not highest <= min(alone.expected_cost, float(refined.total_cost)) * (1 + _ROUNDING)
    print(f"  {count} random fleets, 5 scenarios each: the worst is {100 * max(above):.3f} % above the optimum")
    print("    the share within 0.5 %:", against(sum(share <= 0.005 for share in above) / count, 0.9))
    print("    false bounds:", against(false_bounds, 0, at_most=True))
    print("    with one scenario, apart from refined by more than the gaps:", against(disagreements, 0, at_most=True))


def run() -> None:
    parts = {part.__name__: part for part in (quality, race, scaling, small)}
    for name in os.environ.get("JAXUC_PARTS", ",".join(parts)).split(","):
        if name in parts:
            parts[name]()
