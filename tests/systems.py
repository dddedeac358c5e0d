"""Seeded small cases that mix storage, data by step, penalties and step lengths. `oracle.py` solves them."""

from dataclasses import replace

import numpy as np

FEATURES = (
    *("ramps", "reserve", "limits", "costs", "curves", "pins", "stop_cost", "consumer"),
    *("bids", "flexible", "penalties", "storage", "modes", "steps"),
)


def some_features(seed, among=FEATURES):
    """Each with a chance of a half."""
    rng = np.random.default_rng([seed, 1])
    return tuple(feature for feature in among if rng.random() < 0.5)


def random_system(seed, features=FEATURES, units=4, steps=12):
    """A case mapping. It may have no schedule, and now and then `read_case` refuses its pins."""
    rng = np.random.default_rng(seed)
    minutes = int(rng.choice([15, 30, 120])) if "steps" in features else 60
    fleet = [_unit(rng, f"g{index}", features, steps, minutes / 60) for index in range(units)]
    size = sum(np.max(unit["p_max"]) for unit in fleet)
    wave = np.sin(2 * np.pi * (np.arange(steps) / min(steps, 24) + rng.random()))
    demand = size * (rng.uniform(0.4, 0.55) + 0.2 * wave + rng.normal(0, 0.02, steps))
    case = {"demand": demand.round().tolist(), "step_minutes": minutes, "units": fleet}

    def series(low, high):
        return rng.uniform(low, high, steps).round(2).tolist()

    case["renewables"] = [{"name": "wind", "p_max": series(0, 0.3 * size)}]
    if "reserve" in features:
        case |= {"reserve": round(0.06 * size), "reserve_rule": str(rng.choice(["headroom", "ramp", "deliverable"]))}
    if "consumer" in features:
        pump = {"name": "pump", "p_min": -round(0.1 * size), "p_max": int(rng.choice([-5, 0, 20])), "a": 30}
        fleet.append(pump | {"b": rng.uniform(20, 50), "initial_status": -4, "min_up": minutes / 30})
    if "bids" in features:
        case["renewables"] += [
            {"name": "solar", "p_max": series(0, 0.5 * size), "cost": -25},
            {"name": "imports", "p_max": round(0.1 * size), "cost": series(20, 90)},
        ]
    if "flexible" in features:
        case["flexible_loads"] = [{"name": "smelter", "p_max": series(0, 0.15 * size), "value": series(10, 120)}]
    if "penalties" in features:
        prices = {"unserved": series(70, 400), "surplus": float(rng.choice([10, 200])), "reserve": rng.uniform(3, 60)}
        case["penalties"] = {key: price for key, price in prices.items() if rng.random() < 0.75}
    if "storage" in features or "modes" in features:
        case["storage"] = [_store(rng, f"s{index}", size, "modes" in features, series, minutes) for index in range(2)]
    return case


