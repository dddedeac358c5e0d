"""Seeded meshed PyPSA networks: the single-bus ones, spread over a grid with all that jaxuc reads of one."""

from typing import Any

import numpy as np

from benchmarks.networks import Draw, mixed_network

_HIGH, _LOW = 380.0, 110.0  # kV
_TYPES = {_HIGH: "Al/St 240/40 4-bundle 380.0", _LOW: "243-AL1/39-ST1A 110.0"}
_DC = ["dc 0", "dc 1", "dc 2"]


def meshed_network(seed: int, units: int, steps: int, buses: int) -> Any:
    """A ring of `buses` with chords, at two voltages. A link crosses it, and two more feed a loop of DC lines."""
    network, draw, size = mixed_network(seed, units, steps), Draw(seed + 2**32, steps), 100.0 * units
    ring = ["bus", *(f"bus {index}" for index in range(1, buses))]
    network.buses.loc["bus", "v_nom"] = _HIGH
    for index, name in enumerate(ring[1:], 1):
        place = {"x": draw.between(5, 15), "y": draw.between(47, 55)}
        network.add("Bus", name, v_nom=_HIGH if index < buses - 2 else _LOW, **place)
    network.add("Bus", _DC, carrier="DC", v_nom=_HIGH)
    _spread(network, draw, ring)
    chords = [draw.rng.choice(ring, 2, replace=False).tolist() for _ in range(buses // 2)]
    for ends in (*zip(ring, ring[1:] + ring[:1]), *chords):
        _join(network, draw, ends, size)
    network.add("Line", "out of service", bus0=ring[0], bus1=ring[2], x=1, s_nom=size, active=False)
    for ends in zip(_DC, _DC[1:] + _DC[:1]):
        rating = size * draw.between(0.03, 0.15)
        network.add("Line", ends[0], bus0=ends[0], bus1=ends[1], r=draw.between(1, 5), x=1, s_nom=rating)
    for index, ends in enumerate(((ring[0], ring[-2]), (ring[1], _DC[0]), (_DC[1], ring[-1]))):
        rating = size * draw.between(0.05, 0.2)
        link = {"p_min_pu": -draw.either(0.5, 1), "p_max_pu": draw.either(0.6, 1), "marginal_cost": draw.either(0, 3)}
        link = draw.some(0.6, efficiency=draw.between(0.9, 1), **link) | draw.some(0.15, p_set=draw.once(rating / 10))
        network.add("Link", str(index), bus0=ends[0], bus1=ends[1], p_nom=rating, **link)
    return network


def _spread(network: Any, draw: Draw, ring: list[str]) -> None:
    """The dear tie stays at the first bus, and the town's load is shared out."""
    for frame in (network.generators, network.storage_units):
        frame["bus"] = draw.rng.choice(ring, len(frame))
    network.generators.loc[["import", "export"], "bus"] = ring[0]
    network.generators.loc["solar", "bus"] = _DC[2]
    network.stores.loc["tank", "bus"] = str(draw.rng.choice(ring))
    town = network.loads_t.p_set["town"].to_numpy()
    network.remove("Load", "town")
    for bus, share in zip(ring, draw.rng.dirichlet(np.full(len(ring), 3))):
        network.add("Load", bus, bus=bus, p_set=town * share * draw.series(0.9, 1.1))


def _join(network: Any, draw: Draw, ends: Any, size: float) -> None:
    """Lines, transformers and links are each named from 0 up, so they share names."""
    voltage, other = network.buses.v_nom[list(ends)]
    rating = size * draw.between(0.15, 0.45)
    branch = {"bus0": ends[0], "bus1": ends[1], **draw.some(0.5, s_max_pu=draw.either(0.7, 1))}
    if voltage != other:
        own = {"x": draw.between(0.05, 0.15), "s_nom": rating}
        own |= draw.some(0.5, tap_ratio=draw.between(0.9, 1.1), phase_shift=draw.between(-2, 2))
        typed = {"type": "160 MVA 380/110 kV", "tap_position": draw.rng.integers(-3, 4)}
        network.add("Transformer", str(len(network.transformers)), **branch, **(typed if draw.chance(0.3) else own))
        return
    length = draw.between(0.5, 1.5) * voltage**2 / 500  # which gives both voltages a like reactance per unit
    typed = {"type": _TYPES[voltage], "length": length, "num_parallel": draw.rng.integers(1, 3)}
    branch |= (typed if draw.chance(0.5) else {"x": 0.3 * length}) | draw.some(0.2, v_ang_max=draw.between(2, 6))
    network.add("Line", str(len(network.lines)), s_nom=rating, **branch)
