"""How often `fast` reports a shortfall on small random fleets that a MILP can schedule."""

from typing import Any

import numpy as np

import jaxuc
from benchmarks.measure import against
from jaxuc.model.case import RESERVE_RULES


def _random_unit(rng: np.random.Generator, name: str, quadratic: bool) -> dict[str, Any]:
    high = float(rng.integers(30, 200))
    low = float(round(high * rng.choice([0, 0.2, 0.3, 0.5, 0.6, 1], p=[0.1, 0.3, 0.25, 0.2, 0.1, 0.05])))
    status, down, price = int(rng.integers(1, 6) * rng.choice([-1, 1])), int(rng.integers(1, 5)), rng.uniform(10, 60)
    unit: dict[str, Any] = {"name": name, "p_min": low, "p_max": high, "initial_status": status}
    unit |= {"min_up": int(rng.integers(1, 5)), "min_down": down, "must_run": bool(status > 0 and rng.random() < 0.15)}
    if low < high and rng.random() < 0.5:
        power = np.linspace(low, high, rng.integers(2, 5))
        slopes = price + np.cumsum(rng.uniform(0, 8, len(power)))
        unit["cost_curve"] = np.column_stack(
            [power, rng.uniform(0, 300) + np.cumsum(slopes * np.diff(power, prepend=0))]
        ).tolist()
    else:
        unit |= {"a": rng.uniform(0, 300), "b": price, "c": rng.uniform(0, 0.05) * quadratic}
    lags = down + np.cumsum([0, *rng.integers(1, 3, rng.integers(0, 3))])
    unit["start_costs"] = [[int(lag), cost] for lag, cost in zip(lags, np.cumsum(rng.uniform(0, 400, 3)).tolist())]
    for key in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"):
        if rng.random() < 0.6:
            unit[key] = (
                round((high - low) * rng.uniform(0.15, 1))
                if "ramp" in key
                else low + (high - low) * rng.choice([0, 0.4])
            )
    if status > 0 and rng.random() < 0.7:
        unit["initial_power"] = low + (high - low) * rng.uniform()
    return unit


def random_case(seed: int, units: int, hours: int, quadratic: bool = True) -> dict[str, Any]:
    """A case that draws on every feature. One in four has no ramps, and many cannot be served."""
    rng = np.random.default_rng(seed)
    fleet = [_random_unit(rng, f"u{index}", quadratic) for index in range(units)]
    if rng.random() < 0.25:
        fleet = [{key: value for key, value in unit.items() if "ramp" not in key} for unit in fleet]
    capacity = sum(unit["p_max"] for unit in fleet)
    demand = capacity * np.clip(rng.uniform(0.25, 0.55) + np.cumsum(rng.normal(0, 0.1, hours)), 0.08, 0.85)
    case = {"demand": demand.round(1).tolist(), "units": fleet, "reserve_rule": str(rng.choice(RESERVE_RULES))}
    if rng.random() < 0.6:
        wind = capacity * rng.uniform(0, 0.25, hours)
        case["renewables"] = [{"name": "wind", "p_max": wind.tolist(), "p_min": (wind * rng.choice([0, 0.3])).tolist()}]
    return case | ({"reserve_fraction": rng.uniform(0, 0.15)} if rng.random() < 0.7 else {"reserve": 0.04 * capacity})


def milp_optimum(case: jaxuc.Case) -> float | None:
    """The optimum of a small case with c = 0, or None if it has no schedule. A plain model, written to be read."""
    import highspy

    model, fleet, hours = highspy.Highs(), case.fleet, range(case.hours)
    model.silent()
    model.setOptionValue("mip_rel_gap", 1e-9)
    plants = case.renewables
    supply = [model.addVariable(low, high) + 0 for low, high in zip(plants.p_min.sum(1), plants.p_max.sum(1))]
    held, cost = [model.addVariable(0, 0) + 0 for _ in hours], 0 * supply[0]
    for i in range(len(fleet)):
        low, span, history = fleet.p_min[i], fleet.span[i], abs(fleet.initial_status[i])
        up, down, was_on = min(fleet.ramp_up[i], span), min(fleet.ramp_down[i], span), int(fleet.initially_on[i])
        on: dict[int, Any] = {t: was_on if t >= -history else 1 - was_on for t in range(-40, 0)}
        on |= {t: model.addIntegral(int(fleet.must_run[i]), 1) for t in hours}
        level: Any = fleet.initial_power[i] - low if was_on else 0.0
        if level > fleet.shutdown_limit[i] - low:
            model.addConstr(on[0] >= 1)
        for t in hours:
            parts = [model.addVariable(0, width) for width in fleet.segments.width[:, i]]
            before, level, reserve, starting = level, sum(parts), model.addVariable(), model.addVariable()
            for back in range(1, fleet.min_up[i]):
                model.addConstr(on[t] >= on[t - back] - on[t - back - 1])
            for back in range(1, fleet.min_down[i]):
                model.addConstr(on[t] <= 1 + on[t - back] - on[t - back - 1])
            for rank, (lag, price) in enumerate(zip(fleet.start_lags[:, i], fleet.start_costs[:, i])):
                model.addConstr(starting >= price * (on[t] - sum(on[t - k] for k in range(1, lag + 1 if rank else 2))))
            limited = level + reserve if case.reserve_rule == "deliverable" else level
            model.addConstr(level + reserve <= span * on[t])
            model.addConstr(limited <= fleet.startup_limit[i] - low + span * on[t - 1])
            model.addConstr(limited <= fleet.shutdown_limit[i] - low + span * on.get(t + 1, 1))
            if t or not np.isnan(before):
                model.addConstr(limited - before <= up)
                model.addConstr(before - level <= down)
            if case.reserve_rule == "ramp":
                model.addConstr(reserve <= up)
            supply[t], held[t] = supply[t] + low * on[t] + level, held[t] + reserve
            cost += starting + (fleet.a[i] + fleet.b[i] * low) * on[t]
            cost += sum(slope * part for slope, part in zip(fleet.segments.slope[:, i], parts))
    for t in hours:
        model.addConstr(supply[t] == case.demand[t])
        model.addConstr(held[t] >= case.reserve[t] + case.reserve_fraction * case.demand[t])
    model.minimize(cost)
    return model.getObjectiveValue() if model.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def run(count: int = 1000) -> None:
    servable = missed = 0
    for seed in range(count):
        units, hours = [(3, 6), (5, 8), (8, 12)][seed % 3]
        case = jaxuc.read_case(random_case(seed, units, hours, quadratic=False))
        if milp_optimum(case) is not None:
            servable += 1
            missed += jaxuc.solve(case, config="fast").status != "feasible"
    print(
        f"  {servable} of {count} fleets can be served; fast missed {missed}, in %",
        against(100 * missed / servable, 1, at_most=True),
    )
