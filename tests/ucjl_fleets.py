"""Random UnitCommitment.jl files, and their optimum from a plain MILP that shares no code with jaxuc."""

import copy
import warnings
from itertools import accumulate, pairwise

import highspy
import numpy as np

import jaxuc

MW, DOLLARS = "Production cost curve (MW)", "Production cost curve ($)"
DELAYS, START_COSTS, PROVIDES = "Startup delays (h)", "Startup costs ($)", "Provides spinning reserves?"
UP, DOWN, START, STOP = (f"{word} limit (MW)" for word in ("Ramp up", "Ramp down", "Startup", "Shutdown"))
STATUS, POWER = "Initial status (h)", "Initial power (MW)"
RATES, SIMULTANEOUS = ("Charge", "Discharge"), "Allow simultaneous charging and discharging"
BIG = 1000  # MW: above any output here, so it lifts a limit


def read_quietly(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxuc.InputWarning)
        return jaxuc.read_case(source, **options)


def random_instance(seed, units=4, hours=6):
    """A file of format 0.2 that mixes every quirk. Its load and reserve are those of a random walk that is allowed."""
    rng = np.random.default_rng(seed)
    generators = {f"g{unit}": _generator(rng) for unit in range(units)}
    walks = np.array([_walk(rng, repaired(generator), hours) for generator in generators.values()])
    load, room = walks.sum(0).T
    return {
        "Parameters": {"Time (h)": hours},
        "Buses": {"b": {"Load (MW)": load.tolist()}},
        "Reserves": {"Spinning (MW)": np.floor(room * rng.choice([0, 0.4, 0.8])).tolist()},
        "Generators": generators,
    }


def _generator(rng):
    def draw(least, most):
        return int(rng.integers(least, most + 1))

    low = draw(20, 60) * (rng.random() < 0.85)
    points = list(accumulate([low, draw(10, 50), draw(10, 50)]))
    high, slope, status = points[-1], draw(10, 40), draw(1, 4) * (1 if rng.random() < 0.6 else -1)
    below, within, above = draw(0, low), draw(low, high), high + draw(1, 30)
    generator = {
        "Bus": "b",
        MW: points,
        DOLLARS: np.cumsum([slope * low + draw(0, 300), *np.diff(points) * [slope, slope + draw(-5, 15)]]).tolist(),
        DELAYS: [1, draw(1, 4)],
        START_COSTS: [draw(0, 300), draw(0, 600)],
        "Minimum uptime (h)": draw(1, 3),
        "Minimum downtime (h)": draw(1, 3),
        STATUS: status,
        POWER: int(rng.choice([below, within, within, above])) * (status > 0),
        PROVIDES: bool(rng.random() < 0.7),
        "Must run?": bool(status > 0 and rng.random() < 0.1),
    }
    limits = {UP: draw(5, 40), DOWN: draw(5, 40), START: draw(0, high), STOP: draw(0, high + 30)}
    generator |= {key: limit for key, limit in limits.items() if rng.random() < 0.7}
    if not _choices(generator, status, generator[POWER]):
        generator[POWER] = within
    return generator


def _choices(generator, status, power):
    """The (least, most) MW open to a unit in the next hour, with None for off."""
    low, high = generator[MW][0], generator[MW][-1]
    if status < 0:
        may_start = -status >= generator["Minimum downtime (h)"]
        return [None] + [(low, min(high, generator.get(START, BIG)))] * may_start
    least, most = max(low, power - generator.get(DOWN, BIG)), min(high, power + generator.get(UP, BIG))
    may_stop = status >= generator["Minimum uptime (h)"] and power <= generator.get(STOP, BIG)
    return [None] * (may_stop and not generator["Must run?"]) + [(least, most)] * 2 * (least <= most)


def _walk(rng, generator, hours):
    status, power, steps = generator[STATUS], generator[POWER], []
    for _ in range(hours):
        choices = _choices(generator, status, power)
        choice = choices[rng.integers(len(choices))]
        status = max(status, 0) + 1 if choice else min(status, 0) - 1
        least, most = choice or (0, 0)
        power = int(rng.integers(least, most + 1))
        steps.append((power, (most - power) * generator[PROVIDES]))
    return steps


