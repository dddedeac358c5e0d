"""Writing a schedule into the PyPSA network that it was solved for."""

from collections import defaultdict
from collections.abc import Generator, Iterator

import numpy as np
from jaxtyping import Float

from jaxuc.errors import InputError
from jaxuc.formats.pypsa.case import NEGATIVE_LOAD, NO_GENERATOR, Reading, Store, read_network
from jaxuc.formats.pypsa.live import is_network, network_tables
from jaxuc.formats.text.values import shown
from jaxuc.formats.unmodelled import Findings
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.foreign import Network
from jaxuc.model.solution import FEASIBLE, Solution

_Series = Float[np.ndarray, " hour"]
_Result = tuple[str, str, str, _Series]
"""A kind of component, an attribute, a name and its values."""

_RESULTS = {
    "generators": ("p",),
    "storage_units": ("p", "p_dispatch", "p_store", "state_of_charge", "spill"),
    "stores": ("p", "e"),
}
_NOMINAL = {"generators": "p_nom", "storage_units": "p_nom", "stores": "e_nom", "links": "p_nom"}


def to_pypsa(solution: Solution, network: Network) -> Network:
    """Fill in the network's results in place, as `network.optimize()` would, and return the network.

    It sets those of the generators, loads, storage units and stores, of the links that serve a store alone, the buses'
    `p` and `marginal_price`, and the `objective`. A schedule that leaves load unserved or has a surplus is refused,
    even at a penalty, since the network has no component to hold those MW.
    """
    import pandas as pd

    reading = _fitting(solution, network)
    results: dict[tuple[str, str], dict[str, _Series]] = defaultdict(dict)
    for kind, key, name, values in (*_of_generators(solution, reading), *_of_stores(solution, reading)):
        results[kind, key][name] = values
    # Unlike `network.generators`, `components` means the same under either of PyPSA's APIs.
    components, hours = network.components, network.snapshots
    for kind, keys in _RESULTS.items():
        for key in keys:
            idle = np.zeros(len(hours))
            results[kind, key] = {name: results[kind, key].get(name, idle) for name in components[kind].static.index}
    for (kind, key), by_name in results.items():
        components[kind].dynamic[key] = pd.DataFrame(by_name, hours, dtype=float).rename_axis(columns="name")
    for kind, key in _NOMINAL.items():
        components[kind].static[f"{key}_opt"] = components[kind].static[key]
    loads = components["loads"]
    loads.dynamic["p"] = network.get_switchable_as_dense("Load", "p_set") * loads.static.active
    _set_buses(solution, reading, network)
    network._objective, network._objective_constant = float(solution.total_cost - solution.penalty_cost), 0.0
    return network


def _generation(solution: Solution) -> dict[str, _Series]:
    """The MW that the bus receives."""
    names = (*solution.unit_names, *solution.renewable_names, *solution.flexible_names)
    return dict(zip(names, np.hstack([solution.power, solution.renewable_power, 0 - solution.flexible_power]).T))


def _of_generators(solution: Solution, reading: Reading) -> Iterator[_Result]:
    """Power is in each one's own unit, which is `sign` MW."""
    power, status = _generation(solution), dict(zip(solution.unit_names, solution.commitment.T.astype(float)))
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


def _set_buses(solution: Solution, reading: Reading, network: Network) -> None:
    """A bus's `p` is what its components give it. The price at a store's own bus is not known."""
    import pandas as pd

    components = network.components
    buses, links = components["buses"], components["links"]
    prices = pd.DataFrame(dict.fromkeys(buses.static.index, solution.price), network.snapshots, buses.static.index)
    parts = [components[kind] for kind in (*_RESULTS, "loads")]
    given = [(part.dynamic["p"] * part.static.sign, part.static.bus) for part in parts]
    for store in (store for store in reading.stores.values() if store.links):
        prices[components["stores"].static.bus[store.name]] = np.nan
        names = [link["name"] for link in store.links.values()]
        given += [(-links.dynamic[f"p{port}"][names], links.static[f"bus{port}"]) for port in (0, 1)]
    by_bus = pd.concat([power.rename(columns=bus) for power, bus in given], axis=1).T.groupby(level=0).sum().T
    buses.dynamic["p"] = by_bus.reindex(columns=buses.static.index, fill_value=0.0)
    buses.dynamic["marginal_price"] = prices


def _fitting(solution: Solution, network: Network) -> Reading:
    """The network as it is read, once the solution is found to be one for it."""
    if not isinstance(solution, Solution) or not is_network(network):
        raise InputError("to_pypsa takes a Solution and then a pypsa.Network")
    if solution.is_batch:
        raise InputError("a network holds one scenario; pick it from the batch, as in solution[0]")
    if solution.status != FEASIBLE:
        raise InputError(f"only a feasible schedule is written back, and this is {solution.status}: {solution.message}")
    for what, megawatts in (("unserved load", solution.unserved), ("surplus", solution.surplus)):
        if megawatts.any():
            raise InputError(
                f"the schedule has {megawatts.sum() * solution.step_minutes / 60:,.6g} MWh of {what} at a penalty, "
                "which no component of the network can hold; in place of the penalty, give the network a generator "
                "at that price, as network.optimize.add_load_shedding() does, and solve it again"
            )
    if len(solution.demand) != len(network.snapshots):
        raise InputError(f"the solution has {len(solution.demand)} steps, but the network {len(network.snapshots)}")
    reading = read_network(network_tables(network), Findings(copper_plate=True))
    power = _generation(solution)
    added = {reading.spare_name(name) for name in (NEGATIVE_LOAD, NO_GENERATOR)}
    if strangers := (power.keys() - added) ^ reading.generators.keys():
        raise InputError(f"the solution's units are not the network's generators: see {shown(min(strangers))}")
    if strangers := {*solution.storage_names} ^ reading.stores.keys():
        raise InputError(f"the solution's stores are not the network's: see {shown(min(strangers))}")
    limits = [(name, power[name], row["p_min"], row["p_max"]) for name, row in reading.generators.items()]
    for name, net, level in zip(solution.storage_names, solution.storage_power.T, solution.storage_energy.T):
        keys = reading.stores[name].restated.keys
        limits += [(name, net, -keys["charge_max"], keys["discharge_max"])]
        limits += [(name, level, keys["energy_min"], keys["energy_max"])]
    for name, values, low, high in limits:
        if np.any(np.abs(values - np.clip(values, np.minimum(low, 0), np.maximum(high, 0))) > TOLERANCE_MW):
            raise InputError(f"the solution is for another network: {shown(name)} exceeds its limit in this one")
    if not np.allclose(reading.demand.sum(1), solution.demand):
        raise InputError("the solution is for another load; set the network's p_set to it first")
    return reading