def on_grid(case, seed, buses=6, soft=False, islands=False):
    """The case on a ring with chords, a parallel line and a link. With `islands`, the last bus has only the link."""
    rng, steps, peak = np.random.default_rng([seed, 2]), len(case["demand"]), max(case["demand"])
    names, ring = [f"b{index}" for index in range(buses)], buses - islands
    shares = rng.dirichlet(np.ones(buses)) * rng.uniform(0.8, 1.2, (steps, buses))
    demand = shares / shares.sum(1, keepdims=True) * np.array(case["demand"])[:, None]
    ends = [(bus, (bus + 1) % ring) for bus in range(ring)] + [(0, 1), (0, ring // 2), (1, ring - 1)]
    lines = []
    for index, (source, target) in enumerate(ends):
        line = {"name": f"l{index}", "from": names[source], "to": names[target], "reactance": rng.uniform(0.05, 0.3)}
        limit = round(peak * rng.uniform(0.12, 0.35))
        line |= {"limit": limit, "emergency_limit": 1.3 * limit, "offset": 5.0 * (index == 2)}
        lines.append(line | ({"penalty": float(rng.choice([60, 500]))} if soft and index % 2 else {}))
    most = demand[:, -1].max() * 1.3 if islands else 0.08 * peak
    link = {"name": "dc", "from": names[1], "to": names[-1], "p_max": most, "efficiency": 0.97, "cost": 1}
    placed = {
        key: [entry | {"bus": names[rng.integers(ring)]} for entry in case[key]]
        for key in ("units", "renewables", "flexible_loads", "storage")
        if key in case
    }
    grid = {"buses": [{"name": name, "demand": own.tolist()} for name, own in zip(names, demand.T)], "lines": lines}
    return case | placed | grid | {"links": [link], "contingencies": [line["name"] for line in lines[::3]]}


def random_failures(case, seed, rate=0.15):
    """Where each unit has failed, by step and unit: outages of one to three steps, in about this share of them."""
    rng, shape = np.random.default_rng([seed, 3]), (len(case["demand"]), len(case["units"]))
    failed = np.zeros(shape, bool)
    for step, unit in np.argwhere(rng.random(shape) < rate / 2):
        failed[step : step + rng.integers(1, 4), unit] = True
    return failed


def with_failures(case, failed):
    """A `Case` whose units have failed in these steps."""
    return replace(case, fleet=replace(case.fleet, failed=failed))


def _unit(rng, name, features, steps, step_hours):
    high, price = float(rng.integers(5, 21) * 10), rng.uniform(12, 70)
    low, status = round(high * rng.uniform(0.15, 0.45)), int(rng.integers(2, 7) * rng.choice([-1, 1, 1]))
    unit = {"name": name, "p_min": low, "p_max": high, "initial_status": status * step_hours}
    unit |= {key: rng.integers(1, 7) / 2 * step_hours for key in ("min_up", "min_down")}
    unit |= {"a": rng.uniform(0, 400), "b": price, "hot_start_cost": rng.uniform(0, 500) * step_hours}

    def has(feature, chance=0.6):
        return feature in features and rng.random() < chance

    if has("ramps"):
        unit |= {key: round(high * rng.uniform(0.25, 0.5)) / step_hours for key in ("ramp_up", "ramp_down")}
        unit |= {"free_ends": bool(rng.random() < 0.5), "startup_limit": round(0.7 * high)}
        unit |= {"shutdown_limit": round(0.8 * high)} | ({"initial_power": round(0.6 * high)} if status > 0 else {})
    if has("limits"):
        unit["p_max"] = (high * np.append(1, rng.uniform(0.65, 1, steps - 1))).round().tolist()
        unit["p_min"] = (low * rng.uniform(0.6, 1.3, steps)).round().tolist() if rng.random() < 0.5 else low
    if has("costs"):
        unit |= {key: (unit[key] * rng.uniform(0.5, 1.5, steps)).tolist() for key in "ab"}
    if has("curves"):
        a, b = (np.broadcast_to(unit.pop(key), steps) for key in "ab")
        ends = zip(*(np.broadcast_to(unit[key], steps) for key in ("p_min", "p_max")))
        powers = [np.linspace(*pair, 4) for pair in ends]
        unit["cost_curve"] = [np.c_[p, a[t] + b[t] * p * (1 + p / high / 4)].tolist() for t, p in enumerate(powers)]
    if has("pins", 0.3):
        first = int(rng.integers(4, steps - 2))
        unit["p_max"] = np.where(np.isin(np.arange(steps), [first, first + 1]), 0, unit["p_max"]).tolist()
    elif has("pins", 0.5):
        unit["fixed_status"] = [None] * steps
        unit["fixed_status"][rng.integers(3, steps)] = bool(rng.random() < 0.6)
    if has("stop_cost"):
        unit["stop_cost"] = rng.uniform(0, 600) * step_hours
    return unit | {"holds_reserve": not has("reserve", 0.15)}


def _store(rng, name, size, has_modes, series, minutes):
    rate = round(size * rng.uniform(0.04, 0.15))
    energy = rate * rng.uniform(1, 5) * minutes / 60
    store = {"name": name, "charge_max": rate, "discharge_max": round(1.2 * rate), "energy_max": energy}
    store |= {key: rng.uniform(0.8, 1) for key in ("charge_efficiency", "discharge_efficiency")}
    store |= {"standing_loss": float(rng.choice([0, 0.02])), "discharge_cost": float(rng.choice([0, 3]))}
    kind = rng.integers(4)
    store |= {"cyclic": True} if kind == 0 else {"initial_energy": energy / 2, "energy_min": energy / 10}
    if kind == 1:
        store["final_energy_min"] = 0.6 * energy
    if kind == 2:
        store |= {"charge_max": 0, "inflow": series(0.1 * rate, 1.5 * rate), "spill_cost": 1, "holding_cost": 0.1}
    if has_modes and rng.random() < 0.6:
        store |= {"charge_min": 0.4 * store["charge_max"], "discharge_min": 0.3 * rate}
    return store | {"simultaneous": not has_modes}
