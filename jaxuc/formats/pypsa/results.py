"""Writing a schedule into the PyPSA network that it was solved for."""

from collections import defaultdict
from collections.abc import Generator, Iterator

import numpy as np
from jaxtyping import Float

from jaxuc.formats.pypsa.case import Reading, Store
from jaxuc.formats.pypsa.fitting import fitting, generation
from jaxuc.formats.pypsa.grid import Grid, power_flow
from jaxuc.model.foreign import Network
from jaxuc.model.solution import Solution

_Series = Float[np.ndarray, " hour"]
_Result = tuple[str, str, str, _Series]
"""A kind of component, an attribute, a name and its values."""

_RESULTS = {
    "generators": ("p",),
    "storage_units": ("p", "p_dispatch", "p_store", "state_of_charge", "spill"),
    "stores": ("p", "e"),
}
_FLOWS = {"lines": ("p0", "p1"), "transformers": ("p0", "p1"), "links": ("p", "p0", "p1")}
_NOMINAL = {
    "generators": "p_nom",
    "storage_units": "p_nom",
    "stores": "e_nom",
    "links": "p_nom",
    "lines": "s_nom",
    "transformers": "s_nom",
}


def to_pypsa(solution: Solution, network: Network) -> Network:
    """Fill in the network's results in place, as `network.optimize()` would, and return the network.

    It sets those of the generators, loads, storage units, stores, lines, transformers and links, the buses' `p`,
    `marginal_price` and `v_ang`, and the `objective`. A copper plate's schedule has no flows or angles to set. One that
    leaves load unserved or has a surplus is refused, even at a penalty, since no component can hold those MW.
    """
    import pandas as pd

    reading = fitting(solution, network)
    results: dict[tuple[str, str], dict[str, _Series]] = defaultdict(dict)
    for source in (_of_generators, _of_stores, _of_branches):
        for kind, key, name, values in source(solution, reading):
            results[kind, key][name] = values
    # Unlike `network.generators`, `components` means the same under either of PyPSA's APIs.
    components, hours = network.components, network.snapshots
    for kind, keys in (_RESULTS | _FLOWS if solution.bus_names else _RESULTS).items():
        for key in keys:
            idle = np.zeros(len(hours))
            results[kind, key] = {name: results[kind, key].get(name, idle) for name in components[kind].static.index}
    for (kind, key), by_name in results.items():
        components[kind].dynamic[key] = pd.DataFrame(by_name, hours, dtype=float).rename_axis(columns="name")
    if solution.bus_names:
        network.calculate_dependent_values()  # which gives a transformer its type's s_nom and phase shift
        shifts = network.get_switchable_as_dense("Transformer", "phase_shift")
        components["transformers"].dynamic["phase_shift_opt"] = shifts
    for kind, key in _NOMINAL.items():
        components[kind].static[f"{key}_opt"] = components[kind].static[key]
    loads = components["loads"]
    loads.dynamic["p"] = network.get_switchable_as_dense("Load", "p_set") * loads.static.active
    _set_buses(solution, reading, network)
    network._objective, network._objective_constant = float(solution.total_cost - solution.penalty_cost), 0.0
    return network


def _of_generators(solution: Solution, reading: Reading) -> Iterator[_Result]:
    """Power is in each one's own unit, which is `sign` MW."""
    power, status = generation(solution), dict(zip(solution.unit_names, solution.commitment.T.astype(float)))
    for name, row in reading.generators.items():
        yield "generators", "p", name, power[name] / row["sign"]
        if row["committable"]:
            change = np.diff(status[name], prepend=row["down_time_before"] <= 0 < row["up_time_before"])
            for key, values in (("status", status[name]), ("start_up", change > 0), ("shut_down", change < 0)):
                yield "generators", key, name, values


