"""Writing a schedule into the PyPSA network that it was solved for."""

from typing import Any

import numpy as np

from jaxuc.formats.pypsa_tables import is_network
from jaxuc.formats.values import shown
from jaxuc.model.errors import InputError
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.solution import FEASIBLE, Solution


def to_pypsa(solution: Solution, network: Any) -> Any:
    """Fill in the network's results in place, as `network.optimize()` would, and return the network.

    It sets the generators' `p`, `status`, `start_up` and `shut_down`, the loads' `p` and the buses' `marginal_price`.
    """
    import pandas as pd

    _check_fit(solution, network)
    generators, hours = network.generators, network.snapshots
    power = np.hstack([solution.power, solution.renewable_power])
    names = [*solution.unit_names, *solution.renewable_names]
    committable = generators[generators.committable & generators.active]
    on = pd.DataFrame(solution.commitment, hours, list(solution.unit_names), float).reindex(columns=committable.index)
    before = (committable.down_time_before <= 0) & (committable.up_time_before > 0)
    change = on - np.vstack([before, on.to_numpy()[:-1]])
    network.generators_t["p"] = pd.DataFrame(power, hours, names).reindex(columns=generators.index, fill_value=0.0)
    for key, values in (("status", on), ("start_up", change > 0), ("shut_down", change < 0)):
        network.generators_t[key] = values.astype(float)
    network.loads_t["p"] = network.get_switchable_as_dense("Load", "p_set") * network.loads.active
    prices = np.tile(solution.price[:, None], len(network.buses))
    network.buses_t["marginal_price"] = pd.DataFrame(prices, hours, network.buses.index)
    generators["p_nom_opt"] = generators.p_nom
    return network


def _check_fit(solution: Solution, network: Any) -> None:
    if not isinstance(solution, Solution) or not is_network(network):
        raise InputError("to_pypsa takes a Solution and then a pypsa.Network")
    if solution.is_batch:
        raise InputError("a network holds one scenario; pick it from the batch, as in solution[0]")
    if solution.status != FEASIBLE:
        raise InputError(f"only a feasible schedule is written back, and this is {solution.status}: {solution.message}")
    if len(solution.demand) != len(network.snapshots):
        raise InputError(f"the solution has {len(solution.demand)} hours, but the network {len(network.snapshots)}")
    active = network.generators.index[network.generators.active]
    if strangers := {*solution.unit_names, *solution.renewable_names} ^ set(active):
        raise InputError(f"the solution's units are not the network's generators: see {shown(min(strangers))}")
    power = np.hstack([solution.power, solution.renewable_power])
    names = [*solution.unit_names, *solution.renewable_names]
    most = (network.get_switchable_as_dense("Generator", "p_max_pu") * network.generators.p_nom)[names].to_numpy()
    for unit in np.flatnonzero((power > most + TOLERANCE_MW).any(0))[:1]:
        raise InputError(f"the solution is for another network: {shown(names[unit])} exceeds its limit in this one")
    demand = network.get_switchable_as_dense("Load", "p_set") @ (-network.loads.sign * network.loads.active)
    if not np.allclose(demand, solution.demand):
        raise InputError("the solution is for another load; set the network's p_set to it first")