def repaired(generator):
    """The generator as UnitCommitment.jl holds it after reading."""
    mended = copy.deepcopy(generator)
    slopes = np.maximum.accumulate(np.diff(generator[DOLLARS]) / np.diff(generator[MW]))
    mended[DOLLARS] = np.cumsum([generator[DOLLARS][0], *slopes * np.diff(generator[MW])]).tolist()
    mended[START_COSTS] = list(accumulate(generator[START_COSTS], max))
    mended[DELAYS] = list(accumulate(generator[DELAYS], lambda last, delay: max(delay, last + 1)))
    if START in generator:
        mended[START] = max(generator[START], generator[MW][0])
    return mended


def modern_instance(seed, steps=6):
    """A file of format 0.4, in steps of 30 or 60 minutes, with a store, loads, penalties and data by step."""
    rng = np.random.default_rng([seed, 1])

    def series(least, most):
        return rng.uniform(least, most, steps).round(2).tolist()

    generators = {f"g{unit}": repaired(_generator(rng)) for unit in range(3)}
    for unit in generators.values():
        unit["Reserve eligibility"] = ["r"] * unit.pop(PROVIDES)
    for key in ("Minimum uptime (h)", "Minimum downtime (h)", "Must run?", UP, DOWN, STOP):
        generators["g0"].pop(key, None)
    generators["g0"] |= {STATUS: -3, POWER: 0, "Commitment status": [None] * (steps - 1) + [bool(seed % 2)]}
    size, dearer = np.array(series(0.7, 1)), np.array(series(0.5, 1.5))
    generators["g0"] |= {MW: np.outer(generators["g0"][MW], size).tolist()}
    generators["g0"] |= {DOLLARS: np.outer(generators["g0"][DOLLARS], size * dearer).tolist()}
    generators["sun"] = {"Bus": "b", "Type": "Profiled", "Maximum power (MW)": series(5, 60)}
    generators["sun"] |= {"Minimum power (MW)": series(-5 * (seed % 3 == 0), 5), "Cost ($/MW)": series(-30, 30)}
    store = {"Bus": "b", "Maximum level (MWh)": series(30, 40), "Minimum level (MWh)": 2, "Loss factor": 0.05}
    store |= {"Last period minimum level (MWh)": 10, SIMULTANEOUS: bool(rng.random() < 0.5)}
    for rate in ("charge", "discharge"):
        store |= {f"Maximum {rate} rate (MW)": series(15, 25), f"Minimum {rate} rate (MW)": int(rng.choice([0, 8]))}
        store |= {f"{rate.title()} cost ($/MW)": series(0, 3), f"{rate.title()} efficiency": series(0.7, 1)}
    return {
        "Parameters": {
            "Version": "0.4",
            "Time step (min)": (minutes := int(rng.choice([30, 60]))),
            "Time horizon (min)": minutes * steps,
            "Power balance penalty ($/MW)": series(40, 200),
        },
        "Buses": {"b": {"Load (MW)": series(190, 260)}, "roof": {"Load (MW)": series(-30, 0)}},
        "Reserves": {"r": {"Type": "spinning", "Amount (MW)": series(0, 50), "Shortfall penalty ($/MW)": 25}},
        "Generators": generators,
        "Price-sensitive loads": {"mill": {"Bus": "b", "Demand (MW)": 300, "Revenue ($/MW)": series(5, 70)}},
        "Storage units": {"lake": store},
    }


