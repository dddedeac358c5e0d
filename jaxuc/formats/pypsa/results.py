"""Writing a schedule into the PyPSA network that it was solved for."""

import numpy as np

from jaxuc.errors import InputError
from jaxuc.formats.pypsa.live import is_network
from jaxuc.formats.text.values import shown
from jaxuc.model.fleet import TOLERANCE_MW
from jaxuc.model.foreign import DataFrame, Network
from jaxuc.model.solution import FEASIBLE, Solution


def to_pypsa(solution: Solution, network: Network) -> Network:
    """Fill in the network's results in place, as `network.optimize()` would, and return the network.

    It sets the generators' `p`, `status`, `start_up` and `shut_down`, the loads' `p` and the buses' `marginal_price`.
    """
    import pandas as pd

    _check_fit(solution, network)
    # Unlike `network.generators`, these mean the same under either of PyPSA's APIs.
    generators, loads, buses = (network.components[kind] for kind in ("generators", "loads", "buses"))
    static, hours = generators.static, network.snapshots
    committable = static[static.committable & static.active]
    on = pd.DataFrame(solution.commitment, hours, list(solution.unit_names), float).reindex(columns=committable.index)
    before = (committable.down_time_before <= 0) & (committable.up_time_before > 0)
    change = on - np.vstack([before, on.to_numpy()[:-1]])
    generators.dynamic["p"] = _dispatch(solution, network).reindex(columns=static.index, fill_value=0.0)
    for key, values in (("status", on), ("start_up", change > 0), ("shut_down", change < 0)):
        generators.dynamic[key] = values.astype(float)
    loads.dynamic["p"] = network.get_switchable_as_dense("Load", "p_set") * loads.static.active
    prices = np.tile(solution.price[:, None], len(buses.static))
    buses.dynamic["marginal_price"] = pd.DataFrame(prices, hours, buses.static.index)
    static["p_nom_opt"] = static.p_nom
    return network


def _dispatch(solution: Solution, network: Network) -> DataFrame:
    """The active generators' `p` as a DataFrame. It is in each one's own unit, which is `sign` MW."""
    import pandas as pd

    names = [*solution.unit_names, *solution.renewable_names]
    megawatts = pd.DataFrame(np.hstack([solution.power, solution.renewable_power]), network.snapshots, names)
    return megawatts / network.components["generators"].static.sign[names]


def _check_fit(solution: Solution, network: Network) -> None:
    if not isinstance(solution, Solution) or not is_network(network):
        raise InputError("to_pypsa takes a Solution and then a pypsa.Network")
    if solution.is_batch:
        raise InputError("a network holds one scenario; pick it from the batch, as in solution[0]")
    if solution.status != FEASIBLE:
        raise InputError(f"only a feasible schedule is written back, and this is {solution.status}: {solution.message}")
    if len(solution.demand) != len(network.snapshots):
        raise InputError(f"the solution has {len(solution.demand)} hours, but the network {len(network.snapshots)}")
    generators, loads = (network.components[kind].static for kind in ("generators", "loads"))
    if strangers := {*solution.unit_names, *solution.renewable_names} ^ set(generators.index[generators.active]):
        raise InputError(f"the solution's units are not the network's generators: see {shown(min(strangers))}")
    power = _dispatch(solution, network)
    # A share of 0 of an infinite p_nom is NaN here, and 0 to PyPSA.
    most = (network.get_switchable_as_dense("Generator", "p_max_pu") * generators.p_nom).fillna(0.0)
    excess = ((power - most) * generators.sign)[power.columns]
    for name in power.columns[(excess > TOLERANCE_MW).any()][:1]:
        raise InputError(f"the solution is for another network: {shown(name)} exceeds its limit in this one")
    demand = network.get_switchable_as_dense("Load", "p_set") @ (-loads.sign * loads.active)
    if not np.allclose(demand, solution.demand):
        raise InputError("the solution is for another load; set the network's p_set to it first")