def _of_stores(solution: Solution, reading: Reading) -> Iterator[_Result]:
    for index, name in enumerate(solution.storage_names):
        store, net, charge = reading.stores[name], solution.storage_power[:, index], solution.storage_charge[:, index]
        level, spill = solution.storage_energy[:, index], solution.storage_spill[:, index] / reading.snapshots.stores
        if cycling := store.restated.cycling:
            wasted = np.maximum(spill - np.maximum(store.row["inflow"] * store.row["sign"], 0), 0) * (cycling.most > 0)
            charge = charge - cycling.most + wasted / np.where(cycling.most > 0, cycling.loss, 1)
            own = {"p_store": charge, "p_dispatch": net + charge, "state_of_charge": level, "spill": spill - wasted}
        else:
            own = {"e": level}
        if store.links:
            net = yield from _of_links(store, {"charge": charge, "discharge": net + charge})
        for key, values in {"p": net, **own}.items():
            yield store.kind, key, store.name, values / store.row["sign"]


def _of_links(store: Store, rates: dict[str, _Series]) -> Generator[_Result, None, _Series]:
    """A store's links, from the `rates` at the bus. It returns the net power at the store's own."""
    net = np.zeros_like(rates["charge"])
    for rate, link in store.links.items():
        drawn = rates[rate] if rate == "charge" else rates[rate] / link["efficiency"]
        given = drawn * link["efficiency"]
        net += -given if rate == "charge" else drawn
        for key, values in (("p", drawn), ("p0", drawn), ("p1", 0 - given)):
            yield "links", key, link["name"], values
    return net


def _of_branches(solution: Solution, reading: Reading) -> Iterator[_Result]:
    """At each end, what the branch draws from the bus."""
    for own, flow in zip(solution.branch_names, solution.flow.T):
        kind, name, keys, _ = reading.grid.branches[own]
        yield kind, "p0", name, flow
        yield kind, "p1", name, 0 - flow * keys.get("efficiency", 1)
        if kind == "links":
            yield kind, "p", name, flow


def _set_buses(solution: Solution, reading: Reading, network: Network) -> None:
    """A bus's `p` is what its components and links give it. The price at a store's own bus is not known."""
    import pandas as pd

    components = network.components
    buses, links = components["buses"], components["links"]
    names = buses.static.index
    own = zip(solution.bus_names, solution.bus_price.T) if solution.bus_names else ((x, solution.price) for x in names)
    prices = pd.DataFrame(dict(own), network.snapshots).reindex(columns=names, fill_value=0.0)
    parts = [components[kind] for kind in (*_RESULTS, "loads")]
    given = [(part.dynamic["p"] * part.static.sign, part.static.bus) for part in parts]
    flowing = [branch.name for branch in reading.grid.branches.values() if branch.kind == "links"]
    for store in (store for store in reading.stores.values() if store.links):
        prices[components["stores"].static.bus[store.name]] = np.nan
        flowing += [link["name"] for link in store.links.values()]
    given += [(-links.dynamic[f"p{port}"][flowing], links.static[f"bus{port}"]) for port in (0, 1) if flowing]
    by_bus = pd.concat([power.rename(columns=bus) for power, bus in given], axis=1).T.groupby(level=0).sum().T
    buses.dynamic["p"] = by_bus.reindex(columns=names, fill_value=0.0)
    buses.dynamic["marginal_price"] = prices
    if joined := [*reading.grid.buses]:
        angles = _angles(reading.grid, buses.dynamic["p"][joined].to_numpy(float))
        buses.dynamic["v_ang"] = pd.DataFrame(angles, network.snapshots, joined).reindex(columns=names, fill_value=0.0)


def _angles(grid: Grid, injection: Float[np.ndarray, "hour bus"]) -> Float[np.ndarray, "hour bus"]:
    """As PyPSA has them: in radians, with no phase shifts, and with a mean of 0 in each sub-network."""
    network = power_flow(grid, [line.impedance for line in grid.lines.values()])
    evenly = np.ones(len(grid.buses))
    return network.balanced(network.angles(network.balanced(injection, evenly)), evenly)
