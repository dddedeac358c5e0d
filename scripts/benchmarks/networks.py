"""Seeded single-bus PyPSA networks that mix all that jaxuc reads from one."""

from typing import Any

import numpy as np

_STEPS = ("1h", "1h", "15min", "30min", "3h")
_CURVE = {0: 0.0, 0.4: 0.8, 0.7: 1.0, 1: 1.4}  # marginal costs, as shares of a generator's own


class Draw:
    """Random attributes for one network."""

    def __init__(self, seed: int, steps: int) -> None:
        self.rng, self.steps = np.random.default_rng(seed), steps

    def between(self, low: float, high: float) -> float:
        return round(self.rng.uniform(low, high), 3)

    def series(self, low: float, high: float) -> np.ndarray:
        return self.rng.uniform(low, high, self.steps).round(3)

    def either(self, low: float, high: float) -> float | np.ndarray:
        return self.series(low, high) if self.chance(0.4) else self.between(low, high)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def some(self, share: float, **attributes: Any) -> dict[str, Any]:
        return {key: value for key, value in attributes.items() if self.chance(share)}

    def once(self, value: float, elsewhere: float = np.nan, length: int = 1) -> np.ndarray:
        """A value for a few snapshots, late enough for any state before the first to have passed."""
        values, first = np.full(self.steps, elsewhere), self.rng.integers(self.steps // 2, self.steps)
        values[first : first + length] = value
        return values


def mixed_network(seed: int, units: int, steps: int) -> Any:
    """It has `units` committable generators, eight others and four stores. A dear tie serves or takes any rest."""
    import pypsa

    draw, network = Draw(seed, steps), pypsa.Network()
    _set_snapshots(network, draw)
    network.add("Bus", "bus")
    size = 100.0 * units
    shape = 0.75 + 0.25 * np.sin(np.linspace(0, 2 * np.pi, steps) + draw.between(0, 6))
    network.add("Load", "town", bus="bus", p_set=size * shape * draw.series(0.85, 1.15))
    network.add("Load", "rooftops", bus="bus", sign=1, p_set=draw.once(size * draw.between(0.1, 1), 0))
    network.add("Load", "closed", bus="bus", p_set=size, active=False)
    generators = {f"unit {index}": _committable(draw) for index in range(units)} | _others(draw, size)
    for name, attributes in generators.items():
        network.add("Generator", name, bus="bus", **attributes)
    _add_storage(network, draw, size)
    return network


def _set_snapshots(network: Any, draw: Draw) -> None:
    import pandas as pd

    step = pd.Timedelta(str(draw.rng.choice(_STEPS)))
    network.set_snapshots(pd.date_range("2026-01-05", periods=draw.steps, freq=step))
    hours = step / pd.Timedelta("1h")
    for key in ("objective", "stores"):
        network.snapshot_weightings[key] = hours * (draw.either(0.5, 2) if draw.chance(0.3) else 1)


def _committable(draw: Draw) -> dict[str, Any]:
    size, least, price = draw.between(60, 140), draw.between(0.15, 0.4), draw.between(15, 60)
    was_on, ends = draw.chance(0.6), draw.between(0.5, 0.8)
    attributes = {
        "committable": True,
        "p_nom": size,
        "p_min_pu": draw.either(least - 0.05, least),
        "p_max_pu": draw.either(0.8, 1) * (draw.once(0, 1, length=2) if draw.chance(0.25) else 1),
        "marginal_cost": price * draw.either(0.8, 1.2),
        "stand_by_cost": draw.either(0, 300),
        "start_up_cost": draw.between(0, 800),
        "min_up_time": draw.rng.integers(4),
        "min_down_time": draw.rng.integers(4),
        "up_time_before": draw.rng.integers(1, 4) * was_on,
        "down_time_before": draw.rng.integers(3) * (not was_on),
        **draw.some(0.5, shut_down_cost=draw.between(0, 300), p_init=size * draw.between(least, 0.5)),
    }
    if draw.chance(0.5):
        attributes |= {f"ramp_limit_{key}": draw.between(0.3, 0.6) for key in ("up", "down")}
        attributes |= {"ramp_limit_start_up": ends, "ramp_limit_shut_down": ends + draw.between(-0.05, 0.05)}
    if draw.chance(0.25):
        attributes["marginal_cost"] = {share: price * factor for share, factor in _CURVE.items()}
    if draw.chance(0.2) and np.all(attributes["p_max_pu"]):
        attributes["p_set"] = draw.once(size * 0.5 * draw.chance(0.7))
    return attributes


def _others(draw: Draw, size: float) -> dict[str, dict[str, Any]]:
    taken = {"sign": -1, "p_nom": 0.1 * size, "marginal_cost": -draw.either(20, 70)}
    return {
        "wind": {"p_nom": 0.6 * size, "p_max_pu": draw.series(0, 1), "marginal_cost": -draw.either(0, 12)},
        "solar": {"p_nom": 0.2 * size, "p_max_pu": draw.series(0, 1), "marginal_cost": draw.between(0.1, 3)},
        "slow": {"p_nom": 40, "p_min_pu": 0.1, "marginal_cost": draw.either(20, 40), "ramp_limit_up": 0.2},
        "market": {"p_nom": 0.05 * size, "p_min_pu": -1, "marginal_cost": draw.series(-10, 90)},
        "electrolyser": taken | {"p_max_pu": draw.either(0.5, 1)},
        "smelter": _committable(draw) | taken | {"p_set": np.nan, "p_init": np.nan},
        "import": {"p_nom": 2e3 * size, "sign": 1e-3, "marginal_cost": draw.between(0.2, 0.5)},  # in kW
        "export": {"p_nom": 2 * size, "p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -draw.between(40, 100)},
    }


def _add_storage(network: Any, draw: Draw, size: float) -> None:
    def shared() -> dict[str, Any]:
        losses = {"standing_loss": draw.either(0, 0.02), "marginal_cost_storage": draw.either(0, 0.3)}
        return draw.some(0.5, marginal_cost=draw.either(0, 4), **losses)

    rate = size * draw.between(0.05, 0.15)
    points = {"p_set": draw.between(-0.1, 0.1), "p_store_set": 0.1, "p_dispatch_set": 0.1, "state_of_charge_set": 0.3}
    point = str(draw.rng.choice(list(points)))
    battery = {
        "max_hours": draw.between(2, 6),
        "efficiency_store": draw.either(0.8, 1),
        "efficiency_dispatch": draw.either(0.8, 1),
        "p_min_pu": -draw.either(0.6, 1),
        "state_of_charge_initial": rate * draw.between(0.3, 1),
        **draw.some(0.5, cyclic_state_of_charge=True, **{point: draw.once(rate * points[point])}),
    }
    network.add("StorageUnit", "battery", bus="bus", p_nom=rate, **battery, **shared())
    lake = {
        "max_hours": draw.between(3, 10),
        "p_min_pu": 0,
        "efficiency_store": 0,
        "efficiency_dispatch": 0.9,
        "p_max_pu": draw.either(0.7, 1),
        "inflow": rate * draw.either(0.1, 1.2),
        **draw.some(0.5, spill_cost=draw.either(0, 10), state_of_charge_initial=3 * rate),
    }
    network.add("StorageUnit", "lake", bus="bus", p_nom=rate, **lake, **shared())
    network.add("Bus", "cells", carrier="battery")
    for name, bus in (("tank", "bus"), ("cells", "cells")):
        store = {"e_min_pu": draw.either(-0.1, 0.1), "e_max_pu": draw.either(0.8, 1), "e_initial": rate / 2}
        store |= draw.some(0.4, e_cyclic=True, e_set=draw.once(rate / 2))
        if bus == "bus" and "e_set" not in store:
            store |= draw.some(0.5, p_set=draw.once(rate * draw.between(-0.05, 0.05)))
        network.add("Store", name, bus=bus, e_nom=rate * draw.between(1, 3), **store, **shared())
    for name, ends in (("charger", ("bus", "cells")), ("discharger", ("cells", "bus"))):
        link = {"efficiency": draw.either(0.85, 1), **draw.some(0.5, marginal_cost=draw.either(0, 2))}
        network.add("Link", name, bus0=ends[0], bus1=ends[1], p_nom=rate * draw.between(0.5, 1), **link)
