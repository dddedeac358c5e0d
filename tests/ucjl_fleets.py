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


def optimum(instance):
    hours, model = instance["Parameters"]["Time (h)"], highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    powers, reserves = zip(*(_add_unit(model, repaired(unit), hours) for unit in instance["Generators"].values()))
    for hour in range(hours):
        model.addConstr(sum(power[hour] for power in powers) == instance["Buses"]["b"]["Load (MW)"][hour])
        model.addConstr(sum(held[hour] for held in reserves) >= instance["Reserves"]["Spinning (MW)"][hour])
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def _add_unit(model, unit, hours):
    """Its output and reserve by hour. Hours before the first are variables too, fixed to the unit's history."""
    status = unit[STATUS]
    past = {hour: int((status > 0) == (-hour <= abs(status))) for hour in range(-10, 0)}
    on = {hour: model.addVariable(value, value) for hour, value in past.items()}
    on |= {hour: model.addIntegral(int(unit["Must run?"]), 1) for hour in range(hours)}
    power = {-1: unit[POWER]} | {hour: model.addVariable() for hour in range(hours)}
    held = [model.addVariable(0, BIG * unit[PROVIDES]) for _ in range(hours)]
    for hour in range(hours):
        now, before, top = on[hour], on[hour - 1], power[hour] + held[hour]
        fuel, starting, apart = model.addVariable(obj=1), model.addVariable(obj=1), BIG * (2 - now - before)
        rows = [
            power[hour] >= unit[MW][0] * now,
            top <= unit[MW][-1] * now,
            top - power[hour - 1] <= apart + unit.get(UP, BIG),
            power[hour - 1] - power[hour] <= apart + unit.get(DOWN, BIG),
            top <= BIG * before + unit.get(START, BIG),
            BIG * now + unit.get(STOP, BIG) >= power[hour - 1],
            *(now >= on[hour - ago] - on[hour - ago - 1] for ago in range(1, unit["Minimum uptime (h)"])),
            *(now <= 1 + on[hour - ago] - on[hour - ago - 1] for ago in range(1, unit["Minimum downtime (h)"])),
        ]
        for (left, cost), (right, higher) in pairwise(zip(unit[MW], unit[DOLLARS])):
            rows.append(fuel >= cost * now + (higher - cost) / (right - left) * (power[hour] - left * now))
        for delay, cost in zip(unit[DELAYS], unit[START_COSTS]):
            rows.append(starting >= cost * (now - sum(on[hour - ago] for ago in range(1, delay + 1))))
        for row in rows:
            model.addConstr(row)
    return power, held