def optimum(instance):
    """The least cost, in the file's own terms: ramps and costs by step, and times in hours."""
    parameters, model = instance["Parameters"], highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    per_hour = 60 // parameters.get("Time step (min)", 60)
    steps = parameters.get("Time (h)") or parameters["Time horizon (min)"] * per_hour // 60

    def variables(least, most, cost):
        return [model.addVariable(*map(float, row)) for row in np.broadcast(least, most, np.full(steps, cost))]

    loads = np.array([bus["Load (MW)"] for bus in instance["Buses"].values()])
    supply = [variables(0, np.maximum(loads, 0).sum(0), parameters.get("Power balance penalty ($/MW)", 1000))]
    reserve = instance["Reserves"].get("r") or {"Amount (MW)": instance["Reserves"]["Spinning (MW)"]}
    is_soft = "Shortfall penalty ($/MW)" in reserve
    reserves = [variables(0, BIG * is_soft, reserve.get("Shortfall penalty ($/MW)", 0))]
    for unit in instance["Generators"].values():
        if unit.get("Type") == "Profiled":
            supply.append(variables(unit["Minimum power (MW)"], unit["Maximum power (MW)"], unit["Cost ($/MW)"]))
        else:
            power, held = _add_unit(model, unit if np.ndim(unit[MW]) > 1 else repaired(unit), steps, per_hour)
            supply, reserves = [*supply, power], [*reserves, held]
    for load in instance.get("Price-sensitive loads", {}).values():
        supply.append(variables(-load["Demand (MW)"], 0, load["Revenue ($/MW)"]))
    supply += [_add_store(model, store, steps, per_hour) for store in instance.get("Storage units", {}).values()]
    for step in range(steps):
        model.addConstr(sum(power[step] for power in supply) == float(loads[:, step].sum()))
        model.addConstr(sum(held[step] for held in reserves) >= reserve["Amount (MW)"][step])
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def _add_store(model, store, steps, per_hour):
    """Its net output by step."""
    level, net = 0, []
    for step in range(steps):
        now = {key: value[step] if isinstance(value, list) else value for key, value in store.items()}
        used, (charge, discharge) = [], (rates := [model.addVariable(obj=now[f"{r} cost ($/MW)"]) for r in RATES])
        for name, rate in zip(RATES, rates):
            used.append(model.addBinary())
            model.addConstr(rate >= now[f"Minimum {name.lower()} rate (MW)"] * used[-1])
            model.addConstr(rate <= now[f"Maximum {name.lower()} rate (MW)"] * used[-1])
        model.addConstr(sum(used) <= 1 + now[SIMULTANEOUS])
        moved = now["Charge efficiency"] * charge - (1 / now["Discharge efficiency"]) * discharge
        before, level = level, model.addVariable(now["Minimum level (MWh)"], now["Maximum level (MWh)"])
        model.addConstr(level == (1 / per_hour) * moved + (1 - now["Loss factor"]) * before)
        net.append(discharge - charge)
    model.addConstr(level >= store["Last period minimum level (MWh)"])
    return net


def _add_unit(model, unit, steps, per_hour):
    """Its output and reserve by step. Steps before the first are variables too, fixed to the unit's history."""
    status, fixed = unit[STATUS] * per_hour, unit.get("Commitment status", [None] * steps)
    min_up, min_down = (unit.get(f"Minimum {time} (h)", 1) * per_hour for time in ("uptime", "downtime"))
    points, costs = (np.broadcast_to(np.transpose(unit[key]), (steps, 3)).tolist() for key in (MW, DOLLARS))
    past = {step: int((status > 0) == (-step <= abs(status))) for step in range(-20, 0)}
    on = {step: model.addVariable(value, value) for step, value in past.items()}
    on |= {
        t: model.addIntegral(int(pin or unit.get("Must run?", 0)), int(pin is not False)) for t, pin in enumerate(fixed)
    }
    power = {-1: unit[POWER]} | {step: model.addVariable() for step in range(steps)}
    held = [model.addVariable(0, BIG * bool(unit.get(PROVIDES) or unit.get("Reserve eligibility"))) for _ in fixed]
    for step in range(steps):
        now, before, top = on[step], on[step - 1], power[step] + held[step]
        fuel, starting, apart = model.addVariable(obj=1), model.addVariable(obj=1), BIG * (2 - now - before)
        rows = [
            power[step] >= points[step][0] * now,
            top <= points[step][-1] * now,
            top - power[step - 1] <= apart + unit.get(UP, BIG),
            power[step - 1] - power[step] <= apart + unit.get(DOWN, BIG),
            top <= BIG * before + unit.get(START, BIG),
            BIG * now + unit.get(STOP, BIG) >= power[step - 1],
            *(now >= on[step - ago] - on[step - ago - 1] for ago in range(1, min_up)),
            *(now <= 1 + on[step - ago] - on[step - ago - 1] for ago in range(1, min_down)),
        ]
        for (left, cost), (right, higher) in pairwise(zip(points[step], costs[step])):
            rows.append(fuel >= cost * now + (higher - cost) / (right - left) * (power[step] - left * now))
        for delay, cost in zip(unit[DELAYS], unit[START_COSTS]):
            lag = 1 if delay == unit[DELAYS][0] else delay * per_hour  # a sooner start pays the first cost too
            rows.append(starting >= cost * (now - sum(on[step - ago] for ago in range(1, lag + 1))))
        for row in rows:
            model.addConstr(row)
    return power, held
